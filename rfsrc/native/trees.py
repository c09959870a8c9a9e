"""A forest's trees as flat arrays. Saving, pickling, merging and shipping all act on these."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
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
TERM = np.dtype([("coefficient", "f8"), ("centre", "f8"), ("variable", "i4"), ("level", "i4")])
LEAF = END = OWN_VALUE = -1
IS_MISSING = -2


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
        term_counts, terms: Those of the oblique splits. The counts are by tree, or none at all.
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
    term_counts: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    terms: NDArray[np.void] = field(default_factory=lambda: np.empty(0, TERM))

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
    def term_start(self) -> NDArray[np.int64]:
        return starts(self.term_counts if len(self.term_counts) else 0 * self.leaf_counts)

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
            self.term_counts[first:end],
            self.terms[self.term_start[first] : self.term_start[end]],
        )

    def take(self, numbers: Iterable[int]) -> Self:
        return self.join([self.span(number, number + 1) for number in numbers])

    @classmethod
    def of_sizes(cls, leaf_counts: NDArray[np.int64]) -> Self:
        """In the place of trees that are elsewhere. The engine cannot take these."""
        dtypes = (NODE, COVER, np.uint32, np.float64, np.int32, JUMP)
        keys, parts = np.zeros(len(leaf_counts), np.uint64), [np.empty(0, each) for each in dtypes]
        return cls(keys, leaf_counts, 0 * leaf_counts, *parts)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(part.arrays().values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, columns))

    def terms_of(self, variable: int) -> NDArray[np.void]:
        """In a single tree, those of the oblique split that has this in place of a variable."""
        onwards = self.terms[LEAF - 1 - variable :]
        return onwards[: np.argmax(onwards["variable"] == END)]

    def stored_arrays(self) -> Arrays:
        is_oblique = len(self.term_counts) > 0
        return {
            name: each for name, each in self.arrays().items() if is_oblique or "term" not in name
        }

    def struct(self, pins: Pins) -> Any:
        assert len(self.nodes) == self.node_start[-1]
        return pins.struct(
            "RfForest",
            {
                "n_trees": len(self),
                "keys": pins.array(self.keys, np.uint64),
                "node_start": pins.array(self.node_start, np.int64),
                "subset_start": pins.array(self.subset_start, np.int64),
                "term_start": pins.array(self.term_start, np.int64),
                "leaf_start": pins.array(self.leaf_start, np.int64),
                "nodes": pins.array(self.nodes, NODE),
                "covers": pins.array(self.covers, COVER),
                "subsets": pins.array(self.subsets, np.uint32),
                "terms": pins.array(self.terms, TERM),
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
