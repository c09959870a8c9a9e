"""One tree's nodes, each with a predicted quantity: the numbers of `plot_tree`."""

import numpy as np
import pandas as pd

from rfsrc.analysis.quantities import CURVES, Quantity
from rfsrc.analysis.trees import get_tree
from rfsrc.data import decode
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.metrics.classification import rfq_votes, votes
from rfsrc.native import queries
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats, Integers


def branches(
    result: Result, tree_id: int, quantity: Quantity | None, *, ensemble: bool, oob: bool
) -> pd.DataFrame:
    """`get_tree`'s places and rules, with each node's "size", its "leaves" and its "yhat".

    A node's estimate is the mean over the in-bag cases below it of the tree's own predictions, or
    with `ensemble` the mean of the forest's over all the result's rows below it.
    """
    places = ["parent", "depth", "rule", "size", "variable", "leaf"]
    table = pd.DataFrame(get_tree(result, tree_id))[places]
    tree = forest_of(result).take([int(tree_id)])
    sizes = table[table["leaf"] >= 0].sort_values("leaf")["size"].to_numpy()
    leaves: Integers = np.arange(len(sizes))
    if ensemble:
        query = tree.query(result._require_rows("ensemble=True"))
        leaves, sizes = queries.membership(Runner(), query)[:, 0], np.ones(query.n_rows)
    totals = _totals(table, leaves, sizes[:, None])[:, 0]
    counts = _totals(table, np.arange(tree.trees.leaf_counts[0]), np.ones((1, 1)))[:, 0]
    table = table.assign(size=totals.astype(int), leaves=counts.astype(int))
    if quantity is None:
        return table

    estimates = quantity.estimates(result, oob) if ensemble else _of_leaves(tree, quantity)
    weights = np.where(np.isnan(estimates[:, :1]), 0, sizes[:, None])
    with np.errstate(invalid="ignore"):
        sums = _totals(table, leaves, weights * np.nan_to_num(estimates))
        means = sums / _totals(table, leaves, weights)
    if not quantity.is_class:
        return table.assign(yhat=means[:, quantity.column] / quantity.scale(result, oob))
    classes = np.where(np.isnan(means[:, 0]), np.nan, _classes(tree, quantity, means))
    labels = decode(quantity.part.family.outcomes, classes[:, None], table.index)
    return table.assign(yhat=labels.iloc[:, 0])


def _totals(table: pd.DataFrame, leaves: Integers, amounts: Floats) -> Floats:
    """For each node of the table, the sum of the amounts whose leaves lie below it."""
    node_of = table[table["leaf"] >= 0].sort_values("leaf").index.to_numpy()
    totals = np.zeros((len(table), amounts.shape[1]))
    np.add.at(totals, node_of[leaves], amounts)
    for node, parent in zip(table.index[:0:-1], table["parent"].to_numpy()[:0:-1], strict=True):
        totals[parent] += totals[node]
    return totals[table.index]


def _of_leaves(tree: Forest, quantity: Quantity) -> Floats:
    """Leaf x class or cause. A leaf's curve is that of any training row in it."""
    if quantity.times is None:
        return quantity.own(tree.trees.values)
    assert tree.model.time_axis is not None
    query, runner = tree.query(tree.training_rows("A leaf's curve")), Runner()
    kind, event_times = CURVES[quantity.kind], tree.model.time_axis.event_times
    estimates = np.full(tree.trees.values.shape, np.nan)
    estimates[queries.membership(runner, query)[:, 0]] = quantity.own(
        queries.curves(runner, query, kind, event_times, quantity.times)
    )
    return estimates


def _classes(tree: Forest, quantity: Quantity, probabilities: Floats) -> Integers:
    if quantity.kind == "bayes":
        return votes(probabilities)
    outcome = tree.model.schema.outcomes.index(quantity.part.family.outcomes[0])
    second = np.nanmean(tree.training_rows('class_type="rfq"').y[:, outcome])
    return rfq_votes(probabilities, np.array([1 - second, second]))
