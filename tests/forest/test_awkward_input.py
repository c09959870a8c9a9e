"""Awkward formulas, columns and outcomes, all the way from the frame to the predictions."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import PREDICTORS, assert_close, assert_same_trees, grow, simulate, with_holes

import rfsrc as rf

DATA = simulate()


def fit_of(formula, data, **options):
    return rf.rfsrc(formula, data, 10, seed=1, **options)


@pytest.mark.parametrize(
    ("formula", "columns", "plain"),
    [
        (
            "y ~ I(smooth^2) + log(tied + 1)",
            {"a": DATA["smooth"] ** 2, "b": (DATA["tied"] + 1).map(math.log)},
            "y ~ a + b",
        ),
        (
            "log(time) ~ factor(tied)",
            {"a": DATA["time"].map(math.log), "b": DATA["tied"].astype("category")},
            "a ~ b",
        ),
        ("Surv(time, event == 2) ~ smooth", {"a": DATA["event"] == 2}, "Surv(time, a) ~ smooth"),
        (
            "y ~ `my col` + größe",
            {"my col": DATA["smooth"], "größe": DATA["tied"]},
            "y ~ smooth + tied",
        ),
    ],
)
def test_a_term_grows_the_forest_that_its_values_would(formula, columns, plain):
    data = DATA.assign(**columns)
    fit, twin = fit_of(formula, data), fit_of(plain, data)
    assert_same_trees(fit, twin)
    assert_close(fit.predict(data[:5]).predicted, twin.predicted[:5])


def test_twenty_thousand_columns_keep_their_order_and_the_signal_is_found():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 20_000))).add_prefix("x")
    fit = fit_of(
        "y ~ .", wide.assign(y=wide["x12345"] > 0), mtry=20_000, nsplit=0, bootstrap="none"
    )
    assert fit.xvar_names == list(wide.columns)
    assert rf.get_tree(fit, 0)["variable"].iloc[0] == "x12345"


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype({"group": str, "label": object, "binary": bool}),
        lambda frame: frame.astype({"group": "string", "tied": "Int16", "smooth": "Float64"}),
        lambda frame: frame.astype({"group": str}).convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: pl.from_pandas(frame.drop(columns="grade")).with_columns(
            grade=pl.Series(list(frame["grade"]), dtype=pl.Enum(["lo", "mid", "hi"]))
        ),
        lambda frame: frame.assign(
            tied=pd.Timestamp("2020-01-01") + pd.to_timedelta(frame["tied"], "D")
        ),
    ],
    ids=["text and bool", "nullable", "arrow", "polars", "dates"],
)
def test_the_same_values_in_other_types_give_the_same_predictions(convert):
    options = {"nsplit": 0, "mtry": 5, "nodesize": 20}
    fit, twin = grow("regr", convert(DATA), **options), grow("regr", DATA, **options)
    assert_close(fit.predict(convert(DATA)).predicted, twin.predicted)


def test_one_level_five_thousand_levels_a_constant_and_an_unused_class_work():
    many = np.arange(10_000) % 5000
    data = pd.DataFrame({"one": "a", "many": pd.Categorical(many), "constant": 3.0})
    data["y"] = pd.Categorical.from_codes(many % 2 * 2, ["even", "unused", "odd"])
    fit = rf.rfsrc("y ~ .", data, 1, mtry=3, bootstrap="none", var_used=True, seed=1)
    assert fit.class_.equals(data["y"])
    assert not fit.predicted["unused"].any()
    assert not fit.var_used[["one", "constant"]].any()
    assert "unused=0" in str(fit)


@pytest.mark.parametrize("nsplit", [10, 0])
@pytest.mark.parametrize(("shift", "scale"), [(2.0**30, 2.0**-10), (0, 2.0**-30), (0, 1e55)])
@pytest.mark.parametrize(
    ("family", "rule"), [("regr", "mse"), ("regr", "mse.unwt"), ("mix+", "mv"), ("regr", "custom")]
)
def test_an_outcomes_origin_and_unit_change_no_split(family, rule, shift, scale, nsplit):
    y = (DATA["y"] * 1024).round() / 1024  # so that moving it rounds nothing
    fits = [
        grow(family, DATA.assign(y=values), ntree=3, splitrule=rule, nsplit=nsplit, membership=True)
        for values in (y, shift + scale * y)
    ]
    np.testing.assert_array_equal(fits[0].membership, fits[1].membership)


@pytest.mark.parametrize("dtype", [bool, "boolean", "category"])
def test_status_may_be_bool_or_categorical(dtype):
    assert_same_trees(grow("surv", DATA.astype({"status": dtype})), grow("surv"))


def test_status_coded_one_and_two_is_competing_risks_with_a_warning():
    with pytest.warns(UserWarning, match=r"Surv\(time, status == 2\)") as caught:
        fit = grow("surv", DATA.assign(status=DATA["status"] + 1))
    assert (fit.family, caught[0].filename.endswith("support.py")) == ("surv-CR", True)


def test_causes_keep_their_codes_in_arguments_and_outputs():
    data = DATA.assign(event=DATA["event"].map({0: 0, 1: 2, 2: 5}))
    fit = grow("surv-CR", data, cause=5)
    assert_same_trees(fit, grow("surv-CR", cause=2))
    for labels in (fit.predicted.columns, fit.error.index, fit.predict(data).error.index):
        assert list(labels) == [2, 5]
    assert "5=" in str(fit)


def test_a_forest_that_cannot_split_says_why():
    with pytest.warns(UserWarning, match="nodesize"):
        assert grow("surv", DATA[:30]).leaf_count.max() == 1
    with pytest.warns(UserWarning, match="constant"):
        assert (grow("regr", DATA.assign(y=4.0)).predicted == 4).all()


def test_the_callers_data_is_neither_changed_nor_depended_on():
    data = with_holes(DATA, 0.1)
    before, weights = data.copy(deep=True), np.arange(1.0, 201)
    fit = grow("mix+", data, na_action="na.impute", nimpute=2, case_wt=weights)
    fit.predict(data, na_action="na.impute", outcome="test")
    pd.testing.assert_frame_equal(data, before)
    assert_close(weights, range(1, 201))
    data.loc[:, PREDICTORS[0]] = 0.0
    twin = grow("mix+", before, na_action="na.impute", nimpute=2, case_wt=weights)
    assert fit.predicted.equals(twin.predicted)
