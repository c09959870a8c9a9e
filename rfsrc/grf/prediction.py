"""What the `predict` method of a generalized forest returns."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.alignment import is_frame
from rfsrc.grf.estimates import USUAL_LEVEL, critical_value, each_with_each
from rfsrc.grf.inputs import as_predictors
from rfsrc.model.interface import FittedModel
from rfsrc.model.prediction import ModelPrediction
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Printable):
    """A generalized forest's estimates, as its `predict` method returns them.

    `numpy.asarray` of it gives the numbers of `predictions`.

    Attributes:
        predictions: A series, or a data frame if each row has several estimates.
        variance_estimates: The estimates' variances in the same shape, if they were asked for.
        failure_times: The times of a survival forest's predictions.
        ll_lambda: The ridge penalty of a local linear correction, whether given or chosen.
    """

    predictions: Any
    variance_estimates: Any = None
    failure_times: Floats | None = None
    ll_lambda: float | None = None
    _origin: "_Origin | None" = None

    @property
    def debiased_error(self) -> Any:
        """The forest's `debiased_error`, for out-of-bag predictions without a local line."""
        return self._of_forest("debiased_error")

    @property
    def excess_error(self) -> Any:
        """The forest's `excess_error`, for out-of-bag predictions without a local line."""
        return self._of_forest("excess_error")

    def _of_forest(self, name: str) -> Any:
        if self._origin is None or not self._origin.is_out_of_bag:
            return None
        if (forest := self._origin.forest()) is None:
            raise ValueError(
                f"{name} is computed from the forest, which a prediction does not keep in memory. "
                f"Keep the forest, and read forest.{name}."
            )
        return getattr(forest, name, None)

    @property
    def lower(self) -> Any:
        """The lower limits of the pointwise 95% intervals, or None without variances."""
        return self._limit(-critical_value(USUAL_LEVEL))

    @property
    def upper(self) -> Any:
        """The upper limits of the pointwise 95% intervals, or None without variances."""
        return self._limit(critical_value(USUAL_LEVEL))

    def _limit(self, multiple: float) -> Any:
        if self.variance_estimates is None:
            return None
        return self.predictions + multiple * np.sqrt(self.variance_estimates.to_numpy())

    @arguments.checks_names
    def to_frame(self, level: float | None = None) -> pd.DataFrame:
        """Put the estimates in a table, with their intervals if variances were estimated.

        Args:
            level: The confidence level of the pointwise intervals. The default is 0.95.

        Returns:
            A data frame with `estimate` and, with variances, `std_err`, `lower` and `upper`. If a
            row has several estimates, they follow one another, and the index names each.

        Examples:
            >>> from rfsrc import datasets, grf
            >>> air = datasets.load("airquality")
            >>> X, Y = air[["Wind", "Month"]], air["Temp"]
            >>> forest = grf.regression_forest(X, Y, num_trees=500, seed=1)
            >>> forest.predict(X.head(2), estimate_variance=True).to_frame().round(1)
               estimate  std_err  lower  upper
            0      68.8      2.4   64.1   73.5
            1      67.7      1.2   65.4   70.1
        """
        table = {"estimate": self.predictions}
        if self.variance_estimates is not None:
            multiple = critical_value(USUAL_LEVEL if level is None else level)
            table["std_err"] = np.sqrt(self.variance_estimates)
            table |= {"lower": self._limit(-multiple), "upper": self._limit(multiple)}
        elif level is not None:
            raise ValueError("Intervals need a prediction with estimate_variance=True.")
        index = self.predictions.index
        if isinstance(self.predictions, pd.DataFrame):
            index = each_with_each(index, self.predictions.columns)
        return pd.DataFrame({name: np.ravel(values) for name, values in table.items()}, index)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        convert: Any = np.asarray if copy is False else np.array
        values: NDArray[Any] = convert(self.predictions, dtype)
        return values

    def _as_model(self, purpose: str) -> FittedModel:
        if (origin := self._origin) is None:
            raise TypeError(
                f"{purpose} takes the forest itself, or a prediction of its outcome with its usual "
                "settings."
            )
        if not origin.is_out_of_bag and origin.rows is None:
            raise ValueError(
                f"{purpose} needs the outcomes of the predicted rows. Predict a data frame that "
                f"also has the column(s) {', '.join(map(repr, origin.outcomes))}."
            )
        if (forest := origin.forest()) is None:
            raise ValueError(
                f"{purpose} needs the forest, which a prediction does not keep in memory or in a "
                "pickle. Keep the forest in a variable, and predict again."
            )
        if origin.is_out_of_bag:
            return forest
        rows = forest._encode(origin.rows, None, forest._seed, Runner())
        return ModelPrediction(forest, rows, self.failure_times, Runner())

    def _facts(self) -> Facts:
        penalty = {} if self.ll_lambda is None else {"ll_lambda": self.ll_lambda}
        return {"Rows predicted": len(self.predictions), **penalty}

    def _tables(self) -> Tables:
        tables = ("Predictions", self.predictions), ("Variance estimates", self.variance_estimates)
        return [(title, table) for title, table in tables if table is not None]


def labelled_values(value: Any) -> Any:
    """A prediction that is given as an argument is matched to the rows by its labels."""
    return value.predictions if isinstance(value, Prediction) else value


def _gone() -> None:
    return None


@dataclass(frozen=True, eq=False)
class _Origin:
    """Where a prediction came from. A simulation may keep thousands, so the forest is held weakly.

    Attributes:
        rows: The new rows, if they have the columns that are named in `outcomes`.
    """

    forest: Callable[[], FittedModel | None]
    is_out_of_bag: bool
    outcomes: tuple[str, ...] = ()
    rows: pd.DataFrame | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"forest": _gone, "rows": None if self.rows is None else self.rows[:0]}


def traced(forest: FittedModel, prediction: Prediction, newdata: Any) -> Prediction:
    """A forest's usual prediction, with the way back to its errors and to the rows' outcomes."""
    if newdata is None:
        return replace(prediction, _origin=_Origin(weakref.ref(forest), True))
    if isinstance(newdata, Query) or not (names := [each.name for each in forest._schema.outcomes]):
        return prediction
    frame = as_predictors("newdata", newdata) if is_frame(newdata) else pd.DataFrame()
    rows = frame.copy() if set(names) <= set(frame.columns) else None
    return replace(prediction, _origin=_Origin(weakref.ref(forest), False, tuple(names), rows))
