"""Filling the missing cells of a frame."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support import FORMULAS, simulate, with_holes

import rfsrc as rf

HOLED = with_holes(simulate(120), 0.1)
METHODS = {
    "unsupervised": {},
    "supervised": {"formula": "y ~ ."},
    "missForest": {"mf_q": 1, "max_iter": 2},
    "in groups": {"mf_q": 0.4, "always_use": ["y"], "max_iter": 2},
    "in blocks": {"blocks": 3},
}

# The mean of `error` over `hidden(table)` for randomForestSRC 3.6.1's `impute` with its defaults.
IN_R = {
    ("iris", "supervised"): 0.4450,
    ("iris", "unsupervised"): 0.5004,
    ("iris", "missForest"): 0.3438,
    ("pbc", "supervised"): 0.6719,
    ("pbc", "unsupervised"): 0.6801,
    ("pbc", "missForest"): 0.6447,
}
OUTCOMES = {"iris": "Species ~ .", "pbc": "Surv(days, status) ~ ."}
PBC_FACTORS = ["treatment", "sex", "ascites", "hepatom", "spiders", "edema", "stage"]


def complete_table(name):
    table = rf.datasets.load(name).dropna().reset_index(drop=True)
    if name == "pbc":
        return table.astype(float).astype(dict.fromkeys(PBC_FACTORS, "category"))
    return table


def hidden(table):
    return [with_holes(table, 0.2, seed) for seed in range(5)]


def error(table, holed, filled):
    """By column, the share of wrong levels or the RMSE in standard deviations; then the mean."""

    def of(name):
        truth, guess = (frame[name][holed[name].isna()] for frame in (table, filled))
        if truth.dtype == "category":
            return (truth != guess).mean()
        return np.sqrt(((truth - guess) ** 2).mean()) / table[name].std()

    return np.mean([of(name) for name in table])


def filled_roughly(frame):
    typical = {n: c.mode()[0] if c.dtype == "category" else c.mean() for n, c in frame.items()}
    return frame.fillna(typical)


@pytest.mark.parametrize(("name", "method"), IN_R)
@pytest.mark.slow
def test_filling_is_as_accurate_as_rs_and_better_than_means_and_modes(name, method):
    table = complete_table(name)
    options = {"supervised": {"formula": OUTCOMES[name]}, "missForest": {"mf_q": 1}}.get(method, {})
    ours, rough = (
        np.mean([error(table, holed, fill(holed)) for holed in hidden(table)])
        for fill in (lambda holed: rf.impute(data=holed, seed=1, **options), filled_roughly)
    )
    assert ours <= 1.05 * IN_R[name, method]
    assert ours <= {"iris": 0.6, "pbc": 0.95}[name] * rough


def of_every_dtype(n=60):
    rng = np.random.default_rng(0)
    whole, y = rng.integers(0, 4, n), rng.normal(size=n)
    words, moments = np.array(list("wxyz"))[whole], pd.to_datetime(whole, unit="D")
    decimals = [Decimal(f"{value:.2f}") for value in y]
    frame = pd.DataFrame(
        {
            "y": y,
            7: y.astype("float32"),
            "Float64": pd.array(y, "Float64"),
            "UInt8": pd.array(whole, "UInt8"),
            "huge": pd.array(2**60 + whole * 2**20 + 1, "Int64"),
            "arrow integer": pd.array(whole, "int32[pyarrow]"),
            "arrow float": pd.array(y, "float32[pyarrow]"),
            "boolean": pd.array(whole > 1, "boolean"),
            "arrow bool": pd.array(whole > 1, "bool[pyarrow]"),
            "object bool": pd.Series(whole > 1, dtype=object),
            "object number": pd.Series(y, dtype=object),
            "object text": pd.Series(words, dtype=object),
            "text": words,
            "string": pd.array(words, "string"),
            "category": pd.Categorical(words, list("zyxwv")),
            "numbers as levels": pd.Categorical(whole * 10),
            "ordered": pd.cut(y, 3),
            "datetime": moments.as_unit("s"),
            "zoned": moments.tz_localize("Asia/Tokyo"),
            "date": [datetime.date(2020, 1, 1 + day) for day in whole],
            "arrow date": pd.array(moments.date, "date32[pyarrow]"),
            "period": pd.period_range("2020-01", periods=4, freq="M")[whole],
            "object integer": pd.Series(whole, dtype=object),
            "decimal": decimals,
            "arrow decimal": pd.array(decimals, pd.ArrowDtype(pa.decimal128(5, 2))),
            "arrow levels": pd.arrays.ArrowExtensionArray(pa.array(words).dictionary_encode()),
            "timedelta": pd.to_timedelta(whole, unit="h"),
        }
    )
    holed = frame.mask(rng.random(frame.shape) < 0.15).assign(complete=whole)
    holed["sparse"] = pd.arrays.SparseArray(holed["y"])
    return holed.set_axis(pd.Index(np.arange(n) // 2, name="repeats"))


@pytest.mark.parametrize("method", METHODS)
def test_the_frame_keeps_its_labels_dtypes_and_observed_cells(method):
    given = of_every_dtype()
    filled = rf.impute(data=given, ntree=5, seed=1, **METHODS[method])
    pd.testing.assert_frame_equal(given, of_every_dtype())
    assert filled.notna().all(axis=None)
    assert filled.columns.equals(given.columns)
    for name, column in given.items():
        seen = column.notna().to_numpy()
        pd.testing.assert_series_equal(filled[name][seen], column[seen], check_exact=True)
        if column.dtype == object:
            assert set(map(type, filled[name])) == set(map(type, column[seen])), name


@pytest.mark.parametrize("family", FORMULAS)
def test_any_formula_fills_every_column(family):
    filled = rf.impute(FORMULAS[family], HOLED, 10, seed=1)
    assert filled.notna().all(axis=None)
    if family == "surv-CR":
        assert set(filled["event"]) == {0, 1, 2}
        assert filled["time"].isin(HOLED["time"]).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_fixes_the_result_on_any_number_of_threads(method):
    one, seven, other = (
        rf.impute(data=HOLED.iloc[:, :6], ntree=40, seed=seed, cores=cores, **METHODS[method])
        for seed, cores in [(1, 1), (1, 7), (2, 1)]
    )
    assert one.equals(seven)
    assert not one.equals(other)


@pytest.mark.parametrize(
    ("common", "changes"),
    [
        ({}, {"ntree": 6, "nodesize": 9, "nsplit": 1, "nimpute": 1, "blocks": 2, "mtry": 1}),
        ({}, {"ytry": 1, "nodedepth": 1, "splitrule": "random", "bootstrap": "none"}),
        ({}, {"samptype": "swr", "sampsize": 30, "formula": "y ~ ."}),
        ({"mf_q": 1}, {"mf_q": 3, "max_iter": 1, "eps": 100, "always_use": "y", "blocks": 2}),
        ({"mf_q": 3}, {"nodesize": 9, "splitrule": "random", "ytry": 1}),
    ],
)
def test_each_argument_has_an_effect(common, changes):
    options = {"data": HOLED.iloc[:, :6], "ntree": 5, "seed": 1} | common
    usual = rf.impute(**options)
    assert [k for k, v in changes.items() if rf.impute(**options | {k: v}).equals(usual)] == []


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_row_is_filled_and_an_empty_column_is_left_with_a_warning(method):
    given = HOLED.iloc[:, :6].assign(nothing=np.nan)
    given.iloc[0] = np.nan
    with pytest.warns(UserWarning, match="'nothing'"):
        filled = rf.impute(data=given, ntree=5, seed=1, **METHODS[method])
    assert list(filled.columns[filled.isna().any()]) == ["nothing"]


def test_a_complete_frame_comes_back_as_a_copy_and_a_lone_column_gets_its_mean():
    complete = simulate(20)
    assert rf.impute(complete).equals(complete)
    assert rf.impute(complete) is not complete
    assert list(rf.impute(pd.DataFrame({"x": [1, np.nan, 4]}))["x"]) == [1, 2.5, 4]


@pytest.mark.parametrize(
    "options",
    [
        {"mf_q": 0},
        {"blocks": 0},
        {"blocks": 100},
        {"nimpute": 0},
        {"max_iter": 3},
        {"always_use": "y"},
        {"mf_q": 1, "formula": "y ~ ."},
        {"mf_q": 1, "nimpute": 5},
        {"mf_q": 1, "eps": -1},
        {"mf_q": 1, "always_use": "why"},
    ],
)
def test_a_bad_or_idle_argument_is_refused_by_name(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        rf.impute(data=HOLED, **options)
