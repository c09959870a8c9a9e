"""One tree of a generalized forest, and a policy tree."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rfsrc.grf.inspection import Tree
from rfsrc.grf.policy import DIGITS, PolicyTree
from rfsrc.plots import style
from rfsrc.plots.tree import draw_nodes
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from rfsrc.plots.figure import Plot


@arguments.checks_names
def plot_generalized_tree(tree: Tree, *, max_depth: int | None = None) -> Plot:
    if tree._splits is None or tree._values is None:
        raise ValueError("This tree was pickled by an earlier release. Call get_tree again.")
    nodes = tree._splits.outline(4).assign(yhat=tree._values)
    return draw_nodes(nodes, max_depth, style.plain(f"One tree: {tree._values.name}", 80, 1))


@arguments.checks_names
def plot_policy_tree(policy: PolicyTree, *, max_depth: int | None = None) -> Plot:
    """A branch that is cut short shows the arm that is best for it as a whole."""
    splits = policy._splits
    sizes = splits.tree.covers["size"][splits.leaf_nodes, None]
    best = splits.totals(splits.tree.values * sizes).argmax(axis=1)
    nodes = splits.outline(DIGITS)
    arms = policy._labelled(best[nodes.index]).rename_categories(lambda arm: f"give {arm}")
    return draw_nodes(nodes.assign(yhat=arms), max_depth, "Policy tree")
