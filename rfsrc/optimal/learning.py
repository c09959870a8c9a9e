"""From encoded rows to an optimal tree: binary features, the search, and any tuning."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from rfsrc.data import Schema
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.model.rows import Rows
from rfsrc.native.optimal import Limits, SearchResult
from rfsrc.native.runner import Runner
from rfsrc.native.threads import Flag
from rfsrc.optimal.binarising import binarise
from rfsrc.optimal.model import Model, filled, typical_values
from rfsrc.optimal.rules import Threshold
from rfsrc.optimal.searching import Problem
from rfsrc.optimal.tuning import Validation, best_size, cross_validate, tree_sizes
from rfsrc.utils.messages import warn

DEFAULT_FOLDS = 10
DEFAULT_CACHE_MB = 1024


def learn_tree(
    schema: Schema,
    rows: Rows,
    limits: Limits,
    cuts: Mapping[int, list[float]],
    n_folds: int,
    seed: int,
    runner: Runner,
    time_limit: float | None = None,
) -> Model:
    """`cuts` are the user's thresholds. With no folds it is not tuned."""
    x, (time, status) = rows.x, rows.y.T
    typical, baseline = typical_values(schema, x), NelsonAalen.of(time, status > 0)
    complete = filled(x, typical)
    features = binarise(schema.predictors, complete, cuts)
    if limits.max_depth and (not features.rules or len(x) < 2 * limits.min_leaf_size):
        warn(
            f"The tree cannot split: there are {len(features.rules)} usable binary features and "
            f"{len(x)} rows, and min_leaf_size is {limits.min_leaf_size}."
        )
    problem = Problem(complete, status, baseline.at(time), features)
    everyone = np.ones(len(x), dtype=bool)
    with _stopping_after(time_limit, runner) as timed:
        found = problem.search(timed, limits, everyone, "Optimal tree")
        validation = cross_validate(timed, problem, limits, n_folds, seed) if n_folds else None

    size, tuning = (limits.max_depth, limits.max_nodes), np.empty((0, 3))
    if validation and validation.n_folds:
        tuning = np.column_stack([tree_sizes(*size), validation.losses])
        size = best_size(validation.losses, limits)
    shortfall = _shortfall(found, validation, limits, n_folds)
    if shortfall:
        warn(shortfall)
    root = problem.tree(found.trees[size], everyone)
    return Model(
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
        n_omitted=rows.n_omitted,
        n_imputed=int(np.isnan(x).any(axis=1).sum()),
        seed=seed,
        end=float(time.max()),
    )


def relearn_tree(model: Model, rows: Rows, seed: int, runner: Runner) -> Model:
    """With the model's limits and thresholds, which no outcome chose; and tuned if it was."""
    is_tuned = len(model.tuning) > 0
    depth, nodes = (
        model.tuning[:, :2].max(axis=0) if is_tuned else (model.max_depth, model.max_nodes)
    )
    limits = Limits(int(depth), int(nodes), model.min_leaf_size, is_tuned, DEFAULT_CACHE_MB * 10**6)
    cuts: dict[int, list[float]] = {}
    for rule in model.rules:
        if isinstance(rule, Threshold):
            cuts.setdefault(rule.variable, []).append(rule.cut)
    cuts = {at: sorted(own) for at, own in cuts.items()}
    return learn_tree(
        model.schema, rows, limits, cuts, min(DEFAULT_FOLDS, len(rows)) * is_tuned, seed, runner
    )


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
