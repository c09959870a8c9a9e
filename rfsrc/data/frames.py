"""Accept the caller's table, and find its columns by name."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.columns import tidy
from rfsrc.data.labels import listing
from rfsrc.data.readers import read_data
from rfsrc.data.readers.column_warnings import known_text
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.messages import suggest


def as_frame(data: object) -> pd.DataFrame:
    """A pandas frame for a pandas or Polars frame, an Arrow table, a dict of columns or a path.

    It may share memory. A function that uses its data twice calls this first, to read a file once.
    """
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, str | os.PathLike):
        return read_data(data)
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(data, polars.DataFrame):
        columns = {column.name: _from_polars(column, polars) for column in data.get_columns()}
        return pd.DataFrame(columns, copy=False)
    arrow = sys.modules.get("pyarrow")
    if arrow is not None and isinstance(data, arrow.Table | arrow.RecordBatch):
        return _from_arrow(data, arrow)
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(dict(data), copy=False)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "A dict of data must map names to columns of one length, as in "
                f"{{'age': [61, 48], 'sex': ['f', 'm']}}. pandas says: {error}"
            ) from error
    hint = ""
    if isinstance(data, pd.Series):
        hint = " To pick one row, use frame.iloc[[i]], with two pairs of brackets."
    elif is_sparse_matrix(data):
        hint = " Make a frame of its columns, with pandas.arrays.SparseArray.from_spmatrix."
    elif isinstance(data, np.ndarray):
        hint = " Name an array's columns with pandas.DataFrame(array, columns=...)."
    raise TypeError(
        "The data must be a pandas or Polars DataFrame, an Arrow table, a dict of columns or a "
        f"file's path; got {type(data).__name__}.{hint}"
    )


def is_sparse_matrix(data: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(data))


def sparse_frame(matrix: Any) -> pd.DataFrame:
    """Sparse columns for a SciPy matrix. What it does not store is 0, and not missing."""
    matrix = matrix.tocsc(copy=True).astype(np.float64, copy=False)
    matrix.sum_duplicates()
    frame: pd.DataFrame = cast(Any, pd.DataFrame).sparse.from_spmatrix(matrix)
    if all(dtype.fill_value == 0 for dtype in frame.dtypes.iloc[:1]):
        return frame
    sparse: Any = pd.arrays.SparseArray  # pandas 3 takes the rest for missing
    columns = (column.array for _, column in frame.items())
    zeros = [sparse(x.sp_values, sparse_index=x.sp_index, fill_value=0.0) for x in columns]
    return pd.DataFrame(dict(enumerate(zeros)), copy=False)


def _from_polars(column: Any, polars: Any) -> object:
    """Convert through NumPy, because Polars' own `to_pandas` needs pyarrow."""
    dtype = column.dtype
    if dtype == polars.Enum:
        codes = column.to_physical().cast(polars.Int64).fill_null(-1).to_numpy()
        return pd.Categorical.from_codes(codes, dtype.categories.to_list(), ordered=True)
    if dtype == polars.Datetime and dtype.time_zone:
        return pd.Series(column.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    return pd.Series(column.to_list(), dtype=object) if dtype.is_nested() else column.to_numpy()


def _from_arrow(table: Any, arrow: Any) -> pd.DataFrame:
    """A table that was made from a pandas frame gets that frame's index back."""
    frame: pd.DataFrame = table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        # Integers with a null would otherwise turn into floats.
        is_lossy = arrow.types.is_integer(column.type) and column.null_count
        if is_lossy and table.column_names.count(name) == 1 and name in frame.columns:
            frame[name] = pd.arrays.ArrowExtensionArray(column)
    return frame


class Table:
    """A frame whose columns go by the text of their labels, as they do in a formula."""

    def __init__(self, data: object) -> None:
        self._frame = as_frame(data)
        self.index = self._frame.index
        self.names = [str(label) for label in self._frame.columns.tolist()]
        self.known_text = known_text(self._frame)
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._repeated = {name for name, count in Counter(self.names).items() if count > 1}
        self._dtypes = self._frame.dtypes.tolist()
        if len(self) == 0:
            raise ValueError("The data has no rows; at least one is needed.")

    def __len__(self) -> int:
        return len(self.index)

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    def position(self, name: str) -> int:
        """Where the one column of this name is."""
        if name not in self:
            raise self.no_such_column(name)
        if name in self._repeated:
            raise ValueError(
                f"The data has more than one column named {name!r}. Give each its own name."
            )
        return self._positions[name]

    def no_such_column(self, name: str) -> ValueError:
        shown = listing(self.names, 10)
        hint = suggest(name[:200], self.names) or f" Its columns are {shown or 'none'}."
        return ValueError(f"The data has no column {name[:200]!r}.{hint}")

    def dtype(self, name: str) -> Any:
        return self._dtypes[self.position(name)]

    @cached_property
    def distinct_dtypes(self) -> set[Any]:
        """Those of the columns of numbers and bools."""
        return {dtype for dtype in self._dtypes if dtype.kind in "iufb"}

    def array(self, name: str) -> Any:
        return self._arrays[self.position(name)]

    def dtype_kind(self, name: str) -> str:
        """NumPy's letter for the column's type, which nullable and Arrow dtypes have too."""
        return str(self._dtypes[self.position(name)].kind)

    def column(self, name: str) -> pd.Series:
        return tidy(self._frame.iloc[:, self.position(name)], name)

    def categorical(self, name: str) -> pd.Categorical | None:
        """The column if it is one, and quickly: wide data can have many thousands."""
        position = self.position(name)
        is_one = isinstance(self._dtypes[position], pd.CategoricalDtype)
        return self._arrays[position] if is_one else None

    @cached_property
    def _arrays(self) -> list[Any]:
        # pandas' public way makes a Series of each column, which costs more than encoding it.
        if quick := getattr(type(self._frame), "_iter_column_arrays", None):
            return list(quick(self._frame))
        return [column.array for _, column in self._frame.items()]

    def columns(self, names: Sequence[str]) -> Callable[[slice], NDArray[Any]]:
        """A reader of some rows of number and bool columns. Its result may be a view of the data.

        It keeps their type if they share one of NumPy's, and otherwise gives doubles.
        """
        positions = [self.position(name) for name in names]
        dtypes = {self._dtypes[position] for position in positions}
        if not all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return lambda rows: np.array([_as_floats(self._arrays[at], rows) for at in positions]).T
        first, stop = positions[0], positions[0] + len(positions)
        # A slice, unlike a list, copies nothing.
        columns = slice(first, stop) if positions == [*range(first, stop)] else positions
        dtype = None if len(dtypes) == 1 else np.float64

        def read(rows: slice) -> NDArray[Any]:
            part = self._frame if len(self) <= rows.stop - rows.start else self._frame.iloc[rows]
            return part.iloc[:, columns].to_numpy(dtype)

        return read


def _as_floats(array: Any, rows: slice) -> Floats:
    part = array if rows == slice(0, len(array)) else array[rows]
    if not isinstance(part, np.ndarray):
        part = part.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(part, dtype=np.float64)
