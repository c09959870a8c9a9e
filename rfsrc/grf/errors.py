"""Out-of-bag squared errors, and the part of them that comes from having only so many trees."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfsrc.grf.base import chunks
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.native.neighbours import little_bags
from rfsrc.native.queries import Query, mean_values, membership
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats

_FEWEST_FOR_A_SLOPE = 6  # trees; with fewer the jackknife of a ratio is erratic
_ENOUGH_FOR_INFLUENCE = 200  # trees; with so many it gives what the slower jackknife would


class SquaredErrors(NamedTuple):
    """Both are row x estimate, and add up to the squared residual."""

    debiased: Floats
    excess: Floats


def errors_of_means(
    runner: Runner, query: Query, equation: Equation, y: Floats, exposure: Floats | float = 1.0
) -> SquaredErrors:
    """For `y` against the estimate times `exposure`, by the variance of the trees' influence."""
    means = mean_values(runner, query)
    variances = _monte_carlo_variances(
        runner, query, np.shape(y)[1] * means.shape[1], lambda rows: equation.influence(means[rows])
    )
    excess = exposure**2 * variances
    return SquaredErrors((y - exposure * equation.solve(means)) ** 2 - excess, excess)


def errors_of_slope(runner: Runner, query: Query, equation: LinearEquation) -> SquaredErrors:
    """For the residual from the local line in one treatment."""
    if len(query.trees) < _ENOUGH_FOR_INFLUENCE:
        return _by_jackknife(runner, query, equation)
    line, means = replace(equation, first=0), mean_values(runner, query)

    def influence(rows: slice) -> Floats:
        fitted: Floats = np.einsum("nk,nkm->nm", line.w[rows], line.influence(means[rows]))
        return fitted[:, None]

    excess = _monte_carlo_variances(runner, query, 2 * means.shape[1], influence)
    residuals = line.y - (line.w * line.solve(means)).sum(axis=1, keepdims=True)
    return SquaredErrors(residuals**2 - excess, excess)


def _monte_carlo_variances(
    runner: Runner, query: Query, cells_a_row: int, influence: Callable[[slice], Floats]
) -> Floats:
    spreads = np.concatenate(
        [little_bags(runner, part, 1, influence(rows)) for rows, part in chunks(query, cells_a_row)]
    )
    counts = spreads["n_groups"]
    variances: Floats = spreads["between"] / np.where(counts > 1, counts - 1, np.nan)
    return variances


def _by_jackknife(runner: Runner, query: Query, equation: LinearEquation) -> SquaredErrors:
    """Leave out one tree at a time, as with few of them a slope is far from linear in each."""
    trees = query.trees
    # An empty leaf counts for nothing, and so does the last column, which is for rows in the bag.
    values = np.nan_to_num(np.vstack([trees.values, np.zeros(trees.values.shape[1])]).T, nan=0)
    debiased, excess = np.empty((2, query.n_rows, 1))
    for rows, part in chunks(query, 16 * len(trees)):  # short runs stay in the cache
        assert part.inbag is not None
        leaves = membership(runner, replace(part, bag="all")) + trees.leaf_start[:-1]
        own = values[:, np.where(part.inbag.T, -1, leaves)]
        counts, totals = (own[0] > 0).sum(axis=1, keepdims=True), own.sum(axis=2, keepdims=True)
        y, w = equation.y[rows], equation.w[rows, 1:]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            residual = _residual(totals, y, w)
            changes = ((_residual(totals - own, y, w) - residual) ** 2).sum(axis=1, keepdims=True)
            jackknife = changes * (counts - 1) / counts
            known = (counts >= _FEWEST_FOR_A_SLOPE) & np.isfinite(jackknife)
            excess[rows] = np.where(known, jackknife, np.nan)
            debiased[rows] = residual**2 - excess[rows]
    return SquaredErrors(debiased, excess)


def _residual(sums: Floats, y: Floats, w: Floats) -> Floats:
    weight, sum_w, sum_y, _, sum_ww, sum_wy = sums
    mean_w = sum_w / weight
    spread = sum_ww - mean_w * sum_w
    # What is left of a treatment that does not vary is rounding error.
    slope = (sum_wy - mean_w * sum_y) / np.where(spread > 1e-10 * sum_ww, spread, np.nan)
    residual: Floats = y - sum_y / weight - slope * (w - mean_w)
    return residual
