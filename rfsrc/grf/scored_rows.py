"""Rows with scores, which come from a forest or from the user; and half-samples of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels
from rfsrc.grf.base import Forest
from rfsrc.grf.inputs import numeric
from rfsrc.grf.prediction import labelled_values
from rfsrc.grf.sample import read_roles
from rfsrc.grf.subset import Subset
from rfsrc.native.keys import seed_key
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers


@dataclass(frozen=True, eq=False)
class ScoredRows:
    """The rows that have weight, which are at `positions` among all those with `labels`."""

    labels: RowLabels
    positions: Integers
    scores: pd.DataFrame
    weights: Floats
    units: Integers

    @classmethod
    def given(
        cls, name: str, scores: Any, weights: Any, clusters: Any, labels: RowLabels | None = None
    ) -> Self:
        labels = RowLabels.of(name, scores) if labels is None else labels
        weights, clusters = read_roles(labels, weights, clusters)
        weights = np.ones(len(labels)) if weights is None else weights / weights.max()
        kept = np.flatnonzero(weights)
        units = kept if clusters is None else clusters[kept]
        if len(np.unique(units)) < 2:
            raise ValueError(f"{name} must have at least two rows or clusters with weight.")
        values = numeric(name, labels.align(name, scores).iloc[kept])
        return cls(labels, kept, values, weights[kept], units)

    @classmethod
    def of_forest(cls, forest: Forest, score: Callable[[Subset], Any], *roles: Any) -> Self:
        """`roles` are the weights and clusters that the user gave, which must be none."""
        if any(each is not None for each in roles):
            raise ValueError("sample_weights and clusters are for scores: a forest has its own.")
        rows = Subset.checked(forest, None).where(True)
        scores = pd.DataFrame(score(rows))
        labels = replace(forest._setup.sample.rows, noun="rows of the forest")
        return cls(labels, rows.rows, scores, rows.weights, rows.units)

    def align(self, name: str, value: Any) -> pd.DataFrame:
        return self.labels.align(name, labelled_values(value), self.positions, strict=True)


@dataclass(frozen=True)
class HalfSamples:
    """A statistic varies between random halves of the units as it would between samples."""

    count: int
    key: int

    @classmethod
    def checked(cls, R: Any, seed: Any) -> Self:
        return cls(arguments.whole("R", R, 2), seed_key(arguments.as_seed(seed), "half-samples"))

    def std_err(self, statistic: Callable[[Integers], Floats], units: Integers) -> Floats:
        """`statistic` is given 1 for each row of the half, and 0 for the others."""
        numbers = np.unique(units, return_inverse=True)[1]
        half, random = np.arange(numbers.max() + 1) % 2, np.random.default_rng(self.key)
        draws = [statistic(random.permutation(half)[numbers]) for _ in range(self.count)]
        errors: Floats = np.std(draws, axis=0, ddof=1)
        return errors
