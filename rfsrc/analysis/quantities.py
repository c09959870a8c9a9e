"""The one number a row that a plot shows, as R's `target`, `surv_type` and the like pick it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rfsrc.analysis.outcome_selection import choose_column, choose_outcome
from rfsrc.model.families.base import Family, Part
from rfsrc.model.interface import CurveAt, FittedModel
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

CURVES = {"surv": "survival", "cif": "cif", "chf": "chf"}
_SURVIVAL_TYPES = {"surv": ("mort", "surv", "chf"), "surv-CR": ("years.lost", "cif", "chf")}
_NAMES = {
    "rel.freq": "Relative mortality",
    "surv": "Survival",
    "cif": "Cumulative incidence",
    "chf": "Cumulative hazard",
}


def curve_of(kind: str | None, times: Floats | None) -> CurveAt | None:
    return None if kind is None or times is None else CurveAt(CURVES[kind], times)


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
        model: FittedModel,
        m_target: Any,
        target: Any,
        time: Any,
        surv_type: Any,
        class_type: Any,
        class_types: tuple[str, ...],
    ) -> Self:
        """`class_types` are those on offer, the default first."""
        part = choose_outcome(model._family, m_target)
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
            middle = np.median(model._default_times)
            time = float(middle) if time is None else model._family.read_time("time", time)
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
    def curve(self) -> CurveAt | None:
        return curve_of(self.kind, self.times)

    @property
    def label(self) -> str:
        family = self.part.family
        if self.kind == "prob":
            return f"Probability of {family.value_labels[self.column]}"
        if not family.causes:
            return f"Predicted {family.outcomes[0].name}"
        cause = f", cause {family.causes[self.column]}" * (len(family.causes) > 1)
        name = _NAMES.get(self.kind, family.score_name)
        return name + ("" if self.time is None else f" at time {self.time:g}") + cause

    def estimates(self, model: FittedModel, oob: bool) -> Floats:
        """Row x class or cause, for this outcome."""
        return self.own(model._own_estimates(self.curve, oob))

    def own(self, values: Floats) -> Floats:
        """This outcome's columns, without the axis of time."""
        return values[:, self.part.values] if self.time is None else values[:, 0]

    def scale(self, model: FittedModel, oob: bool) -> float:
        """What estimates are divided by: for "rel.freq" n, or the greatest mortality if more."""
        if self.kind != "rel.freq":
            return 1
        return float(
            np.nanmax(self.estimates(model, oob), initial=len(model._require_rows("rel.freq")))
        )
