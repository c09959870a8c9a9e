"""Choosing a tree's depth and number of splits by cross-validation."""

from dataclasses import dataclass

import numpy as np

from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.optimal import Limits
from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.optimal.searching import Problem
from rfsrc.utils.array_types import Floats, Integers

_TIE = 1e-9  # relative; sizes that give the same trees differ by rounding at most


@dataclass(frozen=True, eq=False)
class Validation:
    """The held-out loss of each of `tree_sizes`, summed over the folds that there was time for."""

    losses: Floats
    n_folds: int
    cache_full: bool


def tree_sizes(max_depth: int, max_nodes: int) -> list[tuple[int, int]]:
    """Each depth and number of splits that go together, from the smallest tree to the largest."""
    return [
        (depth, nodes)
        for nodes in range(max_nodes + 1)
        for depth in range(nodes.bit_length(), min(nodes, max_depth) + 1)
    ]


def best_size(losses: Floats, limits: Limits) -> tuple[int, int]:
    """The smallest tree among those of least loss."""
    at = int(np.argmax(losses <= losses.min() + _TIE * abs(losses.min())))
    return tree_sizes(limits.max_depth, limits.max_nodes)[at]


def deal_folds(status: Floats, n_folds: int, seed: int) -> Integers:
    """Each row's fold. The events are dealt evenly, and so are the censored rows."""
    shuffled = np.lexsort((numbered_keys(seed_key(seed, "folds"), 0, len(status)), status))
    folds = np.empty(len(status), dtype=np.intp)
    folds[shuffled] = np.arange(len(status)) % n_folds
    return folds


def cross_validate(
    runner: Runner, problem: Problem, limits: Limits, n_folds: int, seed: int
) -> Validation:
    """One search, with one cache, gives a fold's trees of every size."""
    sizes = tree_sizes(limits.max_depth, limits.max_nodes)
    folds = deal_folds(problem.status, n_folds, seed)
    losses, n_done, cache_full = np.zeros(len(sizes)), 0, False
    with Progress("Cross-validation", runner.do_trace) as progress:
        while n_done < n_folds and not (runner.stop and runner.stop.is_set()):
            training = folds != n_done
            found = problem.search(runner, limits, training)
            if found.proven_depth < limits.max_depth and not found.cache_full:
                break
            trees = (problem.tree(found.trees[size], training) for size in sizes)
            losses += [problem.loss(tree, ~training) for tree in trees]
            n_done, cache_full = n_done + 1, cache_full or found.cache_full
            progress.show(n_done, n_folds)
    return Validation(losses, n_done, cache_full)
