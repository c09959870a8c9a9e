"""Reading the columns that users hand to a measure."""

from collections.abc import Sized
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import as_frame
from rfsrc.data.alignment import in_order_of, is_frame
from rfsrc.data.labels import Levels, find_levels, listing, match_levels
from rfsrc.data.times import in_days
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers, Mask


def read_numbers(name: str, value: Any, most_axes: int = 1) -> Floats:
    """Row x column, with NaN where a value is missing."""
    if not 1 <= np.ndim(value) <= 2 or (most_axes == 1 and np.shape(value)[1:] not in ((), (1,))):
        wanted = "one column" if most_axes == 1 else "a column or a table"
        raise ValueError(f"{name} must be {wanted} of numbers; got shape {np.shape(value)}.")
    try:
        frame = (
            value
            if isinstance(value, pd.Series | pd.DataFrame)
            else np.asarray(arguments.unmasked(value))
        )
        table = pd.DataFrame(frame)
        if (table.dtypes != np.float64).any():
            table = table.astype("Float64")
        numbers = table.to_numpy(np.float64, copy=True, na_value=np.nan)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers; got {value!r:.80}.") from None
    if np.isinf(numbers).any():
        raise ValueError(f"{name} must not hold infinite values.")
    return numbers


def read_labels(name: str, value: Any) -> pd.Series:
    if np.ndim(value) != 1:
        raise ValueError(f"{name} must be one column of labels; got shape {np.shape(value)}.")
    return pd.Series(arguments.unmasked(value))


def require_same_rows(**columns: Sized) -> None:
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{len(column)} in {name}" for name, column in columns.items())
        raise ValueError(f"Each argument needs one entry for each row; got {lengths}.")


def read_events(time: Any, status: Any) -> tuple[Floats, Mask]:
    """The times, and whether each is that of an event."""
    times = arguments.numbers("time", in_days(time, "time"))
    codes = arguments.numbers("status", in_order_of(time, "status", status))
    if times.ndim != 1 or times.shape != codes.shape or not len(times):
        raise ValueError(
            "time and status must each hold one number for every row; "
            f"got shapes {times.shape} and {codes.shape}."
        )
    if len(other := codes[(codes != 0) & (codes != 1)]):
        raise ValueError(
            f"status must be 0 for censored and 1 for an event; got {other[0]:g}. "
            "To score one cause among several, pass status == cause."
        )
    return times, codes == 1


def require_aligned(name: str, n_rows: int, predictions: Any, time: Any) -> None:
    """A prediction for each time. Row labels that show another order are a mistake."""
    if n_rows != len(time):
        raise ValueError(
            f"{name} has {n_rows} rows and time has {len(time)}. If predict omitted rows with "
            "missing values, score data.loc[prediction.predicted.index]."
        )
    if isinstance(predictions, pd.Series | pd.DataFrame) and isinstance(time, pd.Series):
        ours, theirs = predictions.index, time.index
        if not ours.equals(theirs) and set(ours) == set(theirs):
            raise ValueError(f"{name} and time have the same row labels in different orders.")


def read_probabilities(prob: Any, name: str = "prob") -> Floats:
    if np.ndim(prob) != 2:
        raise ValueError(f"{name} needs a column for each class; got shape {np.shape(prob)}.")
    values = read_numbers(name, prob, 2)
    if len(strays := values[(values < 0) | (values > 1 + 1e-9)]):
        raise ValueError(f"{name} must hold probabilities, from 0 to 1; got {strays[0]}.")
    return values


def _names_classes(table: Any, y: Any) -> bool:
    """A Polars or Arrow table made from a matrix has names that mean nothing."""
    names = tuple(as_frame(table).columns)
    return not np.isnan(match_levels(read_labels("y", y).dropna(), names)).any()


def read_classes(y: Any, prob: Any) -> tuple[Levels, Integers, Floats]:
    """The classes, and of the complete rows their class's position and their probabilities.

    A frame's columns name its classes. Unnamed columns are y's levels, or its labels in order.
    """
    prob = as_frame(prob) if is_frame(prob) and _names_classes(prob, y) else prob
    labels, values = read_labels("y", y), read_probabilities(in_order_of(y, "prob", prob))
    require_same_rows(y=labels, prob=values)
    levels, positions = find_levels(labels)
    if isinstance(prob, pd.DataFrame):
        matched = match_levels(labels, tuple(prob.columns))
        strangers = labels[np.isnan(matched) & labels.notna().to_numpy()]
        if strangers.empty:
            levels, positions = tuple(prob.columns), matched
        elif not isinstance(prob.columns, pd.RangeIndex):
            raise ValueError(
                f"y holds {listing(strangers.unique().tolist())}, but the columns of prob are "
                f"{listing(prob.columns.tolist())}."
            )
    if len(levels) != values.shape[1]:
        raise ValueError(
            f"y has {len(levels)} classes and prob has {values.shape[1]} columns. Name the columns "
            "in a frame, or give y as a categorical that has every class."
        )
    complete = ~np.isnan(positions + values.sum(axis=1))
    return levels, positions[complete].astype(np.intp), values[complete]
