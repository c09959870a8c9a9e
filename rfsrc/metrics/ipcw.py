"""Inverse-probability-of-censoring weights (IPCW), and a check that they suit a cohort."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.metrics.curves import NelsonAalen, at_risk_after, kaplan_meier
from rfsrc.utils.array_types import Floats, Integers, Mask

_LEAST_MISFIT = 0.05
_STANDARD_ERRORS = 4


@dataclass(frozen=True, eq=False)
class Uncensored:
    """G, the probability of being uncensored: 1 at first, then `values` from each of `times`."""

    times: Floats
    values: Floats

    @classmethod
    def kaplan_meier(cls, time: Floats, censored: Mask, weights: Floats | None = None) -> Self:
        """Events come before censorings at the same time."""
        times, places = np.unique(time[censored], return_inverse=True)
        n_censored = np.bincount(places, None if weights is None else weights[censored])
        n_later = at_risk_after(time, times, weights)
        return cls(times, np.cumprod(n_later / (n_later + n_censored), dtype=np.float64))

    @classmethod
    def nelson_aalen(cls, time: Floats, censored: Mask, weights: Floats | None = None) -> Self:
        """exp(-H), with H the cumulative hazard of censoring, as in R. It is never 0."""
        hazard = NelsonAalen.of(time, censored, weights)
        return cls(hazard.times, np.exp(-hazard.chf))

    def at(self, times: Floats) -> Floats:
        return np.append(1.0, self.values)[np.searchsorted(self.times, times, side="right")]

    def before(self, times: Floats) -> Floats:
        return np.append(1.0, self.values)[np.searchsorted(self.times, times)]


def outcome_weights(
    time: Floats, status: Integers, times: Floats, censoring: Floats, at_own_time: Floats
) -> Floats:
    """Row x time: 1 / G(t) while a row is followed, 1 / G(T) after an event, 0 once censored.

    A weight is NaN where its G is 0.
    """
    before = 1 / np.where(censoring > 0, censoring, np.nan)
    after = np.where(status == 0, 0, 1 / np.where(at_own_time > 0, at_own_time, np.nan))
    return np.where(time[:, None] > times, before, after[:, None])


def weights_of_own_censoring(
    time: Floats, status: Integers, times: Floats, weights: Floats | None = None
) -> Floats:
    """The same, with G from these rows by Kaplan-Meier, and 0 in place of NaN."""
    curve = Uncensored.kaplan_meier(time, status == 0, weights)
    return np.nan_to_num(outcome_weights(time, status, times, curve.at(times), curve.before(time)))


def last_usable_time(time: Floats, status: Integers) -> float:
    """After this, nothing is known of the rows that were still event-free."""
    return float(time.max()) if (status[time == time.max()] == 0).any() else np.inf


def outliving_the_end(time: Floats, status: Integers) -> Floats:
    """The times, with censorings at the very end moved just past it: those rows are alive then."""
    return np.where((status == 0) & (time == time.max()), np.nextafter(time, np.inf), time)


@dataclass(frozen=True, eq=False)
class Misfit:
    """How far weights that were estimated elsewhere are from averaging 1 in some rows.

    Attributes:
        means: The mean weight at each of `times`.
        is_off: Where chance cannot explain that.
    """

    times: Floats
    means: Floats
    is_off: Mask

    @classmethod
    def of(
        cls,
        time: Floats,
        status: Integers,
        times: Floats,
        means: Floats,
        *,
        curve: Uncensored,
        sizes: tuple[float, float],
        weights: Floats | None = None,
    ) -> Self:
        """`sizes` count the independent rows here, and those that G's `curve` is estimated from."""
        survival = Uncensored(*kaplan_meier(time, status > 0, weights))
        own = Uncensored.kaplan_meier(time, status == 0, weights)
        # If both samples share one G, a weight's variance is the integral of S against 1 / G.
        falls = np.union1d(own.times, curve.times)
        inverse = 1 / np.average([own.at(falls), curve.at(falls)], 0, sizes).clip(min=1e-12)
        variances = np.cumsum(survival.before(falls) * np.diff(inverse, prepend=1))
        variance = np.append(0, variances)[np.searchsorted(falls, times, side="right")]
        # Where weights are too large, so is their error: G then rests on a few training rows.
        variance *= np.maximum(1, 1 + (means - 1) / np.maximum(survival.at(times), 0.1))
        error = np.sqrt(variance.clip(min=0) * (1 / sizes[0] + 1 / sizes[1]))
        is_off = np.abs(means - 1) > np.maximum(_LEAST_MISFIT, _STANDARD_ERRORS * error)
        # Where follow-up is cut off for many rows at once, all of them lose their weight.
        cut_off = (time == time.max()) & (status == 0)
        if cut_off.sum() >= max(5, _LEAST_MISFIT * len(time)):
            is_off |= (times >= time.max()) & (np.abs(means - 1) > _LEAST_MISFIT)
        return cls(times, means, is_off)

    @property
    def spoils_the_area(self) -> bool:
        """Whether it holds for long enough to matter to a score's integral over time."""
        widths = np.diff(self.times, prepend=self.times[0])
        off = np.where(self.is_off, np.abs(self.means - 1), 0)
        return bool(off @ widths > _LEAST_MISFIT / 2 * widths.sum())

    def describe(self) -> str:
        worst = np.where(self.is_off, np.abs(self.means - 1), 0).argmax()
        return (
            "The censoring weights, which come from the training rows as in R, do not fit these "
            f"rows: at time {self.times[worst]:g} their mean is {self.means[worst]:.2f}, and it "
            "should be near 1."
        )
