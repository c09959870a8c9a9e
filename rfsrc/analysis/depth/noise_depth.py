"""How deep a variable of pure noise first splits (Ishwaran et al., 2010)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.utils.array_types import Floats, Integers


@dataclass(frozen=True, eq=False)
class NoiseDepth:
    """The distribution of a noise variable's minimal depth, averaged over some shapes of tree.

    Attributes:
        density: By depth.
        second_order_mean: The mean of the second depth at which it splits.
    """

    density: Floats
    mean: float
    sd: float
    second_order_mean: float

    @classmethod
    def by_tree(cls, splits: Integers, n_variables: int) -> Self:
        """From the splits at each depth x tree. As in R, an unsplit tree counts as split once."""
        return cls._of(_with_roots(splits), n_variables)

    @classmethod
    def of_mean_tree(cls, splits: Integers, n_variables: int) -> Self:
        """For one tree of the mean depth, with the mean splits of the trees that reach each."""
        depths = np.count_nonzero(splits, axis=0)
        levels = np.arange(max(int(depths.mean()), 1))
        reaching = (depths >= levels[:, None]).sum(axis=1)
        return cls._of((_with_roots(splits)[levels].sum(axis=1) / reaching)[:, None], n_variables)

    @classmethod
    def _of(cls, splits: Floats, n_variables: int) -> Self:
        """A split is on the variable with probability 1/p; with none, it gets the tree's depth."""
        hits = 1 - (1 - 1 / n_variables) ** splits
        first, second = np.zeros((2, len(splits) + 1, splits.shape[1]))
        never, once = np.ones(splits.shape[1]), np.zeros(splits.shape[1])
        for depth, hit in enumerate(hits):  # the chances that no level so far had it, or just one
            first[depth], second[depth] = never * hit, once * hit
            never, once = never * (1 - hit), once * (1 - hit) + never * hit
        bottoms = np.count_nonzero(splits, axis=0), np.arange(splits.shape[1])
        first[bottoms], second[bottoms] = never, never + once

        depths = np.arange(len(first))[:, None]
        means = (depths * first).sum(axis=0)
        sds = np.sqrt(((depths - means) ** 2 * first).sum(axis=0))
        second_means = (depths * second).sum(axis=0)
        return cls(
            first.mean(axis=1), float(means.mean()), float(sds.mean()), float(second_means.mean())
        )


def _with_roots(splits: Integers) -> Floats:
    counts = splits.astype(np.float64)
    counts[0] = 1
    return counts
