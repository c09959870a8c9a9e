"""The Brier score of survival curves and its integral, the CRPS, as randomForestSRC has them.

With G the chance of being uncensored, a row's loss at time t is (1 - S(t))^2 / G(t) while it is
followed, S(t)^2 / G(T) after its event at T, and 0 after its censoring. G is known only on the
curves' grid, so G(T) is read at the last grid time that is not after T.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Statuses = NDArray[np.integer]

_CELLS_PER_BLOCK = 1 << 15  # Keeps the temporaries in cache, however many rows come.


def censoring_on_grid(train_time: Floats, train_status: Statuses, times: Floats) -> Floats:
    """G at `times`: exp(-H), with H the Nelson-Aalen hazard of censoring. It is never 0."""
    censoring_times, n_censored = np.unique(train_time[train_status == 0], return_counts=True)
    at_risk = len(train_time) - np.searchsorted(np.sort(train_time), censoring_times)
    hazard: Floats = np.cumsum(np.append(0.0, n_censored / at_risk))
    return np.exp(-hazard[np.searchsorted(censoring_times, times, side="right")])


def brier_sums(
    time: Floats, status: Statuses, survival: Floats, times: Floats, censoring: Floats
) -> tuple[Floats, int]:
    """The total loss at each of `times`, and the number of rows in it. Both add across chunks.

    `survival` is row x time, with `times` increasing. Rows of NaN are skipped.
    """
    at_own_time = np.append(1.0, censoring)[np.searchsorted(times, time, side="right")]
    weight_after = (status != 0) / at_own_time
    weight_before = 1 / censoring
    scored = np.flatnonzero(~np.isnan(survival[:, 0]))
    block_size = math.ceil(_CELLS_PER_BLOCK / len(times))
    sums = np.zeros(len(times))
    for start in range(0, len(scored), block_size):
        rows = scored[start : start + block_size]
        followed = time[rows, None] > times
        weights = np.where(followed, weight_before, weight_after[rows, None])
        sums += (weights * (followed - survival[rows]) ** 2).sum(axis=0)
    return sums, len(scored)


def survival_brier(
    time: Floats, status: Statuses, survival: Floats, times: Floats, censoring: Floats
) -> Floats:
    """The Brier score at each of `times`: the mean loss of the rows that have a curve."""
    sums, n_rows = brier_sums(time, status, survival, times, censoring)
    return sums / n_rows if n_rows else np.full(len(times), np.nan)


def crps(times: Floats, scores: Floats) -> tuple[float, float]:
    """The trapezoid area under the Brier scores, and that area over the last time."""
    if len(times) < 2:
        return math.nan, math.nan
    area = float(np.sum(np.diff(times) * (scores[1:] + scores[:-1])) / 2)
    return area, area / float(times[-1])
