"""Reading trees from a model file. Every index is checked here, before the engine follows it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.trees import COVER, END, IS_MISSING, JUMP, LEAF, NODE, TERM, Trees
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Counts, Floats, Integers


def read_trees(
    stored: Archive,
    n_levels: Integers,
    width: int,
    n_event_times: int | None,
    oblique: bool = False,
) -> Trees:
    """Trees on predictors with these levels. Only survival trees have `n_event_times`."""
    keys = stored.array("trees/keys", np.uint64, None)
    leaf_counts = stored.array("trees/leaf_counts", np.int64, len(keys))
    subset_counts = stored.array("trees/subset_counts", np.int64, len(keys))
    require(
        len(keys) and within(leaf_counts, 1, 2**30), "a tree has an impossible number of leaves"
    )
    require(within(subset_counts, 0, 2**31), "a tree has an impossible number of subsets")
    n_leaves = int(leaf_counts.sum())
    jump_counts = stored.array("trees/jump_counts", np.int32, n_leaves if n_event_times else 0)
    require(within(jump_counts, 0, 2**31), "a leaf has an impossible number of jumps")
    trees = Trees(
        keys,
        leaf_counts,
        subset_counts,
        stored.array("trees/nodes", NODE, 2 * n_leaves - len(keys)),
        stored.array("trees/covers", COVER, 2 * n_leaves - len(keys)),
        stored.array("trees/subsets", np.uint32, int(subset_counts.sum())),
        stored.array("trees/values", np.float64, n_leaves, width),
        jump_counts,
        stored.array("trees/jumps", JUMP, int(jump_counts.sum(dtype=np.int64))),
    )
    if oblique:
        trees = _with_terms(trees, stored, n_levels)
    tree, variable = np.repeat(np.arange(len(keys)), 2 * leaf_counts - 1), trees.nodes["variable"]
    least = LEAF - trees.term_counts[tree] if oblique else LEAF
    require(
        ((least <= variable) & (variable < len(n_levels))).all(), "a node splits on no variable"
    )
    require(within(trees.jumps["time"], 0, n_event_times or 0), "a jump is at no event time")
    require(within(trees.jumps["cause"], 0, width), "a jump is of no cause")
    _check_subsets(trees, tree, n_levels)
    _check_branching(trees, tree)
    return trees


def within(values: Integers | Floats, low: int, end: int) -> bool:
    return values.size == 0 or bool(low <= values.min() and values.max() < end)


def _with_terms(trees: Trees, stored: Archive, n_levels: Integers) -> Trees:
    counts = stored.array("trees/term_counts", np.int64, len(trees))
    require(within(counts, 0, 2**31), "a tree has an impossible number of terms")
    terms = stored.array("trees/terms", TERM, int(counts.sum()))
    trees, variable = replace(trees, term_counts=counts, terms=terms), terms["variable"]
    require(within(variable, END, len(n_levels)), "a term is of no variable")
    require((variable[trees.term_start[1:][counts > 0] - 1] == END).all(), "a sum has no end")
    is_known = (terms["level"] >= IS_MISSING) & (terms["level"] < n_levels[variable])
    is_finite = np.isfinite(terms["coefficient"]) & np.isfinite(terms["centre"])
    require((is_known & is_finite).all(), "a term is impossible")
    return trees


def _check_subsets(trees: Trees, tree: Integers, n_levels: Integers) -> None:
    variable = trees.nodes["variable"]
    on_factor = np.flatnonzero((variable >= 0) & (n_levels[variable.clip(min=0)] > 0))
    first, n_words = trees.nodes["cut"][on_factor], (n_levels[variable[on_factor]] + 31) // 32
    inside = (first >= 0) & (first <= trees.subset_counts[tree[on_factor]] - n_words)
    require(inside.all(), "a split has no subset")


def _check_branching(trees: Trees, tree: Integers) -> None:
    """Each node but the root has one parent, before it, and leaves are numbered depth first."""
    is_leaf, own_start = trees.nodes["variable"] == LEAF, trees.node_start[tree]
    next_ = trees.nodes["next"].astype(np.int64)
    inner, left = np.flatnonzero(~is_leaf), own_start + next_
    inside = (left[inner] > inner) & (left[inner] + 1 < trees.node_start[tree[inner] + 1])
    require(inside.all(), "a node's daughters are out of place")
    parents = np.bincount(np.concatenate([left[inner], left[inner] + 1]), minlength=len(tree))
    require((parents == (np.arange(len(tree)) != own_start)).all(), "the nodes do not form trees")

    levels, nodes = [], trees.node_start[:-1]
    while len(nodes := nodes[~is_leaf[nodes]]):
        levels.append(nodes)
        nodes = np.concatenate([left[nodes], left[nodes] + 1])
    first, end = next_.copy(), next_ + 1  # of the leaves under each node
    for level in reversed(levels):
        a, b = left[level], left[level] + 1
        require(((end[a] == first[b]) | (end[b] == first[a])).all(), "the leaves are misnumbered")
        first[level], end[level] = np.minimum(first[a], first[b]), np.maximum(end[a], end[b])
    roots = trees.node_start[:-1]
    require(
        not first[roots].any() and (end[roots] == trees.leaf_counts).all(),
        "the leaves are misnumbered",
    )


def check_values(values: Floats, n_levels: Iterable[int | None], what: str) -> None:
    """No value is infinite, and a factor holds only the positions of its levels, if it has any.

    `n_levels` is None for a column of numbers.
    """
    require(not np.isinf(values).any(), f"{what} hold an infinite value")
    for column, count in enumerate(n_levels):
        if count is not None:
            codes = values[~np.isnan(values[:, column]), column]
            is_known = within(codes, 0, count) and not (codes % 1).any()
            require(is_known, f"{what} hold an unknown level")


def check_sizes(values: NDArray[Any], largest: float, owner: str) -> None:
    too_large = (values > largest).any() or (values < -largest).any()
    require(not too_large, f"{owner} holds a value beyond the limits")


def read_counts(stored: Archive, name: str, n_trees: int, n_rows: int) -> Counts:
    dtype = stored.arrays[name].dtype.newbyteorder("=")
    require(dtype in (np.uint8, np.uint16, np.uint32), f"{name!r} is of the wrong type")
    counts = np.ascontiguousarray(stored.array(name, dtype, n_trees, n_rows))
    require(within(counts.sum(axis=1), 0, 2**31), "a tree has too many cases")
    return counts
