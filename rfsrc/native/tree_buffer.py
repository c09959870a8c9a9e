"""New trees, on their way from the engine's memory to NumPy's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.arrays import Pins
from rfsrc.native.library import ffi, lib
from rfsrc.native.runner import Runner
from rfsrc.native.trees import COVER, JUMP, NODE, TERM
from rfsrc.utils.array_types import Arrays

_BYTES_A_VISIT = 100  # copied in the time that a row takes to go down a tree

# The fields of Trees, in the order of RfPart.
_PARTS: dict[str, np.dtype[Any]] = {
    "nodes": NODE,
    "covers": COVER,
    "subsets": np.dtype(np.uint32),
    "terms": TERM,
    "values": np.dtype(np.float64),
    "jump_counts": np.dtype(np.int32),
    "jumps": JUMP,
}


class TreeBuffer:
    """RfTreeBuffer of rfsrc.h."""

    def __init__(self, n_trees: int) -> None:
        handle = lib.rf_tree_buffer_new(n_trees)
        if not handle:
            raise MemoryError(f"There is no room for {n_trees} trees.")
        self.handle, self._n_trees = ffi.gc(handle, lib.rf_tree_buffer_free), n_trees

    def counts(self, part: str) -> NDArray[np.int64]:
        """The part's items in each tree."""
        sizes = np.empty(self._n_trees, dtype=np.int64)
        lib.rf_tree_buffer_sizes(self.handle, list(_PARTS).index(part), Pins().output(sizes))
        return sizes // _PARTS[part].itemsize

    def take(self, runner: Runner, n_leaves: int, width: int) -> Arrays:
        """Every part, which leaves the buffer empty."""
        pins = Pins()
        parts = {name: np.empty(self.counts(name).sum(), dtype) for name, dtype in _PARTS.items()}
        runner.run(
            lib.rf_tree_buffer_take,
            self.handle,
            [pins.output(array) for array in parts.values()],
            work=sum(array.nbytes for array in parts.values()) / _BYTES_A_VISIT,
        )
        return parts | {"values": parts["values"].reshape(n_leaves, width)}
