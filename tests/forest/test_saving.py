"""Saved, pickled and anonymous fits."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, assert_same_results, grow, omits_new_rows, simulate, with_holes

import rfsrc as rf

DATA, NEW = with_holes(simulate(), 0.05), with_holes(simulate(30, seed=1), 0.1)
RESULTS = "predicted predicted_oob err_rate importance survival chf_oob cif class_ membership"


@pytest.fixture
def reloaded(tmp_path):
    def through(fit, way="file"):
        path = tmp_path / "fit"
        if way == "pickle":
            return pickle.loads(pickle.dumps(fit))
        (joblib.dump if way == "joblib" else rf.save)(fit, path)
        return joblib.load(path, mmap_mode="r") if way == "joblib" else rf.load(str(path))

    return through


def assert_predict_alike(first, second, rows=NEW):
    results = [fit.predict(rows, na_action="na.impute", membership=True) for fit in (first, second)]
    assert_same_results(*results, RESULTS.split())


@pytest.mark.parametrize("way", ["file", "pickle", "joblib"])
@pytest.mark.parametrize("family", FORMULAS)
def test_a_fit_comes_back_the_same(reloaded, family, way):
    options = {"na_action": "na.impute", "importance": family != "unsupv", "membership": True}
    fit = grow(family, DATA, **options)
    back = reloaded(fit, way)
    assert str(back) == str(fit)
    assert_same_results(back, fit, [*RESULTS.split(), "xvar", "yvar", "imputed_data", "inbag"])
    assert_predict_alike(back, fit)
    assert_predict_alike(rf.add_trees(back, 3), rf.add_trees(fit, 3))


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("surv", {"use_uno": True, "ntime": [3, 9], "seed": -(2**70), "nimpute": 2}),
        ("surv-CR", {"use_uno": "corrected", "cause": 2, "ntime": 0, "splitrule": "logrank"}),
        ("regr", {"splitrule": "random", "samptype": "swr", "sampsize": lambda n: 400 * n}),
        ("regr", {"bootstrap": "none", "proximity": "all", "xvar_wt": {"tied": 3}}),
        ("class", {"perf_type": "brier", "case_wt": np.arange(200), "block_size": 3}),
        ("mix+", {"yvar_wt": [1, 0, 2], "ytry": 1, "importance": "random.ensemble"}),
        ("unsupv", {"splitrule": "random", "var_used": "by.tree", "split_depth": "by.tree"}),
    ],
)
@pytest.mark.parametrize("function", [rf.rfsrc, rf.rfsrc_anonymous])
def test_options_survive_saving(reloaded, function, family, options):
    fit = function(FORMULAS[family], DATA, 8, na_action="na.impute", **{"seed": 1} | options)
    back = reloaded(fit)
    assert (str(back), back.seed) == (str(fit), fit.seed)
    assert_same_results(back, fit, [*RESULTS.split(), "proximity", "var_used", "split_depth"])
    assert_predict_alike(back, fit)


def test_formula_transforms_are_saved_with_the_values_that_they_use(reloaded):
    power = 3  # noqa: F841 (the formula reads it)
    formula = "log(time) ~ I(smooth^power) + scale(z) + factor(binary) + I(group == 'a')"
    fit = rf.rfsrc(formula, DATA, 10, seed=1)
    assert_predict_alike(reloaded(fit), fit)


def test_a_function_outside_the_fixed_set_pickles_but_is_not_saved(reloaded, tmp_path):
    fit = rf.rfsrc("y ~ np.spacing(smooth) + tied", DATA, 5, seed=1)
    assert_predict_alike(reloaded(fit, "pickle"), fit)
    with pytest.raises(ValueError, match=r"spacing\(\) is not in the fixed set"):
        reloaded(fit)
    assert list(tmp_path.iterdir()) == []


INDEXES = {
    "range": pd.RangeIndex(100, 10, -3, name="n"),
    "repeated": pd.Index(np.arange(30, dtype="uint8") // 2),
    "floats": pd.Index([np.nan, np.inf, *range(28)]),
    "text": pd.Index([None, "é", *map(str, range(28))], name=3),
    "mixed": pd.Index(["a", 1, 2.5] * 10),
    "nullable": pd.Index([None, *range(29)], dtype="Int64"),
    "dates": pd.date_range("2020-01-01", periods=30, unit="s"),
    "zoned": pd.date_range("2020-03-20", periods=30, tz="Europe/Paris"),
    "durations": pd.to_timedelta(range(30), unit="h"),
    "periods": pd.period_range("2020-01", periods=30, freq="M"),
    "intervals": pd.interval_range(0, 30),
    "categories": pd.CategoricalIndex(list("abc") * 10),
    "levels": pd.MultiIndex.from_product([list("abc"), range(10)], names=["site", None]),
    "tuples": pd.Index([(k, "a") for k in range(30)], tupleize_cols=False),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_row_labels_survive_saving_as_themselves_or_else_as_text(reloaded, kind):
    index = INDEXES[kind]
    back = reloaded(grow("regr", simulate(30).set_axis(index), ntree=2)).predicted.index
    expected = index.map(str) if kind in ("periods", "tuples") else index
    assert back.names == index.names
    assert [x for x in back if pd.notna(x)] == [x for x in expected if pd.notna(x)]


@pytest.mark.parametrize("family", FORMULAS)
@omits_new_rows
def test_an_anonymous_fit_predicts_alike_and_holds_no_training_rows(reloaded, family):
    secret = 0.123456789  # a variable's largest value is never a cut point
    data = simulate().assign(binary=lambda frame: frame["binary"] * secret)
    fit, full = rf.rfsrc_anonymous(FORMULAS[family], data, 20, seed=1), grow(family, data)
    for trace in (np.float64(secret).tobytes(), b"row199"):
        assert trace in pickle.dumps(full)
        assert trace not in pickle.dumps(fit)
    for each in (fit, reloaded(fit)):
        assert (each.xvar, each.yvar, str(each)) == (None, None, str(full))
        assert_predict_alike(each, full)
        with pytest.raises(ValueError, match="anonymous"):
            each.predict()
        with pytest.raises(ValueError, match="anonymous"):
            each.predict(NEW, proximity=True)


def test_only_a_fit_with_its_trees_is_saved(tmp_path):
    with pytest.raises(ValueError, match="forest=False"):
        rf.save(grow("regr", forest=False), tmp_path / "fit")
    with pytest.raises(TypeError, match="then a path"):
        rf.save(tmp_path / "fit", grow("regr"))
