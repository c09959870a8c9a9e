"""The public measures on users' own columns, against randomForestSRC 3.6.1."""

import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import assert_close, grow

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("measures_in_r.json").read_text())
SURVIVAL, THREE, TWO = IN_R["survival"], IN_R["three"], IN_R["two"]
TIME, EVENT = np.array(SURVIVAL["time"]), np.array(SURVIVAL["event"])
RISK = np.array(SURVIVAL["risk"], dtype=float)
Y, PROB = THREE["y"], pd.DataFrame(THREE["prob"], columns=list("abc"))
TRUTH, SCORE = np.array(TWO["truth"]), np.array(TWO["score"])


@pytest.mark.parametrize(("name", "weight"), [("harrell", None), ("uno", SURVIVAL["weight"])])
def test_concordance_agrees_with_r(name, weight):
    assert_close(rf.get_cindex(TIME, EVENT > 0, RISK[:, 0], weight), SURVIVAL[name])
    assert_close(rf.get_cindex(TIME, EVENT, RISK, weight), SURVIVAL[f"{name}_by_cause"])


def test_columns_of_risks_are_matched_to_causes_by_status_code():
    errors = rf.get_cindex(
        TIME, np.array([0, 2, 5])[EVENT], pd.DataFrame({5: RISK[:, 1], 2: RISK[:, 0]})
    )
    assert_close(errors[[2, 5]], SURVIVAL["harrell_by_cause"])


@pytest.mark.parametrize("family", ["surv", "surv-CR"])
def test_concordance_of_a_fits_predictions_is_its_error(family):
    fit = grow(family)
    assert_close(rf.get_cindex(*fit.yvar.to_numpy().T, fit.predicted_oob), fit.error)


@pytest.mark.parametrize(("time", "status"), [([1, 2], [0, 0]), ([None, None], [1, 1])])
def test_concordance_is_nan_without_a_pair_to_compare(time, status):
    assert math.isnan(rf.get_cindex(time, status, [1, 2]))


@pytest.mark.parametrize(
    "prob", [PROB, PROB[["c", "a", "b"]], PROB.to_numpy(), pd.DataFrame(PROB.to_numpy())]
)
def test_scores_agree_with_r_whether_columns_are_named_or_in_order(prob):
    assert_close(rf.get_auc(Y, prob), THREE["auc"])
    assert_close(rf.get_brier_error(Y, prob), THREE["brier"])
    assert_close(rf.get_brier_error(Y, prob, False, True)[list("abc")], THREE["brier_parts"])
    assert_close(rf.get_logloss(Y, prob), THREE["logloss"])


def test_classes_and_their_errors_agree_with_r():
    classes = rf.get_bayes_rule(PROB)
    assert classes.cat.codes.tolist() == [-1 if each is None else each for each in THREE["bayes"]]
    assert_close(rf.get_confusion(Y, PROB), THREE["confusion"])
    assert_close(rf.get_confusion(Y, classes), THREE["confusion"])
    assert_close(rf.get_misclass_error(Y, classes), THREE["misclass"])


@pytest.mark.parametrize("shares", [[0.65, 0.35], {"rare": 0.35, "common": 0.65}])
def test_the_rarer_class_is_chosen_at_its_share_as_in_r(shares):
    classes = rf.get_bayes_rule(pd.DataFrame({"common": SCORE, "rare": 1 - SCORE}), shares)
    assert classes.cat.codes.tolist() == TWO["rfq"]


def test_the_bayes_rule_breaks_ties_as_a_fit_does():
    fit = grow("class", ntree=4)
    assert (fit.predicted.max(axis=1) == 0.5).any()
    pd.testing.assert_series_equal(rf.get_bayes_rule(fit.predicted), fit.class_, check_names=False)


def test_a_predicted_class_that_was_never_observed_is_a_mistake():
    assert rf.get_misclass_error(["a", "a", "b"], ["a", "c", "b"]).to_dict() == {"a": 0.5, "b": 0}


def test_log_loss_ignores_absent_classes_and_if_robust_impossible_rows():
    prob = pd.DataFrame({"a": [0.5, 0], "b": [0.25, 1], "c": [0.25, 0]})
    assert rf.get_logloss(["a", "a"], prob) == pytest.approx(math.log(2))
    assert rf.get_logloss(["a", "a"], prob, robust=False) == math.inf


def test_the_positive_class_is_1_if_coded_so_and_else_the_rarer():
    labels = np.where(TRUTH, "common", "rare")
    assert_close(rf.get_pr_auc(TRUTH, SCORE), TWO["pr_auc"])
    assert_close(rf.get_pr_auc(TRUTH > 0, np.c_[1 - SCORE, SCORE]), TWO["pr_auc"])
    assert_close(rf.get_pr_auc(labels, 1 - SCORE), TWO["pr_auc_of_rarer"])
    prob = pd.DataFrame({"rare": 1 - SCORE, "common": SCORE})
    assert_close(rf.get_pr_auc(labels, prob), TWO["pr_auc_of_rarer"])


def test_the_precision_recall_curve_has_rs_point_at_every_threshold():
    curve = rf.get_pr_curve(TRUTH, SCORE)
    assert set(curve["threshold"]) == set(SCORE) and curve["recall"].is_monotonic_decreasing
    gaps = np.abs(curve.to_numpy()[:, None] - np.array(TWO["pr_curve"])).max(axis=2)
    assert gaps.min(axis=1).max() < 1e-8


@pytest.mark.parametrize(
    ("measure", "given", "message"),
    [
        (rf.get_cindex, ([1, 2], [1], [1, 2]), "2 in time, 1 in censoring"),
        (rf.get_cindex, ([1, 0], [2.5, 1], [1, 2]), "whole number"),
        (rf.get_cindex, ([1, 2], [1, 2], [1, 2]), "a column for each cause"),
        (rf.get_cindex, ([1, 2], [1, 1], [1, np.inf]), "infinite"),
        (rf.get_cindex, ([1, 2], [1, 1], [1, 2], [1, -1]), "negative"),
        (rf.get_auc, (TRUTH, SCORE), "a column for each class"),
        (rf.get_auc, (Y, PROB[["a", "b"]]), "y holds 'c'"),
        (rf.get_auc, (TRUTH, PROB.to_numpy()), "2 classes and prob has 3"),
        (rf.get_brier_error, (Y, PROB * 100), "from 0 to 1"),
        (rf.get_confusion, (TRUTH, SCORE), "must hold classes"),
        (rf.get_bayes_rule, (PROB, [0.2, 0.3, 0.5]), "two classes"),
        (rf.get_bayes_rule, (PROB[["a", "b"]], [20, 30]), "add up to 1"),
        (rf.get_pr_auc, (Y, SCORE), "two classes; got 3"),
        (rf.get_pr_curve, ([1, 1], [0.2, 0.4]), "both classes"),
    ],
)
def test_bad_input_is_explained(measure, given, message):
    with pytest.raises(ValueError, match=message):
        measure(*given)
