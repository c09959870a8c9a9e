"""Model files of each released format open and predict as they did. Never write them anew.

A folder holds a fit for each family, `rows.csv` to predict, and in `expected.json` each fit's
out-of-bag error and its outputs for those rows, as the release that wrote the files gave them.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from support import FORMULAS, assert_close

import rfsrc as rf

FILES = sorted(Path(__file__).parent.glob("version-*/*.rfsrc"))


def test_version_one_has_a_file_for_each_family():
    families = {rf.load(path).family for path in FILES if path.parent.name == "version-1"}
    assert families == set(FORMULAS)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_released_file_predicts_what_it_did(path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.stem]
    fit, rows = rf.load(path), pd.read_csv(path.with_name("rows.csv"))
    result = fit.predict(rows, na_action="na.random", membership=True)
    assert f"Family: {fit.family}" in str(fit)
    for name, values in expected.items():
        assert_close(getattr(fit if name == "error" else result, name), values)
