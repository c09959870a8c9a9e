"""Discrimination and observed risk at one time, for censored outcomes."""

import math

import numpy as np

from rfsrc.metrics.curves import risk_sets
from rfsrc.metrics.ipcw import last_usable_time
from rfsrc.utils.array_types import Floats, Integers, Mask

_TIED = 1e-8


def weighted_auc(risk: Floats, is_case: Mask, weights: Floats) -> float:
    """The weighted probability that a case has a higher risk than another row. A tie counts half.

    Risks within 1e-8 of the next one tie, as in scikit-survival.
    """
    order = np.argsort(risk)
    rank = np.cumsum(np.diff(risk[order], prepend=risk[order[:1]]) > _TIED)
    cases = np.bincount(rank, (weights * is_case)[order])
    controls = np.bincount(rank, (weights * ~is_case)[order])
    pairs = cases.sum() * controls.sum()
    return float(cases @ (controls.cumsum() - controls / 2) / pairs) if pairs > 0 else math.nan


def observed_incidence(
    time: Floats,
    status: Integers,
    cause: int,
    horizon: float,
    weights: Floats | None = None,
    clusters: Integers | None = None,
) -> tuple[float, float]:
    """The Aalen-Johansen incidence of a cause by the horizon, and its standard error.

    With one cause and plain rows these are one minus Kaplan-Meier, and Greenwood's. Both are NaN if
    follow-up ends in censoring before the horizon. The error is NaN for an incidence of 0 or 1:
    the formula gives 0 there, however few the rows.
    """
    if horizon > last_usable_time(time, status):
        return math.nan, math.nan
    counted = (time <= horizon) & (status == cause)
    if not counted.any() or ((counted | (status == 0)).all() and counted[time == time.max()].all()):
        return float(counted.any()), math.nan
    incidence, influence = incidence_and_influence(time, status, cause, horizon, weights)
    return incidence, standard_error(influence, clusters)


def incidence_and_influence(
    time: Floats, status: Integers, cause: int, horizon: float, weights: Floats | None = None
) -> tuple[float, Floats]:
    """The Aalen-Johansen incidence, and each row's share in its error: they add up to 0."""
    weights = np.ones(len(time)) if weights is None else weights
    ended = (status > 0) & (time <= horizon)
    moments, events, at_risk = risk_sets(time, ended, weights)
    places, is_own = np.searchsorted(moments, time[ended]), status[ended] == cause
    own = np.bincount(places, weights[ended] * is_own)
    before = np.cumprod(np.append(1.0, 1 - events / at_risk))[:-1]
    rises = before * own / at_risk
    # What a unit of weight among the events at a moment adds then, and takes from later.
    adds = before / at_risk
    takes = (rises.sum() - rises.cumsum()) / np.where(at_risk > events, at_risk - events, np.inf)
    expected = np.append(0, np.cumsum((adds * own - takes * events) / at_risk))
    influence = -expected[np.searchsorted(moments, time, side="right")]
    influence[ended] += adds[places] * is_own - takes[places]
    return float(rises.sum()), weights * influence


def standard_error(influence: Floats, clusters: Integers | None) -> float:
    """Of an estimate whose error is the sum of the rows' influences. One cluster gives NaN."""
    if clusters is None:
        return math.sqrt(np.square(influence).sum())
    totals = np.bincount(np.unique(clusters, return_inverse=True)[1], influence)
    return math.sqrt(totals @ totals * len(totals) / ((len(totals) - 1) or math.nan))
