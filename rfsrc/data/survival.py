"""Check survival outcomes, and number their causes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfsrc.data.columns import as_numbers
from rfsrc.data.labels import listing
from rfsrc.data.syntax import quote_name
from rfsrc.data.variables import Variable
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.messages import warn

LARGEST_CODE = 2**31 - 1
_FEW_CODES = 10
_TOO_MANY_CODES = 30
_EVENT = re.compile(r"dea[dt]|die|deceas|event|fail|relaps|recur|progress|yes", re.IGNORECASE)
_NO_EVENT = re.compile(r"alive|living|censor|free|lost|\bno[nt]?\b", re.IGNORECASE)
_CODING = "0 for censored, and 1, 2, ... for the cause of an event"


def read_status(name: str, column: pd.Series) -> Floats:
    """The status codes that a column of numbers, bools, categories or text holds."""
    try:
        return as_numbers(column)
    except ValueError as error:
        raise ValueError(
            f"{error} A status is {_CODING}. For labels, name the one that marks an event, as in "
            f"Surv(time, {quote_name(name)} == {_likely_event(column)!r})."
        ) from None


def _likely_event(column: pd.Series) -> str:
    """One of the column's own labels: one that speaks of an event, or else the last."""
    labels = sorted(map(str, column.dropna().unique()))
    events = [label for label in labels if _EVENT.search(label) and not _NO_EVENT.search(label)]
    others = [label for label in labels if not _NO_EVENT.search(label)]
    return (events or others[::-1] or labels)[0]


def warn_if_dated(outcomes: Sequence[Variable]) -> None:
    """With an entry time, dates make a calendar time scale, which is meant."""
    time, status, *entry = outcomes
    if time.dtype.startswith("datetime") and not entry:
        warn(
            f"The time {time.name!r} holds calendar dates, which count as days since 1970. For the "
            f"time since each row's own start, write a difference of dates, as in "
            f"Surv({_as_written(time)} - start_date, {_as_written(status)})."
        )


def check_training_status(time: Variable, status: Variable, y: Floats) -> None:
    times, codes = _distinct(y[:, 0]), _distinct(y[:, 1])
    if _look_swapped(times, codes):
        raise ValueError(
            f"Time and status look swapped: the time {time.name!r} takes only the values "
            f"{listing(times.astype(int).tolist())}, and the status {status.name!r} takes "
            f"{len(codes)}. Write Surv({_as_written(status)}, {_as_written(time)})."
        )
    check_codes(status, codes)
    if codes.tolist() == [1, 2]:
        warn(
            f"The status {status.name!r} is coded 1 and 2 with no 0, so it is read as two "
            "competing risks with no censoring. If 1 means censored and 2 an event, write "
            f"Surv({_as_written(time)}, {_as_written(status)} == 2)."
        )


def _look_swapped(times: Floats, codes: Floats) -> bool:
    """Whether the time would do as a status, while the status is much more like a time."""
    if not 0 < len(times) <= _FEW_CODES or len(codes) <= len(times) or not _are_codes(times).all():
        return False
    if (codes % 1).any() or len(codes) > _TOO_MANY_CODES or times.tolist() == [0, 1]:
        return True
    return bool(codes[0] > 0 and (times[0] == 0 or len(codes) > _FEW_CODES))


def check_codes(status: Variable, codes: Floats) -> None:
    wrong = codes[~np.isnan(codes) & ~_are_codes(codes)]
    if len(wrong):
        fault = "negative" if wrong[0] < 0 else "fractional" if wrong[0] % 1 else "huge"
        raise ValueError(
            f"The status {status.name!r} holds the {fault} value {wrong[0]:g}. "
            f"It must be {_CODING}."
        )


def check_intervals(outcomes: Sequence[Variable], y: Floats, index: pd.Index) -> None:
    if len(outcomes) == 3 and len(wrong := np.flatnonzero(y[:, 0] <= y[:, 2])):
        stop, _, start = y[wrong[0]]
        raise ValueError(
            f"{outcomes[0].name!r} must be after {outcomes[2].name!r}, but row "
            f"{listing(index[wrong[:1]].tolist())} runs from {start:g} to {stop:g}"
            + (f", and {len(wrong) - 1} more are like it." if len(wrong) > 1 else ".")
        )


def find_causes(status: Variable, codes: Floats) -> tuple[int, ...]:
    causes = tuple(int(code) for code in _distinct(codes) if code)
    if not causes:
        raise ValueError(
            f"There are no events: the status {status.name!r} is 0 (censored) in every row used. "
            "A survival forest needs at least one event."
        )
    return causes


def number_causes(status: Variable, codes: Floats, causes: tuple[int, ...]) -> Floats:
    """0 for censored and j + 1 for causes[j]; NaN, with a warning, for any other cause."""
    known = np.array([0, *causes])
    numbers = np.searchsorted(known, codes).clip(max=len(causes))
    found = known[numbers] == codes
    if len(unseen := _distinct(codes[~found])):
        warn(
            f"The status {status.name!r} has causes that the training data did not: "
            f"{listing(unseen.astype(int).tolist())}. They are treated as missing."
        )
    return np.where(found, numbers, np.nan)


def _are_codes(values: Floats) -> Mask:
    return (values >= 0) & (values <= LARGEST_CODE) & np.equal(values, np.floor(values))


def _distinct(values: Floats) -> Floats:
    return np.unique(values[~np.isnan(values)])


def _as_written(variable: Variable) -> str:
    return variable.name if variable.transform else quote_name(variable.name)
