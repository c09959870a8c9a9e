"""The maximal subtrees of a forest: those that begin at the first split on a variable on a path."""

from collections.abc import Sequence

import numpy as np

from rfsrc.forest.topology import Topology
from rfsrc.native.trees import Trees, starts
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.memory import require_memory


class MaximalSubtrees:
    """Where the maximal subtrees are, and their means over the trees that have a split.

    Splits are numbered depth first across the forest, so a subtree is a range of those numbers.

    Attributes:
        tree_depths: By tree; 0 for one that never split.
        tree, variable, depth: By maximal subtree, sorted by variable, then tree, then depth.
        rank: Its place among those of its variable and tree; 0 marks the minimal depth.
    """

    def __init__(self, trees: Trees, n_variables: int) -> None:
        self._topology = topology = Topology(trees)
        self._n_variables, self._leaf_counts = n_variables, trees.leaf_counts
        self.tree_depths = topology.tree_depths
        self._has_split = self.tree_depths > 0
        if not self._has_split.any():
            raise ValueError(
                "No tree of this forest has a split, so no variable has a depth. Grow it with a "
                "lower nodesize or a higher nodedepth."
            )
        self._number_splits()
        roots = self._find_roots()
        self._roots = roots[
            np.lexsort((topology.depth[roots], topology.tree[roots], topology.variable[roots]))
        ]
        self.tree, self.depth = topology.tree[self._roots], topology.depth[self._roots]
        self.variable = topology.variable[self._roots].astype(np.int64)
        group = self.variable * len(trees) + self.tree
        self.rank = np.arange(len(group)) - np.searchsorted(group, group)

    def _number_splits(self) -> None:
        """By node, its number and how many splits its subtree has; and the node of each number."""
        topology = self._topology
        size, number = np.zeros((2, len(topology.tree)), dtype=np.int64)
        for level in reversed(topology.levels):
            left = topology.left[level]
            size[level] = 1 + size[left] + size[left + 1]
        number[topology.trees.node_start[:-1]] = starts(self._leaf_counts - 1)[:-1]
        for level in topology.levels:
            left = topology.left[level]
            number[left] = number[level] + 1
            number[left + 1] = number[left] + size[left]
        self._size, self._number, self._splits = size, number, np.empty_like(topology.inner)
        self._splits[number[topology.inner]] = topology.inner

    def _find_roots(self) -> Integers:
        """The splits that lie in the range of no earlier split on the same variable."""
        variables = self._topology.variable[self._splits].astype(np.int64)
        keys = np.sort(variables * len(variables) + np.arange(len(variables)))
        nodes = self._splits[keys % len(variables)]
        reach = np.maximum.accumulate(keys + self._size[nodes])
        roots: Integers = nodes[keys >= np.append(0, reach[:-1])]
        return roots

    def mean_at_rank(self, rank: int, score: Floats | None = None) -> Floats:
        """By variable, the mean depth of its subtree of that rank, or the mean `score[depth]`.

        A tree that has no such subtree counts with its own depth.
        """
        score = np.arange(self.tree_depths.max() + 1.0) if score is None else score
        worst, ranked = score[self.tree_depths], self.rank == rank
        gains = worst[self.tree[ranked]] - score[self.depth[ranked]]
        by_variable = np.bincount(self.variable[ranked], gains, self._n_variables)
        mean: Floats = (worst[self._has_split].sum() - by_variable) / self._has_split.sum()
        return mean

    def minimal_depths(self) -> Floats:
        """Variable x tree; NaN for a tree without a split."""
        shape = (self._n_variables, len(self.tree_depths))
        require_memory(8.0 * shape[0] * shape[1], "The depths by tree", "Use max_order=1.")
        depths = np.full(shape, np.where(self._has_split, self.tree_depths, np.nan))
        first = self.rank == 0
        depths[self.variable[first], self.tree[first]] = self.depth[first]
        return depths

    def mean_counts(self) -> Floats:
        """By variable, its maximal subtrees over the most possible: half the leaves."""
        shares = np.bincount(self.variable, 2 / self._leaf_counts[self.tree], self._n_variables)
        counts: Floats = shares / self._has_split.sum()
        return counts

    def splits_at_depth(self) -> Integers:
        """Depth x tree."""
        topology, ntree = self._topology, len(self.tree_depths)
        return np.array([np.bincount(topology.tree[at], minlength=ntree) for at in topology.levels])

    def relative_minimal_depths(self) -> Floats:
        """By variable, the mean of its minimal depth over the tree's depth."""
        first = self.rank == 0
        nearness = 1 - self.depth[first] / self.tree_depths[self.tree[first]]
        sums = np.bincount(self.variable[first], nearness, self._n_variables)
        depths: Floats = 1 - sums / self._has_split.sum()
        return depths

    def nested_depths(self, chosen: Sequence[int]) -> Floats:
        """For variables i and j, how near the top of a maximal subtree of i a split on j comes.

        That is its depth there over the subtree's own, at its least in each tree, and 1 if there is
        no such split. The diagonal holds `relative_minimal_depths`.
        """
        topology, count = self._topology, len(chosen)
        require_memory(
            16.0 * count**2,
            f"The depths of {count:,} variables under one another",
            "Use find_interaction with nvar or xvar_names.",
        )
        place = np.full(self._n_variables, -1)
        place[list(chosen)] = np.arange(count)
        roots, heights = np.sort(self._roots[place[self.variable] >= 0]), self._heights()
        places, depths = place[topology.variable[self._splits]], topology.depth[self._splits]

        total, nearest = np.zeros((2, count * count))
        # One tree at a time, since pairs of a root and a split below it far outnumber the nodes.
        for own in np.split(roots, np.searchsorted(roots, topology.trees.node_start[1:-1])):
            sizes, first = self._size[own], self._number[own]
            below = np.arange(sizes.sum()) + np.repeat(first - starts(sizes)[:-1], sizes)
            wanted = places[below] >= 0
            below, above = below[wanted], np.repeat(np.arange(len(own)), sizes)[wanted]
            cells = (places[first] * count)[above] + places[below]
            nearness = 1 - (depths[below] - depths[first][above]) / heights[own][above]
            np.maximum.at(nearest, cells, nearness)
            total[cells] += nearest[cells]  # once for each cell, however often it is named
            nearest[cells] = 0
        nested: Floats = 1 - total.reshape(count, count) / self._has_split.sum()
        np.fill_diagonal(nested, self.relative_minimal_depths()[list(chosen)])
        return nested

    def _heights(self) -> Integers:
        """By node, how far below it its deepest leaf is."""
        heights = np.zeros_like(self._topology.depth)
        for level in reversed(self._topology.levels):
            left = self._topology.left[level]
            heights[level] = 1 + np.maximum(heights[left], heights[left + 1])
        return heights
