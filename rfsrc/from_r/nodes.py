"""R's table of nodes, as the engine's trees.

R lists each tree's nodes in preorder. The engine keeps a node's two daughters side by side.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rfsrc.data import Schema
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.forest.model import Model
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.native.trees import COVER, JUMP, LEAF, NODE, Trees, starts
from rfsrc.native.validation import within
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Floats, Integers, Keys


@dataclass(frozen=True, eq=False)
class Preorder:
    """The shapes of R's trees. Nodes and leaves are numbered in preorder, through the forest.

    Attributes:
        tree, variable: By node.
        right: By inner node, its right daughter. The left one follows the node itself.
        leaf_counts: By tree.
        leaf_records: By leaf, its position in R's arrays of leaves, which are in another order.
    """

    tree: Integers
    variable: Integers
    right: Integers
    leaf_counts: NDArray[np.int64]
    leaf_records: Integers

    @property
    def inner(self) -> Integers:
        return np.flatnonzero(self.variable != LEAF)


def read_preorder(forest: Components, n_predictors: int) -> Preorder:
    table = forest.part("nativeArray")
    if forest.number("hdim") or forest.number("htry"):
        raise UnsupportedError("it splits on several variables at once (hdim), which rfsrc cannot.")
    tree = table.integers("treeID") - 1
    variable, number = (table.integers(name, len(tree)) - 1 for name in ("parmID", "nodeID"))
    if (number == -1).any():
        raise UnsupportedError(
            "R left some of its trees empty, since their samples had only missing values."
        )
    require(len(tree) and within(variable, LEAF, n_predictors), "a node splits on no variable")

    # A split opens one more subtree and a leaf closes one. So a node's right daughter is the next
    # node at the same balance, and a tree begins at each new minimum.
    is_leaf = variable == LEAF
    balance = starts(np.where(is_leaf, -1, 1))
    trees_ended = -np.minimum.accumulate(balance)
    require(
        np.array_equal(tree, trees_ended[:-1]) and trees_ended[-1] == tree[-1] + 1,
        "the nodes do not form trees",
    )
    order, following = np.argsort(balance, kind="stable"), np.zeros(len(balance), np.int64)
    following[order[:-1]] = order[1:]

    leaf_counts = np.bincount(tree[is_leaf])
    records = starts(leaf_counts)[tree[is_leaf]] + number[is_leaf]
    require(np.array_equal(np.sort(records), np.arange(len(records))), "the leaves are misnumbered")
    return Preorder(tree, variable, following[:-1][~is_leaf], leaf_counts, records)


def bare_trees(
    forest: Components, shapes: Preorder, model: Model, keys: Keys, limit: SizeLimit
) -> Trees:
    """Trees whose leaves have no cases and no estimates yet."""
    tree, inner, n_leaves, schema = (
        shapes.tree,
        shapes.inner,
        len(shapes.leaf_records),
        model.schema,
    )
    is_leaf, node_start = shapes.variable == LEAF, starts(2 * shapes.leaf_counts - 1)
    rank = np.arange(len(inner)) - starts(shapes.leaf_counts - 1)[tree[inner]]
    place = node_start[tree]
    place[inner + 1] += 2 * rank + 1
    place[shapes.right] += 2 * rank + 2

    nodes = np.zeros(len(tree), NODE)
    nodes["variable"][place] = shapes.variable
    nodes["next"][place[inner]] = 2 * rank + 1
    nodes["next"][place[is_leaf]] = np.arange(n_leaves) - starts(shapes.leaf_counts)[tree[is_leaf]]
    nodes["cut"][place[inner]], subset_counts, subsets = _splits(forest, shapes, schema, limit)

    covers, values = np.zeros(len(tree), COVER), np.full((n_leaves, model.family.width), np.nan)
    jump_counts, jumps = np.zeros(n_leaves * bool(schema.causes), np.int32), np.zeros(0, JUMP)
    return Trees(
        keys, shapes.leaf_counts, subset_counts, nodes, covers, subsets, values, jump_counts, jumps
    )


def _splits(
    forest: Components, shapes: Preorder, schema: Schema, limit: SizeLimit
) -> tuple[Floats, NDArray[np.int64], NDArray[np.uint32]]:
    """The inner nodes' cuts, each tree's number of subset words, and the words."""
    table, inner = forest.part("nativeArray"), shapes.inner
    variable, tree = shapes.variable[inner], shapes.tree[inner]
    is_ordered = np.array([each.kind == "ordered" for each in schema.predictors])
    cuts = table.numbers("contPT", len(shapes.tree))[inner] - is_ordered[variable]
    n_stored = table.integers("mwcpSZ", len(shapes.tree))[inner]
    n_words = (schema.n_levels[variable].astype(np.int64) + 31) // 32
    on_factor = n_words > 0
    require(
        np.where(on_factor, (n_stored > 0) & (n_stored <= n_words), np.isfinite(cuts)).all()
        and not n_stored[~on_factor].any(),
        "a split does not suit its variable",
    )
    limit.require(4 * int(n_words.sum()), "its forest")
    first_word, first_stored = starts(n_words), starts(n_stored)
    subsets = np.zeros(first_word[-1], np.uint32)
    if on_factor.any():
        stored = forest.part("nativeFactorArray")["mwcpPT"]
        require(
            stored.type == "integer" and stored.length == first_stored[-1], "a split has no subset"
        )
        # R stores no words for the levels after the last that a training row has.
        gaps = np.repeat((first_word - first_stored)[:-1], n_stored)
        subsets[np.arange(stored.length) + gaps] = stored.value.view(np.uint32)
    counts = np.bincount(tree, n_words, len(shapes.leaf_counts)).astype(np.int64)
    return np.where(on_factor, first_word[:-1] - starts(counts)[tree], cuts), counts, subsets
