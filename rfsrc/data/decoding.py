"""Turn encoded values back into labelled columns."""

from collections.abc import Sequence
from decimal import MAX_PREC, Context, Decimal
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfsrc.data import dates
from rfsrc.data.factor_warnings import FEW_LEVELS
from rfsrc.data.labels import as_categorical
from rfsrc.data.readers.column_warnings import note_known_text
from rfsrc.data.variables import Variable
from rfsrc.utils.array_types import Floats, Mask


def decode(
    variables: Sequence[Variable], values: ArrayLike, index: pd.Index, causes: Sequence[int] = ()
) -> pd.DataFrame:
    """A new frame with categoricals for factors, dates as dates, and a status as its own codes."""
    matrix = np.asarray(values, dtype=np.float64)
    if matrix.shape != (len(index), len(variables)):
        raise ValueError(
            f"Expected values for {len(index)} rows and {len(variables)} variables; "
            f"got shape {matrix.shape}."
        )
    labelled = {
        at: _decode_column(variable, matrix[:, at], causes)
        for at, variable in enumerate(variables)
        if variable.kind != "numeric" or variable.dtype != "float64"
    }
    # The plain numbers stay one block, as pandas is slow to build a frame column by column.
    plain = [at for at in range(len(variables)) if at not in labelled]
    frame = pd.DataFrame(matrix[:, plain], columns=np.array(plain, dtype=np.int64), copy=False)
    if labelled:
        frame = pd.concat([frame, pd.DataFrame(labelled)], axis=1).sort_index(axis=1)
    frame.index, frame.columns = index, pd.Index([variable.name for variable in variables])
    # The fit has warned of these if need be, so a fit to this frame does not warn again.
    note_known_text(frame, [each.name for each in variables if len(each.levels) > FEW_LEVELS])
    return frame


def write_cells(
    frame: pd.DataFrame, variables: Sequence[Variable], values: Floats, cells: Mask
) -> pd.DataFrame:
    """A copy of the frame that `variables` describe, with some cells set. Dtypes do not change."""
    result = frame.copy()
    for at in np.flatnonzero(cells.any(axis=0)).tolist():
        column, new = frame.iloc[:, at].copy(), values[cells[:, at], at]
        dtype = column.dtype
        if isinstance(dtype, pd.SparseDtype):  # which cannot be written to
            column = pd.Series(np.array(column), column.index)
        column.iloc[np.flatnonzero(cells[:, at])] = _as_cells_of(column, variables[at], new).array
        result.isetitem(at, cast(Any, column.astype(dtype)))
    return result


def _as_cells_of(column: pd.Series, variable: Variable, values: Floats) -> pd.Series:
    """Values in the column's dtype; in a column of objects, of the type that it holds."""
    content = pd.api.types.infer_dtype(column, skipna=True)
    is_whole = column.dtype.kind in "iu" or content in ("integer", "date")
    cells = pd.Series(_decode_column(variable, values.round() if is_whole else values, ()))
    if variable.kind != "numeric":
        cells = cells.astype(object)
    elif content == "date":
        cells = cells.dt.date
    elif content == "decimal":  # with as many places as the others
        finest = min(column.dropna(), key=lambda cell: cell.as_tuple().exponent)
        cells = cells.map(lambda cell: Decimal(cell).quantize(finest, context=Context(MAX_PREC)))
    elif content == "integer" and column.dtype == object:
        cells = pd.Series(map(int, cells), dtype=object)
    return cells.astype(column.dtype)


def _decode_column(variable: Variable, values: Floats, causes: Sequence[int]) -> Any:
    if variable.kind != "numeric":
        return as_categorical(values, variable.levels, ordered=variable.kind == "ordered")
    if variable.dtype == "float64":
        return values
    if variable.dtype != "status":
        return dates.from_days(values, variable.dtype, variable.timezone)
    if not len(causes):
        raise ValueError(f"Decoding the status {variable.name!r} needs the schema's causes.")
    absent = np.isnan(values)
    codes = np.array([0, *causes], dtype=np.int64)[np.where(absent, 0, values).astype(np.intp)]
    return np.where(absent, np.nan, codes) if absent.any() else codes
