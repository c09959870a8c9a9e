"""What every outcome family provides."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data import Variable
from rfsrc.data.times import TimeScale
from rfsrc.model.families.time_axis import TimeAxis
from rfsrc.native.arrays import Table
from rfsrc.native.growing import Leaves
from rfsrc.native.scoring import Loss
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Lines

Labelled = pd.Series | pd.DataFrame


@dataclass(frozen=True)
class ScoredRows:
    """What a summary's measures of performance are worked out from."""

    y: Floats
    observed_y: Floats  # without imputed values
    values: Floats
    errors: Floats
    out_of_bag: bool
    survival_in_chunks: Callable[[], Iterator[tuple[slice, Floats]]]
    sizes: tuple[int, int]  # the independent rows or clusters: here, and in training


class Family:
    """The engine speaks in plain columns of values and of errors; a family gives them meaning.

    Attributes:
        name, analysis: R's two names for it.
        rules: Its split rules, the default first. "random" serves every family.
        custom_families: The tables of custom rules that it draws on.
        perf_types: The choices of `perf_type` besides "default" and "none".
        value_labels: A label for each column of predictions.
        error_labels: A label for each column of errors that is reported, by its position.
        score_name: For survival, what the prediction is called that covers all times.
    """

    name: str
    analysis: str
    rules: tuple[str, ...]
    nodesize: int
    custom_families: tuple[int, ...] = ()
    custom_rule = "custom"
    perf_types: tuple[str, ...] = ()
    outcomes: tuple[Variable, ...] = ()
    causes: tuple[int, ...] = ()
    time_axis: TimeAxis | None = None
    has_entry = False
    curves: tuple[str, ...] = ()
    value_labels: tuple[Hashable, ...] = ()
    error_labels: dict[int, Hashable]
    n_errors = 0
    score_name = ""

    @property
    def width(self) -> int:
        return len(self.value_labels)

    @property
    def lacks(self) -> set[str]:
        """The attributes that mean nothing for its results, and that `dir` leaves out."""
        kinds = [part.family.name for part in self.parts()]
        having = {
            "predicted predicted_oob err_rate error importance yvar yvar_names": bool(kinds),
            "class_ class_oob": self.name == "class",
            "survival survival_oob": self.name == "surv",
            "cif cif_oob cause_wt": self.name == "surv-CR",
            "chf chf_oob curves median_survival ndead rmst time_interest use_uno": bool(
                self.causes
            ),
            "regr_output": len(kinds) > 1 and "regr" in kinds,
            "class_output": len(kinds) > 1 and "class" in kinds,
            "ytry": len(kinds) != 1,
        }
        return {name for names, has in having.items() if not has for name in names.split()}

    def time_scale(self, name: str) -> TimeScale:
        """What the argument of this name, a time, is read against."""
        if self.time_axis is None:
            raise ValueError(f"{name} is for survival and competing risks.")
        end = self.time_axis.event_times[-1] if self.time_axis.end is None else self.time_axis.end
        return TimeScale(self.outcomes[0], max(end, self.time_axis.grid[-1]))

    def read_times(self, name: str, value: Any) -> Floats:
        return self.time_scale(name).times(name, value)

    def read_time(self, name: str, value: Any, above: float = -math.inf) -> float:
        return self.time_scale(name).time(name, value, above)

    def mtry(self, n_predictors: int) -> int:
        return math.ceil(math.sqrt(n_predictors))

    def ytry_limits(self) -> tuple[int, int] | None:
        """The default and the largest number of outcomes to draw, if the family draws any."""
        return None

    def parts(self) -> "list[Part]":
        """The one-outcome families that it is made of."""
        return [Part(self, slice(0, self.width), slice(0, self.n_errors))]

    def leaves(self, y: Table) -> Leaves:
        return Leaves("means", self.width)

    @property
    def outcome_levels(self) -> NDArray[np.int32]:
        """By outcome: its number of classes or statuses, or 0."""
        statuses = len(self.causes) + 1
        counts = [
            statuses if each.dtype == "status" else len(each.levels) for each in self.outcomes
        ]
        return np.array(counts, dtype=np.int32)

    def table(self, y: Floats) -> Table:
        """The outcomes as the engine reads them."""
        return Table(y, self.outcome_levels)

    def loss(self, y: Floats, perf_type: str) -> Loss:
        return Loss(self.table(y), self.width, self.n_errors, perf_type)

    def label_values(self, values: Floats, index: pd.Index) -> Labelled:
        return pd.DataFrame(values, index=index, columns=list(self.value_labels), copy=True)

    def label_errors(self, errors: Floats, index: pd.Index, name: str) -> Labelled:
        """Rows of errors, or of rises in them: a Series if there is one column to report."""
        reported = errors[:, list(self.error_labels)]
        if self.n_errors == 1:
            return pd.Series(reported[:, 0], index=index, name=name)
        return pd.DataFrame(reported, index=index, columns=list(self.error_labels.values()))

    def flat_labels(self) -> list[str]:
        """Labels for the predictions that name the outcome too."""
        return [f"{self.outcomes[0].name}.{label}" for label in self.value_labels]

    def leaf_labels(self) -> list[str]:
        """Labels for the predictions that say what they are."""
        return [label for part in self.parts() for label in part.family.flat_labels()]

    def classify(self, values: Floats, index: pd.Index) -> pd.Series | None:
        return None

    def error_scale(self, y: Floats) -> float:
        """What standardising divides the error by."""
        return 1.0

    def measure(self, perf_type: str) -> str:
        """The name of the error measure."""
        raise TypeError(f"A forest of the family {self.name!r} has no prediction error.")

    def describe_sample(self, y: Floats) -> Lines:
        return []

    def describe_performance(self, scored: ScoredRows) -> Lines:
        return []

    def describe_error(self, errors: Floats, perf_type: str) -> str:
        return pretty(*errors)

    def doubt(self, y: Floats, values: Floats, errors: Floats) -> str:
        """Why the error misleads, or "" if it does not."""
        return ""

    def appendix(self, scored: ScoredRows) -> str:
        return ""


@dataclass(frozen=True)
class Part:
    """One outcome's family, and its columns among the values and the errors."""

    family: Family
    values: slice
    errors: slice

    @property
    def name(self) -> str:
        """The outcome's."""
        return self.family.outcomes[0].name


def pretty(*numbers: float, digits: int = 8) -> str:
    """Numbers as R prints them after rounding. One that would round to 0 keeps its digits."""
    return ", ".join(_pretty(float(number), digits) for number in numbers)


def _pretty(number: float, digits: int) -> str:
    if math.isnan(number):
        return "NA"
    return f"{round(number, digits):.15g}" if round(number, digits) else f"{number:.3g}"


def tagged(scored: ScoredRows, label: str) -> str:
    return f"(OOB) {label}" if scored.out_of_bag else label
