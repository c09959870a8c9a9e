"""R's files against R's own values. samples/r/write.R wrote both."""

import gzip
import json
import lzma
import os
import shutil
import struct
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import rfsrc as rf
from rfsrc.data.readers.r_serialization import parse
from rfsrc.data.readers.size_limits import SizeLimit

SAMPLES = Path(__file__).parent / "samples" / "r"
DTYPE_KINDS = {"date": "M", "duration": "m", "logical": "b", "integer": "if", "integer64": "i"}
DTYPE_KINDS |= {"double": "f", "character": "O", "factor": "O", "ordered": "O"}
FROM_TEXT = {"logical": "TRUE".__eq__, "integer": int, "integer64": int}
FROM_TEXT |= dict.fromkeys(["date", "duration", "double"], float)


def assert_has_the_values_of_r(path):
    expected = json.loads(path.with_name("kinds.json").read_text(encoding="utf-8"))
    frame = rf.read_data(path)
    assert list(frame) == list(expected)
    assert frame.index.tolist() == ["Ann", "Bob", "Zoë", "4"]
    for name, own in expected.items():
        column, kind = frame[name], own["kind"]
        assert column.dtype.kind in DTYPE_KINDS[kind], name
        if kind in ("factor", "ordered"):
            assert column.cat.categories.tolist() == own["levels"], name
            assert column.cat.ordered == (kind == "ordered"), name
        if own["zone"]:
            assert str(column.dt.tz) == own["zone"], name
        if kind in ("date", "duration"):
            ticks = column.to_numpy(dtype=f"{column.dtype.kind}8[us]").view(np.int64)
            column = pd.Series(ticks / 1e6).mask(column.isna().to_numpy())
        found = [None if pd.isna(each) else each for each in column.tolist()]
        convert = FROM_TEXT.get(kind, str)
        assert found == [None if each is None else convert(each) for each in own["text"]], name


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("kinds-*")), ids=lambda path: path.name)
def test_every_kind_of_column_has_the_values_of_r_whatever_lies_beside_it(path):
    assert_has_the_values_of_r(path)


@pytest.mark.skipif(sys.platform != "linux", reason="needs the locale C.UTF-8")
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.slow
def test_so_it_has_in_every_format_that_the_installed_r_writes(tmp_path):
    command = ["Rscript", "--vanilla", SAMPLES / "write.R", "all"]
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    if "there is no package called" in done.stderr:
        pytest.skip(done.stderr)
    assert done.returncode == 0, done.stderr
    paths = sorted(tmp_path.glob("kinds-*"))
    assert len(paths) == 28
    for path in paths:
        assert_has_the_values_of_r(path)


def test_a_compressed_file_may_be_compressed_again(tmp_path):
    shutil.copy(SAMPLES / "kinds.json", tmp_path)
    path = tmp_path / "kinds.rda.gz"
    path.write_bytes(gzip.compress((SAMPLES / "kinds-3-FALSE-xz.rda").read_bytes()))
    assert_has_the_values_of_r(path)


def test_the_other_objects_are_parsed_as_plain_data():
    content = lzma.decompress((SAMPLES / "kinds-3-FALSE-xz.rda").read_bytes())
    found = parse(content, SizeLimit(len(content))).members()
    assert found["cycle"].members()["self"] is found["cycle"]
    assert (found["compiled"].type, found["compiled"].value) == ("closure", None)
    assert found["s4"].attributes["day"].value.tolist() == [1]
    assert found["raw"].value.tolist() == [0, 255]
    assert found["vast"].length == 10**15
    for name in ("vast", "vast_text"):
        with pytest.raises(ValueError, match="the limit"):
            len(found[name].value)


def test_labelled_columns_are_as_from_the_spss_file():
    expected = {
        "pain": pd.Categorical(["bad", "mild", None], ["mild", "bad", "refused"]),
        "age": [50, np.nan, 60],
        "sex": pd.Categorical(["female", None, "male"]),
    }
    for name in ("survey.rds", "survey.sav"):
        assert_frame_equal(rf.read_data(SAMPLES / name), pd.DataFrame(expected))
        codes = rf.read_data(SAMPLES / name, value_labels=False, na_values=60)
        np.testing.assert_array_equal(
            codes[["pain", "age"]].T, [[2, 1, np.nan], [50, np.nan, np.nan]]
        )


def test_markers_apply_to_the_plain_columns_of_r():
    frame = rf.read_data(SAMPLES / "kinds-native.rds", extra_na_values=[4, "z"])
    assert frame["down"].isna().tolist() == [True, False, False, False]
    assert frame["nested.v"].isna().tolist() == [False, False, False, True]
    assert frame["factor"].dropna().tolist() == ["a"]


def test_a_list_of_matrices_and_factors_is_one_frame():
    expected = {"genes.ACAT1": [1.5, 2, 3], "genes.PPAR": [4.0, 5, 6]}
    expected["diet"] = pd.Categorical(["sun", "fish", "sun"])
    found = rf.read_data(SAMPLES / "list-of-columns.rda")
    assert_frame_equal(found, pd.DataFrame(expected, index=["a", "b", "c"]))


def test_a_list_of_frames_is_a_choice():
    with pytest.raises(ValueError, match=r"'halves\$train', 'halves\$test'"):
        rf.read_data(SAMPLES / "list-of-frames.rda")
    assert rf.read_data(SAMPLES / "list-of-frames.rda", table="halves$test")["x"].tolist() == [4, 3]


def test_a_column_that_no_forest_takes_is_named():
    with pytest.raises(ValueError, match="'z' is a complex vector"):
        rf.read_data(SAMPLES / "complex.rds")


@pytest.mark.slow
def test_endless_nesting_is_refused(tmp_path):
    header, list_of_one = struct.pack(">3i", 2, 0x40202, 0x20300), struct.pack(">2i", 19, 1)
    (tmp_path / "deep.rds").write_bytes(b"X\n" + header + list_of_one * 300_000)
    with pytest.raises(ValueError, match="nest deeper"):
        rf.read_data(tmp_path / "deep.rds")


def test_an_altered_file_is_read_or_refused(tmp_path):
    content = lzma.decompress((SAMPLES / "kinds-native.rds").read_bytes())
    rng, path, n_refused = np.random.default_rng(0), tmp_path / "altered.rds", 0
    for _ in range(60 * int(os.environ.get("RF_FUZZ_EFFORT", 1))):
        altered = bytearray(content)
        altered[rng.integers(len(content))] = rng.choice([0, 1, 13, 14, 16, 19, 127, 254, 255])
        path.write_bytes(altered)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                assert len(rf.read_data(path)) == 4
            except ValueError as error:
                assert "altered.rds" in str(error)
                n_refused += 1
    assert n_refused > 15
