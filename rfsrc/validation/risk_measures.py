"""Measures of predicted risks for an outcome of yes or no, which censoring may hide."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.lazy import cached_property
from rfsrc.validation.censoring import Censoring
from rfsrc.validation.estimates import Estimate, Key, mean_of

_MANY_ROWS = 10_000
_LEAST_RISK = 1e-3  # a forest can predict 0 or 1, which no link takes


@dataclass(frozen=True, eq=False)
class Cases:
    """Who is a case: by class, or by an event up to the `horizon`.

    Attributes:
        shares: The rows' sample weights, which add up to 1.
    """

    is_case: Mask
    shares: Floats
    censoring: Censoring | None = None
    horizon: float | None = None

    @cached_property
    def weights(self) -> Floats:
        """With IPCW."""
        if self.censoring is None or self.horizon is None:
            return self.shares
        return self.shares * self.censoring.weights(self.horizon)

    def estimate(self, value: float, by_log_weight: Floats) -> Estimate:
        """From the derivatives by the logarithms of the `weights`."""
        influence = by_log_weight - self.shares * by_log_weight.sum()
        if self.censoring is not None and self.horizon is not None:
            influence += self.censoring.influence(by_log_weight, self.horizon)
        return Estimate(value, influence)

    def mean(self, values: Floats | Mask) -> Estimate:
        terms = self.weights * values
        return self.estimate(float(terms.sum()), terms)

    @cached_property
    def observed(self) -> Estimate:
        return self.mean(self.is_case)


def measures_of_risk(
    cases: Cases,
    risk: Floats,
    ranks: Integers,
    thresholds: Sequence[float],
    target: int | None = None,
) -> Iterator[tuple[Key, Estimate]]:
    score, observed = brier(cases, risk), cases.observed
    spread = observed.value * (1 - observed.value)
    null = Estimate(spread, (1 - 2 * observed.value) * observed.influence)
    found = {
        "auc": auc(cases, ranks),
        "brier": score,
        "ipa": score.over(null).complement(),
        "calibration_slope": calibration_slope(cases, risk),
        "observed_expected": observed.over(mean_of(risk, cases.shares)),
    }
    for measure, estimate in found.items():
        yield Key(measure, cases.horizon, None, target), estimate
    for each in thresholds:
        yield Key("net_benefit", cases.horizon, each, target), net_benefit(cases, risk, each)


def brier(cases: Cases, risk: Floats) -> Estimate:
    return cases.mean((cases.is_case - risk) ** 2)


def net_benefit(cases: Cases, risk: Floats, threshold: float) -> Estimate:
    """True positives, less false positives at the threshold's odds (Vickers and Elkin, 2006)."""
    return cases.mean((risk >= threshold) * np.where(cases.is_case, 1, threshold / (threshold - 1)))


def ranks_of(risk: Floats) -> Integers:
    return np.unique(risk, return_inverse=True)[1]


def tally(cases: Cases, ranks: Integers) -> tuple[Floats, Floats]:
    """By rank, the weight of the cases and of the controls."""
    of_cases, of_controls = (
        np.bincount(ranks, cases.weights * own).astype(np.float64)
        for own in (cases.is_case, ~cases.is_case)
    )
    return of_cases, of_controls


def auc(cases: Cases, ranks: Integers) -> Estimate:
    """A tie counts half."""
    of_cases, of_controls = tally(cases, ranks)
    n_cases, n_controls = of_cases.sum(), of_controls.sum()
    if not n_cases * n_controls:
        return Estimate.unknown(len(ranks))
    below = (of_controls.cumsum() - of_controls / 2) / n_controls
    above = 1 - (of_cases.cumsum() - of_cases / 2) / n_cases
    area = float((of_cases * below).sum() / n_cases)
    parts = np.where(
        cases.is_case, (below - area)[ranks] / n_cases, (above - area)[ranks] / n_controls
    )
    if cases.censoring is None:  # as DeLong, allow for the mean that each group has estimated
        sizes = np.where(cases.is_case, cases.is_case.sum(), (~cases.is_case).sum())
        parts *= np.sqrt(sizes / (sizes - 1).clip(min=1) * (1 - 1 / len(ranks)))
    return cases.estimate(area, cases.weights * parts)


def calibration_slope(cases: Cases, risk: Floats) -> Estimate:
    """The slope of the outcome on the logit of the risk; for survival, on its log(-log(1 - risk)).

    It solves sum(weight (outcome - fitted) (1, score)) = 0, as logistic regression does.
    """
    is_survival, risk = cases.horizon is not None, risk.clip(_LEAST_RISK, 1 - _LEAST_RISK)
    score = np.log(-np.log1p(-risk)) if is_survival else np.log(risk / (1 - risk))
    known = np.flatnonzero(cases.weights)
    weights, outcome, score = cases.weights[known], cases.is_case[known], score[known]
    if outcome.all() or not outcome.any() or np.ptp(score) < 1e-9:
        return Estimate.unknown(len(risk))
    centre = float((weights * score).sum() / weights.sum())
    score -= centre
    line: Floats = np.array([centre, 0.5])
    if len(known) > _MANY_ROWS:  # a sample's line leaves half as many steps to take
        sample = _fit_line(line, weights[::20], outcome[::20], score[::20], is_survival)
        line = line if sample is None else sample[0]
    if (fit := _fit_line(line, weights, outcome, score, is_survival)) is None:
        return Estimate.unknown(len(risk))  # the risks separate the cases completely
    by_log_weight = np.zeros(len(risk))
    line, by_log_weight[known] = fit
    return cases.estimate(float(line[1]), by_log_weight)


def _fit_line(
    line: Floats, weights: Floats, outcome: Mask, score: Floats, is_survival: bool
) -> tuple[Floats, Floats] | None:
    """By Newton's steps: the line, and its slope's derivatives by the logarithms of the weights."""
    extremes, is_spared = np.array([score.min(), score.max()]), 1.0 - outcome
    for _ in range(50):
        odds = np.exp((line[0] + line[1] * score).clip(-30, 6 if is_survival else 30))
        spared = np.exp(-odds) if is_survival else 1 / (1 + odds)
        rates = weights * odds * (spared if is_survival else spared**2)
        residuals, moments = weights * (spared - is_spared), rates * score
        total, moment, square = rates.sum(), moments.sum(), (moments * score).sum()
        if not (determinant := total * square - moment**2) > 1e-12 * (total + square) ** 2:
            break
        inverse = np.array([[square, -moment], [-moment, total]]) / determinant
        step = inverse @ [residuals.sum(), (residuals * score).sum()]
        change = np.abs(step[0] + step[1] * extremes).max()
        line = line + step / max(1, change / 3)
        if change < 1e-7:
            return line, residuals * (inverse[1, 0] + inverse[1, 1] * score)
    return None
