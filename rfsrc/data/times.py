"""Read an argument that is a time, on the scale of the outcome: durations and dates are days.

Every such argument is read here. docs/rows-and-times.md states the rules.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.columns import tidy
from rfsrc.data.variables import Variable
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

_DATED = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)


@dataclass(frozen=True)
class TimeScale:
    """What is known of a model's times.

    Attributes:
        outcome: The time in `Surv()`, if the model has a formula.
        end: The end of follow-up, after which nothing was observed.
    """

    outcome: Variable | None = None
    end: float = math.inf

    def times(self, name: str, value: Any) -> Floats:
        """One time or several, in any order."""
        array = arguments.numbers(name, self._in_unit(name, value))
        if array.ndim > 1 or array.size == 0:
            raise ValueError(f"{name} must be one time or a list of them; got shape {array.shape}.")
        self._warn_if_late(name, array.max())
        return array.ravel()

    def time(self, name: str, value: Any, above: float = -math.inf) -> float:
        time = arguments.between(name, self._in_unit(name, value), above)
        self._warn_if_late(name, time)
        return time

    def _in_unit(self, name: str, value: Any) -> Any:
        if (column := _dated_column(name, value)) is None:
            return value
        given, outcome = column.dtype.kind, self.outcome
        kind = "m" if outcome is None else np.dtype(outcome.dtype).kind
        if (given == "M") != (kind == "M"):
            wanted = "a date, as the outcome is" if kind == "M" else "a length of time, not a date"
            raise TypeError(f"{name} must be {wanted}; got {column.iloc[0]}.")
        if outcome is not None and kind == "f" and "day" not in outcome.name.lower():
            warn(
                f"{name} is a duration, which is read in days, but {outcome.name!r} holds plain "
                "numbers. Unless those are days, give a number in their unit."
            )
        return in_days(value, name)

    def _warn_if_late(self, name: str, latest: float) -> None:
        if latest > self.end:
            warn(
                f"{name} goes to {latest:g}, but follow-up in the training data ends at "
                f"{self.end:g}, and every curve stays at its last value from there. Check that "
                "the times are in the outcome's unit."
            )


def in_days(value: Any, name: str) -> Any:
    """Durations and dates as numbers of days, with any labels; anything else as it is."""
    if (column := _dated_column(name, value)) is None:
        return value
    days = dates.to_days(column)
    if isinstance(value, pd.Series):
        return pd.Series(days, value.index, name=value.name)
    return days.reshape(np.shape(value))[()]


def _dated_column(name: str, value: Any) -> pd.Series | None:
    """The value as a column, if it holds dates or durations."""
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        column = pd.Series(value)
    else:
        try:
            array = np.ravel(arguments.unmasked(value))
        except ValueError:  # ragged, which the caller reports
            return None
        if array.dtype.kind in "mM" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
            array = array.astype(f"{array.dtype.kind}8[s]")
        if array.dtype.kind not in "mMO":
            return None
        column = pd.Series(array)
    if column.dtype == object and not any(isinstance(cell, _DATED) for cell in column):
        return None
    column = tidy(column, name)
    return column if column.dtype.kind in "mM" else None


def read_end(stored: Archive, last_event: float) -> float | None:
    """The end of follow-up in a model file. The first release stored none."""
    end = stored.description.get("end")
    return None if end is None else arguments.within("the end of follow-up", end, last_event)
