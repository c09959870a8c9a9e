"""Forests for survival curves, from right-censored times."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.data.alignment import RowLabels
from rfsrc.data.columns import tidy
from rfsrc.data.labels import listing
from rfsrc.data.times import TimeScale, in_days
from rfsrc.grf.base import Forest
from rfsrc.grf.families import with_survival
from rfsrc.grf.inputs import is_binary
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.prediction import Prediction, traced
from rfsrc.grf.sample import Sample, columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.model.families import Family, TimeAxis, family_of
from rfsrc.model.families.time_axis import thin_times
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property

_ESTIMATORS = ("Kaplan-Meier", "Nelson-Aalen")


@dataclass(eq=False, repr=False)
class SurvivalForest(Forest):
    """Estimates P[T > t | X]."""

    _name = "survival_forest"
    Y_orig: pd.Series
    D_orig: pd.Series
    failure_times: Floats
    prediction_type: str

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        failure_times: Any = None,
        prediction_times: str = "curve",
        prediction_type: str | None = None,
        num_threads: int | None = None,
        do_trace: bool | float | None = None,
    ) -> Prediction:
        """Estimate survival probabilities for new rows, or for the training rows out of bag.

        Args:
            newdata: Rows with the columns of X. Without it the training rows are used.
            failure_times: The times at which to predict. The default is the forest's.
            prediction_times: "curve" predicts every row at every time, and "time" predicts each row
                at its own entry of `failure_times`.
            prediction_type: "Kaplan-Meier" or "Nelson-Aalen". The default is the forest's.
            num_threads, do_trace: As in `regression_forest`.

        Returns:
            A `Prediction`, whose `predictions` are a row x time table or, with "time", a series.

        Examples:
            >>> from rfsrc import datasets, grf
            >>> rows = datasets.load("veteran")
            >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
            >>> forest = grf.survival_forest(X, Y, D, num_trees=100, seed=1)
            >>> forest.predict(X.head(2), failure_times=[30, 180]).predictions.round(2)
            time  30.0   180.0
            0      0.80   0.17
            1      0.85   0.25
        """
        runner, (query, labels) = self._runner(num_threads, do_trace), self._query(newdata)
        estimator = self.prediction_type if prediction_type is None else prediction_type
        estimator = arguments.choice("prediction_type", estimator, _ESTIMATORS)
        scale = TimeScale(end=max(self.Y_orig.max(), self.failure_times[-1]))
        given = self.failure_times if failure_times is None else failure_times
        if arguments.choice("prediction_times", prediction_times, ("curve", "time")) == "curve":
            times = increasing_times(given, scale)
            curves = self._curves(runner, query, times, estimator)
            prediction = Prediction(_by_time(curves, labels, times), failure_times=times)
            is_usual = estimator == self.prediction_type
            return traced(self, prediction, newdata) if is_usual else prediction
        if failure_times is None or np.ndim(failure_times) != 1:
            raise ValueError(
                f'prediction_times="time" needs one of failure_times for each of the {len(labels)} '
                f"rows; got {'none' if failure_times is None else f'shape {np.shape(given)}'}."
            )
        # Rows' own times outlast the training rows' in most cohorts, so that is no cause to warn.
        times = TimeScale().times("failure_times", labels.column("failure_times", given))
        own = self._curves(runner, query, times[:, None], estimator)
        return Prediction(self._labelled(own, labels), failure_times=times)

    @cached_property
    def _steps(self) -> Integers:
        """Each time rounded down to a failure time. An event before the first one counts there."""
        steps = np.searchsorted(self.failure_times, self.Y_orig, side="right")
        return np.maximum(steps, self.D_orig.to_numpy() > 0)

    def _rule(self) -> Rule:
        y = columns(self._steps, self.D_orig, self._steps).values
        return Rule(Table(y, np.array([0, 2, 0], np.int32)), name="logrank", event=1)

    def _observed(self) -> tuple[Schema, Floats]:
        return with_survival(self._setup.sample.schema, self.Y_orig, self.D_orig)

    @cached_property
    def _family(self) -> Family:
        return family_of(self._schema, TimeAxis.without_rows(self.failure_times, self.Y_orig.max()))

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        """Its mortality is the sum of the cumulative hazard over 150 times, as a forest's is."""
        times = thin_times(self.failure_times, 150) if curve is None else curve.times
        grid, places = np.unique(times, return_inverse=True)
        is_hazard = curve is None or curve.kind == "chf"
        estimator = "Nelson-Aalen" if is_hazard else self.prediction_type
        curves = self._curves(runner, self._query_of(rows, oob), grid, estimator)[:, places, None]
        curves = -np.log(curves) if is_hazard else curves
        return curves.sum(axis=1) if curve is None else curves

    def _predict_out_of_bag(self) -> pd.DataFrame:
        query, labels = self._query(None)
        curves = self._curves(self._setup.runner, query, self.failure_times, self.prediction_type)
        return _by_time(curves, labels, self.failure_times)

    def _curves(self, runner: Runner, query: Query, times: Floats, estimator: str) -> Floats:
        return self._neighbours(runner, query).survival(
            self._steps,
            self.D_orig.to_numpy() > 0,
            np.searchsorted(self.failure_times, times, side="right"),
            nelson_aalen=estimator == "Nelson-Aalen",
        )


@shares_arguments(
    without=(
        "imbalance_penalty",
        "ci_group_size",
    ),
    num_trees=1000,
    min_node_size=15,
)
def survival_forest(
    X: Any,
    Y: Any,
    D: Any,
    *,
    failure_times: Any = None,
    prediction_type: str = "Kaplan-Meier",
    **shared: Unpack[SharedArguments],
) -> SurvivalForest:
    """Grow a forest that estimates the survival function P[T > t | X] from right-censored times.

    It splits by the exact log-rank statistic.

    Args:
        Y: The time of the event or of censoring. Durations are counted in days.
        D: The event indicator, which is 1 for an event and 0 for censoring.
        failure_times: A grid to which the times are rounded down. The default is the event times.
        prediction_type: "Kaplan-Meier", or "Nelson-Aalen" for exp(-cumulative hazard).
        alpha: The number of events in each daughter must be at least this proportion of its
            parent's rows.

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag survival curves, as a row x time table.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> rows = datasets.load("veteran")
        >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
        >>> forest = grf.survival_forest(X, Y, D, num_trees=100, seed=1)
        >>> forest.predictions[30].head(2).round(2).tolist()  # at 30 days
        [0.8, 0.84]
    """
    setup = Setup.checked({"X": X, **shared})
    time, event = follow_up(setup.sample, Y, D)
    grid = np.unique(time[event > 0]) if failure_times is None else increasing_times(failure_times)
    estimator = arguments.choice("prediction_type", prediction_type, _ESTIMATORS)
    return SurvivalForest(setup, time, event, grid, estimator)._grown()


def follow_up(sample: Sample, Y: Any, D: Any) -> tuple[pd.Series, pd.Series]:
    time, event = sample.vector("Y", _as_length_of_time(sample, Y)), sample.vector("D", D)
    if not is_binary(event):
        others = event[~event.isin([0, 1])].unique().tolist()
        raise ValueError(f"D must be 1 for an event and 0 for censoring; got {listing(others, 3)}.")
    if time.min() < 0:
        raise ValueError(f"The times in Y must not be negative; got {time.min()}.")
    if not event.any():
        raise ValueError("Every row is censored: D must be 1 for at least one event.")
    return time, event


def _as_length_of_time(sample: Sample, Y: Any) -> pd.Series:
    column = tidy(sample.rows.column("Y", Y), "Y").set_axis(sample.index)
    return pd.Series(in_days(column, "Y")) if column.dtype.kind == "m" else column


def increasing_times(value: Any, scale: TimeScale | None = None) -> Floats:
    times = (scale or TimeScale()).times("failure_times", value)
    if (np.diff(times) <= 0).any():
        raise ValueError(f"failure_times must be a list of increasing times; got {value!r:.80}.")
    return times


def _by_time(curves: Floats, rows: RowLabels, times: Floats) -> pd.DataFrame:
    return rows.mark(pd.DataFrame(curves, rows.index, pd.Index(times, name="time"), copy=False))
