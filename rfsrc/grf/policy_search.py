"""The exact search for a policy tree, on predictors with factors and missing values."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfsrc.data import Schema, Variable
from rfsrc.native.policy import PolicySplit, best_policy
from rfsrc.native.runner import Runner
from rfsrc.native.trees import COVER, JUMP, LEAF, NODE, Trees
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.memory import require_memory

_MOST_LEVELS_IN_SETS = 6  # which have 31 partitions


class _Ordering(NamedTuple):
    """One way to order the rows by a predictor. The engine cuts it anywhere.

    Attributes:
        levels: For a factor, the positions of the levels that come first.
    """

    variable: int
    missing_first: bool
    levels: tuple[int, ...] | None = None

    def of(self, x: Floats) -> Floats:
        values = x[:, self.variable]
        if self.levels is not None:
            return np.where(np.isnan(values), not self.missing_first, ~np.isin(values, self.levels))
        ranks = np.unique(values, return_inverse=True)[1]
        return np.where(np.isnan(values), -1.0 if self.missing_first else len(x), ranks)


def _orderings(schema: Schema, x: Floats) -> Iterator[_Ordering]:
    for at, variable in enumerate(schema.predictors):
        is_missing = np.isnan(x[:, at])
        if variable.kind != "factor":
            yield from (
                _Ordering(at, first) for first in (True, False)[: 1 + int(is_missing.any())]
            )
            continue
        codes = np.unique(np.where(is_missing, -1, x[:, at])).astype(int).tolist()
        sets = [(code,) for code in codes]
        if len(codes) <= _MOST_LEVELS_IN_SETS:
            sizes = range(1, len(codes))
            sets = [each for size in sizes for each in itertools.combinations(codes[:-1], size)]
        yield from (_Ordering(at, -1 in own, tuple(k for k in own if k >= 0)) for own in sets)


@dataclass(eq=False)
class _Node:
    """`cut` is a number, or the levels that go left."""

    rows: Integers
    arm: int
    variable: int = LEAF
    cut: float | tuple[int, ...] = 0.0
    missing_left: bool = False
    daughters: tuple["_Node", ...] = ()


class PolicySearch:
    """Rows to find the best tree for. `rewards` are row x arm, and `weights` are positive."""

    def __init__(self, schema: Schema, x: Floats, rewards: Floats, weights: Floats) -> None:
        self.schema, self.x, self.rewards, self.weights = schema, x, rewards, weights
        self.orderings = list(_orderings(schema, x)) or [_Ordering(0, True, ())]
        way_out = "Leave out factors with many levels."
        require_memory(32.0 * len(x) * len(self.orderings), "The search", way_out)
        self.ranks = np.column_stack([each.of(x) for each in self.orderings]).astype(np.float64)

    def best(self, runner: Runner, depth: int, min_node_size: int) -> Trees:
        """One tree, whose leaves hold each arm's mean reward."""
        gains = self.rewards * self.weights[:, None]
        found = best_policy(runner, self.ranks, gains, depth, min_node_size)
        return self._flat(self._node(found, np.arange(len(self.x))))

    def _means(self, rows: Integers) -> Floats:
        means: Floats = np.average(self.rewards[rows], axis=0, weights=self.weights[rows])
        return means

    def _node(self, found: PolicySplit | int, rows: Integers) -> _Node:
        node = _Node(rows, int(self._means(rows).argmax()))
        if not isinstance(found, PolicySplit):
            return node
        ordering, is_left = (
            self.orderings[found.variable],
            self.ranks[rows, found.variable] <= found.cut,
        )
        left, right = self._node(found.left, rows[is_left]), self._node(found.right, rows[~is_left])
        if not (left.daughters or right.daughters) and left.arm == right.arm:
            return node
        values = self.x[rows, ordering.variable]
        is_missing: Mask = np.isnan(values)
        node.variable, node.daughters = ordering.variable, (left, right)
        node.missing_left = (
            ordering.missing_first if is_missing.any() else 2 * len(left.rows) >= len(rows)
        )
        below, above = values[is_left & ~is_missing], values[~is_left & ~is_missing]
        if ordering.levels is not None:
            node.cut = ordering.levels
        elif below.size and above.size:
            node.cut = _plainest_cut(
                self.schema.predictors[node.variable], below.max(), above.min()
            )
        else:  # the missing values are set apart, and go left
            node.cut, node.missing_left = -np.inf, True
            node.daughters = (right, left) if below.size else (left, right)
        return node

    def _flat(self, root: _Node) -> Trees:
        order, leaves = [root], _leaves(root)
        nodes, words = [], list[int]()
        for node in order:
            cut = node.cut
            if isinstance(cut, tuple):
                bits = np.isin(range(self.schema.n_levels[node.variable]), cut)
                padded = np.pad(bits, (0, -len(bits) % 32)).reshape(-1, 32)
                packed = padded @ 2 ** np.arange(32, dtype=np.int64)
                cut, words = len(words), [*words, *packed.tolist()]
            nodes.append((cut, node.variable, len(order) if node.daughters else leaves.index(node)))
            order.extend(node.daughters)
        return Trees(
            np.zeros(1, np.uint64),
            np.array([len(leaves)], np.int64),
            np.array([len(words)], np.int64),
            np.array(nodes, NODE),
            np.array([(len(node.rows), node.missing_left) for node in order], COVER),
            np.array(words, np.uint32),
            np.array([self._means(leaf.rows) for leaf in leaves]),
            np.empty(0, np.int32),
            np.empty(0, JUMP),
        )


def _leaves(node: _Node) -> list[_Node]:
    return [leaf for each in node.daughters for leaf in _leaves(each)] or [node]


def _plainest_cut(variable: Variable, below: float, above: float) -> float:
    """The shortest number that separates two values, so that the rule is exactly as printed."""
    if variable.kind == "numeric" and variable.dtype == "float64":
        for digits in range(1, 17):
            for near in (below, below / 2 + above / 2):
                if below <= (cut := float(f"{near:.{digits}g}")) < above:
                    return cut
    return float(below)
