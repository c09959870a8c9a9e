"""The part of a result that survival and competing-risk forests fill."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.subsets import read_rows
from rfsrc.forest.as_model import ForestModel
from rfsrc.model.curves import Curve, curves_of_cause, label_curves
from rfsrc.model.survival_times import Reduction, SurvivalTimes
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import row_chunks


class Curves(ForestModel, SurvivalTimes):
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

    def _bag(self, oob: bool) -> str:
        if arguments.flag("oob", oob) and not self._outputs.at_work("oob=True").has_oob:
            raise ValueError("oob=True needs training rows, and trees that left some of them out.")
        return "oob" if oob else "all"

    def _event_times(self, purpose: str) -> Floats:
        return self._outputs.at_work(purpose).time_axis.event_times

    def _reduce_survival(self, reduce: Reduction, oob: bool) -> pd.Series:
        ensemble, index = self._outputs.at_work("A survival time"), self._outputs.index
        times, bag = ensemble.time_axis.event_times, self._bag(oob)
        results = np.empty(len(index))
        for rows in row_chunks(len(index), len(times)):
            incidence = ensemble.reported_curves("cif", bag, times, rows).sum(axis=2)
            results[rows] = reduce(times, 1 - incidence)
        return pd.Series(results, index=index)
