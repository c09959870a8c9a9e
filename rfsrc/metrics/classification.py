"""The measures in a classification forest's summary, as randomForestSRC defines them.

`y` holds class positions and `prob` has one column a class; neither has missing values.
A class may have no rows. A measure that is undefined is NaN.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from rfsrc.utils.array_types import Floats, Integers, Mask


def brier_score(y: Integers, prob: Floats, *, normalized: bool) -> float:
    """Mean squared error of the probabilities, over rows and classes.

    Normalized, it is rescaled so that guessing equal probabilities scores 1.
    """
    return float(brier_by_class(y, prob, normalized=normalized).sum())


def brier_by_class(y: Integers, prob: Floats, *, normalized: bool) -> Floats:
    """Each class's part of the Brier score."""
    n_rows, n_classes = prob.shape
    if n_rows == 0 or (normalized and n_classes == 1):
        return np.full(n_classes, np.nan)
    errors: Floats = np.mean(((y[:, None] == np.arange(n_classes)) - prob) ** 2, axis=0)
    errors *= n_classes / (n_classes - 1) if normalized else 1 / n_classes
    return errors


def auc(y: Integers, prob: Floats) -> float:
    """Hand and Till's area under the ROC curve: the mean over ordered pairs of classes.

    The area for (a, b) is the probability that a row of class a has a higher score for a than a
    row of class b has; a tie counts half. As in R, a class of fewer than two rows is left out.
    """
    counts = np.bincount(y, minlength=prob.shape[1])
    sorted_prob = {k: np.sort(prob[y == k].T, axis=1) for k in np.flatnonzero(counts > 1)}
    areas = [
        _chance_higher(sorted_prob[a][a], sorted_prob[b][a])
        for a, b in itertools.permutations(sorted_prob, 2)
    ]
    return float(np.mean(areas)) if areas else math.nan


def log_loss(y: Integers, prob: Floats, *, robust: bool = True) -> float:
    """Mean of -log(probability of the observed class).

    A row whose class got probability 0 makes it infinite, or is left out if `robust`.
    """
    given = prob[np.arange(len(y)), y]
    if not robust and (given == 0).any():
        return math.inf
    losses = -np.log(given[given > 0])
    return float(losses.mean()) if len(losses) else math.nan


def pr_auc(y: Integers, prob: Floats) -> float:
    """Area under the precision-recall curve of the rarer of two classes."""
    return precision_recall_area(*_minority(y, prob))


def precision_recall_area(positive: Mask, score: Floats) -> float:
    """Area under the precision-recall curve.

    Between thresholds, false positives grow in proportion to true positives, so precision is
    not linear in recall; the integral is exact.
    """
    if not positive.any():
        return math.nan
    _, rows, hits = tally_by_score(positive, score)
    rows_before, hits_before = np.cumsum(rows) - rows, np.cumsum(hits) - hits
    # x rows into a threshold's ties, precision is (hits_before + share x) / (rows_before + x)
    # and the hits grow by share dx. The first threshold has no log term: its factor is 0.
    share = hits / rows
    log_growth = np.log1p(rows / np.maximum(rows_before, 1))
    areas = share * (hits + (hits_before - share * rows_before) * log_growth)
    return float(areas.sum() / hits.sum())


def tally_by_score(positive: Mask, score: Floats) -> tuple[Floats, Integers, Floats]:
    """The distinct scores, highest first, with the rows and the positive rows that have each."""
    negated, threshold = np.unique(-score, return_inverse=True)
    hits = np.bincount(threshold, weights=positive).astype(np.float64)
    return -negated, np.bincount(threshold), hits


def g_mean(y: Integers, prob: Floats) -> float:
    """sqrt(sensitivity x specificity), calling the rarer of two classes at probability >= 0.5."""
    positive, score = _minority(y, prob)
    if not positive.any():
        return math.nan
    called = score >= 0.5
    return math.sqrt(called[positive].mean() * (~called[~positive]).mean())


def votes(prob: Floats) -> Integers:
    """The most probable class; of those that tie the last, as the error rate has it."""
    likeliest = prob >= prob.max(axis=1, keepdims=True) - 1e-12
    chosen: Integers = prob.shape[1] - 1 - likeliest[:, ::-1].argmax(axis=1)
    return chosen


def rfq_votes(prob: Floats, shares: Floats) -> Integers:
    """The rarer of two classes if its probability reaches its share of the rows."""
    rarer = int(shares.argmin())
    return np.where(prob[:, rarer] >= shares[rarer], rarer, 1 - rarer)


def confusion(y: Integers, predicted_class: Integers, n_classes: int) -> NDArray[np.intp]:
    """Counts of rows, observed class x predicted class."""
    cells = y.astype(np.intp) * n_classes + predicted_class.astype(np.intp)
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def _chance_higher(scores: Floats, sorted_others: Floats) -> float:
    below = np.searchsorted(sorted_others, scores, side="left").sum()
    not_above = np.searchsorted(sorted_others, scores, side="right").sum()
    return float((below + not_above) / (2 * len(scores) * len(sorted_others)))


def _minority(y: Integers, prob: Floats) -> tuple[Mask, Floats]:
    """Which rows are of the rarer class (the first, if they tie), and its probabilities."""
    if prob.shape[1] != 2:
        raise ValueError(f"This measure needs two classes; got {prob.shape[1]}.")
    rarer = int(np.bincount(y, minlength=2).argmin())
    return y == rarer, prob[:, rarer]
