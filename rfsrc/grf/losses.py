"""Losses for estimates that no row's outcome shows directly: effects and quantiles."""

from typing import Any

import numpy as np

from rfsrc.model.interface import OwnLoss
from rfsrc.utils.array_types import Floats


def r_loss(outcomes: Any, treatments: Any, weights: Floats) -> OwnLoss:
    """The mean square of the centred outcome less the effects times the centred treatments.

    The true effects minimize it (Nie and Wager, 2021). It is summed over several outcomes.
    """
    y, w = (np.reshape(np.asarray(each), (len(weights), -1)) for each in (outcomes, treatments))

    def error(effects: Floats) -> float:
        explained = (effects.reshape(len(w), -1, w.shape[1]) * w[:, None]).sum(axis=2)
        return mean_where_known(((y - explained) ** 2).sum(axis=1), weights)

    return OwnLoss("R-loss", error)


def pinball_loss(outcome: Floats, levels: tuple[float, ...], weights: Floats) -> OwnLoss:
    """The mean over the quantiles' levels."""

    def error(quantiles: Floats) -> float:
        misses = outcome[:, None] - quantiles
        return mean_where_known((misses * (np.array(levels) - (misses < 0))).mean(axis=1), weights)

    return OwnLoss("Pinball loss", error)


def mean_where_known(values: Floats, weights: Floats) -> float:
    known = ~np.isnan(values) & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else np.nan
