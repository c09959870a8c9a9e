"""Forests and measures for two unequal classes."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, assert_within, exact_rows, grow

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("imbalance_in_r.json").read_text())
DATA = exact_rows("train").assign(high=lambda rows: np.where(rows["y1"] > 1.5, "a", "b"))
CHANCES = (1 / (1 + np.exp(1.5 - DATA["x1"] - DATA["x2"] / 2))).round(2) * 0.98 + 0.0105
FORMULA = "high ~ x1 + x2 + x3 + x4"


def fit_imbalanced(data=DATA, **options):
    return rf.imbalanced(FORMULA, data, **{"ntree": 50, "seed": 1} | options)


def assert_has(ours, expected):
    assert_close(ours[list(expected)], list(expected.values()))


def test_the_measures_are_those_of_r():
    assert_close(rf.get_rfq_threshold(DATA["high"]), IN_R["threshold"])
    assert_has(rf.get_imbalanced_performance(DATA["high"], CHANCES).metrics, IN_R["default"])
    both = pd.DataFrame({"b": 1 - CHANCES, "a": CHANCES})
    robust = rf.get_imbalanced_performance(DATA["high"], both, threshold=0.4, robust=True)
    assert_has(robust.metrics, IN_R["robust"])
    assert_has(robust.baseline, IN_R["robust_baseline"])


@pytest.mark.parametrize("measure", IN_R["optimal"])
def test_the_best_threshold_is_that_of_r(measure):
    best = rf.get_imbalanced_optimize(DATA["high"], CHANCES, measure=measure)
    assert_close(best["threshold"], IN_R["optimal"][measure])
    assert best[measure] == best.sweep[measure].max()


@pytest.mark.parametrize("case", IN_R["across_seeds"])
@pytest.mark.slow
def test_errors_and_tree_size_agree_with_r_across_seeds(case):
    options = {"ratio": 0.5} if case == "ratio" else {"method": case}
    fits = [fit_imbalanced(ntree=200, seed=seed, **options) for seed in range(1, 11)]
    reported = 3 if case == "standard" else 1  # with the G-mean, R has no errors by class
    values = [[*fit.error[:reported], fit.leaf_count.mean()] for fit in fits]
    assert_within(values, IN_R["across_seeds"][case])


@pytest.mark.slow
def test_rfq_importance_agrees_with_r_across_seeds():
    fits = [fit_imbalanced(ntree=200, seed=seed, importance=True) for seed in range(1, 11)]
    assert_within([fit.importance["all"] for fit in fits], IN_R["importance"])


@pytest.mark.parametrize("levels", [["a", "b"], ["b", "a"]])
def test_rfq_calls_new_rows_by_the_training_threshold(levels):
    data = DATA.assign(high=pd.Categorical(DATA["high"], levels))
    fit = fit_imbalanced(data[:150])
    new = pd.concat([data[150:].query("high == 'a'"), data[150:].query("high == 'b'")[:10]])
    result, threshold = fit.predict(new), (data["high"][:150] == "a").mean()
    called, rare = result.predicted["a"] >= threshold, new["high"] == "a"
    assert rare.mean() > 0.5
    assert (called != (result.predicted["a"] >= 0.5)).any()
    assert (result.class_ == "a").tolist() == called.tolist()
    g_mean = np.sqrt(called[rare].mean() * (~called[~rare]).mean())
    assert result.error["all"] == pytest.approx(1 - g_mean)
    assert f"G-mean: {round(g_mean, 8)}" in repr(result)
    measured = rf.get_imbalanced_performance(result, confusion=True)
    assert (measured["threshold"], measured["gmean"]) == pytest.approx((threshold, g_mean))
    assert measured.confusion.loc["b", "a"] == (called & ~rare).sum()


def test_balanced_samples_draw_both_classes_equally_often():
    holed = DATA.assign(x1=DATA["x1"].mask(DATA.index % 10 == 0))
    fit = fit_imbalanced(holed, method="brf", ntree=200, membership=True)
    rare = (fit.yvar == "a").to_numpy()
    assert set(fit.inbag.sum(axis=0)) == {2 * rare.sum()}
    assert fit.inbag[rare].sum() / fit.inbag.sum() == pytest.approx(0.5, abs=0.02)


def test_ratio_undersamples_the_common_class_alone():
    inbag, rare = fit_imbalanced(ratio=0.1, membership=True).inbag, DATA["high"] == "a"
    assert set(inbag[rare].sum(axis=0)) == {49}
    assert (set(inbag[~rare].sum(axis=0)), inbag[~rare].max()) == ({19}, 1)


@pytest.mark.parametrize("anonymous", [False, True])
def test_the_threshold_survives_saving_and_pickling(tmp_path, anonymous):
    fit = (
        rf.rfsrc_anonymous(FORMULA, DATA, 20, rfq=True) if anonymous else fit_imbalanced(fast=True)
    )
    rf.save(fit, tmp_path / "fit")
    for copy in (rf.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert "Analysis: RFQ" in repr(copy)
        result = copy.predict(DATA)
        assert (result.class_ == "a").tolist() == (result.predicted["a"] >= 49 / 240).tolist()


def test_given_samples_set_the_number_of_trees():
    samp = np.random.default_rng(0).integers(0, 2, (len(DATA), 7))
    assert rf.imbalanced("high ~ x1", DATA, bootstrap="by.user", samp=samp).ntree == 7


def test_users_labels_are_escaped_in_html():
    labels = DATA["high"].replace({"a": "<b>"})
    shown = rf.get_imbalanced_performance(labels, CHANCES, confusion=True)._repr_html_()
    assert "&lt;b&gt;" in shown


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rf.imbalanced("c1 ~ x1", DATA), "two classes; got 3"),
        (lambda: rf.imbalanced("status ~ x1", DATA), r"factor\(y\)"),
        (lambda: grow("surv", rfq=True), "two classes"),
        (lambda: rf.imbalanced("factor(y1 > 99) ~ x1", DATA), "two classes|number of rows"),
        (lambda: fit_imbalanced(method="brf", ratio=0.5), "ratio does not go"),
        (lambda: fit_imbalanced(ratio=0.5, sampsize=20), "sampsize does not go"),
        (lambda: fit_imbalanced(ratio=2), "at most 1"),
        (lambda: rf.get_imbalanced_performance(grow("class")), "two classes"),
        (lambda: rf.get_imbalanced_performance(DATA["high"], CHANCES, threshold=3), "0 to 1"),
        (lambda: rf.get_imbalanced_performance(DATA["high"], CHANCES[:9]), "each row"),
        (lambda: rf.get_imbalanced_optimize(fit_imbalanced(), CHANCES, newdata=DATA), "prob does"),
        (lambda: rf.get_rfq_threshold(DATA["c1"]), "two classes"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
