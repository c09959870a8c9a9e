"""The conditional distribution of a numeric outcome, row by row.

A row's distribution is a centre plus a draw from the training rows' offsets. The offsets are their
residuals, or for "gk" their outcomes. They count by their sample weights, or by the forest's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.quantiles.leaf_weights import LeafWeights
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory, row_chunks

_FUZZ = 1e-12  # of a sum of weights
_FEWEST_ROWS_A_GRADE = 3  # on average
_MOST_FRACTIONAL_GRADES = 25


def grades_of(y: Floats) -> Floats | None:
    """The distinct outcomes, if they are grades or counts: whole or few, and recurring."""
    distinct = np.unique(y)
    is_discrete = len(distinct) <= _MOST_FRACTIONAL_GRADES or not (distinct % 1).any()
    return distinct if is_discrete and len(y) >= _FEWEST_ROWS_A_GRADE * len(distinct) else None


@dataclass(frozen=True, eq=False)
class Distributions:
    """The `offsets` are in order. Their `weights` are the same for every row, or its own.

    A centre plus an offset falls between `grades`, and then the cdf counts it for the nearest.
    """

    centres: Floats
    offsets: Floats
    weights: Floats | LeafWeights
    grades: Floats | None = None

    def chunks(
        self, which: Integers, prob: Sequence[float], grid: Floats
    ) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Some rows at a time, with their quantiles at `prob` and their cdf on the grid."""
        levels = np.array(prob) - _FUZZ
        if self.grades is not None:
            upper_edges = np.append((self.grades[:-1] + self.grades[1:]) / 2, np.inf)
            grid = upper_edges[self.grades.searchsorted(grid)]
        for rows, weights in self._weighted(which, len(prob) + len(grid)):
            centres = self.centres[rows, None]
            read_off = _read_off if isinstance(weights, np.ndarray) else _read_off_by_row
            quantiles, cdf = read_off(self.offsets, weights, levels, grid - centres)
            yield rows, centres + quantiles, np.where(np.isnan(centres), np.nan, cdf)

    def _weighted(self, which: Integers, cells_a_row: int) -> Iterator[tuple[Integers, Any]]:
        if isinstance(self.weights, LeafWeights):
            return self.weights.chunks(which, cells_a_row)
        return ((which[chunk], self.weights) for chunk in row_chunks(len(which), cells_a_row))


def _read_off_by_row(
    values: Floats, weights: Any, levels: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """`_read_off` for each row of sparse weights; NaN for one that has none."""
    quantiles, cdf = np.full((len(points), len(levels)), np.nan), np.full(points.shape, np.nan)
    for row in np.flatnonzero(np.diff(weights.indptr)):
        own = slice(*weights.indptr[row : row + 2])
        quantiles[row], cdf[row] = _read_off(
            values[weights.indices[own]], weights.data[own], levels, points[row]
        )
    return quantiles, cdf


def _read_off(
    values: Floats, weights: Floats, levels: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """The least values at which the cdf reaches the levels, and the cdf at the points."""
    cumulative = np.concatenate([[0], weights.cumsum()])
    cumulative /= cumulative[-1]
    quantiles = values[cumulative[1:].searchsorted(levels)]
    return quantiles, cumulative[values.searchsorted(points, side="right")]


class Quantiles(Printable):
    """Each row's conditional distribution of one outcome. A table is computed on first use.

    Attributes:
        prob: The probability levels of `quantiles`.
        yunq: The distinct training outcomes, at most `maxn` of them, at which `cdf` and `density`
            are given.
    """

    def __init__(
        self,
        distributions: Distributions,
        observed: pd.Series,
        prob: Sequence[float],
        yunq: Floats,
        limits: tuple[float, float],
    ) -> None:
        self._distributions, self._observed, self._limits = distributions, observed, limits
        self.prob, self.yunq = np.array(prob), yunq

    @cached_property
    def quantiles(self) -> pd.DataFrame:
        """The quantiles, as a row x level table. They stay within the training outcomes' range."""
        return self._at(self.prob.tolist())

    @cached_property
    def cdf(self) -> pd.DataFrame:
        """Each row's probability of an outcome no greater than each value of `yunq`."""
        cdf = self._room(len(self.yunq), "The cdf", "Lower maxn, or predict fewer rows at a time.")
        for rows, _, part in self._chunks((), self.yunq):
            cdf[rows] = part
        return pd.DataFrame(cdf, self._observed.index, self.yunq, copy=False)

    @cached_property
    def density(self) -> pd.DataFrame:
        """Each row's probability mass at each value of `yunq`, which is the step in `cdf`.

        The last value takes the remainder, so that a row sums to 1. If the outcome is a grade or a
        count, each value has the mass that lies nearest to it.
        """
        return pd.DataFrame(_steps(self.cdf.to_numpy()), self._observed.index, self.yunq)

    def _room(self, width: int, what: str, way_out: str) -> Floats:
        require_memory(8.0 * len(self._observed) * width, what, way_out)
        return np.empty((len(self._observed), width))

    def _chunks(
        self, prob: Sequence[float], grid: Floats, which: Integers | None = None
    ) -> Iterator[tuple[Integers, Floats, Floats]]:
        which = np.arange(len(self._observed)) if which is None else which
        for rows, quantiles, cdf in self._distributions.chunks(which, prob, grid):
            yield rows, quantiles.clip(*self._limits), cdf

    def _at(self, prob: Sequence[float], which: Integers | None = None) -> pd.DataFrame:
        quantiles = self._room(len(prob), "The quantiles", "Ask for fewer levels.")
        for rows, part, _ in self._chunks(prob, self.yunq[:0], which):
            quantiles[rows] = part
        labels = [f"q.{100 * level:.12g}" for level in prob]
        table = pd.DataFrame(quantiles, self._observed.index, labels, copy=False)
        return table if which is None else table.iloc[which]

    def _moments(self) -> pd.DataFrame:
        table, values = np.empty((len(self._observed), 3)), self.yunq - self.yunq[0]
        for rows, median, cdf in self._chunks((0.5,), self.yunq):
            density = _steps(cdf)
            mean = (density * values).sum(axis=1, keepdims=True)
            variance = (density * (values - mean) ** 2).sum(axis=1, keepdims=True)
            table[rows] = np.hstack([self.yunq[0] + mean, median, np.sqrt(variance)])
        return pd.DataFrame(table, self._observed.index, ["mean", "median", "std"])

    def _losses(
        self, taus: Sequence[float], which: Integers | None = None
    ) -> tuple[Floats, Floats]:
        """The CRPS up to each `yunq`, and the pinball loss at each level."""
        observed, count = self._observed.to_numpy(), 0
        brier, pinball = np.zeros(len(self.yunq)), np.zeros(len(taus))
        for rows, quantiles, cdf in self._chunks(taus, self.yunq, which):
            known = ~np.isnan(observed[rows] + cdf[:, 0])
            y, count = observed[rows][known, None], count + known.sum()
            brier += (((y <= self.yunq) - cdf[known]) ** 2).sum(axis=0)
            misses = y - quantiles[known]
            pinball += ((np.array(taus) - (misses < 0)) * misses).sum(axis=0)
        areas = np.cumsum([0, *(np.diff(self.yunq) * (brier[1:] + brier[:-1]) / 2)])
        return areas / (count or np.nan), pinball / (count or np.nan)

    def _standardized(self, crps: Floats) -> Floats:
        return crps / np.where(self.yunq > self.yunq[0], self.yunq - self.yunq[0], np.nan)

    def _facts(self) -> Facts:
        return {
            "Quantiles of": self._observed.name,
            "Rows": len(self._observed),
            "Levels (prob)": len(self.prob),
            "Points of the cdf (yunq)": len(self.yunq),
        }

    def _tables(self) -> Tables:
        return []


def _steps(cdf: Floats) -> Floats:
    steps = np.diff(cdf, axis=1, prepend=0)
    steps[:, -1] += 1 - cdf[:, -1]
    return steps
