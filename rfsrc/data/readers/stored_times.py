"""Dates and durations that a file stores as numbers."""

import numpy as np
import pandas as pd

from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

MICROSECONDS = {"ms": 10**3, "secs": 10**6, "mins": 60 * 10**6, "hours": 3600 * 10**6}
MICROSECONDS |= {"days": 86_400 * 10**6, "weeks": 604_800 * 10**6}
_ANY_TICKS = (-9e18, 9e18)  # what 64 bits hold
_YEARS_1_TO_9999 = (-62_135_596_800e6, 253_402_300_800e6)


def as_durations(name: str, counts: Floats, unit: str) -> pd.Series:
    return _from_counts(name, counts, unit, 0, _ANY_TICKS, "duration")


def as_dates(
    name: str, counts: Floats, unit: str, origin: str = "1970-01-01", *, any_year: bool = False
) -> pd.Series:
    start = int(np.datetime64(origin, "us").astype(np.int64))
    bounds = _ANY_TICKS if any_year else _YEARS_1_TO_9999
    return _from_counts(name, counts, unit, start, bounds, "date")


def _from_counts(
    name: str, counts: Floats, unit: str, start: int, bounds: tuple[float, float], kind: str
) -> pd.Series:
    step = MICROSECONDS[unit]
    known = (counts >= (bounds[0] - start) / step) & (counts < (bounds[1] - start) / step)
    if len(impossible := np.flatnonzero(~known & np.isfinite(counts))):
        others = f", as are {len(impossible) - 1} more" if len(impossible) > 1 else ""
        warn(
            f"{name!r} has an impossible {kind} in row {impossible[0] + 1}, stored as "
            f"{counts[impossible[0]]:g}. It is read as missing{others}."
        )
    # In two parts, as a float cannot count the microseconds of centuries.
    fraction, whole = np.modf(np.where(known, counts, 0))
    ticks = start + whole.astype(np.int64) * step + np.round(fraction * step).astype(np.int64)
    return pd.Series(ticks.view("M8[us]" if kind == "date" else "m8[us]")).where(known)
