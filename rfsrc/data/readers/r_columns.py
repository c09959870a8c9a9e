"""Turn one of R's vectors into a pandas column."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.r_objects import NA_INTEGER, RObject
from rfsrc.data.readers.stored_times import MICROSECONDS, as_dates, as_durations
from rfsrc.data.readers.value_labels import labelled, without_na_values
from rfsrc.utils.array_types import Floats

COLUMN_TYPES = ("logical", "integer", "double", "character")
_CLOCK_FIELDS = ("sec", "min", "hour", "mday", "mon", "year", "isdst")


def as_column(name: str, vector: RObject, options: Options) -> pd.Series:
    if vector.type == "list" and vector.inherits("POSIXlt"):
        return _from_clock_fields(name, vector)
    if vector.type not in COLUMN_TYPES:
        kind = vector.value if vector.type == "altrep" else vector.type
        held = "list" if kind == "list" else f"{kind:.60} vector"
        raise ValueError(f"the column {name!r} is a {held}. Convert or drop it in R.")
    if vector.inherits("factor"):
        return without_na_values(_factor(name, vector), options)
    if vector.inherits("Date", "POSIXct", "difftime"):
        return _times(name, vector)
    is_of_old_haven = vector.inherits("labelled") and "labels" in vector.attributes
    if vector.inherits("haven_labelled") or is_of_old_haven:
        return _from_haven(name, vector, options)
    return without_na_values(_plain(vector), options)


def _plain(vector: RObject) -> pd.Series:
    values = vector.value
    if vector.type == "character":
        return pd.Series([np.nan if each is None else each for each in values])
    if vector.type == "logical":
        truths, absent = values != 0, values == NA_INTEGER
        return pd.Series(pd.arrays.BooleanArray(truths, absent) if absent.any() else truths)
    if vector.type == "double" and vector.inherits("integer64"):  # in the bits of doubles
        values = values.view(np.int64)
        absent = values == np.iinfo(np.int64).min
        return pd.Series(pd.arrays.IntegerArray(values, absent) if absent.any() else values)
    is_whole = vector.type == "integer" and NA_INTEGER not in values
    return pd.Series(values.astype(np.int64) if is_whole else as_numbers(vector), copy=False)


def as_numbers(vector: RObject) -> Floats:
    if vector.type not in ("logical", "integer", "double"):
        raise ValueError(f"it is damaged: it has a {vector.type} where numbers should be.")
    # R's NA is a signalling NaN, which would make NumPy warn in any sum.
    absent = np.isnan(vector.value) if vector.type == "double" else vector.value == NA_INTEGER
    return np.where(absent, np.nan, vector.value)


def _factor(name: str, vector: RObject) -> pd.Series:
    """The level that addNA() makes is called "NA". Repeated levels are one."""
    levels = vector.strings("levels")
    na_level = "<NA>" if "NA" in levels else "NA"
    merged, distinct = pd.Index([na_level if each is None else each for each in levels]).factorize()
    codes = np.nan_to_num(as_numbers(vector))
    if codes.min(initial=0) < 0 or codes.max(initial=0) > len(levels):
        raise ValueError(f"the factor {name!r} has a code without a level. Make it again in R.")
    positions = np.append(-1, merged)[codes.astype(np.intp)]
    return pd.Series(
        pd.Categorical.from_codes(positions, pd.Index(distinct), vector.inherits("ordered"))
    )


def _from_haven(name: str, vector: RObject, options: Options) -> pd.Series:
    column, attributes = _plain(vector).rename(name), vector.attributes

    def values_of(attribute: str) -> list[Any]:
        found = attributes.get(attribute)
        return _plain(found).tolist() if found and found.type in COLUMN_TYPES else []

    declared = column.isin(values_of("na_values"))
    if len(bounds := values_of("na_range")) == 2:
        declared |= column.between(*bounds)
    names = attributes["labels"].strings("names") if "labels" in attributes else []
    pairs = zip(values_of("labels"), names, strict=False)
    labels = {code: str(label) for code, label in pairs if pd.notna(code)}
    return labelled(column.mask(declared), labels, options)


def _times(name: str, vector: RObject) -> pd.Series:
    if vector.inherits("difftime"):
        if (unit := next(iter(vector.strings("units")), "secs")) not in MICROSECONDS:
            raise ValueError(f"the column {name!r} has the unknown unit {unit!r:.60}.")
        return as_durations(name, as_numbers(vector), unit)
    if vector.inherits("Date"):
        return as_dates(name, as_numbers(vector), "days", any_year=True)
    return _in_zone(as_dates(name, as_numbers(vector), "secs", any_year=True), vector)


def _in_zone(instants: pd.Series, vector: RObject) -> pd.Series:
    return pd.Series(instants.dt.tz_localize("UTC").dt.tz_convert(_zone(vector)))


def _zone(vector: RObject) -> str:
    return dates.timezone_name(next(iter(vector.strings("tzone")), None)) or "UTC"


def _from_clock_fields(name: str, vector: RObject) -> pd.Series:
    """A POSIXlt holds what a clock in its zone shows, and perhaps the offset from UTC."""
    members = vector.members()
    wanted = [members[field] for field in (*_CLOCK_FIELDS, "gmtoff") if field in members]
    second, minute, hour, day, month, year, summer, *offset = np.broadcast_arrays(
        *map(as_numbers, wanted)
    )
    months = (year - 70) * 12 + month
    known = np.abs(months) < 1e6
    firsts = np.where(known, months, 0).astype(np.int64).view("M8[M]").astype("M8[D]")
    days = np.where(known, firsts.view(np.int64) + day - 1, np.nan)
    clock = as_dates(name, ((days * 24 + hour) * 60 + minute) * 60 + second, "secs")
    if _zone(vector) == "UTC" and offset:  # also the writer's own zone, which has no name
        return _in_zone(clock - as_durations(name, np.nan_to_num(offset[0]), "secs"), vector)
    zoned = clock.dt.tz_localize(_zone(vector), ambiguous=summer != 0, nonexistent="shift_forward")
    return pd.Series(zoned)
