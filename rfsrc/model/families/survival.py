"""Right-censored survival, and competing risks."""

import textwrap

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.metrics.brier import brier_sums, crps, mean_weights
from rfsrc.metrics.censoring import UnoWeights
from rfsrc.metrics.ipcw import Misfit, Uncensored, weights_of_own_censoring
from rfsrc.model.families.base import Family, Labelled, ScoredRows, pretty, tagged
from rfsrc.model.families.time_axis import TimeAxis
from rfsrc.native.arrays import Table
from rfsrc.native.growing import Leaves
from rfsrc.native.scoring import Loss
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Lines
from rfsrc.utils.lazy import cached_property

_CLEARLY = 3  # standard errors
_BRIER_TIMES = 20


class _TimeToEvent(Family):
    analysis, nodesize = "RSF", 15
    perf_types: tuple[str, ...] = ("brier",)
    time_axis: TimeAxis

    def __init__(self, schema: Schema, time_axis: TimeAxis) -> None:
        self.outcomes, self.causes, self.time_axis = schema.outcomes, schema.causes, time_axis
        self.value_labels = schema.causes
        self.error_labels = dict(enumerate(schema.causes))
        self.n_errors = len(schema.causes)
        if schema.has_entry:  # the other rules' risk sets assume that everyone starts together
            self.rules, self.custom_families, self.has_entry = ("logrank",), (), True
            self.perf_types = ()

    @cached_property
    def _first_on_grid(self) -> np.ndarray:
        return np.searchsorted(self.time_axis.grid, self.time_axis.event_times)

    def table(self, y: Floats) -> Table:
        return self._stepped(y, self.time_axis.event_times)

    def _stepped(self, y: Floats, event_times: Floats) -> Table:
        columns = np.empty((len(y), y.shape[1] + 1), order="F")
        columns[:, :2] = y[:, :2]
        columns[:, 2:] = np.searchsorted(event_times, y[:, ::2], side="right")
        columns[np.isnan(y).any(axis=1)] = np.nan
        n_levels = [0, len(self.causes) + 1, 0, 0][: columns.shape[1]]
        return Table(columns, np.array(n_levels, dtype=np.int32))

    def _leaves(self, estimator: str, reach: Floats, y: Table) -> Leaves:
        if not self.has_entry:
            return Leaves(estimator, self.width, reach)
        status, exits, entries = y.values[~np.isnan(y.values[:, 0]), 1:].T.astype(np.intp)
        entering, leaving = (np.bincount(at, minlength=len(reach) + 1) for at in (entries, exits))
        at_risk = np.append(0, np.cumsum(entering - leaving)[:-1])
        events = np.zeros((len(at_risk), 1 + self.width))
        np.add.at(events, (exits, status), 1)
        jumps = events[:, 1:] / at_risk.clip(min=1)[:, None]
        reaching = jumps * np.append(0, reach)[:, None]
        return Leaves(estimator, self.width, reach, jumps.cumsum(axis=0), reaching.cumsum(axis=0))

    def loss(self, y: Floats, perf_type: str) -> Loss:
        return self._brier(y) if perf_type == "brier" else self._concordance(y, self.time_axis.uno)

    def _brier(self, y: Floats) -> Loss:
        """At the midpoints of equal steps up to the last event, with these rows' own censoring."""
        known = ~np.isnan(y).any(axis=1)
        time, status = y[known, 0], y[known, 1].astype(np.intp)
        end = min(self.time_axis.grid[-1], time.max(initial=0) or np.inf)
        start = min(0, self.time_axis.grid[0])
        times = start + (end - start) * (np.arange(_BRIER_TIMES) + 0.5) / _BRIER_TIMES
        weights = np.zeros((len(y), len(times)))
        weights[known] = weights_of_own_censoring(time, status, times)
        return Loss(
            self._stepped(y, np.empty(0)),
            len(times) * self.width,
            self.n_errors,
            survival=True,
            brier_times=times,
            brier_weights=weights,
        )

    def _concordance(self, y: Floats, uno: UnoWeights | None) -> Loss:
        # Only entry times need steps here, and those must count these rows' own events.
        events = np.unique(y[y[:, 1] > 0, 0]) if self.has_entry else np.empty(0)
        table, weights = self._stepped(y, events), None
        if uno is not None:
            known, weights = ~np.isnan(table.values[:, 0]), np.zeros(len(y))
            weights[known] = uno.at(y[known, 0])
        return Loss(table, self.width, self.n_errors, survival=True, censoring_weights=weights)

    def measure(self, perf_type: str) -> str:
        if perf_type == "brier":
            return "integrated Brier score"
        return "1 - Harrell's C" if self.time_axis.uno is None else "1 - Uno's C"


class Survival(_TimeToEvent):
    name, score_name = "surv", "Mortality"
    rules = ("logrank", "logrankscore", "bs.gradient")
    custom_families = (2,)
    curves = ("survival", "chf")

    def leaves(self, y: Table) -> Leaves:
        return self._leaves("mortality", 1.0 * (len(self.time_axis.grid) - self._first_on_grid), y)

    def label_values(self, values: Floats, index: pd.Index) -> Labelled:
        return pd.Series(values[:, 0], index=index, name="mortality", copy=True)

    def flat_labels(self) -> list[str]:
        return [self.outcomes[0].name]

    def leaf_labels(self) -> list[str]:
        return ["mortality"]

    def describe_sample(self, y: Floats) -> Lines:
        return [("Number of deaths", str((y[:, 1] > 0).sum()))]

    def describe_performance(self, scored: ScoredRows) -> Lines:
        if self.has_entry:  # the censoring weights of the Brier score do not allow for it
            return []
        grid, sums, count = self.time_axis.grid, np.zeros(len(self.time_axis.grid)), 0
        for rows, survival in scored.survival_in_chunks():
            known = ~np.isnan(scored.y[rows]).any(axis=1)
            time, status = scored.y[rows][known].T
            more, n = brier_sums(
                time, status.astype(int), survival[known], grid, self.time_axis.censoring
            )
            sums, count = sums + more, count + n
        area, standardized = crps(grid, sums / (count or np.nan))
        return [
            (tagged(scored, "CRPS"), pretty(area)),
            (tagged(scored, "standardized CRPS"), pretty(standardized)),
        ]

    def appendix(self, scored: ScoredRows) -> str:
        known = ~np.isnan(scored.y).any(axis=1)
        if self.has_entry or not known.any():
            return ""
        (time, status), grid, censoring = (
            scored.y[known].T,
            self.time_axis.grid,
            self.time_axis.censoring,
        )
        means = mean_weights(time, status, grid, censoring)
        curve = Uncensored(grid, censoring)
        misfit = Misfit.of(time, status, grid, means, curve=curve, sizes=scored.sizes)
        if not misfit.spoils_the_area:
            return ""
        return _as_warning(
            f"{misfit.describe()} The CRPS is biased. For one that is not, use "
            'get_brier_survival(..., cens_data="scored").'
        )


class ProportionalHazards(Survival):
    """For models whose rows' hazards are multiples of one baseline."""

    score_name = "Relative hazard"

    def label_values(self, values: Floats, index: pd.Index) -> Labelled:
        return pd.Series(values[:, 0], index=index, name="predicted", copy=True)


class MeanRisk(ProportionalHazards):
    """For models that rank rows by their mean risk over some times."""

    score_name = "Mean risk"


class CompetingRisks(_TimeToEvent):
    name, score_name = "surv-CR", "Time lost"
    rules = ("logrankCR", "logrank")
    custom_families = (3,)
    curves = ("cif", "chf")

    def leaves(self, y: Table) -> Leaves:
        grid = self.time_axis.grid
        reach = grid[-1] - grid[self._first_on_grid.clip(max=len(grid) - 1)]
        return self._leaves("years_lost", reach, y)

    def leaf_labels(self) -> list[str]:
        return [f"years_lost.{cause}" for cause in self.causes]

    def measure(self, perf_type: str) -> str:
        return f"{super().measure(perf_type)}, by cause"

    def describe_sample(self, y: Floats) -> Lines:
        counts = (f"{cause}={(y[:, 1] == j).sum()}" for j, cause in enumerate(self.causes, 1))
        return [("Number of events", ", ".join(counts))]

    def _errors_with_competing_events(self, y: Floats, values: Floats) -> Floats | None:
        """Harrell's C leaves out the rows that had another cause; `use_uno` keeps them."""
        known = ~np.isnan(y).any(axis=1)
        if self.has_entry or self.time_axis.uno is not None or not known.any():
            return None
        uno = UnoWeights.fit(y[known, 0], y[known, 1].astype(np.intp), corrected=True)
        return self._concordance(y, uno).errors(values)

    def describe_performance(self, scored: ScoredRows) -> Lines:
        errors = self._errors_with_competing_events(scored.y, scored.values)
        if errors is None:
            return []
        text = f"{pretty(*(1 - errors), digits=4)} (error {pretty(*errors, digits=4)})"
        return [(tagged(scored, "C-index, competing events kept"), text)]

    def doubt(self, y: Floats, values: Floats, errors: Floats) -> str:
        fair = self._errors_with_competing_events(y, values) if (errors > 0.5).any() else None
        for at, cause in enumerate(() if fair is None else self.causes):
            # A cause that nothing predicts scores either side of a half, by about this much.
            chance = 1 / np.sqrt(12 * max(1, (y[:, 1] == at + 1).sum()))
            if fair is not None and errors[at] > 0.5 > fair[at] + _CLEARLY * chance:
                return (
                    f"Cause {cause} scores worse than chance, with an error of {errors[at]:.2f}, "
                    "because the default C-index leaves out the rows that had a competing event. "
                    f"With them it is {fair[at]:.2f}. Importance is misled too: use "
                    'use_uno="corrected".'
                )
        return ""

    def appendix(self, scored: ScoredRows) -> str:
        doubt = self.doubt(scored.y, scored.values, scored.errors)
        return doubt and _as_warning(doubt)


def _as_warning(text: str) -> str:
    return textwrap.fill(f"Warning: {text}", 96)
