"""Larger forests from smaller ones."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rfsrc.forest.fit import Fit, require_fit
from rfsrc.forest.growth import grow_trees, with_imputations
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.sampling import check_counts
from rfsrc.model.rows import ROW_ROLES
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.utils import arguments


@arguments.checks_names
def add_trees(
    fit: Fit,
    ntree: int,
    *,
    samp: Any = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> Fit:
    """Add trees to a forest.

    The result is identical to the forest that the same seed would have grown at once. With
    `nimpute` above 1, the new trees are grown on the rows as the fit imputed them.

    Args:
        fit: A result of `rfsrc`. It is left unchanged.
        ntree: The number of trees to add.
        samp: The new trees' in-bag counts, for a fit with `bootstrap="by.user"`.

    The other arguments are as in `rfsrc`.

    Returns:
        A new `Fit` with the old trees and the new ones.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> rf.add_trees(fit, 25).ntree
        75
    """
    forest, runner = forest_of(require_fit(fit, "add_trees")), Runner.checked(cores, do_trace)
    rows, ntree = forest.training_rows("Adding trees"), arguments.whole("ntree", ntree, 1)
    if (samp is None) == (fit.bootstrap == "by.user"):
        raise ValueError('samp is needed for a fit with bootstrap="by.user", and for no other.')
    inbag = None if samp is None else check_counts(samp, rows)
    if inbag is not None and len(inbag) != ntree:
        raise ValueError(f"ntree is {ntree}, but samp has columns for {len(inbag)} trees.")
    more = grow_trees(runner, forest.model, rows, ntree, inbag, first_tree=len(forest.trees))
    return _joined(runner, fit, [forest, more])


def merge_forests(
    *fits: Fit | Iterable[Fit], cores: int | None = None, do_trace: bool | float | None = None
) -> Fit:
    """Combine the trees of several forests into one.

    Args:
        fits: The fits, given one by one or as a list. They must have been grown on the same rows
            with the same settings, and with different seeds.

    The other arguments are as in `rfsrc`.

    Returns:
        A `Fit` with the first one's seed and the same outputs, recomputed from all the trees.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fits = [rf.rfsrc("mpg ~ .", mtcars, ntree=25, seed=seed) for seed in (1, 2)]
        >>> rf.merge_forests(fits).ntree
        50
    """
    listed = [require_fit(each, "merge_forests") for item in fits for each in _items(item)]
    if not listed:
        raise ValueError("merge_forests needs at least one fit.")
    forests = [forest_of(each) for each in listed]
    for number, other in enumerate(forests[1:], 1):
        if difference := _difference(forests[0], other):
            raise ValueError(f"Fits 0 and {number} cannot be merged: they differ in {difference}.")
    keys = np.concatenate([each.trees.keys for each in forests])
    if listed[0].bootstrap != "by.user" and len(np.unique(keys)) < len(keys):
        raise ValueError(
            "Some of these fits have the same seed, and so the same trees. Grow each with its own "
            "seed, or use add_trees."
        )
    return _joined(Runner.checked(cores, do_trace), listed[0], forests)


def _items(item: Any) -> Iterable[Any]:
    return item if isinstance(item, Iterable) and not isinstance(item, str) else [item]


def _difference(first: Forest, other: Forest) -> str | None:
    a, b = first.training_rows("Merging"), other.training_rows("Merging")
    if replace(first.model.schema, formula="") != replace(other.model.schema, formula=""):
        return "their variables"
    if not all(np.array_equal(*pair, equal_nan=True) for pair in ((a.x, b.x), (a.y, b.y))):
        if a.imputed is not None and first.model.settings.nimpute > 1:
            return (
                "their training rows, which each completed in its own way as nimpute is above 1. "
                "Use add_trees, or grow them all on the result of impute"
            )
        return "their training rows"
    for role, name in zip(ROW_ROLES, ("case_wt", "sample_weights", "clusters", "id"), strict=True):
        if not np.array_equal(getattr(a, role), getattr(b, role)):
            return name
    ours, theirs = _options(first), _options(other)
    return next((name for name in ours if ours[name] != theirs[name]), None)


def _options(forest: Forest) -> dict[str, Any]:
    options = asdict(forest.model.settings)
    options |= options.pop("splitting") | options.pop("sampling")
    from_samp = ("samptype", "sampsize") if options["bootstrap"] == "by.user" else ()
    return {name: value for name, value in options.items() if name not in ("seed", *from_samp)}


def _joined(runner: Runner, like: Fit, forests: Sequence[Forest]) -> Fit:
    samples = [each.training_rows("Merging") for each in forests]
    rows = replace(samples[0], inbag=np.concatenate([each.inbag for each in samples]))
    forest = Forest(forests[0].model, Trees.join([each.trees for each in forests]), rows)
    return Fit._of(runner, with_imputations(runner, forest), like._outputs.request)
