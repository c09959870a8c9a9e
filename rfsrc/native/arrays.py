"""NumPy arrays as the engine's structs point to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from rfsrc.native.library import ffi
from rfsrc.utils.array_types import Counts, Floats


@dataclass(frozen=True, eq=False)
class Table:
    """Row x column values, and each column's number of levels: 0 if it is not a factor."""

    values: Floats
    n_levels: NDArray[np.int32]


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
            "n_rows": table.values.shape[0],
            "n_columns": table.values.shape[1],
            "values": self.array(table.values.T),
            "n_levels": self.array(table.n_levels, np.int32),
        }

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
