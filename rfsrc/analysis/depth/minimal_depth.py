"""Minimal depth: how near the root each variable splits, and which come nearer than noise would."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.analysis.depth.noise_depth import NoiseDepth
from rfsrc.analysis.depth.subtrees import MaximalSubtrees
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.model.families.base import pretty
from rfsrc.utils import arguments
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.memory import require_memory

_ALLOWANCE = 0.5  # what R takes off a threshold that is so far above the conservative one


@dataclass(frozen=True, eq=False, repr=False)
class MaxSubtree(Printable):
    """What `max_subtree` returns. The root has depth 0, and trees without a split are left out.

    Attributes:
        order: Variable x order, from 1: the mean depth of its nearest maximal subtree, its second
            nearest, and so on. With `max_order=0`, variable x tree: the minimal depth.
        minimal_depth: By variable, the mean of the first order.
        count: By variable, its maximal subtrees over half the tree's leaves.
        nodes_at_depth: Depth x tree: the number of splits.
        sub_order: If asked for, the matrix of `find_interaction`, in the order of the data.
        threshold: The mean minimal depth of a noise variable.
        threshold_1se: That plus its standard deviation over the root of the sample size.
        topvars, topvars_1se: The variables that are no deeper than each threshold.
        percentile: The chance that noise is shallower than the variable, or as shallow at depth 0.
        density: By depth, the distribution of a noise variable's minimal depth.
        second_order_threshold: A noise variable's mean second-order depth.
    """

    order: pd.DataFrame
    minimal_depth: pd.Series
    count: pd.Series
    nodes_at_depth: pd.DataFrame
    sub_order: pd.DataFrame | None
    threshold: float
    threshold_1se: float
    percentile: pd.Series
    density: pd.Series
    second_order_threshold: float

    @property
    def topvars(self) -> list[str]:
        return list(self.minimal_depth.index[self.minimal_depth <= self.threshold])

    @property
    def topvars_1se(self) -> list[str]:
        return list(self.minimal_depth.index[self.minimal_depth <= self.threshold_1se])

    def _facts(self) -> Facts:
        return {
            "Total no. of variables": len(self.order),
            "Depth threshold": pretty(self.threshold, digits=4),
            "Variables within the threshold": len(self.topvars),
        }

    def _tables(self) -> Tables:
        table = pd.concat([self.minimal_depth, self.count, self.percentile], axis=1)
        return [("Minimal depth:", table.sort_values("depth", kind="stable"))]


@arguments.checks_names
def max_subtree(
    fit: Result | Forest, max_order: int = 2, sub_order: bool = False, conservative: bool = False
) -> MaxSubtree:
    """The depths of each variable's maximal subtrees (Ishwaran et al., 2010, 2011).

    A maximal subtree begins at a split on the variable that has no such split above it. The depth
    of the nearest is the variable's minimal depth, and the smaller that is the more the variable
    predicts. Where a tree lacks such a subtree, the tree's own depth stands in.

    Args:
        fit: A fit of any family, or its `forest`.
        max_order: How many of the nearest subtrees to report. 0 gives the nearest, tree by tree.
        sub_order: Also report each variable's depth within the others' maximal subtrees.
        conservative: Take the threshold from one tree of the forest's mean shape, rather than as
            the mean over trees. That selects fewer variables when there are many.
    """
    forest, max_order = forest_of(fit), arguments.whole("max_order", max_order, 0)
    sub_order = arguments.flag("sub_order", sub_order)
    conservative = arguments.flag("conservative", conservative)
    names = pd.Index(forest.model.xvar_names)
    subtrees = MaximalSubtrees(forest.trees, len(names))
    splits, depths = subtrees.splits_at_depth(), subtrees.mean_at_rank(0)

    noise = NoiseDepth.of_mean_tree(splits, len(names))
    threshold = noise.mean
    if not conservative:
        noise = NoiseDepth.by_tree(splits, len(names))
        threshold = noise.mean - _ALLOWANCE * (noise.mean - _ALLOWANCE > threshold)
    shallower = np.append(noise.density[0], np.cumsum(noise.density))
    if conservative:
        percentile = shallower.take(np.round(depths).astype(np.intp), mode="clip")
    else:
        percentile = subtrees.mean_at_rank(0, shallower)

    nested = subtrees.nested_depths(range(len(names))) if sub_order else None
    return MaxSubtree(
        _orders(subtrees, max_order, names),
        pd.Series(depths, names, name="depth"),
        pd.Series(subtrees.mean_counts(), names, name="count"),
        pd.DataFrame(splits).rename_axis(index="depth", columns="tree"),
        None if nested is None else pd.DataFrame(nested, names, names, copy=False),
        threshold,
        threshold + noise.sd / math.sqrt(forest.model.settings.sampling.n_rows),
        pd.Series(percentile, names, name="percentile"),
        pd.Series(noise.density, name="density").rename_axis("depth"),
        noise.second_order_mean,
    )


def _orders(subtrees: MaximalSubtrees, max_order: int, names: pd.Index) -> pd.DataFrame:
    if max_order == 0:
        return pd.DataFrame(subtrees.minimal_depths(), names).rename_axis(columns="tree")
    require_memory(8.0 * max_order * len(names), f"{max_order:,} orders", "Lower max_order.")
    last = min(max_order - 1, int(subtrees.rank.max()) + 1)  # the later ranks are all as empty
    means = np.column_stack([subtrees.mean_at_rank(rank) for rank in range(last + 1)])
    orders = pd.RangeIndex(1, max_order + 1, name="order")
    return pd.DataFrame(means.take(np.arange(max_order), axis=1, mode="clip"), names, orders)
