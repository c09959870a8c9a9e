"""The Nelson-Aalen and Kaplan-Meier estimates of one sample, and the risk sets behind them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.utils.array_types import Floats, Mask


def at_risk_after(time: Floats, moments: Floats, weights: Floats | None = None) -> Floats:
    """The number, or the weight, of the rows that outlast each moment."""
    if weights is None:
        return len(time) - np.searchsorted(np.sort(time), moments, side="right").astype(np.float64)
    order = np.argsort(time)
    from_each = np.append(weights[order][::-1].cumsum()[::-1], 0)
    return from_each[np.searchsorted(time[order], moments, side="right")]


def risk_sets(
    time: Floats, happened: Mask, weights: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The distinct times of the events, with the number of events and of rows at risk at each."""
    times, places = np.unique(time[happened], return_inverse=True)
    n_events = np.bincount(places, None if weights is None else weights[happened])
    at_risk = at_risk_after(time, np.nextafter(times, -np.inf), weights)
    return times, n_events.astype(np.float64), at_risk


@dataclass(frozen=True, eq=False)
class NelsonAalen:
    """The cumulative hazard at each event time."""

    times: Floats
    chf: Floats

    @classmethod
    def of(cls, time: Floats, happened: Mask, weights: Floats | None = None) -> Self:
        times, n_events, at_risk = risk_sets(time, happened, weights)
        return cls(times, np.cumsum(n_events / at_risk))

    def at(self, times: Floats) -> Floats:
        return np.append(0.0, self.chf)[np.searchsorted(self.times, times, side="right")]


def kaplan_meier(
    time: Floats, happened: Mask, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """The event times, and the survival after each."""
    times, n_events, at_risk = risk_sets(time, happened, weights)
    return times, np.cumprod((1 - n_events / at_risk).clip(min=0), dtype=np.float64)
