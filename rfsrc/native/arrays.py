"""NumPy arrays as the engine's structs point to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rfsrc.native.library import ffi
from rfsrc.utils.array_types import Counts, Floats, Integers
from rfsrc.utils.compact import CompactMatrix, Matrix, as_doubles, is_sparse, take_rows

_COLUMN = np.dtype([("values", "i8"), ("rows", "i8"), ("n_stored", "i4"), ("storage", "i4")])


@dataclass(frozen=True, eq=False)
class Table:
    """Row x column values, and each column's number of levels: 0 if it is not a factor."""

    stored: Matrix
    n_levels: NDArray[np.int32]

    @property
    def values(self) -> Floats:
        return as_doubles(self.stored)

    def take(self, rows: slice | Integers) -> "Table":
        return Table(take_rows(self.stored, rows), self.n_levels)


class Pins:
    """Makes pointers, and keeps what they point to alive for as long as it lives itself."""

    def __init__(self) -> None:
        self._held: list[object] = []

    def hold(self, owner: Any) -> Any:
        self._held.append(owner)
        return owner

    def array(self, values: ArrayLike | None, dtype: DTypeLike = np.float64) -> Any:
        """A pointer to C-ordered values of that type, copied only if need be."""
        if values is None:
            return ffi.NULL
        return self.output(np.require(values, dtype, ("C", "A")))

    def output(self, array: NDArray[Any]) -> Any:
        """A pointer into the array itself."""
        return ffi.cast("void *", self.hold(ffi.from_buffer(array)))

    def struct(self, name: str, fields: dict[str, Any]) -> Any:
        return self.hold(ffi.new(f"{name} *", fields))

    def text(self, text: str) -> Any:
        return self.hold(ffi.new("char[]", text.encode()))

    def table(self, table: Table) -> dict[str, Any]:
        return {
            "n_rows": table.stored.shape[0],
            "n_columns": table.stored.shape[1],
            "n_levels": self.array(table.n_levels, np.int32),
            **(
                {"columns": self._columns(table.stored)}
                if isinstance(table.stored, CompactMatrix)
                else {"values": self.array(table.stored.T)}
            ),
        }

    def _columns(self, matrix: CompactMatrix) -> Any:
        columns = np.zeros(matrix.shape[1], _COLUMN)
        columns["storage"] = matrix.storages
        for own, block in matrix.by_block():
            if is_sparse(block):
                starts, values = block.indptr[:-1].astype(np.int64), block.data
                columns["rows"][own] = self._address(block.indices, np.int32) + 4 * starts
                columns["n_stored"][own] = np.diff(block.indptr)
            else:
                starts, values = len(matrix) * np.arange(len(own), dtype=np.int64), block.T
            columns["values"][own] = self._address(values, values.dtype) + values.itemsize * starts
        return self.output(columns)

    def _address(self, values: ArrayLike, dtype: DTypeLike) -> int:
        return int(ffi.cast("intptr_t", self.array(values, dtype)))

    def counts(self, counts: Counts | None) -> dict[str, Any]:
        if counts is None:
            return {}
        return {"data": self.array(counts, counts.dtype), "bytes": counts.itemsize}


def narrowed(counts: NDArray[Any]) -> Counts:
    """Counts in the narrowest unsigned type that holds them."""
    return np.ascontiguousarray(counts, dtype=np.min_scalar_type(int(counts.max(initial=0))))


def at_most_one(weights: Sequence[float] | Floats | None) -> Floats | None:
    """For weights whose ratios alone matter: on this scale their sums cannot overflow."""
    return None if weights is None else np.divide(weights, np.max(weights))
