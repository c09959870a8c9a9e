"""The sampling variance of a model's predictions, from refits to halves of its training rows.

Over random halves, a statistic that is linear in the rows varies as much as the whole sample's does
over new samples. So, about, does a forest's prediction, if the leaves are half the size.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rfsrc.model.folds import assign_folds
from rfsrc.model.interface import Estimator, FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.keys import seed_key
from rfsrc.native.runner import Runner
from rfsrc.native.workers import run_tasks
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory

_TREES_A_REFIT = 50  # each half has two such forests, whose difference shows the trees' own noise
_FEWEST_EVENTS = 10

# A forest's standard error is itself noisy, and a sixth too small if its nodes cannot be halved.
_WIDENING = {True: 1.1, False: 1.3}

Statistic = Callable[[Estimator, Rows], Floats]


@dataclass(frozen=True, eq=False)
class Spread:
    """`deviations` are the halves' statistics less their mean: half x row x output."""

    std_err: Floats
    deviations: Floats

    def critical_values(self, level: float, axes: tuple[int, ...]) -> Floats:
        """Student's; for a band, widened to cover the largest deviation along `axes`."""
        from scipy.special import ndtri, stdtrit

        count, upper = len(self.deviations), (1 + level) / 2
        pointwise: Floats = np.full(self.std_err.shape, float(stdtrit(count - 1, upper)))
        if not axes:
            return pointwise
        lengths = np.sqrt((self.deviations**2).sum(axis=0))
        units = np.nan_to_num(self.deviations / np.where(lengths > 0, lengths, 1))
        # Normal draws with the halves' correlations, as so few halves cannot show a tail.
        draws = np.random.Generator(np.random.PCG64(0)).standard_normal((2000, count))
        bands = units.reshape(count, 1, -1) if len(axes) == 2 else units
        largest = [
            np.quantile(np.abs(draws @ own).max(axis=1), level) for own in bands.swapaxes(0, 1)
        ]
        widening: Floats = np.maximum(1, np.round(np.divide(largest, ndtri(upper)), 6))[:, None]
        return pointwise * widening


def half_sample_spread(
    model: FittedModel, statistic: Statistic, size: int, count: int, seed: int, runner: Runner
) -> Spread:
    rows = model._training_rows
    assert rows is not None
    n_events = (rows.y[:, 1] > 0).sum() if model._family.causes else _FEWEST_EVENTS
    if rows.n_units < 4 or n_events < _FEWEST_EVENTS:
        raise ValueError(
            f"Half-samples need at least 4 rows or clusters, and {_FEWEST_EVENTS} events."
        )
    require_memory(
        48.0 * count * size, f"{count} refits' {size:,} predictions", "Ask for fewer rows or times."
    )
    task = partial(_refit_half, model, statistic, seed)
    replicates = np.array(run_tasks(runner, "Half-samples", task, range(count)))
    means = replicates.mean(axis=1)
    deviations = means - means.mean(axis=0)
    variance = (deviations**2).sum(axis=0) / (count - 1)
    if model._ntree:
        of_a_tree = _TREES_A_REFIT * replicates.var(axis=1, ddof=1).mean(axis=0)
        of_the_sample = variance - of_a_tree / (2 * _TREES_A_REFIT)
        variance = (
            _WIDENING[model._can_halve_nodes] ** 2 * of_the_sample.clip(min=0)
            + of_a_tree / model._ntree
        )
    return Spread(np.sqrt(variance), deviations)


def _refit_half(
    model: FittedModel, statistic: Statistic, seed: int, runner: Runner, number: int
) -> Floats:
    """Refit x row x output. The halves are not stratified, since a new sample would not be."""
    rows = model._training_rows
    assert rows is not None
    half = rows.sample(
        np.flatnonzero(assign_folds(rows.units, 2, seed, f"half {number}") == number % 2)
    )
    seeds = (seed_key(seed, f"refit {at} of half {number}") for at in range(1 + bool(model._ntree)))
    return np.array(
        [statistic(model._refit_half(half, each, runner, _TREES_A_REFIT), half) for each in seeds]
    )
