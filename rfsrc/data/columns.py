"""Reduce the many dtypes of pandas to numbers, bools, dates, categories and text."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.labels import read_number
from rfsrc.utils.array_types import Floats, Mask


def tidy(column: pd.Series, name: str) -> pd.Series:
    """The column under the name given, in the plainest dtype that holds what it contains."""
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "iufb":
        arrow: Any = column.array
        column = arrow.__arrow_array__().to_pandas()
    elif isinstance(dtype, pd.SparseDtype):
        column = pd.Series(np.asarray(column))
    elif isinstance(dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype == object:
        column = _from_objects(column, name)
    if column.dtype.kind == "c":
        raise TypeError(f"{name!r} holds complex numbers. Use their real part or their modulus.")
    return pd.Series(column.array, name=name, dtype=column.dtype, copy=False)


def _from_objects(column: pd.Series, name: str) -> pd.Series:
    if pd.api.types.infer_dtype(column) == "string":
        return column
    present = column.dropna()
    content = pd.api.types.infer_dtype(present)
    if content == "boolean":
        return column.where(column.notna(), None).astype("boolean")
    if all(isinstance(cell, Real | Decimal) for cell in present):
        try:
            return column.where(column.notna(), np.nan).astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name[:200]!r} holds a number too large for a float.") from None
    if content in ("date", "datetime", "datetime64"):
        return pd.to_datetime(column, utc=any(getattr(cell, "tzinfo", None) for cell in present))
    if content in ("timedelta", "timedelta64"):
        return pd.to_timedelta(column)
    for cell in present:
        if not pd.api.types.is_hashable(cell):
            raise TypeError(
                f"{name!r} holds a {type(cell).__name__} in a cell. "
                "Each cell must be one number, date or label."
            )
    return column


def is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def has_labels(column: pd.Series) -> bool:
    """Whether a tidy column holds categories or text, rather than numbers, bools or dates."""
    return column.dtype.kind not in "iufbmM"


def missing(column: pd.Series) -> Mask:
    if column.dtype.kind == "f":  # Arrow and nullable floats can hold NaN as well as NA
        return np.isnan(as_numbers(column))
    return column.isna().to_numpy()


def as_numbers(column: pd.Series) -> Floats:
    """A tidy column as floats: dates in days, and labels as the numbers that they spell."""
    if column.dtype.kind in "mM":
        return dates.to_days(column)
    if not has_labels(column):
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    codes, labels = pd.factorize(column)
    numbers = [read_number(label) for label in labels]
    if None in numbers:
        raise ValueError(
            f"{column.name!r} must hold numbers, but it holds {labels[numbers.index(None)]!r}."
        )
    return np.array([*numbers, np.nan], dtype=np.float64)[codes]
