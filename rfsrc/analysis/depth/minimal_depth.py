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
    """The variables' minimal depths, as `max_subtree` returns them.

    The root has depth 0, and trees without a split are left out.

    Attributes:
        order: The mean depth of each variable's nearest maximal subtree, its second nearest and so
            on, in columns numbered from 1. With `max_order=0` it is the minimal depth in each tree,
            as a variable x tree table.
        minimal_depth: Each variable's minimal depth (the first order), averaged over the trees.
        count: Each variable's number of maximal subtrees, divided by half the number of leaves.
        nodes_at_depth: The number of splits at each depth, as a depth x tree table.
        sub_order: If it was asked for, the matrix of `find_interaction`, with the variables in the
            order of the data.
        threshold: The mean minimal depth of a noise variable.
        threshold_1se: `threshold` plus one standard error, which is the standard deviation of that
            depth divided by the square root of the sample size.
        topvars, topvars_1se: The variables that are no deeper than each threshold.
        percentile: The probability that a noise variable is shallower than the variable or, at
            depth 0, as shallow.
        density: The probability distribution of a noise variable's minimal depth.
        second_order_threshold: The mean second-order depth of a noise variable.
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
    """Rank the variables by minimal depth (Ishwaran and others, 2010, 2011).

    The smaller a variable's minimal depth, the more predictive it is. A maximal subtree begins at a
    split on the variable that has no split on the same variable above it, and the minimal depth is
    the depth of the one nearest to the root. In a tree that never splits on the variable, the depth
    of the tree is used instead.

    Args:
        fit: A fit of any family, or its `forest`.
        max_order: The number of nearest subtrees to report. With 0, the nearest is reported for
            each tree.
        sub_order: Also report each variable's depth within the other variables' maximal subtrees.
        conservative: Compute the threshold from one tree of the forest's average shape, rather than
            as the mean over the trees. This selects fewer variables when there are many.

    Returns:
        A `MaxSubtree`, with each variable's `minimal_depth`, the `threshold` expected of noise, and
        the variables within it, `topvars`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> depths = rf.max_subtree(fit)
        >>> depths.minimal_depth.nsmallest(2).round(1).to_dict()
        {'karno': 0.9, 'celltype': 2.3}
        >>> round(float(depths.threshold), 1)
        2.9
    """
    forest, max_order = forest_of(fit), arguments.whole("max_order", max_order, 0)
    sub_order = arguments.flag("sub_order", sub_order)
    conservative = arguments.flag("conservative", conservative)
    names = pd.Index(forest.model.xvar_names)
    forest.model.require_single_variable_splits("Minimal depth")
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
