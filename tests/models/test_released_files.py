"""Model files of each released format open and predict as they did. Never write them anew.

A folder holds a fit for each family, `rows.csv` to predict, and in `expected.json` each fit's
out-of-bag error and its outputs for those rows, as the release that wrote the files gave them.
"""

import json
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import FORMULAS, assert_close, grow, simulate

import rfsrc as rf
from rfsrc.grf.boosting import BoostedRegressionForest
from rfsrc.grf.policy import PolicyTree

FILES = sorted(Path(__file__).parent.glob("version-*/*.rfsrc"))


def test_version_one_has_a_file_for_each_family():
    families = {rf.load(path).family for path in FILES if path.parent.name == "version-1"}
    assert families == set(FORMULAS)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_file_predicts_what_it_did(path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.stem]
    fit, rows = rf.load(path), pd.read_csv(path.with_name("rows.csv"))
    if isinstance(fit, rf.Fit):
        result = fit.predict(rows, na_action="na.random", membership=True)
        assert f"Family: {fit.family}" in str(fit)
    elif isinstance(fit, PolicyTree):
        result = fit.predict(rows).to_frame()
    elif isinstance(fit, BoostedRegressionForest):
        result = fit.predict(rows)
    else:
        result = fit.predict(rows, times=[5, 20], na_action="na.impute")
    for name, values in expected.items():
        assert_close(getattr(fit if name == "error" else result, name), values)


@pytest.mark.parametrize(("term", "version"), [("scale(smooth)", 1), ("poly(smooth, 2)", 2)])
def test_a_file_has_the_oldest_version_that_can_hold_it(term, version, tmp_path):
    rf.save(rf.rfsrc(f"y ~ {term}", simulate(), 1), tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "model") as file:
        assert json.loads(file.read("model.json"))["version"] == version


def test_the_classes_that_a_releases_pickles_name_are_found():
    for listed in Path(__file__).parent.glob("version-*/pickled-classes.txt"):
        names = [line.split(":") for line in listed.read_text().split()]
        pickles = [b"\x80\x04" + f"c{module}\n{name}\n.".encode() for module, name in names]
        assert len(pickles) > 50
        assert all(callable(pickle.loads(each)) for each in pickles)


def test_a_field_that_was_renamed_is_found_in_an_old_pickle():
    fit = grow("surv")
    old = pickle.dumps(fit, protocol=0).replace(b"Vtime_axis\n", b"Vclock\n")
    assert b"Vclock" in old
    assert pickle.loads(old).predict(simulate(5)).chf.equals(fit.predict(simulate(5)).chf)
