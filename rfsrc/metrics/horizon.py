"""Discrimination and observed risk at one time, for censored outcomes."""

import math

import numpy as np

from rfsrc.array_types import Floats, Integers, Mask
from rfsrc.metrics.curves import risk_sets

_TIED = 1e-8


def weighted_auc(risk: Floats, is_case: Mask, weights: Floats) -> float:
    """The weighted chance that a case has a higher risk than another row. A tie counts half.

    Risks within 1e-8 of the next one tie, as in scikit-survival.
    """
    order = np.argsort(risk)
    rank = np.cumsum(np.diff(risk[order], prepend=risk[order[:1]]) > _TIED)
    cases = np.bincount(rank, (weights * is_case)[order])
    controls = np.bincount(rank, (weights * ~is_case)[order])
    pairs = cases.sum() * controls.sum()
    return float(cases @ (controls.cumsum() - controls / 2) / pairs) if pairs > 0 else math.nan


def observed_incidence(
    time: Floats, status: Integers, cause: int, horizon: float
) -> tuple[float, float]:
    """The Aalen-Johansen incidence of a cause by the horizon, and its delta-method standard error.

    With one cause these are one minus Kaplan-Meier, and Greenwood's. Both are NaN if follow-up
    ends in censoring before the horizon. The error is NaN for an incidence of 0 or 1: the formula
    gives 0 there, however few the rows.
    """
    if time.max() < horizon and (status[time == time.max()] == 0).any():
        return math.nan, math.nan
    ended = (status > 0) & (time <= horizon)
    moments, events, counts = risk_sets(time, ended)
    own = np.bincount(np.searchsorted(moments, time[ended]), status[ended] == cause)
    at_risk = counts.astype(np.float64)
    before = np.cumprod(np.append(1.0, 1 - events / at_risk))[:-1]
    rises = before * own / at_risk
    if not own.any() or (own[-1] == at_risk[-1] and (own == events).all()):
        return float(own.any()), math.nan
    to_come = rises.sum() - rises.cumsum()
    variance = (
        to_come**2 * events / (at_risk * np.maximum(at_risk - events, 1))
        + rises * before * (at_risk - own) / at_risk**2
        - 2 * to_come * rises / at_risk
    )
    return float(rises.sum()), math.sqrt(max(variance.sum(), 0))
