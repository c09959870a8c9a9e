"""The integrated Brier score of survival curves, as the SurTree paper has it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.times import TimeScale
from rfsrc.metrics.curves import kaplan_meier
from rfsrc.metrics.inputs import read_events, require_aligned
from rfsrc.metrics.ipcw import Uncensored
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask

_WINDOW = (0.1, 0.9)
_CELLS_PER_BLOCK = 1 << 16


@arguments.checks_names
def integrated_brier_score(
    time: Any, status: Any, survival: Any, *, times: Any = None, normalize: bool = True
) -> float:
    """Compute the integrated Brier score (IB) of survival curves, relative to Kaplan-Meier.

    By default the result is 1 - IB / IB0, where IB0 is the score of the Kaplan-Meier curve. It is
    the proportion of that curve's error that the predictions remove, so higher is better.

    Squared errors get inverse probability of censoring weights (IPCW). With G the Kaplan-Meier
    probability of remaining uncensored, a row's loss is (1 - S(t))^2 / G(t) up to its time T, and
    S(t)^2 / G(T) after T if it had the event. IB is the mean loss over the rows and over t, from
    the 10% to the 90% quantile of `time` (Graf and others, 1999; Huisman and others, 2024, equation
    25). The curves are step functions, and the integral is exact. G and the Kaplan-Meier curve are
    estimated from the scored rows, with events before censorings at the same time.

    Args:
        time, status: The outcome. The status is 1 for an event and 0 for censoring.
        survival: The curves as a row x time table, such as a prediction's `survival`. A curve is 1
            before its first time.
        times: The times of its columns. The default is a data frame's column labels.
        normalize: False gives IB itself, for which lower is better.

    Returns:
        1 - IB / IB0, or IB with `normalize=False`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> time, status = veteran["time"], veteran["status"]
        >>> round(rf.integrated_brier_score(time, status, fit.survival_oob), 2)
        0.18
    """
    normalize = arguments.flag("normalize", normalize)
    followed, is_event = read_events(time, status)
    curves, grid = _check_curves(survival, times)
    require_aligned("survival", len(curves), survival, time)
    window = _Window(followed, is_event)
    score = window.score_each(grid, curves)
    if not normalize:
        return score
    reference = window.score_shared(*kaplan_meier(followed, is_event))
    if reference == 0:
        raise ValueError(
            "The Kaplan-Meier curve makes no error, as no event comes before the 90% quantile of "
            "time, so the score cannot be normalised. Use normalize=False."
        )
    return 1 - score / reference


def _check_curves(survival: Any, times: Any) -> tuple[Floats, Floats]:
    if times is None and not isinstance(survival, pd.DataFrame):
        raise TypeError("survival must be a data frame with times as columns, or come with times=.")
    grid = TimeScale().times("times", survival.columns if times is None else times)
    curves = arguments.numbers("survival", survival)
    if curves.ndim != 2 or curves.shape[1] != len(grid):
        raise ValueError(
            f"survival must have a column for each of {len(grid)} times; got shape {curves.shape}."
        )
    if (np.diff(grid) <= 0).any():
        raise ValueError("The times of the survival curves must increase.")
    if curves.size and not -1e-9 <= curves.min() <= curves.max() <= 1 + 1e-9:
        raise ValueError(
            f"survival must hold probabilities; got values from {curves.min():g} to "
            f"{curves.max():g}."
        )
    return curves, grid


class _Window:
    """The scored rows, between the two quantiles of their times."""

    def __init__(self, time: Floats, is_event: Mask) -> None:
        self._start, self._end = np.quantile(time, _WINDOW).tolist()
        if self._start == self._end:
            raise ValueError(
                f"The 10% and 90% quantiles of time are both {self._end:g}, which leaves nothing "
                "to integrate over."
            )
        curve = Uncensored.kaplan_meier(time, ~is_event)
        falls = curve.times[curve.times < self._end]  # so G is never 0
        uncensored = Uncensored(falls, curve.values[: len(falls)]).at
        self._knots = np.concatenate([[self._start], falls[falls > self._start], [self._end]])
        self._areas = np.cumsum(np.append(0, np.diff(self._knots) / uncensored(self._knots[:-1])))
        self._time = time.clip(self._start, self._end)
        self._weight_after = is_event / uncensored(time)
        self._divisor = len(time) * float(self._end - self._start)

    def _area(self, up_to: Floats) -> Floats:
        """The integral of 1 / G from the start of the window."""
        return np.asarray(np.interp(up_to, self._knots, self._areas))

    def _edges(self, grid: Floats) -> Floats:
        return np.concatenate([[self._start], grid.clip(self._start, self._end), [self._end]])

    def score_each(self, grid: Floats, curves: Floats) -> float:
        edges, total = self._edges(grid), 0.0
        edge_areas, own_areas = self._area(edges), self._area(self._time)
        step = math.ceil(_CELLS_PER_BLOCK / len(edges))
        for start in range(0, len(curves), step):
            rows = slice(start, start + step)
            survival = np.insert(curves[rows], 0, 1.0, axis=1)
            before = np.diff(np.minimum(edge_areas, own_areas[rows, None]))
            after = np.diff(np.maximum(edges, self._time[rows, None]))
            after *= self._weight_after[rows, None]
            total += float(((1 - survival) ** 2 * before + survival**2 * after).sum())
        return total / self._divisor

    def score_shared(self, grid: Floats, curve: Floats) -> float:
        """The same for one curve that all rows share, whose two integrals are then taken once."""
        edges, survival = self._edges(grid), np.append(1.0, curve)
        edge_areas = self._area(edges)
        alive = np.cumsum(np.append(0, (1 - survival) ** 2 * np.diff(edge_areas)))
        dead = np.cumsum(np.append(0, survival**2 * np.diff(edges)))
        before = np.interp(self._area(self._time), edge_areas, alive)
        after = dead[-1] - np.interp(self._time, edges, dead)
        return float((before + self._weight_after * after).sum()) / self._divisor
