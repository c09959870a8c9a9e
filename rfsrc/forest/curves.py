"""The part of a result that survival and competing-risk forests fill."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.subsets import read_rows
from rfsrc.forest.as_model import ForestModel
from rfsrc.model.curves import Curve, curves_of_cause, label_curves
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import row_chunks


class Curves(ForestModel):
    """Survival curves are frames, row x time. Competing-risk curves are arrays, row x time x cause.

    They are large, and so computed on first use.
    """

    @property
    def time_interest(self) -> Floats | None:
        """The times at which the curves are given."""
        return None if self._family.time_axis is None else self._default_times

    @property
    def ndead(self) -> int | None:
        """The number of events among the rows."""
        rows = self._outputs.rows
        if self._outputs.model.time_axis is None or rows is None or not rows.y.size:
            return None
        return int((rows.y[:, 1] > 0).sum())

    def _on_grid(self, name: str) -> Curve | None:
        values = self._outputs.get(name)
        return (
            None
            if values is None
            else label_curves(values, self._outputs.index, self.time_interest)
        )

    @cached_property
    def survival(self) -> Curve | None:
        """Each row's probability of surviving beyond each time, as a row x time table.

        It is the mean of the leaves' Kaplan-Meier curves.
        """
        return self._on_grid("survival")

    @cached_property
    def survival_oob(self) -> Curve | None:
        """`survival` from the trees for which the row is out of bag."""
        return self._on_grid("survival_oob")

    @cached_property
    def chf(self) -> Curve | None:
        """Each row's cumulative hazard function: the mean of the leaves' Nelson-Aalen estimates.

        It is a row x time table or, for competing risks, a row x time x cause array.
        """
        return self._on_grid("chf")

    @cached_property
    def chf_oob(self) -> Curve | None:
        """`chf` from the trees for which the row is out of bag."""
        return self._on_grid("chf_oob")

    @property
    def cif(self) -> Floats | None:
        """Each row's cumulative incidence function, as a row x time x cause array.

        It is the probability of an event of that cause by that time, estimated by the mean of the
        leaves' Aalen-Johansen curves.
        """
        return self._outputs.get("cif")

    @property
    def cif_oob(self) -> Floats | None:
        """`cif` from the trees for which the row is out of bag."""
        return self._outputs.get("cif_oob")

    @arguments.checks_names
    def curves(
        self,
        kind: str | None = None,
        *,
        rows: Any = None,
        times: Any = None,
        oob: bool = False,
        cause: int | None = None,
    ) -> Curve:
        """Compute the predicted curves for chosen rows, or at other times.

        The result is not stored, so large data can be read in chunks with little memory.

        Args:
            kind: "survival" (the default) or "chf"; for competing risks, "cif" (the default) or
                "chf".
            rows: A slice, a mask, positions or labels. The default is all rows.
            times: Any times, at each of which the curves are exact. The default is `time_interest`.
            oob: Use only the trees for which each row is out of bag.
            cause: The status code of one competing risk, whose curves then come as a frame.

        Returns:
            A row x time data frame or, for competing risks, a row x time x cause array.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
            >>> fit.curves(rows=[0, 1], times=[30, 180], oob=True).round(2)
            time  30.0   180.0
            0      0.82   0.43
            1      0.83   0.41
        """
        ensemble, family = self._outputs.at_work("curves()"), self._outputs.model.family
        if not family.curves:
            raise ValueError(f"A forest of the family {family.name!r} has no curves.")
        kind = arguments.choice("kind", kind or family.curves[0], family.curves)
        grid, index = self._times_or_own("times", times), self._outputs.index
        which = None
        if rows is not None:
            which = read_rows("rows", rows, self._outputs.labels, from_end=True)
        values = ensemble.reported_curves(kind, self._bag(oob), grid, which)
        values = curves_of_cause(values, family, cause)
        return label_curves(values, index if which is None else index[which], grid)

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
        last = self._outputs.at_work("rmst()").time_axis.event_times[-1]
        if tau is None and last < 0:
            raise ValueError(f"rmst() counts time from 0, but the last event time is {last:g}.")
        horizon = last if tau is None else self._outputs.model.family.read_time("tau", tau, above=0)

        def area(times: Floats, survival: Floats) -> Floats:
            widths = np.diff(times.clip(0, horizon), prepend=0, append=horizon)
            areas: Floats = widths[0] + (survival * widths[1:]).sum(axis=1)
            return areas

        return self._reduce_survival(area, oob).rename("rmst")

    def _bag(self, oob: bool) -> str:
        if arguments.flag("oob", oob) and not self._outputs.at_work("oob=True").has_oob:
            raise ValueError("oob=True needs training rows, and trees that left some of them out.")
        return "oob" if oob else "all"

    def _reduce_survival(self, reduce: Callable[[Floats, Floats], Floats], oob: bool) -> pd.Series:
        """Applies `reduce` to event-free survival at every event time, in chunks of rows."""
        ensemble, index = self._outputs.at_work("A survival time"), self._outputs.index
        times, bag = ensemble.time_axis.event_times, self._bag(oob)
        results = np.empty(len(index))
        for rows in row_chunks(len(index), len(times)):
            incidence = ensemble.reported_curves("cif", bag, times, rows).sum(axis=2)
            results[rows] = reduce(times, 1 - incidence)
        return pd.Series(results, index=index)
