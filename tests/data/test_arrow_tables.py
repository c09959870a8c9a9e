"""A pyarrow Table gives what the same pandas frame does."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import FORMULAS, PREDICTORS, assert_same_trees, grow, simulate, with_holes

import rfsrc as rf
from rfsrc import grf
from rfsrc.data import as_frame

DATA = simulate(120)
SMALL = {"ntree": 5, "seed": 1}


def as_table(frame):
    """Without pandas' notes, as another program would have made it."""
    return pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()


@pytest.mark.parametrize("family", FORMULAS)
def test_a_table_grows_and_predicts_as_its_frame_does(family):
    holed = with_holes(DATA, 0.1, columns=PREDICTORS)
    fit, twin = (grow(family, data, na_action="na.mia") for data in (as_table(holed), holed))
    assert_same_trees(fit, twin)
    for rows in (as_table(holed), as_table(holed).to_batches()[0]):
        found, expected = (twin.predict(each, membership=True) for each in (rows, holed))
        np.testing.assert_array_equal(found.membership, expected.membership)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: rf.quantreg("y ~ .", data, newdata=data, **SMALL).quantreg.quantiles,
        lambda data: rf.imbalanced("flag ~ .", data, **SMALL).predicted,
        lambda data: rf.rfsrc_fast("y ~ .", data, **SMALL).predicted,
        lambda data: rf.impute_learn(data, target_mode="all", **SMALL).predict(data)["y"],
        lambda data: rf.optimal_survival_tree(FORMULAS["surv"], data, 1).predict(data).predicted,
        lambda data: grf.regression_forest(data, data["y"], num_trees=20, seed=1).predict(data),
    ],
)
def test_other_functions_take_a_table(call):
    found, expected = call(as_table(DATA)), call(DATA)
    np.testing.assert_array_equal(
        *(getattr(each, "predictions", each) for each in (found, expected))
    )


def test_the_index_of_a_frame_comes_back_as_labels_and_not_as_a_predictor():
    shuffled = DATA.sample(frac=1, random_state=1)
    fit = rf.rfsrc("y ~ .", pa.Table.from_pandas(shuffled), **SMALL)
    assert fit.predicted.equals(rf.rfsrc("y ~ .", shuffled, **SMALL).predicted)


def test_integers_with_a_null_stay_integers():
    column = as_frame(pa.table({"code": [2**60 + 1, None]}))["code"]
    assert column.tolist() == [2**60 + 1, pd.NA]
