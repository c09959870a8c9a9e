"""Classification measures against randomForestSRC 3.6.1 and against their definitions."""

import itertools
import json
import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from rfsrc.metrics.classification import auc, brier_score, confusion, g_mean, log_loss, pr_auc

IN_R = json.loads(Path(__file__).with_name("classification_in_r.json").read_text())
MEASURES = {
    "brier": partial(brier_score, normalized=False),
    "normalized_brier": partial(brier_score, normalized=True),
    "auc": auc,
    "log_loss": log_loss,
    "pr_auc": pr_auc,
    "g_mean": g_mean,
}
seeds = pytest.mark.parametrize("seed", range(5))


def simulate(seed, counts):
    """Shuffled classes and probabilities with many ties, none of them 0."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    votes = rng.integers(1, 5, (len(y), len(counts))) + np.eye(len(counts))[y]
    return y, votes / votes.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("case", "measure"), [(case, name) for case in IN_R for name in MEASURES if name in IN_R[case]]
)
def test_a_measure_agrees_with_r(case, measure):
    measured = IN_R[case]
    expected = math.nan if measured[measure] is None else measured[measure]
    y, prob = np.array(measured["y"]), np.array(measured["prob"])
    if measure == "log_loss":  # R's mean takes in a loss of 0 for each absent class
        n_losses = np.count_nonzero(prob[np.arange(len(y)), y])
        expected *= 1 + (prob.shape[1] - len(set(y))) / n_losses
    result = MEASURES[measure](y, prob)
    assert result == pytest.approx(expected, rel=1e-8, nan_ok=True)


@seeds
def test_brier_score_and_log_loss_are_means_of_row_losses(seed):
    y, prob = simulate(seed, [9, 20, 14])
    squares = [((k == j) - row[j]) ** 2 for k, row in zip(y, prob, strict=True) for j in range(3)]
    logs = [-math.log(row[k]) for k, row in zip(y, prob, strict=True)]
    assert brier_score(y, prob, normalized=False) == pytest.approx(np.mean(squares), rel=1e-12)
    assert log_loss(y, prob) == pytest.approx(np.mean(logs), rel=1e-12)


@pytest.mark.parametrize("n_classes", [2, 3, 7])
def test_guessing_has_a_normalized_brier_score_of_one(n_classes):
    prob = np.full((4, n_classes), 1 / n_classes)
    assert brier_score(np.array([0, 1, 1, 1]), prob, normalized=True) == pytest.approx(1)


@seeds
def test_auc_is_the_share_of_well_ordered_pairs_averaged_over_class_pairs(seed):
    y, prob = simulate(seed, [9, 20, 0, 14])
    shares = [
        np.mean([(p > q) + (p == q) / 2 for p in prob[y == a, a] for q in prob[y == b, a]])
        for a, b in itertools.permutations([0, 1, 3], 2)
    ]
    assert auc(y, prob) == pytest.approx(np.mean(shares), rel=1e-12)


@seeds
def test_pr_auc_is_the_integral_of_precision_over_recall(seed):
    y, prob = simulate(seed, [30, 12])
    thresholds = [np.inf, *np.unique(prob[:, 1])[::-1]]
    called = [np.sum(prob[:, 1] >= threshold) for threshold in thresholds]
    hits = [np.sum(y[prob[:, 1] >= threshold]) for threshold in thresholds]
    area = sum(
        quad(lambda x: np.interp(x, called, hits) / x, start, stop)[0] * gain / (stop - start)
        for (start, stop), gain in zip(itertools.pairwise(called), np.diff(hits), strict=True)
    )
    assert pr_auc(y, prob) == pytest.approx(area / 12, rel=1e-8)


def test_g_mean_calls_the_rarer_class_at_one_half():
    y = np.array([0, 0, 1, 1, 1])
    first = np.array([0.5, 0.2, 0.7, 0.1, 0.4])
    assert g_mean(y, np.c_[first, 1 - first]) == pytest.approx(math.sqrt(1 / 2 * 2 / 3))


def test_confusion_counts_observed_by_predicted_even_in_narrow_integers():
    y, predicted = np.random.default_rng(0).integers(0, 19, (2, 500), dtype=np.uint8)
    expected = [[np.sum((y == a) & (predicted == b)) for b in range(20)] for a in range(20)]
    assert confusion(y, predicted, 20).tolist() == expected


@pytest.mark.parametrize("measure", MEASURES)
def test_no_rows_give_nan(measure):
    assert math.isnan(MEASURES[measure](np.empty(0, int), np.empty((0, 2))))


@pytest.mark.parametrize("measure", ["normalized_brier", "auc"])
def test_comparing_classes_gives_nan_when_there_is_only_one(measure):
    assert math.isnan(MEASURES[measure](np.zeros(3, int), np.ones((3, 1))))


@pytest.mark.parametrize("measure", [pr_auc, g_mean])
def test_a_two_class_measure_refuses_three(measure):
    with pytest.raises(ValueError, match="two classes; got 3"):
        measure(*simulate(0, [3, 3, 3]))
