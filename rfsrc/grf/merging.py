"""One forest from several that were grown apart."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from rfsrc.grf.base import Forest, require_forest
from rfsrc.native.trees import Trees
from rfsrc.utils import arguments

_Forest = TypeVar("_Forest", bound=Forest)


@arguments.checks_names
def merge_forests(forest_list: Iterable[_Forest], compute_oob_predictions: bool = True) -> _Forest:
    """Combine the trees of several generalized forests into one.

    Args:
        forest_list: Forests of one type, grown on the same rows with different seeds.
        compute_oob_predictions: Compute `predictions` now, rather than on first use.

    Returns:
        A forest with the first one's seed, settings and centring (`Y_hat` and the like), from which
        every leaf's statistics are recomputed.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forests = [grf.regression_forest(X, Y, num_trees=50, seed=seed) for seed in (1, 2)]
        >>> grf.merge_forests(forests).num_trees
        100
    """
    if not isinstance(forest_list, Iterable) or not (forests := list(forest_list)):
        raise TypeError(f"merge_forests takes a list of forests; got {forest_list!r:.80}.")
    for each in forests:
        require_forest("merge_forests", each)
    first = forests[0]
    for number, other in enumerate(forests[1:], 1):
        if difference := _difference(first, other):
            raise ValueError(f"Forest {number} differs from forest 0 in its {difference}.")
    trees = Trees.join([each._trees for each in forests])
    if len(np.unique(trees.keys)) < len(trees):
        raise ValueError("Some of these forests share a seed, and so their trees. Use other seeds.")
    options = replace(
        first._setup.options,
        num_trees=len(trees),
        compute_oob_predictions=arguments.flag("compute_oob_predictions", compute_oob_predictions),
    )
    merged = type(first)(replace(first._setup, options=options), **first._own_fields())
    return merged._filled(trees, np.concatenate([each._roles for each in forests]))


def _difference(first: Forest, other: Forest) -> str | None:
    if type(first) is not type(other):
        return "type"
    if first._setup.sample.schema != other._setup.sample.schema:
        return "variables"
    ours, theirs = _shared(first), _shared(other)
    if not np.array_equal(first._setup.sample.x.values, other._setup.sample.x.values, True):
        return "X"
    return next((name for name in ours if not np.array_equal(ours[name], theirs[name])), None)


def _shared(forest: Forest) -> dict[str, Any]:
    """What defines the estimand and the variance estimates."""
    sample = forest._setup.sample
    return {
        "ci_group_size": forest._setup.options.ci_group_size,
        "sample_weights": sample.weights,
        "clusters": sample.clusters,
        "equalize_cluster_weights": sample.equalized,
    } | {
        name.removesuffix("_orig"): value
        for name, value in forest._own_fields().items()
        if name.endswith("_orig") or name in ("target", "horizon")
    }
