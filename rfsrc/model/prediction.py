"""What `predict` returns for a model that has nothing but the common interface."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import decode
from rfsrc.data.subsets import read_rows
from rfsrc.model.curves import Curve, curves_of_cause, label_curves
from rfsrc.model.families.base import Labelled
from rfsrc.model.interface import AppliedModel, CurveAt, FittedModel
from rfsrc.model.rows import Rows
from rfsrc.model.survival_times import Reduction, SurvivalTimes
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory, row_chunks


class ModelPrediction(AppliedModel, SurvivalTimes, Printable):
    """Predictions for new rows, in the shapes that a forest gives them.

    Each is computed when it is first used. What does not apply is None.
    """

    def __init__(
        self, model: FittedModel, rows: Rows, times: Floats | None, runner: Runner
    ) -> None:
        super().__init__(model, rows)
        self._index, self._times, self._runner = rows.index, times, runner.for_later()

    @classmethod
    def _of(
        cls, model: FittedModel, newdata: Any, times: Any, na_action: Any, runner: Runner
    ) -> "ModelPrediction":
        grid = None if times is None else model._family.read_times("times", times)
        if newdata is not None:
            return cls(model, model._encode(newdata, na_action, model._seed, runner), grid, runner)
        if na_action is not None:
            raise ValueError("na_action is for newdata.")
        return cls(model, model._require_rows("predict without newdata"), grid, runner)

    @property
    def _default_times(self) -> Floats:
        return self._source._default_times if self._times is None else self._times.copy()

    def _own_estimates(self, curve: CurveAt | None, oob: bool) -> Floats:
        return self._estimate(self._require_rows("A prediction"), curve, False, self._runner)

    @property
    def n(self) -> int:
        """The number of rows, after `na_action`."""
        return len(self._index)

    @property
    def family(self) -> str:
        """One of "surv", "surv-CR", "regr" and "class"."""
        return self._family.name

    @property
    def formula(self) -> str:
        """The model's formula, as text."""
        return self._schema.formula

    @property
    def xvar_names(self) -> list[str]:
        """The names of the predictors."""
        return [each.name for each in self._schema.predictors]

    @property
    def yvar_names(self) -> list[str]:
        """The names of the outcome's columns."""
        return [each.name for each in self._schema.outcomes]

    @cached_property
    def xvar(self) -> pd.DataFrame:
        """The predictors, after the formula's transformations."""
        return decode(self._schema.predictors, self._require_rows("xvar").x, self._index)

    @cached_property
    def yvar(self) -> Labelled | None:
        """The outcome, if the rows have one."""
        return self._require_rows("yvar").outcome(self._schema)

    @property
    def time_interest(self) -> Floats | None:
        """The times at which the curves are given."""
        return self._default_times if self._family.causes else None

    @cached_property
    def predicted(self) -> Labelled:
        """The mean, the class probabilities, a risk score, or the time lost to each cause."""
        return self._family.label_values(self._own_estimates(None, False), self._index)

    @cached_property
    def class_(self) -> pd.Series | None:
        """The most probable class."""
        if self._family.name != "class":
            return None
        return self._family.classify(self.predicted.to_numpy(), self._index)

    @cached_property
    def survival(self) -> Curve | None:
        """The probability of being event-free: row x time."""
        return self.curves("survival") if "survival" in self._family.curves else None

    @cached_property
    def chf(self) -> Curve | None:
        """The cumulative hazard: row x time, and for competing risks x cause."""
        return self.curves("chf") if "chf" in self._family.curves else None

    @cached_property
    def cif(self) -> Curve | None:
        """For competing risks, the cumulative incidence: row x time x cause."""
        return self.curves("cif") if "cif" in self._family.curves else None

    @arguments.checks_names
    def curves(
        self,
        kind: str | None = None,
        *,
        rows: Any = None,
        times: Any = None,
        cause: int | None = None,
    ) -> Curve:
        """Curves at any times.

        Args:
            kind: "survival" or "chf"; for competing risks "cif" or "chf". The first by default.
            rows: A slice, a mask, positions or labels. All of them by default.
            times: `time_interest` by default.
            cause: The status code of one competing risk.

        Returns:
            A frame, row x time. For competing risks without a `cause`, an array with a last axis
            for the causes.

        Examples:
            >>> import rfsrc as rf
            >>> mgus = rf.datasets.load("mgus2")
            >>> model = rf.cox("Surv(time, status) ~ age + sex", mgus, penalty=0)
            >>> model.predict(mgus[:2]).curves(times=[60, 120], cause=2).shape
            (2, 2)
        """
        family = self._family
        if not family.curves:
            raise ValueError(f"A model of the family {family.name!r} has no curves.")
        kind = arguments.choice("kind", kind or family.curves[0], family.curves)
        grid, own = self._times_or_own("times", times), self._require_rows("A prediction")
        if rows is not None:
            own = own.take(read_rows("rows", rows, own.labels, from_end=True))
        require_memory(
            8.0 * len(own) * len(grid) * family.width,
            f"Curves for {len(own):,} rows at {len(grid):,} times",
            "Predict fewer rows at once, or at fewer times.",
        )
        values = self._estimate(own, CurveAt(kind, grid), False, self._runner)
        return label_curves(curves_of_cause(values, family, cause), own.index, grid)

    def _event_times(self, purpose: str) -> Floats:
        if self._family.time_axis is None:
            raise ValueError(f"{purpose} is for survival and competing risks.")
        return self._family.time_axis.event_times

    def _reduce_survival(self, reduce: Reduction, oob: bool) -> pd.Series:
        times, own = self._event_times("A survival time"), self._require_rows("A prediction")
        if arguments.flag("oob", oob):
            raise ValueError("oob=True is for a forest's training rows, not for a prediction.")
        curve, results = CurveAt(self._family.curves[0], times), np.empty(self.n)
        for rows in row_chunks(self.n, len(times) * self._family.width):
            sums = self._estimate(own.take(rows), curve, False, self._runner).sum(axis=2)
            results[rows] = reduce(times, sums if curve.kind == "survival" else 1 - sums)
        return pd.Series(results, index=self._index)

    def __dir__(self) -> list[str]:
        return sorted(set(super().__dir__()) - self._family.lacks)

    def _facts(self) -> Facts:
        rows = self._require_rows("A prediction")
        omitted = {"Rows omitted for missing values": rows.n_omitted} if rows.n_omitted else {}
        return {
            "Sample size of test (predict) data": self.n,
            **omitted,
            "Family": self._family.name,
        }

    def _tables(self) -> Tables:
        if self._times is None or self.survival is None:
            return [("Predicted:", self.predicted)]
        return [("Survival:", pd.DataFrame(self.survival))]
