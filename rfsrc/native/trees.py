"""A forest's trees as flat arrays. Saving, pickling, merging and shipping all act on these."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.arrays import Pins
from rfsrc.utils.array_types import Arrays, Floats, Integers, Keys
from rfsrc.utils.lazy import cached_property

# These mirror the structs of rfsrc.h, which explains them.
NODE = np.dtype([("cut", "f8"), ("variable", "i4"), ("next", "i4")])
COVER = np.dtype([("size", "u4"), ("missing_left", "f4")])
JUMP = np.dtype([("hazard", "f8"), ("time", "i4"), ("cause", "i4")])
LEAF = -1


@dataclass(frozen=True, eq=False)
class Trees:
    """Trees laid end to end.

    Attributes:
        keys, leaf_counts, subset_counts: By tree.
        nodes, covers: By node.
        subsets: The words of the factor splits.
        values: Leaf x width.
        jump_counts: By leaf; empty unless the outcome is survival.
        jumps: Leaf by leaf.
    """

    keys: Keys
    leaf_counts: NDArray[np.int64]
    subset_counts: NDArray[np.int64]
    nodes: NDArray[np.void]
    covers: NDArray[np.void]
    subsets: NDArray[np.uint32]
    values: Floats
    jump_counts: NDArray[np.int32]
    jumps: NDArray[np.void]

    def __len__(self) -> int:
        return len(self.keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.arrays().values())  # without the cached offsets

    def arrays(self) -> Arrays:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def node_start(self) -> NDArray[np.int64]:
        return starts(2 * self.leaf_counts - 1)

    @cached_property
    def leaf_start(self) -> NDArray[np.int64]:
        return starts(self.leaf_counts)

    @cached_property
    def subset_start(self) -> NDArray[np.int64]:
        return starts(self.subset_counts)

    @cached_property
    def jump_start(self) -> NDArray[np.int64]:
        return starts(self.jump_counts)

    def span(self, first: int, end: int) -> Self:
        """Trees `first` to `end - 1`, as views."""
        nodes = slice(self.node_start[first], self.node_start[end])
        leaves = slice(self.leaf_start[first], self.leaf_start[end])
        jump_start = self.jump_start[
            [leaves.start, leaves.stop] if len(self.jump_counts) else [0, 0]
        ]
        return type(self)(
            self.keys[first:end],
            self.leaf_counts[first:end],
            self.subset_counts[first:end],
            self.nodes[nodes],
            self.covers[nodes],
            self.subsets[self.subset_start[first] : self.subset_start[end]],
            self.values[leaves],
            self.jump_counts[leaves],
            self.jumps[jump_start[0] : jump_start[1]],
        )

    def take(self, numbers: Iterable[int]) -> Self:
        return self.join([self.span(number, number + 1) for number in numbers])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(part.arrays().values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, columns))

    def struct(self, pins: Pins) -> Any:
        return pins.struct(
            "RfForest",
            {
                "n_trees": len(self),
                "keys": pins.array(self.keys, np.uint64),
                "node_start": pins.array(self.node_start, np.int64),
                "subset_start": pins.array(self.subset_start, np.int64),
                "leaf_start": pins.array(self.leaf_start, np.int64),
                "nodes": pins.array(self.nodes, NODE),
                "covers": pins.array(self.covers, COVER),
                "subsets": pins.array(self.subsets, np.uint32),
                "width": self.values.shape[1],
                "values": pins.array(self.values),
                "jump_start": pins.array(self.jump_start, np.int64),
                "jumps": pins.array(self.jumps, JUMP),
            },
        )


def starts(counts: Integers) -> NDArray[np.int64]:
    """Where each run begins, and then where the last one ends."""
    result = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=result[1:])
    return result
