"""Variances, limits and p-values from an estimate and its replicates (Ishwaran and Lu, 2019).

An estimate has a value for each statistic, and replicates are replicate x statistic. A replicate
is NaN where it could not be measured, as for a class that it lacks, and is left out there.
"""

import math
from statistics import NormalDist

import numpy as np

from rfsrc.forest.ensemble import mean_of_known
from rfsrc.utils.array_types import Floats


def bootstrap_variance(replicates: Floats) -> Floats:
    """The mean square about the replicates' own mean; NaN for fewer than two."""
    enough = (~np.isnan(replicates)).sum(axis=0) > 1
    return np.where(enough, mean_of_known((replicates - mean_of_known(replicates)) ** 2), np.nan)


def subsampling_variance(replicates: Floats, b: int, n: int) -> Floats:
    """For subsamples of b rows out of n (Politis and Romano, 1994)."""
    return b / n * bootstrap_variance(replicates)


def jackknife_variance(estimate: Floats, replicates: Floats, b: int, n: int) -> Floats:
    """The delete-d jackknife with d = n - b (Shao and Wu, 1989), which counts the bias too."""
    return b / (n - b) * mean_of_known((replicates - estimate) ** 2)


def quantiles(values: Floats, levels: Floats) -> Floats:
    """Level x statistic: the least value at which the share up to it reaches the level."""
    counts = (~np.isnan(values)).sum(axis=0)
    ranks = np.ceil(np.outer(levels, counts).round(9)).astype(np.intp).clip(min=1)
    return np.take_along_axis(np.sort(values, axis=0), ranks - 1, axis=0)


def subsampling_limits(
    estimate: Floats, replicates: Floats, b: int, n: int, levels: Floats
) -> Floats:
    """sqrt(b) (replicate - estimate) stands in for sqrt(n) (estimate - truth)."""
    return estimate - math.sqrt(b / n) * quantiles(replicates - estimate, 1 - levels)


def normal_limits(estimate: Floats, se: Floats, levels: Floats) -> Floats:
    return estimate + np.outer([NormalDist().inv_cdf(level) for level in levels], se)


def normal_p_values(estimate: Floats, se: Floats) -> Floats:
    """One-sided, against a true value of 0. An estimate of 0 that never varies gets 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = np.where((estimate == 0) & (se == 0), -np.inf, estimate / se)
    return np.array([math.erfc(each / math.sqrt(2)) / 2 for each in z])


def share_not_below_zero(values: Floats) -> Floats:
    return mean_of_known(np.where(np.isnan(values), np.nan, values >= 0))
