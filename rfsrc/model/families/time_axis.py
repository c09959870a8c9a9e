"""What a survival forest remembers of its training times."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.metrics.brier import censoring_on_grid
from rfsrc.metrics.censoring import UnoWeights
from rfsrc.utils.array_types import Floats


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The times that leaves and curves refer to.

    Attributes:
        event_times: All the distinct event times. Splits and leaves use every one.
        grid: `time_interest`, the event times at which curves are reported.
        censoring: The probability of being uncensored at each grid time.
        uno: The censoring weights of the concordance, unless it is Harrell's.
        end: The longest follow-up, unless the model is from a release that did not keep it.
    """

    event_times: Floats
    grid: Floats
    censoring: Floats
    uno: UnoWeights | None
    end: float | None = None

    @classmethod
    def without_rows(cls, times: Floats, end: float | None) -> Self:
        """For a model that has curves at these times, and keeps nothing about censoring."""
        return cls(times, times, np.full(len(times), np.nan), None, end)

    @classmethod
    def of(
        cls,
        y: Floats,
        ntime: int | tuple[float, ...],
        use_uno: bool | str,
        grid: Floats | None = None,
    ) -> Self:
        """From outcomes; with the `grid` of another time axis, if one is given."""
        known = y[~np.isnan(y).any(axis=1)]
        time, status = known[:, 0], known[:, 1].astype(np.intp)
        event_times = np.unique(time[status > 0])
        if not len(event_times):
            raise ValueError("There are no events among the rows that have a time and a status.")
        grid = thin_times(event_times, ntime) if grid is None else grid
        uno = UnoWeights.fit(time, status, corrected=use_uno == "corrected") if use_uno else None
        return cls(
            event_times, grid, censoring_on_grid(time, status, grid), uno, float(np.nanmax(y[:, 0]))
        )


def thin_times(event_times: Floats, ntime: int | tuple[float, ...]) -> Floats:
    """As in R: evenly by rank, or else the last event time up to each time asked for."""
    if isinstance(ntime, tuple):
        ranks = np.searchsorted(event_times, ntime, side="right").clip(min=1)
    elif 0 < ntime < len(event_times):
        ranks = np.round(np.linspace(1, len(event_times), ntime)).astype(np.intp)
    else:
        return event_times
    kept: Floats = event_times[np.unique(ranks) - 1]
    return kept
