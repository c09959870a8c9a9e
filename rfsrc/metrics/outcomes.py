"""Checks of the survival outcomes that users pass to a metric."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc import arguments

Floats = NDArray[np.float64]


def check_outcomes(time: Any, status: Any) -> tuple[Floats, NDArray[np.bool_]]:
    """The times, and whether each is that of an event."""
    times, codes = arguments.numbers("time", time), arguments.numbers("status", status)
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


def require_same_rows(name: str, n_rows: int, predictions: Any, time: Any) -> None:
    """Rows match by position, so labels that show another order are a mistake."""
    if n_rows != len(time):
        raise ValueError(
            f"{name} has {n_rows} rows and time has {len(time)}. If predict omitted rows with "
            "missing values, score data.loc[prediction.predicted.index]."
        )
    if isinstance(predictions, pd.Series | pd.DataFrame) and isinstance(time, pd.Series):
        ours, theirs = predictions.index, time.index
        if not ours.equals(theirs) and set(ours) == set(theirs):
            raise ValueError(f"{name} and time have the same row labels in different orders.")
