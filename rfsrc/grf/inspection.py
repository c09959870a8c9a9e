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
    """Compute the weight that each training row has in each prediction.

    In each tree, a leaf's weight is divided equally among the training rows that fill it. Sample
    weights are not included.

    Args:
        forest: Any generalized forest.
        newdata: The rows to predict. Without it, the training rows are predicted out of bag.
        num_threads, do_trace: As in `regression_forest`.

    Returns:
        A sparse array with a row for each prediction and a column for each training row. Each of
        its rows sums to 1.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.regression_forest(X, Y, num_trees=100, seed=1)
        >>> weights = grf.get_forest_weights(forest, X.head(2))
        >>> (weights @ Y.to_numpy()).round(1).tolist()
        [68.5, 67.5]
        >>> forest.predict(X.head(2)).predictions.round(1).tolist()
        [68.5, 67.5]
    """
    from scipy.sparse import csr_array

    query, _ = require_forest("get_forest_weights", forest)._query(newdata)
    weights = Neighbours(forest._runner(num_threads, do_trace), query, forest._members).sparse()
    return csr_array(weights, shape=(query.n_rows, len(forest._setup.sample)))


@arguments.checks_names
def split_frequencies(forest: Forest, max_depth: int = 4) -> pd.DataFrame:
    """Count the splits on each variable at each depth.

    Args:
        forest: Any generalized forest.
        max_depth: The greatest depth to count, where the root has depth 1.

    Returns:
        A data frame of counts, with a row for each depth and a column for each variable.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.regression_forest(X, Y, num_trees=100, seed=1)
        >>> grf.split_frequencies(forest, max_depth=2)
               Wind  Month
        depth
        1        28     72
        2        98     69
    """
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
    """Measure each variable's importance by how often it is split on near the root.

    It is the variable's proportion of the splits at each depth, averaged over the depths.

    Args:
        forest: Any generalized forest.
        decay_exponent: A depth has the weight `depth ** -decay_exponent` in the average.
        max_depth: The greatest depth to count, where the root has depth 1.

    Returns:
        A series with a value from 0 to 1 for each variable.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.regression_forest(X, Y, num_trees=100, seed=1)
        >>> grf.variable_importance(forest).round(2).to_dict()
        {'Wind': 0.37, 'Month': 0.63}
    """
    counts = split_frequencies(require_forest("variable_importance", forest), max_depth)
    weights = counts.index.to_numpy(np.float64) ** -arguments.within(
        "decay_exponent", decay_exponent, 0
    )
    shares = counts.to_numpy() / np.maximum(counts.to_numpy().sum(axis=1, keepdims=True), 1)
    return pd.Series(np.average(shares, axis=0, weights=weights), counts.columns, name="importance")


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Printable):
    """One tree of a generalized forest, as `get_tree` returns it. Rows are given by position.

    Attributes:
        drawn_samples: The rows that were drawn for the tree, and so are not out of bag.
        nodes: A data frame of the nodes, numbered from the root at 0. Rows with
            `split_variable <= split_value` go to `left_child` or, for a factor, those with one of
            `left_levels`. `size` counts the rows that a node uses for estimation, and `samples`
            lists those of a leaf.
    """

    drawn_samples: Integers
    nodes: pd.DataFrame

    def _facts(self) -> Facts:
        return {"Rows drawn": len(self.drawn_samples), "Leaves": self.nodes["is_leaf"].sum()}

    def _tables(self) -> Tables:
        return [("Nodes", self.nodes.drop(columns=["is_leaf", "samples"]))]


@arguments.checks_names
def get_tree(forest: Forest, index: int) -> Tree:
    """Extract one tree of a generalized forest.

    Args:
        forest: Any generalized forest.
        index: The tree's number, counted from 0.

    Returns:
        A `Tree`, with its table of `nodes` and the rows that were drawn for it.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.regression_forest(X, Y, num_trees=100, seed=1)
        >>> root = grf.get_tree(forest, 0).nodes.loc[0]
        >>> print(root["split_variable"], "<=", root["split_value"])
        Month <= 5.0
    """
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
