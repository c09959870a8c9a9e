"""The censoring weights of a result's rows: from the training rows as in R, or from their own."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.analysis.accuracy.follow_up import FollowUp
from rfsrc.data import Variable, decode
from rfsrc.forest.fitting import rfsrc
from rfsrc.forest.prediction import predict
from rfsrc.forest.results import Result
from rfsrc.metrics import brier, ipcw
from rfsrc.model.interface import FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

_CENSORING_TREES = 50
_MANY_EVENTS, _MANY_TIES = 20, 0.92  # the share of G that is left after a typical event's time


@dataclass(frozen=True)
class CensoringOptions:
    """The arguments `cens_model`, `cens_data`, `seed` and `cores`."""

    model: str
    data: str
    seed: int
    cores: int | None

    @classmethod
    def checked(cls, model: Any, data: Any, seed: Any, cores: Any, fitted: FittedModel) -> Self:
        if data is None:  # only R's own models have R's numbers to keep
            data = "train" if isinstance(fitted, Result) else "scored"
        return cls(
            arguments.choice("cens_model", model, ("km", "rfsrc")),
            arguments.choice("cens_data", data, ("train", "scored")),
            fitted._seed if seed is None else arguments.as_seed(seed),
            Runner.checked(cores, False).cores,
        )

    def times(self, rows: FollowUp, asked: Any) -> Floats:
        """With censoring from the scored rows, only the times that their follow-up reaches."""
        times = rows.times(asked)
        last = ipcw.last_usable_time(rows.time, rows.status) if self.data == "scored" else np.inf
        if times[0 if asked is None else -1] > last:
            raise ValueError(
                f"The scored rows are not followed to time {times[-1]:g}. The last usable time is "
                f"{last:g}."
            )
        return times[times <= last]


def brier_weights(
    rows: FollowUp, times: Floats, options: CensoringOptions
) -> tuple[Floats, Floats]:
    """Row x time; and G at those times, for all rows or for each."""
    if options.data == "scored":
        return _from_scored_rows(rows, times, options)
    time_axis = rows.model._family.time_axis
    assert time_axis is not None
    if options.model == "rfsrc":
        both = _by_forest(rows.training(), rows, np.append(time_axis.grid, times), options)
        on_grid, censoring = np.hsplit(both, [len(time_axis.grid)])
    elif (
        rows.weights is None
        and np.array_equal(times, time_axis.grid)
        and isinstance(rows.model, Result)
    ):
        on_grid = censoring = time_axis.censoring  # which an anonymous fit keeps too
    else:
        curve = ipcw.Uncensored.nelson_aalen(*_training_censoring(rows))
        on_grid, censoring = curve.at(time_axis.grid), curve.at(times)
    at_own_time = brier.censoring_at_own_times(rows.time, time_axis.grid, on_grid)
    weights = ipcw.outcome_weights(rows.time, rows.status, times, censoring, at_own_time)
    knots, first = np.unique(np.append(time_axis.grid, times), return_index=True)
    values = np.atleast_2d(np.concatenate([on_grid, censoring], axis=-1))[:, first]
    typical = 1 / (1 / np.where(values > 0, values, 1)).mean(axis=0)
    _warn_of_misfit(rows, times, weights, ipcw.Uncensored(knots, typical))
    return weights, censoring


def auc_weights(rows: FollowUp, times: Floats, options: CensoringOptions) -> Floats:
    """Row x time. From the training rows, they are scikit-survival's."""
    if options.data == "scored":
        return _from_scored_rows(rows, times, options)[0]
    curve = ipcw.Uncensored.kaplan_meier(*_training_censoring(rows))
    at_times, at_own_time = curve.at(times), curve.at(rows.time)
    weights = ipcw.outcome_weights(rows.time, rows.status, times, at_times, at_own_time)
    _warn_of_misfit(rows, times, weights, curve)
    return weights


def _training_censoring(rows: FollowUp) -> tuple[Floats, Any, Floats | None]:
    training = rows.training()
    return training.y[:, 0], training.y[:, 1] == 0, rows.weights_of(training)


def _from_scored_rows(
    rows: FollowUp, times: Floats, options: CensoringOptions
) -> tuple[Floats, Floats]:
    time = ipcw.outliving_the_end(rows.time, rows.status)
    if options.model == "km":
        curve = ipcw.Uncensored.kaplan_meier(time, rows.status == 0, rows.weights)
        censoring, at_own_time = curve.at(times), curve.before(time)
    else:
        grid = np.unique(np.quantile(time, np.linspace(0, 1, 201), method="lower"))
        scored = rows.rows.sample(rows.positions)
        scored.y[:, :2] = np.column_stack([time, rows.status])
        both = _by_forest(scored, rows, np.append(grid, times), options)
        on_grid, censoring = np.hsplit(both, [len(grid)])
        at_own_time = brier.censoring_at_own_times(np.nextafter(time, -np.inf), grid, on_grid)
    return ipcw.outcome_weights(time, rows.status, times, censoring, at_own_time), censoring


def _warn_of_misfit(rows: FollowUp, times: Floats, weights: Floats, curve: ipcw.Uncensored) -> None:
    means = np.average(np.nan_to_num(weights), axis=0, weights=rows.weights)
    sizes = rows.effective_size, rows.n_training
    misfit = ipcw.Misfit.of(
        rows.time, rows.status, times, means, curve=curve, sizes=sizes, weights=rows.weights
    )
    is_counted = (rows.status > 0) & (rows.time <= times[-1]) & (rows.time < rows.time.max())
    own, events = ipcw.Uncensored.kaplan_meier(rows.time, rows.status == 0), rows.time[is_counted]
    if (
        not misfit.is_off.any()
        and len(events) >= _MANY_EVENTS
        and np.mean(own.at(events) / own.before(events)) < _MANY_TIES
    ):
        warn(
            "Many events share their times with censorings, and the training rows' weights take "
            'those censorings first, which biases the score. Use cens_data="scored".'
        )
    if misfit.is_off.any():
        warn(
            f"{misfit.describe()} The score is biased there. Estimate censoring from the rows that "
            'are scored, with cens_data="scored".'
        )


def _by_forest(source: Rows, rows: FollowUp, times: Floats, options: CensoringOptions) -> Floats:
    """Row x time: the probability of being uncensored, from a small forest of random splits."""
    if source.y[:, 1].all():
        return np.ones((len(rows.positions), len(times)))
    predictors = rows.model._schema.predictors
    outcome = {"time": source.y[:, 0], "censored": source.y[:, 1] == 0}
    forest = rfsrc(
        "Surv(time, censored) ~ .",
        _renamed(predictors, source.x).assign(**outcome),
        ntree=_CENSORING_TREES,
        splitrule="random",
        nodesize=_censoring_nodesize(*source.x.shape),
        na_action="na.impute",
        perf_type="none",
        sample_weights=rows.weights_of(source),
        seed=options.seed,
        cores=options.cores,
    )
    if options.data == "scored":  # a row's own fate must not set its weight
        return forest._outputs.at_work("Censoring").curves("survival", "oob", times)[:, :, 0]
    frame = _renamed(predictors, rows.rows.x[rows.positions])
    prediction = predict(forest, frame, na_action="na.random", cores=options.cores)
    return prediction._outputs.at_work("Censoring").curves("survival", "all", times)[:, :, 0]


def _renamed(predictors: tuple[Variable, ...], x: Floats) -> pd.DataFrame:
    """Under names that no outcome has and no formula could misread."""
    renamed = [replace(each, name=f"x{at}") for at, each in enumerate(predictors)]
    return decode(renamed, x, pd.RangeIndex(len(x)))


def _censoring_nodesize(n_rows: int, n_predictors: int) -> int:
    """R's choice."""
    if n_rows <= 300:
        return 2 if n_predictors > n_rows else 5
    return max(10, n_rows // 200)
