"""A matrix of numbers that keeps narrow and sparse columns as they came, rather than as doubles.

The functions below take either that or an array of doubles in Fortran order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory

# In the order of RfStorage of rfsrc.h. The least value of an integer type stands for a missing one.
STORAGES = ("float64", "float32", "int16", "int8", "sparse")
FLOAT64, FLOAT32, INT16, INT8, SPARSE = range(len(STORAGES))


@dataclass(frozen=True, eq=False)
class CompactMatrix:
    """Row x column.

    Attributes:
        storages: By column, its position in STORAGES.
        blocks: For each storage in use, its columns in their order: an array in Fortran order, or
            SciPy's `csc_array` of doubles with sorted 32-bit indices.
    """

    storages: NDArray[np.uint8]
    blocks: dict[int, Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.storages, self.blocks)  # without the doubles

    def __len__(self) -> int:
        return int(next(iter(self.blocks.values())).shape[0])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self.storages)

    @property
    def size(self) -> int:
        return len(self) * len(self.storages)

    @cached_property
    def places(self) -> Integers:
        """By column, its position in its block."""
        places = np.empty(len(self.storages), np.intp)
        for columns, _ in self.by_block():
            places[columns] = np.arange(len(columns))
        return places

    def by_block(self) -> Iterator[tuple[Integers, Any]]:
        for storage, block in self.blocks.items():
            yield np.flatnonzero(self.storages == storage), block

    @cached_property
    def doubles(self) -> Floats:
        way_out = (
            "Only growing, predicting and importance keep narrow or sparse columns as they are."
        )
        require_memory(8.0 * self.size, "As doubles, the predictors", way_out)
        result = np.empty(self.shape, order="F")
        for columns, block in self.by_block():
            result[:, columns] = _widened(block) if not is_sparse(block) else block.toarray()
        return result

    def take(self, rows: slice | Integers) -> Self:
        return type(self)(
            self.storages, {storage: _take(block, rows) for storage, block in self.blocks.items()}
        )


Matrix = Floats | CompactMatrix


def is_sparse(block: Any) -> bool:
    return not isinstance(block, np.ndarray)


def sparse_block(values: Floats, rows: Integers, starts: Integers, n_rows: int) -> Any:
    from scipy.sparse import csc_array

    return csc_array((values, rows, starts), shape=(n_rows, len(starts) - 1))


def as_doubles(matrix: Matrix) -> Floats:
    return matrix.doubles if isinstance(matrix, CompactMatrix) else matrix


def take_rows(matrix: Matrix, rows: slice | Integers) -> Matrix:
    return matrix.take(rows) if isinstance(matrix, CompactMatrix) else _take(matrix, rows)


def column_of(matrix: Matrix, at: int) -> Floats:
    """A view, if the column is held as doubles."""
    if not isinstance(matrix, CompactMatrix):
        return matrix[:, at]
    block, place = matrix.blocks[int(matrix.storages[at])], int(matrix.places[at])
    column: Floats = block[:, [place]].toarray()[:, 0] if is_sparse(block) else block[:, place]
    return _widened(column).astype(np.float64, copy=False)


def columns_not_finite(matrix: Matrix) -> Integers:
    """Those with a missing or an infinite value."""
    if not isinstance(matrix, CompactMatrix):
        return np.flatnonzero(_not_finite(matrix))
    return np.sort(np.concatenate([own[_not_finite(block)] for own, block in matrix.by_block()]))


def largest_sizes(matrix: Matrix) -> Floats:
    """By column, for those of doubles; no narrow value is large enough to matter."""
    if not isinstance(matrix, CompactMatrix):
        largest: Floats = np.fmax.reduce(matrix, initial=0)
        np.fmax(largest, -np.fmin.reduce(matrix, initial=0), out=largest)
        return largest
    sizes = np.zeros(matrix.shape[1])
    for columns, block in matrix.by_block():
        if is_sparse(block):
            np.fmax.at(sizes, columns.repeat(np.diff(block.indptr)), np.abs(block.data))
        elif block.dtype == np.float64:
            sizes[columns] = largest_sizes(block)
    return sizes


def _not_finite(block: Any) -> Any:
    if is_sparse(block):
        columns = block.indptr.searchsorted(np.flatnonzero(~np.isfinite(block.data)), "right") - 1
        return np.bincount(columns, minlength=block.shape[1]) > 0
    lowest = block.min(axis=0)
    if block.dtype.kind == "i":
        return np.equal(lowest, np.iinfo(block.dtype).min)
    return ~(np.isfinite(lowest) & np.isfinite(block.max(axis=0)))


def _widened(values: NDArray[Any]) -> NDArray[Any]:
    """In a type that can say that a value is missing, if one is."""
    if values.dtype.kind != "i" or values.min(initial=0) > np.iinfo(values.dtype).min:
        return values
    return np.where(values == np.iinfo(values.dtype).min, np.float32("nan"), values)


def _take(block: Any, rows: slice | Integers) -> Any:
    if is_sparse(block):
        return block[rows, :].sorted_indices()
    if isinstance(rows, slice) or np.asarray(rows).dtype == bool:
        return np.asfortranarray(block[rows])
    return block.T.take(rows, axis=1).T
