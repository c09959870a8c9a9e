"""Finding the optimal survival tree for a formula and a data frame."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.data import Encoded, Schema, caller_scope
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.data.labels import listing
from rfsrc.limits import encode_within_limits
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.native.optimal import DEEPEST, Limits, SearchResult
from rfsrc.native.runner import Runner
from rfsrc.native.threads import Flag
from rfsrc.optimal.binarising import binarise, check_thresholds
from rfsrc.optimal.model import Model, filled, typical_values
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.searching import Problem
from rfsrc.optimal.tuning import Validation, best_size, cross_validate, tree_sizes
from rfsrc.utils import arguments
from rfsrc.utils.messages import warn

DEFAULT_FOLDS = 10


@arguments.checks_names
def optimal_survival_tree(
    formula: FormulaLike,
    data: Any,
    max_depth: int = 3,
    *,
    max_nodes: int | None = None,
    min_leaf_size: int = 1,
    thresholds: Mapping[str, Any] | None = None,
    tune: bool = False,
    folds: int | None = None,
    na_action: str = "na.omit",
    time_limit: float | None = None,
    max_cache_mb: float = 1024,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> OptimalSurvivalTree:
    """Find the survival tree that has the smallest loss among all trees of a given size.

    The method is SurTree (Huisman, van der Linden and Demirović, 2024). Each leaf has a hazard
    ratio theta, and the survival function exp(-theta H(t)), where H is the Nelson-Aalen cumulative
    hazard of all the rows. The loss is that of LeBlanc and Crowley (1992). The tree is optimal for
    the training rows and for the binary features made from them: ten quantiles of a numeric
    variable, the single levels of a factor, and a 0/1 column as it is.

    Args:
        formula: A formula such as "Surv(time, status) ~ .", with one kind of event.
        data: A pandas, Polars or Arrow table, a dict of columns, or a path for `read_data`.
        max_depth: The largest number of splits on the way to a leaf, from 0 to 8. Each further
            level multiplies the running time by a third to a half of the number of binary features.
        max_nodes: The largest number of splits in the tree. The default is all that the depth
            allows.
        min_leaf_size: The smallest number of rows in a leaf.
        thresholds: Cut points to use in place of the quantiles for some predictors, as in
            `{"age": [50, 65]}`. A split separates the rows at or below a cut point from the rest.
        tune: Choose the depth and the number of splits by cross-validation, up to the limits above.
        folds: The number of cross-validation folds for `tune`, 10 by default.
        na_action: "na.omit" drops the rows that have a missing value. "na.impute" replaces a
            missing predictor by its median or most frequent level, and drops only the rows that
            lack the outcome.
        time_limit: The number of seconds allowed for the search, including any tuning.
        max_cache_mb: The memory allowed for solved subproblems, in megabytes. If this limit or
            `time_limit` is reached, the best tree so far is returned with a warning, and its
            `optimal` is False.
        seed: It fixes the cross-validation folds, and the branch that a missing value takes in
            `predict`.
        cores, do_trace: As in `rfsrc`.

    Returns:
        An `OptimalSurvivalTree`, which prints as a summary and its rules.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> tree = rf.optimal_survival_tree("Surv(time, status) ~ .", veteran, max_depth=1)
        >>> tree.leaves.round(2)
                     rule   n  events  theta
        leaf
        0     karno <= 40  38      37   2.62
        1      karno > 40  99      91   0.80
    """
    runner, seed = Runner.checked(cores, do_trace), arguments.as_seed(seed)
    limits = _check_limits(max_depth, max_nodes, min_leaf_size, tune, max_cache_mb)
    if time_limit is not None:
        time_limit = arguments.between("time_limit", time_limit, 0)
    schema, encoded = _encode(formula, data, na_action)
    assert encoded.y is not None
    x, (time, status) = encoded.x, encoded.y.T
    if len(x) < limits.min_leaf_size:
        raise ValueError(f"min_leaf_size is {limits.min_leaf_size}, but there are {len(x)} rows.")
    n_folds = _check_folds(folds, tune, len(x))

    typical, baseline = typical_values(schema, x), NelsonAalen.of(time, status > 0)
    complete = filled(x, typical)
    features = binarise(
        schema.predictors, complete, check_thresholds(thresholds, schema.predictors)
    )
    if limits.max_depth and (not features.rules or len(x) < 2 * limits.min_leaf_size):
        warn(
            f"The tree cannot split: there are {len(features.rules)} usable binary features and "
            f"{len(x)} rows, and min_leaf_size is {limits.min_leaf_size}."
        )
    problem = Problem(complete, status, baseline.at(time), features)
    everyone = np.ones(len(x), dtype=bool)
    with _stopping_after(time_limit, runner) as timed:
        found = problem.search(timed, limits, everyone, "Optimal tree")
        validation = cross_validate(timed, problem, limits, n_folds, seed) if tune else None

    size, tuning = (limits.max_depth, limits.max_nodes), np.empty((0, 3))
    if validation and validation.n_folds:
        tuning = np.column_stack([tree_sizes(*size), validation.losses])
        size = best_size(validation.losses, limits)
    shortfall = _shortfall(found, validation, limits, n_folds)
    if shortfall:
        warn(shortfall)
    root = problem.tree(found.trees[size], everyone)
    model = Model(
        schema=schema,
        rules=features.rules,
        root=root,
        baseline=baseline,
        typical=typical,
        loss=problem.loss(root, everyone),
        null_loss=problem.loss(problem.tree(found.trees[0, 0], everyone), everyone),
        optimal=not shortfall,
        max_depth=size[0],
        max_nodes=size[1],
        min_leaf_size=limits.min_leaf_size,
        tuning=tuning,
        n_omitted=encoded.n_omitted,
        n_imputed=int(np.isnan(x).any(axis=1).sum()),
        seed=seed,
        end=float(time.max()),
    )
    return OptimalSurvivalTree(model)


def _check_limits(
    max_depth: Any, max_nodes: Any, min_leaf_size: Any, tune: Any, max_cache_mb: Any
) -> Limits:
    depth = arguments.whole("max_depth", max_depth, 0, DEEPEST)
    nodes = 2**depth - 1
    if max_nodes is not None:
        nodes = min(nodes, arguments.whole("max_nodes", max_nodes, 0))
    return Limits(
        max_depth=min(depth, nodes),
        max_nodes=nodes,
        min_leaf_size=arguments.whole("min_leaf_size", min_leaf_size, 1),
        every_size=arguments.flag("tune", tune),
        cache_bytes=int(min(arguments.between("max_cache_mb", max_cache_mb, 0) * 1e6, 2**62)),
    )


def _encode(formula: Any, data: Any, na_action: Any) -> tuple[Schema, Encoded]:
    omit = arguments.choice("na_action", na_action, ("na.omit", "na.impute")) == "na.omit"
    schema, encoded = encode_within_limits(
        formula, data, omit_missing=omit or "outcome", scope=caller_scope()
    )
    if schema.response != "survival" or schema.has_entry:
        raise ValueError(
            "An optimal survival tree needs a formula such as 'Surv(time, status) ~ .', with no "
            f"entry time; got {formula!r}."
        )
    if len(schema.causes) > 1:
        time, status = (each.name for each in schema.outcomes)
        raise ValueError(
            f"An optimal survival tree takes one kind of event, and {status!r} has the causes "
            f"{listing(schema.causes)}. Choose one, as in Surv({time}, {status} == "
            f"{schema.causes[-1]})."
        )
    return schema, encoded


def _check_folds(folds: Any, tune: bool, n_rows: int) -> int:
    if not tune:
        if folds is not None:
            raise ValueError(f"folds={folds!r} needs tune=True.")
        return 0
    count = arguments.whole("folds", DEFAULT_FOLDS if folds is None else folds, 2)
    if count > n_rows:
        raise ValueError(f"Tuning with folds={count} needs as many rows; there are {n_rows}.")
    return count


@contextlib.contextmanager
def _stopping_after(seconds: float | None, runner: Runner) -> Iterator[Runner]:
    if seconds is None:
        yield runner
        return
    stop = Flag()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop.set)
    try:
        timer.start()
        yield replace(runner, stop=stop)
    finally:
        timer.cancel()


def _shortfall(
    found: SearchResult, validation: Validation | None, limits: Limits, n_folds: int
) -> str:
    """What a limit kept the search from doing, or "" if it did everything."""
    facts, reached = [], set()
    if found.proven_depth < limits.max_depth:
        facts.append(f"Every tree up to depth {found.proven_depth} was considered.")
        reached.add("max_cache_mb" if found.cache_full else "time_limit")
    if validation and validation.cache_full:
        reached.add("max_cache_mb")
    if validation and validation.n_folds < n_folds:
        untuned = "" if validation.n_folds else ", so the size is not tuned"
        facts.append(f"{validation.n_folds} of the {n_folds} folds were done{untuned}.")
        reached.add("time_limit")
    if not reached:
        return ""
    opening = (
        f"The search reached {' and '.join(sorted(reached))}, so this is the best tree so far, and "
        "may not be optimal."
    )
    return " ".join([opening, *facts, "Raise the limit, or use less depth or fewer predictors."])
