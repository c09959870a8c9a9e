"""Cox's partial likelihood, with weights, left truncation and Efron's or Breslow's ties."""

from dataclasses import dataclass

import numpy as np

from rfsrc.utils.array_types import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class _Sums:
    """At one linear predictor. By row: `risks` and `expected` events. By event: the rest."""

    risks: Floats
    expected: Floats
    denominators: Floats
    steps: Floats
    shift: float


class PartialLikelihood:
    """Efron's method takes the k-th of d tied events against the risk set less k / d of them."""

    def __init__(
        self, time: Floats, is_event: Mask, weights: Floats, entry: Floats | None, efron: bool
    ) -> None:
        self._given = time, is_event, weights, entry, efron
        self.weights, self._is_event = weights, is_event & (weights > 0)
        self._events = np.flatnonzero(self._is_event)[
            np.argsort(time[self._is_event], kind="stable")
        ]
        self.times, self._firsts, self._tie, counts = np.unique(
            time[self._events], return_index=True, return_inverse=True, return_counts=True
        )
        place = np.arange(len(self._events)) - self._firsts[self._tie]
        self._fractions = efron * place / counts[self._tie]
        self._event_weights = (self._by_time(weights[self._events]) / counts)[self._tie]
        self._exit, self._entry = _Boundary(time, self.times), None
        if entry is not None:
            self._entry = _Boundary(entry, self.times)

    def take(self, rows: Mask) -> "PartialLikelihood":
        time, is_event, weights, entry, efron = self._given
        entry = None if entry is None else entry[rows]
        return PartialLikelihood(time[rows], is_event[rows], weights[rows], entry, efron)

    @property
    def information(self) -> float:
        """About how much is known of a standardised column's coefficient."""
        return float(self._event_weights.sum())

    def value(self, eta: Floats) -> float:
        shift = float(eta.max())
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(self._in_risk_sets(self.weights * np.exp(eta - shift)))
        own = self.weights[self._events] @ (eta[self._events] - shift)
        return float(own - self._event_weights @ logs) if np.isfinite(logs).all() else -np.inf

    def derivatives(self, x: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """The score and the observed information."""
        sums = self._sums(eta)
        means = self._means(x, sums) * np.sqrt(self._event_weights)[:, None]
        scaled = x * np.sqrt(sums.expected.clip(min=0))[:, None]
        score = (self.weights * self._is_event - sums.expected) @ x
        return score, scaled.T @ scaled - means.T @ means

    def hazards(self, eta: Floats) -> Floats:
        """The baseline hazard at each of `times`, for a linear predictor of 0."""
        sums = self._sums(eta)
        hazards: Floats = self._by_time(sums.steps) * np.exp(-sums.shift)
        return hazards

    def score_residuals(self, x: Floats, eta: Floats) -> Floats:
        """Each row's part of the score."""
        sums = self._sums(eta)
        means = self._means(x, sums)
        residuals = (self.weights * self._is_event - sums.expected)[:, None] * x
        residuals += sums.risks[:, None] * self._while_at_risk(sums.steps[:, None] * means)
        counts = np.diff(self._firsts, append=len(self._events))
        typical = (self._by_time(means) / counts[:, None])[self._tie]
        residuals[self._events] -= self.weights[self._events, None] * typical
        return residuals

    def _sums(self, eta: Floats) -> _Sums:
        shift = float(eta.max())
        risks = self.weights * np.exp(eta - shift)
        denominators = self._in_risk_sets(risks)
        steps = self._event_weights / denominators
        return _Sums(risks, risks * self._while_at_risk(steps), denominators, steps, shift)

    def _means(self, x: Floats, sums: _Sums) -> Floats:
        return self._in_risk_sets(sums.risks[:, None] * x) / sums.denominators[:, None]

    def _in_risk_sets(self, by_row: Floats) -> Floats:
        """By event, the sum over its risk set."""
        sums = self._exit.reaching(by_row)
        if self._entry is not None:
            sums -= self._entry.reaching(by_row)
        if not self._fractions.any():
            return sums[self._tie]
        tied = self._by_time(by_row[self._events])[self._tie]
        in_sets: Floats = sums[self._tie] - (tied.T * self._fractions).T
        return in_sets

    def _while_at_risk(self, by_event: Floats) -> Floats:
        """By row, the sum over the events whose risk sets it is in."""
        totals = np.insert(self._by_time(by_event).cumsum(axis=0), 0, 0, axis=0)
        sums: Floats = totals[self._exit.steps] - (
            0 if self._entry is None else totals[self._entry.steps]
        )
        sums[self._events] -= self._by_time((by_event.T * self._fractions).T)[self._tie]
        return sums

    def _by_time(self, by_event: Floats) -> Floats:
        return np.add.reduceat(by_event, self._firsts) if len(by_event) else by_event


class _Boundary:
    """The rows' exits, or their entries, among the event times."""

    def __init__(self, moments: Floats, times: Floats) -> None:
        self.steps: Integers = np.searchsorted(times, moments, side="right")
        self._latest_first = np.argsort(-moments, kind="stable")
        self._counts = np.searchsorted(-moments[self._latest_first], -times, side="right")

    def reaching(self, by_row: Floats) -> Floats:
        """By event time, the sum over the rows whose moment is then or later."""
        sums: Floats = by_row[self._latest_first].cumsum(axis=0)[self._counts - 1]
        sums[self._counts == 0] = 0
        return sums
