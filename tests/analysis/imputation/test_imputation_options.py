"""`impute`'s quick samples and its final sweep."""

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf


@pytest.fixture(scope="module")
def hidden():
    """Rows whose `y` is nearly their `x`, with a fifth of it missing; and all of `y`."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(400, 4)), columns=list("xabc"))
    y = rows["x"] + rng.normal(0, 0.1, len(rows))
    return rows.assign(y=y.mask(rng.random(len(y)) < 0.2)), y


def test_a_final_sweep_repairs_a_crude_imputation_and_keeps_what_was_observed(hidden):
    rows, y = hidden
    crude = {"ntree": 10, "nodedepth": 1, "splitrule": "random", "seed": 1}
    before = rf.impute(rows, **crude)
    after = rf.impute(rows, **crude, full_sweep=True, full_sweep_options={"ntree": 30})
    assert ((after["y"] - y) ** 2).sum() < ((before["y"] - y) ** 2).sum() / 5
    assert after.where(rows.notna()).equals(rows)


def test_the_sweep_follows_its_own_options(hidden):
    rows, _ = hidden
    stumps = {"ntree": 1, "nodedepth": 1}
    filled = rf.impute(rows, ntree=5, full_sweep=True, full_sweep_options=stumps, seed=1)
    assert filled["y"][rows["y"].isna()].nunique() == 2


def test_fast_draws_the_samples_of_a_fast_forest(hidden):
    rows, _ = hidden
    size = rf.rfsrc_fast("x ~ a", rows, ntree=1).sampsize
    fast = rf.impute(rows, ntree=5, fast=True, seed=1)
    assert fast.equals(rf.impute(rows, ntree=5, sampsize=size, seed=1))
    assert not fast.equals(rf.impute(rows, ntree=5, seed=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"full_sweep_options": {"ntree": 5}}, "needs full_sweep=True"),
        ({"full_sweep": True, "full_sweep_options": {"trees": 5}}, "ntree"),
        ({"fast": True, "bootstrap": "none"}, "by.root"),
    ],
)
def test_an_option_that_could_have_no_effect_is_refused(hidden, options, message):
    with pytest.raises(ValueError, match=message):
        rf.impute(hidden[0], **options)
