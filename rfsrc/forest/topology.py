"""What the shapes of the trees tell, without regard to outcomes."""

import numpy as np

from rfsrc.native.trees import LEAF, Trees
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property


class Topology:
    """Arrays over all the nodes of a forest, with nodes numbered across trees.

    Attributes:
        tree, variable, left: By node. `left` means nothing at a leaf.
        levels: The inner nodes at each depth.
    """

    def __init__(self, trees: Trees) -> None:
        self.trees = trees
        self.tree = np.repeat(np.arange(len(trees)), np.diff(trees.node_start))
        self.variable = trees.nodes["variable"]
        self.left = trees.node_start[self.tree] + trees.nodes["next"]
        self.depth = np.zeros(len(self.tree), dtype=np.int32)
        self.levels: list[Integers] = []
        nodes: Integers = trees.node_start[:-1]
        while len(inner := nodes[self.variable[nodes] != LEAF]):
            self.levels.append(inner)
            nodes = self.daughters(inner).ravel()
            self.depth[nodes] = len(self.levels)

    def daughters(self, inner: Integers) -> Integers:
        """Node x side."""
        return np.column_stack([self.left[inner], self.left[inner] + 1])

    @cached_property
    def inner(self) -> Integers:
        return np.flatnonzero(self.variable != LEAF)

    @cached_property
    def parent(self) -> Integers:
        """-1 for a root."""
        parent = np.full(len(self.tree), -1)
        parent[self.daughters(self.inner)] = self.inner[:, None]
        return parent

    @cached_property
    def tree_depths(self) -> Integers:
        return np.maximum.reduceat(self.depth, self.trees.node_start[:-1])

    def nodes_of(self, membership: Integers) -> Integers:
        """The node of each leaf in a row x tree array."""
        leaves = np.flatnonzero(self.variable == LEAF)
        by_leaf = np.empty_like(leaves)
        by_leaf[self.trees.leaf_start[self.tree[leaves]] + self.trees.nodes["next"][leaves]] = (
            leaves
        )
        return by_leaf.take(membership + self.trees.leaf_start[:-1])

    def split_counts(self, n_variables: int) -> Integers:
        """Tree x variable."""
        cells = self.tree[self.inner] * n_variables + self.variable[self.inner]
        return np.bincount(cells, minlength=len(self.trees) * n_variables).reshape(-1, n_variables)

    def first_split_depths(self, leaves: Integers, n_variables: int) -> Floats:
        """Row x variable, for rows at these leaves of one tree.

        As in R the root's split is at 1, and a variable that is not on a row's path is put one past
        the tree's deepest split.
        """
        depths = np.full((len(leaves), n_variables), self.tree_depths[self.tree[leaves[0]]] + 1.0)
        rows, nodes = np.arange(len(leaves)), leaves
        while (climbing := self.parent[nodes] >= 0).any():
            rows, nodes = rows[climbing], self.parent[nodes[climbing]]
            depths[rows, self.variable[nodes]] = self.depth[nodes] + 1
        return depths

    def pruned_leaves(self, count: int) -> Integers:
        """By node: its leaf's number once each tree is pruned to `count` leaves.

        The deepest splits go first, and among those the ones with the fewest cases.
        """
        inner, sizes = self.inner, self.trees.covers["size"].astype(np.int64)
        ranked = inner[np.lexsort((-sizes[inner], self.depth[inner], self.tree[inner]))]
        splits_before = self.trees.leaf_start[:-1] - np.arange(len(self.trees))
        kept = np.zeros(len(self.tree), dtype=bool)
        kept[ranked] = np.arange(len(ranked)) - splits_before[self.tree[ranked]] < count - 1

        # A pruned leaf goes by the least number under it, so that no pruning changes no number.
        least = self.trees.leaf_start[self.tree] + self.trees.nodes["next"]
        for level in reversed(self.levels):
            least[level] = least[self.daughters(level)].min(axis=1)
        for level in self.levels:
            cut = level[~kept[level]]
            least[self.daughters(cut)] = least[cut, None]
        surviving = np.unique(least)
        first_of_tree = np.searchsorted(surviving, self.trees.leaf_start[:-1])
        numbers: Integers = np.searchsorted(surviving, least) - first_of_tree[self.tree]
        return numbers
