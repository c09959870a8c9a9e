"""The error of a forest as a function of `nodesize` and `mtry`, and ways to find its least."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.options import preview, require_error
from rfsrc.analysis.presets import rfsrc_fast
from rfsrc.analysis.tuning.trial_errors import Trial, jackknife_error
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.growth import grow_forest
from rfsrc.forest.prediction import forest_of
from rfsrc.model.rows import Rows
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner

_GOLDEN_SHARE = (math.sqrt(5) - 1) / 2
_N_ANCHORS = 9


class Trials:
    """Grows the candidates. Replicate r of each has the same seed, so they differ less by chance.

    The error is measured on held-out rows if the subsample leaves room for as many, and otherwise
    out of bag. It is standardized, and averaged over outcomes or causes.
    """

    def __init__(
        self, runner: Runner, formula: FormulaLike, data: Any, ntree: int, options: dict[str, Any]
    ) -> None:
        sample = rfsrc_fast(formula, data, 1, **options, nodesize=1, forest=True, do_trace=False)
        require_error(sample, "Tuning")
        forest = forest_of(sample)
        _, rows = preview(formula, data, options)
        self.n_in_bag, self.default_mtry = rows.cases_in(sample.sampsize), sample.mtry
        self.model, self.rows, self.request = forest.model, rows, sample._outputs.request
        self.n_predictors = len(sample.xvar_names)
        self._runner = replace(runner, do_trace=False, executor=options.get("executor"))
        self._ntree = ntree
        self._rows, self._held_out = _hold_out(rows, sample.sampsize, sample.seed)
        self._grown: dict[tuple[int, int, int], Trial] = {}
        self._recorded: dict[tuple[int, int], Trial] = {}

    def error(self, nodesize: int, mtry: int, reps: int = 1) -> float:
        return self._mean(nodesize, mtry, reps).error

    def leaf_count(self, nodesize: int, mtry: int) -> float:
        return self._mean(nodesize, mtry, 1).leaf_count

    def record(self, nodesize: int, mtry: int, reps: int = 1) -> float:
        """The error, which is also kept for `table`."""
        self._recorded[nodesize, mtry] = self._mean(nodesize, mtry, reps)
        return self._recorded[nodesize, mtry].error

    def table(self) -> pd.DataFrame:
        records = [
            (*pair, each.error, jackknife_error(each.without_groups))
            for pair, each in sorted(self._recorded.items())
        ]
        return pd.DataFrame(records, columns=["nodesize", "mtry", "err", "std_err"])

    def _mean(self, nodesize: int, mtry: int, reps: int) -> Trial:
        keys = [(nodesize, mtry, rep) for rep in range(reps)]
        self._grown |= {key: self._grow(*key) for key in keys if key not in self._grown}
        errors, counts, without_groups = zip(*(self._grown[key] for key in keys), strict=True)
        return Trial(
            float(np.mean(errors)), float(np.mean(counts)), np.mean(without_groups, axis=0)
        )

    def _grow(self, nodesize: int, mtry: int, rep: int) -> Trial:
        settings = self.model.settings
        settings = replace(
            settings,
            splitting=replace(settings.splitting, nodesize=nodesize, mtry=mtry),
            sampling=settings.sampling.counting(self._rows),
            seed=seed_key(settings.seed, f"replicate {rep}"),
        )
        model = replace(self.model, settings=settings)
        forest = grow_forest(self._runner, model, self._rows, self._ntree)
        scored = self._held_out or forest.training_rows("Tuning")
        return Trial.of(Ensemble(forest, scored, self.request, self._runner))


def _hold_out(rows: Rows, size: int, seed: int) -> tuple[Rows, Rows | None]:
    if 2 * size >= rows.n_units:
        return rows, None
    order = np.argsort(numbered_keys(seed_key(seed, "held out"), 0, rows.n_units))
    is_held = np.isin(rows.units, order[:size])
    kept, held = rows.take(np.flatnonzero(~is_held)), rows.take(np.flatnonzero(is_held))
    return replace(kept, keys=None), held


@dataclass(frozen=True)
class Stepping:
    """A walk away from a start in both directions, by a constant factor."""

    step_factor: float
    improve: float
    strikeout: int
    max_iter: int

    def walk(self, error: Callable[[int], float], start: int, most: int) -> None:
        """A side ends at a gain under `improve`, or after more than `strikeout` losses."""
        best = error(start)
        for step in (self._down, self._up):
            value, strikes = start, 0
            for _ in range(self.max_iter):
                if value == (value := min(max(step(value), 1), most)):
                    break
                gain = relative_gain(best, error(value))
                strikes += gain < 0
                if 0 <= gain < self.improve or strikes > self.strikeout:
                    break
                best = min(best, error(value))

    def _down(self, value: int) -> int:
        return min(math.ceil(value / self.step_factor), value - 1)

    def _up(self, value: int) -> int:
        return max(math.floor(value * self.step_factor), value + 1)


def relative_gain(before: float, after: float) -> float:
    return (before - after) / before if before else -after


@dataclass(frozen=True)
class GoldenSection:
    """A golden-section search that also tries the smallest values, where the least often lies."""

    final_window: int
    reps_initial: int
    reps_final: int
    max_iter: int

    def shortlist(self, error: Callable[[int, int], float], values: Sequence[int]) -> list[int]:
        """The values that deserve `reps_final` replicates. `error` takes a value and replicates."""

        def at(position: int) -> float:
            return error(values[position], self.reps_initial)

        anchors, low, high = range(min(_N_ANCHORS, len(values))), 0, len(values) - 1
        anchor = min(anchors, key=at)
        if at(anchor) <= min(map(at, _probes(low, high))):
            low, high = 0, min(anchor + self.final_window, high)
        else:
            for _ in range(self.max_iter):
                if high - low <= max(self.final_window, 2):
                    break
                left, right = _probes(low, high)
                low, high = (left, high) if at(right) < at(left) else (low, right)
        return [values[position] for position in sorted({*anchors, *range(low, high + 1)})]


def _probes(low: int, high: int) -> tuple[int, int]:
    reach = max(round(_GOLDEN_SHARE * (high - low)), min((high - low) // 2 + 1, high - low))
    return high - reach, low + reach
