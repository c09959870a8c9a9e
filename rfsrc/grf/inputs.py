"""Reading the vectors, matrices and frames that users hand to a generalized forest."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data import as_frame
from rfsrc.data.alignment import is_frame
from rfsrc.data.columns import as_numbers, has_labels, is_categorical, tidy
from rfsrc.data.frames import is_sparse_matrix, sparse_frame
from rfsrc.data.labels import listing
from rfsrc.limits import LARGEST_OUTCOME
from rfsrc.utils.arguments import unmasked


def numeric(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A copy in floats, none of them missing."""
    tidied = [tidy(frame.iloc[:, at], name) for at in range(frame.shape[1])]
    if any(column.dtype.kind in "mM" for column in tidied):
        raise TypeError(f"{name} must hold numbers; got dates or durations.")
    values = np.column_stack([as_numbers(column) for column in tidied])
    require_finite(name, values, frame.index)
    return pd.DataFrame(values, frame.index, frame.columns)


def indicators(labels: pd.Series) -> pd.DataFrame:
    """A column of 0 and 1 for each level of a categorical."""
    levels = labels.cat.categories
    matches = labels.cat.codes.to_numpy()[:, None] == np.arange(len(levels))
    return pd.DataFrame(matches.astype(np.float64), labels.index, levels)


def is_unordered(column: pd.Series) -> bool:
    ordered = is_categorical(column) and column.cat.ordered
    return has_labels(column) and not ordered and column.nunique() > 2


def is_binary(values: pd.Series) -> bool:
    return bool(values.isin([0, 1]).all())


def require_finite(name: str, values: NDArray[Any], index: pd.Index) -> None:
    faulty = ~np.isfinite(values).reshape(len(values), -1).all(axis=1)
    if faulty.any():
        raise ValueError(
            f"{name} is missing or infinite in row {listing(index[faulty].tolist())}. "
            "Only X may have missing values."
        )
    if (size := np.abs(values).max(initial=0)) > LARGEST_OUTCOME:
        raise ValueError(
            f"{name} holds a value of size {size:.3g}; the limit is {LARGEST_OUTCOME:g}. "
            "Rescale it."
        )


def as_predictors(name: str, data: Any) -> pd.DataFrame:
    if is_frame(data):
        return as_frame(data)
    if np.ndim(data) != 2:
        raise ValueError(
            f"{name} must be a data frame or a matrix of rows by variables; "
            f"got {type(data).__name__} of shape {np.shape(data)}."
        )
    frame = (
        sparse_frame(data) if is_sparse_matrix(data) else pd.DataFrame(unmasked(data), copy=False)
    )
    return frame.set_axis([f"X{at + 1}" for at in range(frame.shape[1])], axis=1)
