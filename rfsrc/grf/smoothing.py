"""Gaussian process regression on the unit cube, which smooths the errors of tuning trials."""

import numpy as np

from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import row_chunks

_LENGTHS = (0.25, 0.5, 1.0, 2.0, 8.0)
_NOISES = (0.01, 0.03, 0.1, 0.3, 1.0)  # relative to the variance of the surface
_SWEEPS = 2


def smoothed(points: Floats, values: Floats, wanted: Floats) -> Floats:
    """The posterior mean at the `wanted` points, less the mean of the values.

    Each coordinate's length scale, and the noise, are chosen in turn by marginal likelihood.
    """
    centred, scales = values - values.mean(), np.append(np.ones(points.shape[1]), _NOISES[2])

    def covariance(trial: Floats) -> Floats:
        own: Floats = _matern(points, points, trial[:-1]) + trial[-1] * np.eye(len(points))
        return own

    def deviance(trial: Floats) -> float:
        own = covariance(trial)
        misfit = max(centred @ np.linalg.solve(own, centred), np.finfo(np.float64).tiny)
        return float(len(points) * np.log(misfit) + np.linalg.slogdet(own).logabsdet)

    for at in list(range(len(scales))) * _SWEEPS:
        choices = _LENGTHS if at < points.shape[1] else _NOISES
        trials = [np.where(np.arange(len(scales)) == at, each, scales) for each in choices]
        scales = min(trials, key=deviance)
    coefficients = np.linalg.solve(covariance(scales), centred)
    parts = row_chunks(len(wanted), points.size)
    return np.concatenate([_matern(wanted[at], points, scales[:-1]) @ coefficients for at in parts])


def _matern(these: Floats, those: Floats, lengths: Floats) -> Floats:
    """The correlation with smoothness 5/2."""
    distance = np.sqrt(5 * (((these[:, None] - those) / lengths) ** 2).sum(axis=2))
    correlation: Floats = (1 + distance + distance**2 / 3) * np.exp(-distance)
    return correlation
