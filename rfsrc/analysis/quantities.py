"""The one number a row that a plot shows, as R's `target`, `surv_type` and the like pick it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rfsrc import arguments
from rfsrc.analysis.choices import choose_column, choose_outcome
from rfsrc.analysis.predictions import predicted_curves, predictions
from rfsrc.array_types import Floats
from rfsrc.forest.families.base import Family, Part
from rfsrc.forest.results import Result

CURVES = {"surv": "survival", "cif": "cif", "chf": "chf"}
_SURVIVAL_TYPES = {"surv": ("mort", "surv", "chf"), "surv-CR": ("years.lost", "cif", "chf")}
_NAMES = {
    "mort": "Mortality",
    "rel.freq": "Relative mortality",
    "surv": "Survival",
    "years.lost": "Time lost",
    "cif": "Cumulative incidence",
    "chf": "Cumulative hazard",
}


def survival_types(family: Family) -> tuple[str, ...]:
    """R's names for what the family predicts: the risk score, and then the two curves."""
    return _SURVIVAL_TYPES.get(family.name, ())


def check_survival_type(
    family: Family, kind: Any, has_times: bool, kind_name: str, times_name: str
) -> str | None:
    """One of `survival_types`, the first by default; None for another family.

    The names are those of the caller's two arguments.
    """
    kinds = survival_types(family)
    if not kinds:
        if kind is not None or has_times:
            raise ValueError(
                f"{kind_name} and {times_name} are for survival and competing risks; "
                f"this forest's family is {family.name!r}."
            )
        return None
    context = f" for the family {family.name!r}"
    chosen = arguments.choice(kind_name, kinds[0] if kind is None else kind, kinds, context)
    if has_times and chosen not in CURVES:
        raise ValueError(
            f"{chosen!r} covers all times. With {times_name}, {kind_name} must be {kinds[1]!r} or "
            f"{kinds[2]!r}."
        )
    return chosen


@dataclass(frozen=True)
class Quantity:
    """One outcome's prediction, reduced to a number or a class.

    Attributes:
        kind: "mean", a `class_type` or a `surv_type`.
        column: Of the class or cause, within the outcome.
        time: Where a curve is read.
    """

    part: Part
    kind: str
    column: int
    time: float | None

    @classmethod
    def checked(
        cls,
        result: Result,
        m_target: Any,
        target: Any,
        time: Any,
        surv_type: Any,
        class_type: Any,
        class_types: tuple[str, ...],
    ) -> Self:
        """`class_types` are those on offer, the default first."""
        part = choose_outcome(result._family, m_target)
        family, kind = part.family, "mean"
        surv_types = survival_types(family) + ("rel.freq",) * (family.name == "surv")
        for name, value, choices in (
            ("surv_type", surv_type, surv_types),
            ("class_type", class_type, class_types if family.name == "class" else ()),
        ):
            if choices:
                kind = arguments.choice(name, choices[0] if value is None else value, choices)
            elif value is not None:
                raise ValueError(f"{name} does not apply to the family {family.name!r}.")
        if kind in ("bayes", "rfq") and target is not None:
            raise ValueError('target picks the class of a probability: set class_type="prob".')
        if kind == "rfq" and family.width != 2:
            raise ValueError(f'class_type="rfq" needs two classes; got {family.width}.')
        if kind in CURVES:
            middle = np.median(np.asarray(result.time_interest))
            time = float(middle) if time is None else result._outputs.model.read_time("time", time)
        elif time is not None:
            raise ValueError(f"time is for a surv_type that is a curve; {kind!r} has no time.")
        return cls(part, kind, choose_column(family, target), time)

    @property
    def is_class(self) -> bool:
        return self.kind in ("bayes", "rfq")

    @property
    def times(self) -> Floats | None:
        return None if self.time is None else np.array([self.time])

    @property
    def label(self) -> str:
        family = self.part.family
        if self.kind == "prob":
            return f"Probability of {family.value_labels[self.column]}"
        if not family.causes:
            return f"Predicted {family.outcomes[0].name}"
        cause = f", cause {family.causes[self.column]}" * (len(family.causes) > 1)
        return _NAMES[self.kind] + ("" if self.time is None else f" at time {self.time:g}") + cause

    def estimates(self, result: Result, oob: bool) -> Floats:
        """Row x class or cause, for this outcome."""
        if self.times is None:
            return self.own(predictions(result, oob))
        return self.own(predicted_curves(result, oob, CURVES[self.kind], self.times))

    def own(self, values: Floats) -> Floats:
        """This outcome's columns, without the axis of time."""
        return values[:, self.part.values] if self.time is None else values[:, 0]

    def scale(self, result: Result, oob: bool) -> float:
        """What estimates are divided by: for "rel.freq" n, or the greatest mortality if more."""
        if self.kind != "rel.freq":
            return 1
        return float(np.nanmax(self.estimates(result, oob), initial=result.n))
