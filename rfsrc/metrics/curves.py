"""The Nelson-Aalen and Kaplan-Meier estimates of one sample, and the risk sets behind them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.array_types import Floats, Integers, Mask


def risk_sets(time: Floats, happened: Mask) -> tuple[Floats, Integers, Integers]:
    """The distinct times of the events, with the number of events and of rows at risk at each."""
    times, n_events = np.unique(time[happened], return_counts=True)
    return times, n_events, len(time) - np.searchsorted(np.sort(time), times)


@dataclass(frozen=True, eq=False)
class NelsonAalen:
    """The cumulative hazard at each event time."""

    times: Floats
    chf: Floats

    @classmethod
    def of(cls, time: Floats, happened: Mask) -> Self:
        times, n_events, at_risk = risk_sets(time, happened)
        return cls(times, np.cumsum(n_events / at_risk))

    def at(self, times: Floats) -> Floats:
        return np.append(0.0, self.chf)[np.searchsorted(self.times, times, side="right")]


def kaplan_meier(time: Floats, happened: Mask) -> tuple[Floats, Floats]:
    """The event times, and the survival after each."""
    times, n_events, at_risk = risk_sets(time, happened)
    return times, np.cumprod(1 - n_events / at_risk, dtype=np.float64)
