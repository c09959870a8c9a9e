"""The search for the policy tree with the highest total reward."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rfsrc.native.arrays import Pins
from rfsrc.native.library import lib
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats

DEEPEST: int = lib.RF_DEEPEST_POLICY


class PolicySplit(NamedTuple):
    """Rows with `x[variable] <= cut` go left. A leaf is the position of its arm."""

    variable: int
    cut: float
    left: "PolicySplit | int"
    right: "PolicySplit | int"


def best_policy(
    runner: Runner, x: Floats, rewards: Floats, depth: int, min_node_size: int
) -> PolicySplit | int:
    """For finite `x` (row x variable) and `rewards` (row x arm), with at least one of each."""
    assert 1 <= depth <= DEEPEST and min_node_size >= 1 and x.size and rewards.size
    values, ranks = zip(*(np.unique(each, return_inverse=True) for each in x.T), strict=True)
    pins, (n_rows, n_variables) = Pins(), x.shape
    problem = {
        "n_rows": n_rows,
        "n_variables": n_variables,
        "n_arms": rewards.shape[1],
        "depth": depth,
        "min_leaf_size": min_node_size,
        "ranks": pins.array(ranks, np.int32),
        "orders": pins.array(np.argsort(ranks, axis=1, kind="stable"), np.int32),
        "regrets": pins.array(rewards.max(axis=1, keepdims=True) - rewards),
    }
    found = pins.struct("RfPolicy", {})
    work = x.size * (n_variables * n_rows**0.5) ** (depth - 1)
    runner.run(
        lib.rf_policy_tree,
        pins.struct("RfPolicyProblem", problem),
        found,
        work=work,
        label="Policy",
    )

    def read(nodes: Iterator[Any]) -> PolicySplit | int:
        variable, label = next(nodes)
        if variable < 0:
            return int(label)
        return PolicySplit(variable, float(values[variable][label]), read(nodes), read(nodes))

    return read(iter(found.nodes))
