"""The observed risk in a group of rows, with limits: Aalen and Johansen's estimate, or a share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.metrics.curves import risk_sets
from rfsrc.metrics.horizon import standard_error
from rfsrc.utils.array_types import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class Incidence:
    """Of one cause; if there is no other, one less the Kaplan-Meier estimate.

    Attributes:
        times: Those of the events of any cause. Arrays by step begin with the time before them.
        steps: By row, the last step at which it is at risk.
    """

    times: Floats
    values: Floats
    steps: Integers
    weights: Floats
    _at_risk: Floats  # step x 2: a row's influence is the first, less the second times the value
    _leaving: Floats  # row x 2, likewise

    @classmethod
    def of(cls, time: Floats, has_event: Mask, is_case: Mask, weights: Floats) -> Self:
        times, n_events, at_risk = risk_sets(time, has_event, weights)
        steps = np.searchsorted(times, time, side="right")
        n_cases = np.bincount(steps, weights * is_case, len(times) + 1)[1:]
        spared = (1 - n_events / at_risk).clip(min=0)
        by_case = np.cumprod(np.append(1, spared))[:-1] / at_risk
        values = np.cumsum(by_case * n_cases)
        by_event = np.where(spared > 1e-12, 1 / (at_risk * spared.clip(min=1e-12)), 0)
        expected = [by_case * n_cases + values * by_event * n_events, by_event * n_events] / at_risk
        values, by_case, by_event = (np.append(0, each) for each in (values, by_case, by_event))
        of_event = has_event * by_event[steps]
        return cls(
            times,
            values.clip(max=1),
            steps,
            weights,
            -np.insert(np.cumsum(expected, axis=1).T, 0, 0, axis=0),
            np.column_stack([is_case * by_case[steps] + values[steps] * of_event, of_event]),
        )

    def at(self, time: float, clusters: Integers | None) -> tuple[float, float]:
        """The estimate, and its standard error by the infinitesimal jackknife.

        For one cause and equal weights, that is Greenwood's.
        """
        step = np.searchsorted(self.times, time, side="right")
        value = float(self.values[step])
        influence = (self._at_risk @ [1, -value])[np.minimum(self.steps, step)]
        influence += (self.steps <= step) * (self._leaving @ [1, -value])
        return value, standard_error(self.weights * influence, clusters)


def wilson(share: float, std_err: float, weights: Floats, z: float) -> tuple[float, float]:
    """Wilson's limits, for as many trials as would give that standard error (Rothman, 1978).

    A share of 0 or 1 has no standard error, so there the trials are the rows with these weights.
    """
    if 1e-9 < share < 1 - 1e-9 and not std_err < 1e-12:
        count = share * (1 - share) / std_err**2
    elif weights.any():
        count = weights.sum() ** 2 / (weights**2).sum()
    else:
        return 0, 1
    pull = z**2 / count
    margin = np.sqrt(max(0, pull * share * (1 - share)) + pull**2 / 4)
    lower, upper = (share + pull / 2 + np.array([-margin, margin])) / (1 + pull)
    return float(np.clip(lower, 0, share)), float(np.clip(upper, share, 1))
