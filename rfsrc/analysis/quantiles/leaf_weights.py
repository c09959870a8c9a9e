"""The weight of each training row in another row's distribution, through the leaves they share.

Row x leaf times leaf x donor is row x donor. All three are sparse, so the work for a row is that of
its leaves' members, however many donors there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rfsrc.forest.model import Forest
from rfsrc.model.rows import Rows
from rfsrc.native.neighbours import Members
from rfsrc.native.queries import membership
from rfsrc.native.runner import Runner
from rfsrc.native.sampling import ESTIMATES
from rfsrc.native.trees import starts
from rfsrc.utils.array_types import Integers
from rfsrc.utils.memory import row_chunks


@dataclass(frozen=True, eq=False)
class LeafWeights:
    """The in-bag `donors` in the leaves of each of the `rows`, by their sample weights.

    Attributes:
        oob: Use only the trees that left a row out.
        pooled: A donor counts once in each tree. Otherwise it counts as often as it was drawn, and
            each leaf has a weight of 1 to share out: these are the forest weights.
    """

    runner: Runner
    forest: Forest
    rows: Rows
    donors: Rows
    oob: bool
    pooled: bool

    def chunks(self, which: Integers, cells_a_row: int) -> Iterator[tuple[Integers, Any]]:
        """Some rows at a time, with their weights: a sparse row x donor, its donors in order."""
        members, trees = self._members(), self.forest.trees
        largest_leaves = np.maximum.reduceat(np.diff(members.indptr), trees.leaf_start[:-1])
        most_mates = min(len(self.donors), int(largest_leaves.sum()))
        for chunk in row_chunks(len(which), max(cells_a_row, most_mates, len(trees))):
            rows = which[chunk]
            weights = self._leaves(self.rows.take(rows)) @ members
            weights.sort_indices()
            yield rows, weights

    def _leaves(self, rows: Rows) -> Any:
        """Row x leaf: 1 for its leaf in each tree that serves it."""
        from scipy.sparse import csr_array

        leaf_start = self.forest.trees.leaf_start
        leaves = membership(self.runner, self.forest.query(rows)) + leaf_start[:-1]
        served = np.full(leaves.shape, True)
        if self.oob:
            assert rows.inbag is not None
            served = rows.inbag.T == 0
        entries = np.ones(served.sum()), leaves[served], starts(served.sum(axis=1))
        return csr_array(entries, shape=(len(rows), leaf_start[-1]))

    def _members(self) -> Any:
        """Leaf x donor."""
        from scipy.sparse import csr_array

        donors, leaf_start = self.donors, self.forest.trees.leaf_start
        assert donors.inbag is not None
        roles = (donors.inbag > 0) * np.uint8(ESTIMATES)
        members = Members.of(
            self.runner, self.forest.query(replace(donors, inbag=roles), "estimating")
        )
        weights = (
            np.ones(len(members.rows)) if donors.weights is None else donors.weights[members.rows]
        )
        for tree, counts in enumerate(() if self.pooled else donors.inbag):
            edges = members.start[leaf_start[tree] : leaf_start[tree + 1] + 1]
            own = slice(edges[0], edges[-1])
            leaves = np.arange(len(edges) - 1).repeat(np.diff(edges))
            weights[own] *= counts[members.rows[own]]
            weights[own] /= np.bincount(leaves, weights[own])[leaves]
        return csr_array((weights, members.rows, members.start), (leaf_start[-1], len(donors)))
