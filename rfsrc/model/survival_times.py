"""Median and restricted mean survival times, for any result that has curves."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
import pandas as pd

from rfsrc.model.interface import FittedModel
from rfsrc.utils.array_types import Floats

Reduction = Callable[[Floats, Floats], Floats]  # of the event times, and survival as row x time


class SurvivalTimes(FittedModel):
    def median_survival(self, *, oob: bool = False) -> pd.Series:
        """Estimate each row's median survival time.

        It is the first event time at which the probability of being event-free is at most 0.5.

        Args:
            oob: Use only the trees for which each row is out of bag.

        Returns:
            A series of times, with NaN where the curve stays above 0.5.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
            >>> fit.median_survival(oob=True).head(3).tolist()
            [118.0, 126.0, 111.0]
        """

        def median(times: Floats, survival: Floats) -> Floats:
            reached = survival <= 0.5 + 1e-12
            return np.where(reached[:, -1], times[reached.argmax(axis=1)], np.nan)

        return self._reduce_survival(median, oob).rename("median_survival")

    def rmst(self, tau: float | None = None, *, oob: bool = False) -> pd.Series:
        """Estimate each row's restricted mean survival time (RMST).

        It is the expected event-free time up to `tau`, which is the area under the row's survival
        curve from 0 to `tau`. With competing risks it is the time free of every cause.

        Args:
            tau: The time horizon. The default is the last event time.
            oob: Use only the trees for which each row is out of bag.

        Returns:
            A series of times, in the units of the outcome.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
            >>> fit.rmst(365, oob=True).head(3).round().tolist()
            [174.0, 173.0, 158.0]
        """
        last = self._event_times("rmst()")[-1]
        if tau is None and last < 0:
            raise ValueError(f"rmst() counts time from 0, but the last event time is {last:g}.")
        horizon = last if tau is None else self._family.read_time("tau", tau, above=0)

        def area(times: Floats, survival: Floats) -> Floats:
            widths = np.diff(times.clip(0, horizon), prepend=0, append=horizon)
            areas: Floats = widths[0] + (survival * widths[1:]).sum(axis=1)
            return areas

        return self._reduce_survival(area, oob).rename("rmst")

    @abstractmethod
    def _event_times(self, purpose: str) -> Floats: ...

    @abstractmethod
    def _reduce_survival(self, reduce: Reduction, oob: bool) -> pd.Series:
        """Applies `reduce` to event-free survival at every event time, in chunks of rows."""
