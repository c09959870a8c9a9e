"""How a figure names times and causes: the arguments `time_unit` and `cause_names`."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from rfsrc.analysis.quantities import Quantity
from rfsrc.data import Schema, Variable
from rfsrc.data.labels import listing
from rfsrc.model.families import Family
from rfsrc.plots import style
from rfsrc.utils import arguments

_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25}


@dataclass(frozen=True)
class Naming:
    """Texts are the user's own, so they need `style.plain` before they are drawn.

    Attributes:
        length: Of the unit that is shown, in the outcome's unit.
    """

    unit: str = ""
    length: float = 1
    causes: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def checked(cls, owner: Schema | Family, time_unit: Any, cause_names: Any) -> Self:
        if not owner.causes:
            if time_unit is not None or cause_names is not None:
                raise ValueError("time_unit and cause_names are for survival and competing risks.")
            return cls()
        return cls(
            *_read_unit(time_unit, owner.outcomes[0]), _read_names(cause_names, owner.causes)
        )

    def axis(self, name: str = "Time") -> str:
        return style.plain(f"{name} ({self.unit})" if self.unit else name, 44)

    def moment(self, time: float) -> str:
        """As in "5 years", or "time 1825"."""
        if not self.unit:
            return f"time {time:g}"
        shown = time / self.length
        if self.length != 1:  # 365 days are a year, and not 0.999 of one
            is_whole = math.isclose(shown, round(shown), rel_tol=0.002)
            shown = round(shown) if is_whole else float(f"{shown:.3g}")
        number = f"{shown:g}"
        is_one = number == "1" and self.unit.lower().removesuffix("s") in _DAYS
        return f"{number} {self.unit.removesuffix('s') if is_one else self.unit}"

    def cause(self, code: int, otherwise: str | None = None) -> str:
        return self.causes.get(code, f"Cause {code}" if otherwise is None else otherwise)

    def curve(self, causes: tuple[int, ...], code: int) -> str:
        """What the curve of that cause shows."""
        if len(causes) > 1:
            return f"Cumulative incidence, {self.cause(code, f'cause {code}')}"
        return f"Survival (event: {self.causes[code]})" if code in self.causes else "Survival"

    def risk(self, causes: tuple[int, ...], code: int) -> str:
        event = self.cause(code, f"cause {code}" * (len(causes) > 1))
        return f"Risk of {event}" if event else "Risk"

    def quantity(self, quantity: Quantity) -> str:
        label, causes = quantity.label, quantity.part.family.causes
        if not causes:
            return label
        code = causes[quantity.column]
        label = label.removesuffix(f", cause {code}")
        if quantity.time is not None:
            label = label.replace(f"time {quantity.time:g}", self.moment(quantity.time))
        elif quantity.kind == "years.lost" and self.unit:
            label += f" ({self.unit})"
        if len(causes) > 1:
            return f"{label}, {self.cause(code, f'cause {code}')}"
        return f"{label} (event: {self.causes[code]})" if code in self.causes else label

    def divisor(self, quantity: Quantity) -> float:
        """Time lost is itself a time."""
        return self.length if quantity.kind == "years.lost" else 1


def own_unit(time: Variable) -> str | None:
    """Durations are days, and a plain column may have its unit in its name, as "os_months" has."""
    if time.dtype.startswith("timedelta"):
        return "days"
    words = re.findall("[A-Z]?[a-z]+|[A-Z]+", time.name) if time.transform is None else []
    units = {word.lower().removesuffix("s") for word in words} & set(_DAYS)
    return f"{units.pop()}s" if len(units) == 1 else None


def _read_unit(given: Any, time: Variable) -> tuple[str, float]:
    if given is None:
        return "", 1
    if isinstance(given, str):
        own, wanted = own_unit(time), _DAYS.get(given.lower().removesuffix("s"))
        return given, 1 if own is None or wanted is None else wanted / _DAYS[own[:-1]]
    if isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str):
        return given[0], arguments.between("The length of time_unit", given[1], 0, math.inf)
    raise TypeError(
        'time_unit must be a name such as "days", or a name and its length in the outcome\'s unit, '
        f'such as ("years", 365.25); got {given!r}.'
    )


def _read_names(given: Any, causes: tuple[int, ...]) -> dict[int, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        names = list(given) if pd.api.types.is_list_like(given) else [given]
        if len(names) != len(causes) or isinstance(given, set | frozenset):
            raise ValueError(
                f"cause_names must be a dict by status code, or a list with a name for each of "
                f"{listing(causes)} in that order; got {given!r}."
            )
        given = dict(zip(causes, names, strict=True))
    codes = {str(code): code for code in (0, *causes)}  # a table of codes often has censoring too
    named = {codes.get(code, code): str(name) for code, name in given.items()}
    if unknown := [code for code in named if code not in codes.values()]:
        raise ValueError(
            f"cause_names must have status codes as its keys, which are {listing(causes)}; got "
            f"{listing(unknown)}."
        )
    return named
