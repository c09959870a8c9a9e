"""Looking inside a forest: its weights, its splits and its single trees."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.grf.base import Forest, require_forest
from rfsrc.grf.estimates import Drawable
from rfsrc.grf.inputs import indicators
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.single_trees import Splits
from rfsrc.native.neighbours import Members, Neighbours
from rfsrc.native.trees import LEAF
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Integers
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.messages import warn

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MANY_LEVELS = 10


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

    It is the variable's proportion of the splits at each depth, averaged over the depths. A
    variable with many possible splits, such as a factor with many levels, scores highly even if it
    is noise. `rfsrc.vimp` measures the out-of-bag error instead, which for effects is the R-loss.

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
    importance = np.average(shares, axis=0, weights=weights)
    is_suspect = (forest._setup.sample.x.n_levels >= _MANY_LEVELS) & (
        importance > importance.mean()
    )
    if is_suspect.any():
        warn(
            f"Split counts favour factors with many levels, such as "
            f"{listing(counts.columns[is_suspect].tolist())}, even if they are noise. Use "
            "rfsrc.vimp(forest), which measures the out-of-bag error."
        )
    return pd.Series(importance, counts.columns, name="importance")


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Printable, Drawable):
    """One tree of a generalized forest, as `get_tree` returns it. Rows are given by position.

    Attributes:
        drawn_samples: The rows that were drawn for the tree, and so are not out of bag.
        nodes: A data frame of the nodes, numbered from the root at 0. Rows with
            `split_variable <= split_value` go to `left_child` or, for a factor, those with one of
            `left_levels`. `size` counts the rows that a node uses for estimation, and `samples`
            lists those of a leaf.
        leaf_stats: A data frame by leaf, with the unweighted means of those rows' outcomes and
            treatments: `avg_Y`, `avg_W` and so on.
    """

    drawn_samples: Integers
    nodes: pd.DataFrame
    leaf_stats: Any = None
    _splits: Splits | None = None
    _values: pd.Series | None = None

    def _facts(self) -> Facts:
        return {"Rows drawn": len(self.drawn_samples), "Leaves": self.nodes["is_leaf"].sum()}

    def _tables(self) -> Tables:
        nodes = ("Nodes", self.nodes.drop(columns=["is_leaf", "samples"]))
        return [nodes] if self.leaf_stats is None else [nodes, ("Leaves", self.leaf_stats)]


@arguments.checks_names
def get_tree(forest: Forest, index: int) -> Tree:
    """Extract one tree of a generalized forest.

    Args:
        forest: Any generalized forest.
        index: The tree's number, counted from 0.

    Returns:
        A `Tree`, with its table of `nodes`, its `leaf_stats` and the rows that were drawn for it.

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
    sample, leaves = forest._setup.sample, np.repeat(range(len(samples)), np.diff(members.start))
    splits = Splits(tree, sample.predictors, np.isnan(sample.x.values).max(axis=0))
    nodes = splits.table()
    nodes["samples"] = pd.Series(dict(zip(splits.leaf_nodes, samples, strict=True)), dtype=object)
    stats = _observed(forest).iloc[members.rows].groupby(splits.leaf_nodes[leaves]).mean()
    stats = stats.reindex(nodes.index[nodes["is_leaf"]])
    drawn = np.flatnonzero(forest._roles[number])
    return Tree(drawn, nodes, stats, splits, _node_values(forest, splits, stats))


def _observed(forest: Forest) -> pd.DataFrame:
    """The outcomes and treatments as numbers, under the names of their means."""
    parts = []
    for name, own in forest._own_fields().items():
        if name.endswith("_orig"):
            is_factor = isinstance(getattr(own, "dtype", None), pd.CategoricalDtype)
            table, prefix = indicators(own) if is_factor else pd.DataFrame(own), f"avg_{name[0]}"
            several = table.shape[1] > 1
            names = [f"{prefix}.{label}" if several else prefix for label in table.columns]
            parts.append(pd.DataFrame(table.to_numpy(), columns=names))
    return pd.concat(parts, axis=1)


def _node_values(forest: Forest, splits: Splits, stats: pd.DataFrame) -> pd.Series:
    """What a drawing shows: the tree's own first estimate or, if it has none, the mean outcome."""
    sizes = splits.tree.covers["size"][splits.leaf_nodes, None].astype(np.float64)
    solves = isinstance(forest, MomentForest)
    means = splits.tree.values if solves else stats.loc[splits.leaf_nodes].to_numpy()
    with np.errstate(invalid="ignore"):
        means = splits.totals(np.nan_to_num(means) * sizes) / splits.totals(sizes)
    if not isinstance(forest, MomentForest):
        return pd.Series(means[:, 0], name=stats.columns[0])
    name = stats.columns[0] if forest._schema.outcomes else forest._family.parts()[0].name
    return pd.Series(forest._equation.solve(means)[:, 0], name=name)


@arguments.checks_names
def get_leaf_node(tree: Any, newdata: Any, node_id: bool = True) -> Any:
    """Find the leaf that each row falls in.

    Args:
        tree: A tree from `get_tree` or `policy_tree`.
        newdata: Rows with the columns of X.
        node_id: Give each row's leaf, rather than each leaf's rows.

    Returns:
        A series of the leaves' numbers in the tree's `nodes` or, without `node_id`, a dict from
        each leaf that has rows to their positions.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> tree = grf.get_tree(grf.regression_forest(X, Y, num_trees=100, seed=1), 0)
        >>> leaves = grf.get_leaf_node(tree, X.iloc[[0, 100]])
        >>> tree.leaf_stats.loc[leaves, "avg_Y"].round(1).to_dict()
        {3: 57.0, 13: 86.9}
    """
    if not isinstance(splits := getattr(tree, "_splits", None), Splits):
        raise TypeError(
            "get_leaf_node takes a tree that get_tree or policy_tree gave in this release; got "
            f"{type(tree).__name__}."
        )
    by_row, nodes = arguments.flag("node_id", node_id), splits.leaves_of(newdata).rename("node")
    nodes[:] = splits.leaf_nodes[nodes.to_numpy()]
    return nodes if by_row else {int(at): np.flatnonzero(nodes == at) for at in np.unique(nodes)}
