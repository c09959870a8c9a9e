"""Dates as days since 1970-01-01 UTC, and durations as days, whatever their dtype."""

import re

import numpy as np
import pandas as pd

from rfsrc.utils.array_types import Floats

UNITS = ("s", "ms", "us", "ns")
DTYPES = tuple(f"{kind}64[{unit}]" for kind in ("datetime", "timedelta") for unit in UNITS)
_TICKS_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
# pandas would also read "now" as a date, and "12" as a duration.
_DATE_LIKE = re.compile(r"\s*-?\d+(-\d|:\d| days?)")
# Names and offsets only: pandas reads "dateutil/..." as the path of a file.
_TIMEZONE = re.compile(r"(?!dateutil)[A-Za-z][\w+-]*(/[\w+-]+){0,2}|(UTC)?[+-]\d\d:\d\d", re.ASCII)


def to_days(column: pd.Series) -> Floats:
    ticks = column.to_numpy(dtype=dtype_name(column))
    ticks_a_day = _TICKS_A_DAY[column.dt.unit]
    # Whole days and the rest are both exact, so every resolution gives identical results.
    days, rest = np.divmod(ticks.view(np.int64), ticks_a_day)
    return np.where(np.isnat(ticks), np.nan, days + rest / ticks_a_day)


def from_days(days: Floats, dtype: str, timezone: str | None) -> pd.Series:
    """The inverse of `to_days`, to the microsecond: a float holds no more of a date."""
    coarse = dtype.replace("ns", "us")
    known = np.nan_to_num(days)
    whole = np.floor(known)
    ticks_a_day = _TICKS_A_DAY[np.datetime_data(coarse)[0]]
    rest = np.round((known - whole) * ticks_a_day)
    ticks = whole.astype(np.int64) * ticks_a_day + rest.astype(np.int64)
    column = pd.Series(ticks.view(coarse).astype(dtype)).mask(np.isnan(days))
    return column.dt.tz_localize("UTC").dt.tz_convert(timezone) if timezone else column


def from_text(column: pd.Series, dtype: str) -> pd.Series | None:
    """Dates or durations as a CSV file holds them; None if the column holds something else."""
    text = column.astype("string")
    if not all(_DATE_LIKE.match(label) for label in text.dropna().unique()):
        return None
    try:
        if dtype.startswith("timedelta"):
            return pd.to_timedelta(text)
        return pd.to_datetime(text, format="ISO8601", utc=True)
    except (ValueError, OverflowError):
        return None


def dtype_name(column: pd.Series) -> str:
    """Which of DTYPES a column of dates or durations has, leaving its time zone aside."""
    return f"{'datetime' if column.dtype.kind == 'M' else 'timedelta'}64[{column.dt.unit}]"


def timezone_name(timezone: object) -> str | None:
    """A name that can be stored. UTC stands in for a zone that has none."""
    if timezone is None:
        return None
    return str(timezone) if is_timezone(str(timezone)) else "UTC"


def is_timezone(name: str) -> bool:
    if len(name) > 64 or not _TIMEZONE.fullmatch(name):
        return False
    try:
        pd.Timestamp(0, tz=name)
    except (KeyError, OSError, ValueError):
        return False
    return True
