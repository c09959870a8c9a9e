"""Read dates in the ways that people write them, if there is only one reading."""

import contextlib
import re
from collections.abc import Callable, Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from rfsrc.data.readers.options import advice

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?", re.ASCII)
_DAYS = {  # the shape of a date, and the formats that it can be in
    r"\d{4}([-/.])\d\d?\1\d\d?": ("%Y{0}%m{0}%d",),
    r"\d\d?(\.)\d\d?\.\d{4}": ("%d.%m.%Y",),
    r"\d\d(\.)\d\d\.\d\d": ("%d.%m.%y",),
    r"\d\d?([-/])\d\d?\1\d{4}": ("%d{0}%m{0}%Y", "%m{0}%d{0}%Y"),
    r"\d\d?(/)\d\d?/\d\d": ("%d/%m/%y", "%m/%d/%y"),
    r"\d\d?([- ]?)[A-Za-z]{3,9}\1\d{4}": ("%d{0}%b{0}%Y", "%d{0}%B{0}%Y"),
    r"\d\d?([- ]?)[A-Za-z]{3}\1\d\d": ("%d{0}%b{0}%y",),
    r"[A-Za-z]{3,9} \d\d?(,?) \d{4}": ("%b %d{0} %Y", "%B %d{0} %Y"),
}
_TIMES = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")
_TIME = r"( \d\d?:\d\d(:\d\d)?( [AaPp][Mm])?)?"
_SHAPES = {re.compile(day + _TIME, re.ASCII): formats for day, formats in _DAYS.items()}

Dates = list[datetime]


def looks_like_date(cell: str) -> bool:
    return bool(_ISO.fullmatch(cell) or _formats_for(cell))


def read_dates(name: str, cells: Sequence[str], date_format: str | None) -> pd.Series | None:
    """The dates that distinct cells spell, or None if one spells none."""
    if date_format and (dates := _in_format(cells, date_format)):
        return _as_series(dates)
    if all(map(_ISO.fullmatch, cells)):
        return _as_series(_each(cells, datetime.fromisoformat))
    readings = {
        form: dates for form in _formats_for(cells[0]) if (dates := _in_format(cells, form))
    }
    if not readings:
        return None
    (form, dates), *others = readings.items()
    choices = " or ".join(advice("date_format", each) for each in readings)
    for _, other in others:
        if differing := [c for c, a, b in zip(cells, dates, other, strict=True) if a != b]:
            raise ValueError(
                f"in the dates of {name!r}, such as {differing[0]!r}, either the day or the month "
                f"could be first. Use {choices}."
            )
    if "%y" in form:
        raise ValueError(
            f"the dates of {name!r}, such as {cells[0]!r}, have no century. For years from 1969 to "
            f"2068 use {choices}; otherwise {advice('as_text', name)}."
        )
    return _as_series(dates)


def _formats_for(cell: str) -> list[str]:
    for shape, formats in _SHAPES.items():
        if found := shape.fullmatch(cell):
            return [each.format(found[1]) for each in formats]
    return []


def _in_format(cells: Sequence[str], form: str) -> Dates | None:
    """Each date may be followed by a time of day."""
    forms = [form] if re.search("%[HI]", form) else [form + time for time in _TIMES]

    def parse(cell: str) -> datetime:
        for each in forms[:-1]:
            with contextlib.suppress(ValueError):
                return datetime.strptime(cell, each)
        return datetime.strptime(cell, forms[-1])

    return _each(cells, parse)


def _each(cells: Sequence[str], parse: Callable[[str], datetime]) -> Dates | None:
    try:
        return [parse(cell) for cell in cells]
    except (ValueError, re.error):
        return None


def _as_series(dates: Dates | None) -> pd.Series | None:
    """None also if only some have a time zone."""
    if dates is None or len(zoned := {date.tzinfo is not None for date in dates}) > 1:
        return None
    if True not in zoned:
        return pd.Series(np.array(dates, dtype="datetime64[us]"))
    # In NumPy, as `astimezone` overflows at the year 1 that databases write for "never".
    local = np.array([date.replace(tzinfo=None) for date in dates], dtype="datetime64[us]")
    offsets = np.array([date.utcoffset() for date in dates], dtype="timedelta64[us]")
    return pd.Series(local - offsets).dt.tz_localize("UTC")
