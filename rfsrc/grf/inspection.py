"""Looking inside a forest: its weights, its splits and its single trees."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data import Variable, decode
from rfsrc.grf.base import Forest, require_forest
from rfsrc.native.neighbours import Members, Neighbours
from rfsrc.native.trees import LEAF, Trees
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Integers
from rfsrc.utils.display import Facts, Printable, Tables

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@arguments.checks_names
def get_forest_weights(
    forest: Forest,
    newdata: Any = None,
    *,
    num_threads: int | None = None,
    do_trace: bool | float | None = None,
) -> "csr_array[np.float64]":
    """The weight of each training row (a column) in each prediction (a row), which sum to 1.

    In each tree the estimating rows of a leaf share one unit equally. Sample weights are left
    out. With no new rows, the weights are those of the training rows out of bag.
    """
    from scipy.sparse import csr_array

    query, _ = require_forest("get_forest_weights", forest)._query(newdata)
    weights = Neighbours(forest._runner(num_threads, do_trace), query, forest._members).sparse()
    return csr_array(weights, shape=(query.n_rows, len(forest._setup.sample)))


@arguments.checks_names
def split_frequencies(forest: Forest, max_depth: int = 4) -> pd.DataFrame:
    """How many splits there are on each variable at each depth. The root's depth is 1."""
    trees = require_forest("split_frequencies", forest)._trees
    names, max_depth = forest._setup.sample.names, arguments.whole("max_depth", max_depth, 1)
    counts = np.zeros((max_depth, len(names)), np.int64)
    roots = nodes = trees.node_start[:-1]
    for row in counts:
        inner = trees.nodes["variable"][nodes] != LEAF
        if not inner.any():
            break
        splits = trees.nodes[nodes[inner]]
        row[:] = np.bincount(splits["variable"], minlength=len(names))
        left = roots[inner] + splits["next"]
        roots, nodes = np.tile(roots[inner], 2), np.concatenate([left, left + 1])
    return pd.DataFrame(counts, pd.RangeIndex(1, max_depth + 1, name="depth"), names)


@arguments.checks_names
def variable_importance(forest: Forest, decay_exponent: float = 2, max_depth: int = 4) -> pd.Series:
    """Each variable's share of the splits at a depth, averaged over the depths to `max_depth`.

    A depth has the weight `depth ** -decay_exponent`.
    """
    counts = split_frequencies(require_forest("variable_importance", forest), max_depth)
    weights = counts.index.to_numpy(np.float64) ** -arguments.within(
        "decay_exponent", decay_exponent, 0
    )
    shares = counts.to_numpy() / np.maximum(counts.to_numpy().sum(axis=1, keepdims=True), 1)
    return pd.Series(np.average(shares, axis=0, weights=weights), counts.columns, name="importance")


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Printable):
    """One tree of a generalized forest. Rows are given by their positions.

    Attributes:
        drawn_samples: The rows that are not out of bag.
        nodes: Indexed by number, from the root at 0. `split_variable <= split_value` goes to
            `left_child`, or else `left_levels` do. `size` counts a node's estimating rows, and
            `samples` lists a leaf's.
    """

    drawn_samples: Integers
    nodes: pd.DataFrame

    def _facts(self) -> Facts:
        return {"Rows drawn": len(self.drawn_samples), "Leaves": self.nodes["is_leaf"].sum()}

    def _tables(self) -> Tables:
        return [("Nodes", self.nodes.drop(columns=["is_leaf", "samples"]))]


@arguments.checks_names
def get_tree(forest: Forest, index: int) -> Tree:
    """The tree at a position, counted from 0."""
    n_trees = require_forest("get_tree", forest).num_trees
    number = arguments.whole("index", index, 0, n_trees - 1)
    query = forest._estimating().of_trees(slice(number, number + 1))
    tree, members = query.trees, Members.of(forest._setup.runner, query)
    samples = np.split(members.rows.astype(np.int64), members.start[1:-1])
    predictors = forest._setup.sample.schema.predictors
    records = [
        {"is_leaf": True, "left_child": -1, "right_child": -1, "samples": samples[next_]}
        if variable == LEAF
        else {"is_leaf": False, "left_child": next_, "right_child": next_ + 1}
        | {"send_missing_left": bool(missing_left)}
        | _split(predictors[variable], cut, tree)
        for (cut, variable, next_), missing_left in zip(
            tree.nodes.tolist(), tree.covers["missing_left"], strict=True
        )
    ]
    nodes = pd.DataFrame(records, columns=_NODE_COLUMNS).rename_axis("node")
    nodes["size"] = tree.covers["size"].astype(np.int64)
    return Tree(np.flatnonzero(forest._roles[number]), nodes)


_NODE_COLUMNS = [
    *("is_leaf", "split_variable", "split_value", "left_levels", "send_missing_left"),
    *("left_child", "right_child", "size", "samples"),
]


def _split(variable: Variable, cut: float, tree: Trees) -> dict[str, Any]:
    """A cut of minus infinity sends only missing values left."""
    split: dict[str, Any] = {"split_variable": variable.name}
    if variable.kind == "numeric":
        is_date = variable.dtype != "float64" and np.isfinite(cut)
        value = decode([variable], [[cut]], pd.RangeIndex(1)).iloc[0, 0] if is_date else cut
        return split | {"split_value": value}
    at = np.arange(len(variable.levels))
    left = at <= cut if variable.kind == "ordered" else tree.subsets[int(cut) + at // 32] >> at % 32
    return split | {"left_levels": tuple(variable.levels[k] for k in np.flatnonzero(left & 1))}
