"""An estimate with each row's influence on it, from which intervals and contrasts follow."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rfsrc.metrics.horizon import standard_error
from rfsrc.utils.array_types import Floats, Integers


class Key(NamedTuple):
    """What is estimated, whatever the model."""

    measure: str
    time: float | None = None
    threshold: float | None = None
    target: int | None = None  # the position of a class


@dataclass(frozen=True, eq=False)
class Estimate:
    """To first order, its error is the sum of the rows' `influence`."""

    value: float
    influence: Floats

    @classmethod
    def unknown(cls, n_rows: int) -> Self:
        return cls(math.nan, np.full(n_rows, np.nan))

    @classmethod
    def combine(cls, estimates: Sequence["Estimate"], factors: Sequence[float] | Floats) -> Self:
        pairs = list(zip(factors, estimates, strict=True))
        influence = functools.reduce(np.add, (factor * each.influence for factor, each in pairs))
        return cls(float(sum(factor * each.value for factor, each in pairs)), influence)

    def over(self, other: "Estimate") -> "Estimate":
        if not other.value:
            return Estimate.unknown(len(self.influence))
        ratio = self.value / other.value
        return Estimate(ratio, (self.influence - ratio * other.influence) / other.value)

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, -self.influence)

    def std_err(self, clusters: Integers | None) -> float:
        n, own = len(self.influence), self.influence
        if clusters is not None:
            return standard_error(own - own.mean(), clusters)
        squares = float(np.einsum("i,i", own, own) - own.sum() ** 2 / n)
        return math.sqrt(max(squares, 0) * n / (n - 1))


def mean_of(values: Floats, shares: Floats) -> Estimate:
    """`shares` add up to 1."""
    mean = float((shares * values).sum())
    return Estimate(mean, shares * (values - mean))
