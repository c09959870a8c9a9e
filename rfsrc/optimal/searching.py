"""The training rows as a search problem, and the engine's answers as trees."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfsrc.native import optimal
from rfsrc.native.runner import Runner
from rfsrc.optimal.binarising import Features
from rfsrc.optimal.feature_groups import FeatureGroups
from rfsrc.optimal.nodes import Leaf, Node, Split, descend, thetas_of
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Problem:
    """Complete training rows. `hazard` is the baseline at each row's own time."""

    x: Floats
    status: Floats
    hazard: Floats
    features: Features

    @cached_property
    def _axes(self) -> FeatureGroups:
        return FeatureGroups.of(self.features.holds)

    def search(
        self, runner: Runner, limits: optimal.Limits, rows: Mask, label: str | None = None
    ) -> optimal.SearchResult:
        optimal.require_room_for_features(runner, len(self.features.rules))
        merged = self._axes.rows(self.status, self.hazard, rows)
        return optimal.search(runner, merged, limits, label)

    def tree(self, listed: Integers, rows: Mask) -> Node:
        """One of the engine's trees, with its leaves estimated from these rows."""
        return self._read_node(iter(listed.tolist()), np.flatnonzero(rows))

    def _read_node(self, listed: Iterator[int], rows: Integers) -> Node:
        number = next(listed)
        if number == optimal.NO_SPLIT:
            return Leaf(len(rows), int(self.status[rows].sum()), float(self.hazard[rows].sum()))
        feature, flipped = self._axes.order[number], self._axes.flipped[number]
        is_inside = self.features.holds[feature, rows] ^ flipped
        outside = self._read_node(listed, rows[~is_inside])
        inside = self._read_node(listed, rows[is_inside])
        rule = self.features.rules[feature]
        return Split(rule, outside, inside) if flipped else Split(rule, inside, outside)

    def loss(self, tree: Node, rows: Mask) -> float:
        """The paper's equation 9: half the Poisson deviance of the rows' events."""
        expected = thetas_of(tree)[descend(tree, self.x[rows])] * self.hazard[rows]
        return float(expected.sum() - (np.log(expected[self.status[rows] > 0]) + 1).sum())
