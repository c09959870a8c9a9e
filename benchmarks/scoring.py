"""One definition of error for every peer, computed from its predictions."""

import numpy as np
import pandas as pd

from benchmarks.job import OUTCOMES, Family

ERROR_NAMES: dict[Family, str] = {
    "survival": "1 - Harrell's C",
    "competing": "1 - Harrell's C, mean over causes",
    "regression": "mean squared error",
    "classification": "misclassification rate",
    "multivariate": "mean squared error over variance, mean over outcomes",
    "causal": "mean squared error against the true effect",
}


def error(family: Family, table: pd.DataFrame, predicted: np.ndarray) -> float:
    """`predicted` has a column for each cause or outcome: risks, values or class positions."""
    scored = ~np.isnan(predicted).any(axis=1)
    observed, predicted = table[OUTCOMES[family]].to_numpy(float)[scored], predicted[scored]
    match family:
        case "survival" | "competing":
            time, status = observed.T
            errors = []
            for cause, risk in enumerate(predicted.T, start=1):
                rows = (status == 0) | (status == cause)
                errors.append(1 - concordance(time[rows], status[rows] > 0, risk[rows]))
            return float(np.mean(errors))
        case "regression":
            return float(np.mean((observed - predicted) ** 2))
        case "classification":
            return float(np.mean(observed != predicted))
        case "causal":
            return float(np.mean((observed[:, -1:] - predicted) ** 2))
        case "multivariate":
            return float(np.mean((observed - predicted) ** 2 / observed.var(axis=0, ddof=1)))


def concordance(time: np.ndarray, is_event: np.ndarray, risk: np.ndarray) -> float:
    """Harrell's C. Two events at one time score 1 if their risks tie, else a half."""
    # Latest first, and at each time the censored rows before the events.
    order = np.lexsort((risk, is_event, -time))
    time, is_event, risk = time[order], is_event[order], risk[order]
    starts = np.flatnonzero(np.r_[True, (np.diff(time) != 0) | np.diff(is_event)])
    outlived = np.empty(0)
    score = pairs = 0.0
    for events, group in zip(is_event[starts], np.split(risk, starts[1:]), strict=True):
        below = np.searchsorted(outlived, group)
        if events:
            within = len(group) * (len(group) - 1) / 2
            tied_within = np.sum(np.arange(len(group)) - np.searchsorted(group, group))
            not_above = np.searchsorted(outlived, group, side="right")
            score += (below.sum() + not_above.sum() + within + tied_within) / 2
            pairs += len(group) * len(outlived) + within
        outlived = np.insert(outlived, below, group)
    return score / pairs
