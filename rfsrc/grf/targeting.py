"""Average effects by targeted maximum likelihood estimation (van der Laan and Rubin, 2006)."""

import numpy as np

from rfsrc.grf.causal import CausalForest
from rfsrc.grf.inputs import is_binary
from rfsrc.grf.scores import check_overlap, require_possible_centring
from rfsrc.grf.subset import Subset
from rfsrc.utils.array_types import Floats


def targeted_effect(forest: CausalForest, rows: Subset, target_sample: str) -> tuple[float, float]:
    """The mean prediction, after each arm's residuals are regressed on its balancing weights."""
    treatment, propensity, weights = rows.of(forest.W_orig), rows.of(forest.W_hat), rows.weights
    if not is_binary(forest.W_orig) or min((treatment == arm).sum() for arm in (0, 1)) < 2:
        raise ValueError(
            'method="TMLE" needs a treatment of 0 and 1, with at least two rows of each.'
        )
    require_possible_centring(forest)
    target_arm = {"control": 0, "treated": 1}.get(target_sample)
    inside = np.ones(len(weights), bool) if target_arm is None else treatment == target_arm
    chances, shares = [1 - propensity, propensity], weights * inside / weights[inside].sum()
    check_overlap("W", np.array(chances if target_arm is None else chances[1 - target_arm]))
    effect, (y, w) = rows.predictions(), map(rows.of, forest._outcome_and_treatment())
    residuals, estimate = y - effect * w, float((shares * effect).sum())
    plug_in, corrections = shares * (effect - estimate), np.zeros(len(weights))
    for arm, sign in enumerate((-1, 1)):
        own = treatment == arm
        if arm == target_arm:  # its outcomes are observed, so only their noise counts
            deviations = residuals - (shares * residuals).sum()
            corrections += sign * shares * deviations * np.sqrt(own.sum() / (own.sum() - 1))
            continue
        covariate = (1 if target_arm is None else chances[target_arm]) / chances[arm]
        slope, influence = _slope(residuals[own], covariate[own], weights[own])
        estimate += sign * slope * (centre := float((shares * covariate).sum()))
        corrections[own] = sign * centre * influence
    if rows.clusters is None:
        return estimate, float(np.sqrt((plug_in**2 + corrections**2).sum()))
    totals = np.bincount(np.unique(rows.clusters, return_inverse=True)[1], plug_in + corrections)
    return estimate, float(np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)))


def _slope(y: Floats, x: Floats, weights: Floats) -> tuple[float, Floats]:
    """That of a line through the origin, and its change when each row is left out."""
    squares = weights * x**2
    slope = float((weights * x * y).sum() / squares.sum())
    return slope, weights * x * (y - slope * x) / (squares.sum() - squares)
