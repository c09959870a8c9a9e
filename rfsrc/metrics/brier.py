"""The Brier score of survival curves and its integral, the CRPS, as randomForestSRC has them.

With G the probability of being uncensored, a row's loss at t is (1 - S(t))^2 / G(t) while it is
followed, S(t)^2 / G(T) after its event at T, and 0 after its censoring. G is known only on the
curves' grid, so G(T) is read at the last grid time that is not after T.
"""

import math

import numpy as np

from rfsrc.metrics.curves import at_risk_after
from rfsrc.metrics.ipcw import Uncensored, outcome_weights
from rfsrc.utils.array_types import Floats, Integers

_CELLS_PER_BLOCK = 1 << 15  # Keeps the temporaries in cache, however many rows come.


def censoring_on_grid(train_time: Floats, train_status: Integers, times: Floats) -> Floats:
    """G at `times`: exp(-H), with H the Nelson-Aalen hazard of censoring. It is never 0."""
    return Uncensored.nelson_aalen(train_time, train_status == 0).at(times)


def censoring_at_own_times(time: Floats, grid: Floats, censoring: Floats) -> Floats:
    """Each row's G(T), from G on the grid: one curve for all rows, or one for each."""
    last = np.searchsorted(grid, time, side="right") - 1
    curves = np.broadcast_to(censoring, (len(time), len(grid)))
    return np.where(last < 0, 1.0, curves[np.arange(len(time)), last])


def mean_weights(time: Floats, status: Integers, times: Floats, censoring: Floats) -> Floats:
    """The rows' mean weight at each of the increasing `times`, without a matrix of them."""
    first = np.searchsorted(times, time)
    after_events = (status > 0) / censoring_at_own_times(time, times, censoring)
    ended = np.bincount(first, after_events, len(times) + 1).cumsum()[:-1]
    means: Floats = (ended + at_risk_after(time, times) / censoring) / len(time)
    return means


def brier_sums(
    time: Floats, status: Integers, survival: Floats, times: Floats, censoring: Floats
) -> tuple[Floats, int]:
    """The total loss at each of `times`, and the number of rows in it. Both add across chunks.

    `survival` is row x time, with `times` increasing. Rows of NaN are skipped.
    """
    at_own_time = censoring_at_own_times(time, times, censoring)
    scored = np.flatnonzero(~np.isnan(survival[:, 0]))
    block_size = math.ceil(_CELLS_PER_BLOCK / len(times))
    sums = np.zeros(len(times))
    for start in range(0, len(scored), block_size):
        rows = scored[start : start + block_size]
        weights = outcome_weights(time[rows], status[rows], times, censoring, at_own_time[rows])
        sums += (weights * ((time[rows, None] > times) - survival[rows]) ** 2).sum(axis=0)
    return sums, len(scored)


def crps(times: Floats, scores: Floats) -> tuple[float, float]:
    """The trapezoid area under the Brier scores, and that area over the last time, if positive."""
    if len(times) < 2:
        return math.nan, math.nan
    area = float(np.sum(np.diff(times) * (scores[1:] + scores[:-1])) / 2)
    return area, area / float(times[-1]) if times[-1] > 0 else math.nan
