"""Read an argument that picks rows: a mask, a slice, positions or labels.

Every such argument is read here. docs/rows-and-times.md states the rules.
"""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels, as_columns, is_frame, only_column
from rfsrc.data.columns import as_numbers, is_categorical, tidy
from rfsrc.data.labels import listing
from rfsrc.utils.array_types import Integers
from rfsrc.utils.messages import warn

_MOST_REPEATED_POSITIONS = 4  # a longer list of nothing but 0 and 1 was meant for a mask


def read_subset(subset: Any, rows: RowLabels, *, repeats: bool = False) -> Integers:
    """The positions of at least one row, in the order asked for; each once unless `repeats`."""
    chosen = read_rows("subset", subset, rows)
    if not len(chosen):
        raise ValueError("subset holds no rows; it must keep at least one row.")
    return chosen if repeats else pd.unique(chosen)


def read_rows(name: str, value: Any, rows: RowLabels, *, from_end: bool = False) -> Integers:
    """The positions that the argument stands for. `from_end` allows negative ones."""
    if value is None or isinstance(value, slice):
        return np.arange(len(rows))[value or slice(None)]
    if isinstance(value, pd.Series) and _lists_own_labels(value):
        value = value.index
    if isinstance(value, pd.Index) and _holds_labels(value, rows):
        return _of_index(name, value, rows)
    value = _flat(value, rows)
    if not len(value):
        return np.empty(0, dtype=np.intp)
    column = _plain_column(name, value)
    if column.dtype.kind not in "biuf":
        return _of_labels(name, pd.Index(column.tolist()), rows, excused=0)
    numbers = as_numbers(column)
    if column.dtype.kind == "b" or _is_indicator(numbers, len(rows)):
        mask = pd.Series(numbers == 1, value.index) if hasattr(value, "loc") else numbers == 1
        return np.flatnonzero(rows.align(name, mask, strict=True))
    if len(strays := numbers[~np.isin(numbers, np.arange(-len(rows) * from_end, len(rows)))]):
        raise ValueError(
            f"{name} must be a mask of the {len(rows)} rows, or hold positions from 0 to "
            f"{len(rows) - 1}; got {strays[0]:g}. For labels that are numbers, pass a pandas Index."
        )
    return numbers.astype(np.intp) % len(rows)


def _lists_own_labels(values: pd.Series) -> bool:
    """As part of `index.to_series()` does."""
    return len(values) > 2 and values.dtype.kind in "iu" and values.index.equals(pd.Index(values))


def _holds_labels(index: pd.Index, rows: RowLabels) -> bool:
    """Integers are still positions for rows whose labels are not numbers."""
    if index.dtype.kind in "iu":
        return rows.index.inferred_type in ("integer", "floating", "categorical", "mixed-integer")
    return index.dtype.kind != "b"


def _flat(value: Any, rows: RowLabels) -> Any:
    """One label or position as a list, and such nesting as `np.where` gives removed."""
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(rows.index, pd.MultiIndex) and isinstance(value, list):
        return pd.Series(value).to_numpy()  # its labels are tuples
    return value if is_frame(value) or np.ndim(value) == 1 else np.ravel(value)


def _plain_column(name: str, value: Any) -> pd.Series:
    column = only_column(name, as_columns(name, value))
    return tidy(column.astype(object) if is_categorical(column) else column, name)


def _is_indicator(numbers: Any, n_rows: int) -> bool:
    is_long = len(numbers) > _MOST_REPEATED_POSITIONS or len(numbers) == n_rows > 2
    return is_long and bool(((numbers == 0) | (numbers == 1) | np.isnan(numbers)).all())


def _of_index(name: str, labels: pd.Index, rows: RowLabels) -> Integers:
    """An Index was taken from the data, so it may list the rows that were omitted."""
    chosen = _of_labels(name, labels, rows, excused=rows.n_omitted)
    if not rows.named and not labels.is_monotonic_increasing:
        warn(
            f"{name} is an Index of labels, but the rows came from a matrix and have none, so they "
            "are taken for positions. If the rows were sorted or shuffled, pass a mask."
        )
    if not rows.index.is_unique and len(chosen) > labels.isin(rows.index).sum():
        warn(
            f"Several rows share labels that {name} holds, so it picks {len(chosen)} rows with "
            f"{len(labels)} labels. To pick only some of them, pass a mask."
        )
    return chosen


def _of_labels(name: str, labels: pd.Index, rows: RowLabels, excused: int) -> Integers:
    if not rows.index.is_unique:
        labels = labels.unique()
    unknown = [label for label in labels if label not in rows.index]
    if len(unknown) > excused or len(unknown) == len(labels) > 0:
        omitted = f" {rows.n_omitted} rows were omitted for missing values." * bool(rows.n_omitted)
        raise ValueError(f"{name} names rows that the result lacks: {listing(unknown)}.{omitted}")
    places: Integers = rows.index.get_indexer_for(labels)
    return places[places >= 0]
