"""The rows that models are validated on: their outcomes, weights and clusters."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rfsrc.data import Schema
from rfsrc.data.labels import listing
from rfsrc.data.times import TimeScale
from rfsrc.metrics.ipcw import last_usable_time, outliving_the_end
from rfsrc.model.curves import cause_position
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.messages import warn
from rfsrc.validation.censoring import Censoring
from rfsrc.validation.concordance import Concordance
from rfsrc.validation.risk_measures import Cases

_FEW_AT_RISK = 5


@dataclass(frozen=True, eq=False)
class Task:
    """What is to be predicted.

    Attributes:
        schema: Its outcomes are those that are scored.
        cause: The status code that is scored.
        times: The horizons, increasing.
        grid: The times at which risks are wanted: those, and more for the integrated Brier score.
    """

    schema: Schema
    cause: int = 0
    times: Floats | None = None
    grid: Floats | None = None

    @property
    def classes(self) -> tuple[Hashable, ...]:
        return self.schema.outcomes[0].levels


@dataclass(frozen=True, eq=False)
class Cohort:
    """Rows that all have an outcome, and weight.

    Attributes:
        positions: Of the rows, among those that were given.
        covariates: For the model of censoring.
    """

    task: Task
    rows: Rows
    positions: Integers
    covariates: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def shares(self) -> Floats:
        shares: Floats = self.rows.frequencies / self.rows.frequencies.sum()
        return shares

    @property
    def time(self) -> Floats:
        return self.rows.y[:, 0]

    @cached_property
    def status(self) -> Integers:
        return self.rows.y[:, 1].astype(np.intp)

    @property
    def scored_status(self) -> int:
        return self.task.schema.causes.index(self.task.cause) + 1

    @cached_property
    def censoring(self) -> Censoring:
        if self.covariates is None:
            return self.marginal_censoring
        return Censoring(self.time, self.status, self.shares, self.covariates)

    @cached_property
    def marginal_censoring(self) -> Censoring:
        return Censoring(self.time, self.status, self.shares)

    @cached_property
    def concordance(self) -> Concordance:
        return Concordance(self.time, self.status, self.scored_status, self.shares)

    def cases_by(self, horizon: float) -> Cases:
        is_case = (self.time <= horizon) & (self.status == self.scored_status)
        return Cases(is_case, self.shares, self.censoring, horizon)

    def cases_of(self, target: int) -> Cases:
        return Cases(self.rows.y[:, 0] == target, self.shares)

    def require_follow_up(self, *, warns: bool) -> Self:
        """Each horizon needs events before it, and rows that are known to be free of them then."""
        if (times := self.task.times) is None:
            return self
        events = self.time[self.status == self.scored_status]
        if not len(events) or times[0] < events.min():
            first = (
                f"The first usable time is {events.min():g}." if len(events) else "None has any."
            )
            raise ValueError(
                f"No row has an event of cause {self.task.cause} by time {times[0]:g}. {first}"
            )
        last = last_usable_time(self.time, self.status)
        if np.isinf(last):  # follow-up ends in an event
            last = self.time[self.time < self.time.max()].max(initial=-np.inf)
        if not (n_left := (outliving_the_end(self.time, self.status) > times[-1]).sum()):
            raise ValueError(
                f"No row is followed beyond time {times[-1]:g}, so it cannot be scored. The last "
                f"usable time is {last:.10g}."
            )
        if warns and n_left < _FEW_AT_RISK:
            warn(
                f"Only {n_left} rows are followed beyond time {times[-1]:g}, too few for the "
                "intervals to hold there."
            )
        return self


def read_task(schema: Schema, y: Floats, times: Any, cause: Any) -> Task:
    if schema.response not in ("single", "survival"):
        raise ValueError(
            "validate scores one outcome that the rows have. Pick one of several with m_target; "
            "for effects, use grf.test_calibration."
        )
    if schema.has_entry:
        raise ValueError(
            "validate cannot score Surv(start, stop, status): with delayed entry, its censoring "
            "weights would be wrong. Validate rows that are followed from time 0, with a formula "
            "such as 'Surv(stop, status) ~ 1'."
        )
    if not schema.causes:
        if times is not None or cause is not None:
            raise ValueError(
                "times and cause are for survival and competing risks, and the outcome is "
                f"{listing([schema.outcomes[0].name])}."
            )
        return Task(schema)
    position = cause_position(schema.causes, cause)
    if times is None:
        events = y[y[:, 1] == position + 1, 0]
        if not len(events := events[~np.isnan(events)]):
            raise ValueError(f"No row has an event of cause {schema.causes[position]}.")
        times = np.quantile(events, 0.5, method="lower")
    horizons = np.unique(TimeScale(schema.outcomes[0]).times("times", times))
    return Task(schema, schema.causes[position], horizons, horizons)


def with_fine_grid(task: Task, count: int = 25) -> Task:
    """For models that give whole curves."""
    if task.times is None or task.times[0] <= 0:
        return task
    steps = [np.linspace(0, each, count + 1)[1:-1] for each in task.times[[0, -1]]]
    return replace(task, grid=np.unique(np.concatenate([task.times, *steps])))
