"""The censoring weights of Uno's C-index."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rfsrc.metrics.ipcw import Uncensored
from rfsrc.utils.array_types import Floats, Integers, Mask

_MIN_EFFECTIVE_EVENTS = 20
_MIN_EFFECTIVE_SHARE = 0.2
_SMALLEST_DIVISOR = 1e-12
# Not 0: a trimmed row still serves as the later member of other rows' pairs.
_TRIMMED_WEIGHT = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class UnoWeights:
    """Weights 1 / G(t-)^2, with G the training data's Kaplan-Meier curve of censoring.

    A few huge weights would swamp the rest, so rows whose G(t-) is below `trim_below` get almost
    no weight.

    randomForestSRC 3.6.1 departs from this in two ways, which are kept unless `corrected`:

    - It counts every cause but 1 as censoring.
    - It gives rows the weights of other rows (see `_shifted`), so their order matters.
    """

    times: Floats
    """The times at which G falls."""
    uncensored: Floats
    """G before the first of `times`, then after each."""
    first_time: float
    """The earliest training time."""
    trim_below: float
    corrected: bool

    @classmethod
    def fit(cls, time: Floats, status: Integers, *, corrected: bool = False) -> Self:
        """Estimate G and the trimming from training outcomes, none of them missing.

        Events come before censorings at the same time.
        """
        censored = status == 0 if corrected else status != 1
        curve = Uncensored.kaplan_meier(time, censored)
        untrimmed = cls(
            curve.times, np.append(1.0, curve.values), float(time.min()), 0.0, corrected
        )
        at_events = untrimmed._uncensored_before(time)[status != 0]
        return replace(untrimmed, trim_below=_trimming_level(np.sort(at_events)[::-1]))

    def at(self, time: Floats) -> Floats:
        """The weights of training or test rows: all that have an outcome, in the data's order."""
        uncensored = self._uncensored_before(time)
        weights = np.maximum(uncensored, _SMALLEST_DIVISOR) ** -2
        return np.where(uncensored >= self.trim_below, weights, _TRIMMED_WEIGHT)

    def _uncensored_before(self, time: Floats) -> Floats:
        own = self.uncensored[np.searchsorted(self.times, time)]
        return own if self.corrected else _shifted(own, time <= self.first_time)


def _shifted(values: Floats, earliest: Mask) -> Floats:
    """The values as R hands them out.

    R looks up the earliest rows at index 0, which drops them from the result. The other values
    close the gaps and are recycled to full length; the earliest rows themselves get 1.
    """
    return np.where(earliest, 1.0, np.resize(values[~earliest], len(values)))


def _trimming_level(at_events: Floats) -> float:
    """G(t-) at the last event to keep, given its value at every event, largest first.

    The heaviest events go until the effective sample size of the rest, sum(w)^2 / sum(w^2), reaches
    a target, or until only that many events remain.
    """
    n_events = len(at_events)
    if n_events < 2 or at_events[-1] == 1:
        return 0.0
    target = min(n_events, max(_MIN_EFFECTIVE_EVENTS, math.ceil(_MIN_EFFECTIVE_SHARE * n_events)))
    weights = at_events**-2
    effective_size = np.cumsum(weights) ** 2 / np.cumsum(weights**2)
    last_kept = np.flatnonzero(effective_size >= target).max(initial=target - 1)
    return float(at_events[last_kept])
