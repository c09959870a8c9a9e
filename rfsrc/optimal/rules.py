"""A yes-or-no question about one predictor, and how it reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.data import Variable, dates
from rfsrc.utils.array_types import Floats, Mask


@dataclass(frozen=True)
class Threshold:
    """A number, a date or the position of an ordered level is at most `cut`."""

    variable: int
    cut: float

    def holds(self, values: Floats) -> Mask:
        return values <= self.cut

    def condition(self, variable: Variable, holds: bool) -> str:
        return f"{'<=' if holds else '>'} {_value_text(variable, self.cut)}"


@dataclass(frozen=True)
class Among:
    """A factor has one of the levels at these positions."""

    variable: int
    levels: tuple[int, ...]

    def holds(self, values: Floats) -> Mask:
        return np.isin(values, self.levels)

    def condition(self, variable: Variable, holds: bool) -> str:
        """Names the levels of whichever side has fewer, or with two levels the side's own."""
        chosen = set(self.levels)
        own = [each for at, each in enumerate(variable.levels) if (at in chosen) == holds]
        rest = [each for at, each in enumerate(variable.levels) if (at in chosen) != holds]
        if len(own) == 1:
            return f"= {own[0]}"
        if len(rest) == 1:
            return f"!= {rest[0]}"
        if len(own) <= len(rest):
            return f"in {{{', '.join(map(str, own))}}}"
        return f"not in {{{', '.join(map(str, rest))}}}"


Rule = Threshold | Among


def describe(rule: Rule, predictors: Sequence[Variable], holds: bool = True) -> str:
    variable = predictors[rule.variable]
    return f"{variable.name} {rule.condition(variable, holds)}"


def _value_text(variable: Variable, value: float) -> str:
    if variable.kind == "ordered":
        return str(variable.levels[int(value)])
    if variable.dtype == "float64":
        return repr(value + 0.0).removesuffix(".0")
    moment = dates.from_days(np.array([value]), variable.dtype, variable.timezone).iloc[0]
    if isinstance(moment, pd.Timestamp) and moment == moment.normalize():
        return str(moment.date())
    return str(moment).removesuffix(" 00:00:00")
