"""The sizes and the estimates of the leaves of R's trees.

The estimates are made anew from each leaf's in-bag rows. R's own are often absent, and its
curves are known only at `time.interest`.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from rfsrc.forest.topology import Topology
from rfsrc.from_r.components import Components
from rfsrc.from_r.nodes import Preorder
from rfsrc.model.families import Family
from rfsrc.native import growing
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.trees import COVER, JUMP, LEAF, NODE, Trees
from rfsrc.utils.array_types import Counts, Floats, Integers


def count_cases(trees: Trees, leaves: Integers, inbag: Counts) -> Integers:
    """By leaf, from tree x row arrays."""
    return np.concatenate(list(map(np.bincount, leaves, inbag, trees.leaf_counts))).astype(np.int64)


def with_covers(trees: Trees, leaf_sizes: Integers) -> Trees:
    """A missing value will go left as often as the in-bag cases did."""
    topology, covers = Topology(trees), np.zeros_like(trees.covers)
    size, at = covers["size"], np.flatnonzero(topology.variable == LEAF)
    size[at] = leaf_sizes[trees.leaf_start[topology.tree[at]] + trees.nodes["next"][at]]
    for level in reversed(topology.levels):
        size[level] = size[topology.daughters(level)].sum(axis=1)
        covers["missing_left"][level] = size[topology.left[level]] / size[level]
    return replace(trees, covers=covers)


def with_estimates(
    runner: Runner, trees: Trees, family: Family, y: Floats, leaves: Integers, inbag: Counts
) -> Trees:
    """The predictors may be missing or absent, so rows go by their leaves' numbers instead."""
    if not family.outcomes:
        return trees
    outcomes, parts = family.table(y), []
    estimator, search_tree = family.leaves(outcomes), cache(_search_tree)
    for tree, count in enumerate(trees.leaf_counts.tolist()):
        numbers = Table(leaves[tree, :, None].astype(float), np.zeros(1, np.int32))
        lookup = search_tree((count - 1).bit_length())
        query = Query(lookup, numbers, None, inbag[tree : tree + 1], "inbag")
        filled = growing.refill(runner, query, outcomes, estimator)
        parts.append((filled.values[:count], filled.jump_counts[:count], filled.jumps))
    values, jump_counts, jumps = map(np.concatenate, zip(*parts, strict=True))
    return replace(trees, values=values, jump_counts=jump_counts, jumps=jumps)


def _search_tree(depth: int) -> Trees:
    """A tree on one variable, which sends each whole number below 2**depth to the leaf of it."""
    n_leaves = 2**depth
    nodes = np.zeros(2 * n_leaves - 1, NODE)
    inner, leaves = nodes[: n_leaves - 1], nodes[n_leaves - 1 :]
    inner["next"] = 2 * np.arange(len(inner)) + 1
    leaves["variable"], leaves["next"] = LEAF, np.arange(n_leaves)
    for level in range(depth):
        span = n_leaves >> level
        inner["cut"][2**level - 1 : 2 ** (level + 1) - 1] = np.arange(span // 2 - 1, n_leaves, span)
    return Trees(
        np.zeros(1, np.uint64),
        np.array([n_leaves]),
        np.zeros(1, np.int64),
        nodes,
        np.zeros(len(nodes), COVER),
        np.zeros(0, np.uint32),
        np.zeros((n_leaves, 0)),
        np.zeros(0, np.int32),
        np.zeros(0, JUMP),
    )


def stored_values(forest: Components, shapes: Preorder, family: Family) -> Floats | None:
    """R's own leaf x width values, if it kept them."""
    record, n_leaves = forest.part("nativeArrayTNDS"), len(shapes.leaf_records)
    if not any(name in record for name in ("tnMORT", "tnREGR", "tnCLAS")):
        return None
    values, columns = np.empty((n_leaves, family.width)), np.arange(family.width)
    for name, kinds in {
        "tnMORT": ("surv", "surv-CR"),
        "tnREGR": ("regr",),
        "tnCLAS": ("class",),
    }.items():
        if own := [columns[part.values] for part in family.parts() if part.family.name in kinds]:
            at = np.concatenate(own)
            values[:, at] = record.array(name, len(at), n_leaves).T
    for part in family.parts():
        if part.family.name == "class":  # from counts
            values[:, part.values] /= values[:, part.values].sum(axis=1, keepdims=True).clip(min=1)
    return values[shapes.leaf_records]
