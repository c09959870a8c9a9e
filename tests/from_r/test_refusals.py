"""What cannot be reproduced is refused by name, and what is not exactly R's is announced."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from from_r.r_files import LIMIT, component, editable, loaded, path_of, quietly, workspace
from support import ROOT, assert_close, grow

import rfsrc as rf
from rfsrc.data.readers.r_objects import Deferred, RObject
from rfsrc.from_r.files import fit_among

TRIAL = ROOT / "docs/data/trial-forest.rds"


@pytest.mark.parametrize(
    ("version", "name", "reason"),
    [
        ("3.6.1", "refused$prediction", "a result of predict"),
        ("3.6.1", "refused$no_forest", "forest=TRUE"),
        ("3.6.1", "refused$dated", "dates or durations"),
        ("3.6.1", "refused$factor_status", "status 'status' is a factor"),
        ("3.6.1", "refused$merged_causes", "logrankscore"),
        ("3.6.1", "refused$imputed_causes", "lack their time or status"),
        ("3.6.1", "train", "read_data"),
        ("3.6.1", "fits$survivl", r"Did you mean 'fits\$survival'"),
        ("3.6.1", None, r"more than one fit.*name='fits\$regression'"),
        ("2.9.3", "fits$imputed_outcomes", "lack their outcome"),
        ("2.9.3", "fits$unrecorded", "membership=TRUE"),
    ],
)
def test_a_refusal_names_its_reason(version, name, reason):
    with pytest.raises(ValueError, match=reason):
        quietly(workspace(version), name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("imputed", "training rows lack a predictor"),
        ("imputed_times", "only at time_interest"),
        ("forest_alone", "does not record mtry"),
    ],
)
def test_what_differs_from_r_is_announced(name, message):
    with pytest.warns(UserWarning, match="R") as caught:
        fit_among(workspace(), f"fits${name}", LIMIT)
    assert any(message in str(each.message) for each in caught)


@pytest.mark.filterwarnings("error")
def test_an_ordinary_fit_loads_without_a_warning():
    assert rf.load(path_of(), name="fits$mixed").family == "mix+"


@pytest.mark.parametrize(
    ("name", "path", "reason"),
    [
        ("regression", ["predicted.oob"], "reproduce R's own predicted.oob"),
        ("survival", ["chf"], "reproduce R's own chf"),
        ("anonymous", ["forest", "nativeArrayTNDS", "tnMORT"], "reproduce R's own leaves"),
        ("forest_alone", ["nativeArray", "contPT"], "do not lead its rows"),
    ],
)
def test_a_fit_that_disagrees_with_its_trees_is_refused(name, path, reason):
    fit = editable(name)
    with np.errstate(invalid="ignore"):
        component(fit, *path).value[:] *= 1 - 1e-6
    with pytest.raises(ValueError, match=reason):
        quietly(fit)


@pytest.mark.parametrize(
    ("key", "text", "reason"),
    [
        ("family", "surv-TDC", "family 'surv-TDC'"),
        ("splitrule", "sg.surv", "splitrule='sg.surv'"),
        ("bootstrap", "by.node", "bootstrap='by.node'"),
        ("version", "4.0.0", "version 4.0.0"),
    ],
)
def test_an_unknown_kind_of_forest_is_refused(key, text, reason):
    forest = editable("forest_alone")
    component(forest, key).value[0] = text
    with pytest.raises(ValueError, match=reason):
        quietly(forest)


def test_another_version_is_loaded_if_its_results_are_reproduced():
    fit = editable("survival")
    component(fit, "forest", "version").value[0] = "4.0.0"
    assert_close(quietly(fit).survival_oob, loaded("survival").survival_oob)


def test_a_forest_that_would_unpack_to_too_much_is_refused():
    forest, vast = editable("forest_alone"), RObject("double", Deferred(10**9, pytest.fail))
    component(forest, "xvar").value[0] = vast
    with pytest.raises(ValueError, match="its forest unpacks to at least 96 GB"):
        quietly(forest)


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress])
def test_a_file_is_known_by_its_contents(compress, tmp_path):
    content = compress(lzma.decompress(TRIAL.read_bytes()))
    (tmp_path / "model").write_bytes(content)
    assert rf.load(tmp_path / "model").ntree == 50
    (tmp_path / "model").write_bytes(content[:-50])
    with pytest.raises(ValueError, match=r"Cannot load .*model: it is damaged"):
        rf.load(tmp_path / "model")


def test_other_files_are_explained(tmp_path):
    with pytest.raises(ValueError, match="a data frame, which read_data reads"):
        rf.load(ROOT / "tests/files/samples/patients.rds")
    (tmp_path / "text.gz").write_bytes(gzip.compress(b"a,b\n1,2"))
    with pytest.raises(ValueError, match="not an rfsrc model file"):
        rf.load(tmp_path / "text.gz")
    rf.save(grow("regr"), tmp_path / "model")
    with pytest.raises(ValueError, match="name and encoding are for R's files"):
        rf.load(tmp_path / "model", name="fit")


def test_text_in_another_encoding_is_read_once_that_is_named(tmp_path):
    content = lzma.decompress(TRIAL.read_bytes())
    unmarked = content.replace(b"\0\4\0\x09\0\0\0\6female", b"\0\0\0\x09\0\0\0\6f\xe9male")
    (tmp_path / "fit.rds").write_bytes(unmarked)
    with pytest.raises(ValueError, match=r"load\(\.\.\., encoding='cp1252'\)") as caught:
        rf.load(tmp_path / "fit.rds")
    assert "damaged" not in str(caught.value)
    assert "fémale" in rf.load(tmp_path / "fit.rds", encoding="cp1252").xvar["sex"].cat.categories
