"""How good predicted survival and incidence curves are: Brier score, AUC and calibration."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from rfsrc.analysis.accuracy.censoring import CensoringOptions, auc_weights, brier_weights
from rfsrc.analysis.accuracy.follow_up import FollowUp
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.metrics import brier
from rfsrc.metrics.horizon import observed_incidence, weighted_auc
from rfsrc.model.families.base import pretty
from rfsrc.model.interface import FittedModel
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.messages import warn

_MOST_LIKELY_TIMES = 20  # a longer list is one of rows

_SOURCES = {"train": "the training rows", "scored": "the scored rows"}
_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass(frozen=True, eq=False, repr=False)
class BrierScore(Printable):
    """The time-dependent Brier score, as `get_brier_survival` returns it. Lower is better.

    Attributes:
        brier_score: A data frame with the columns "time" and "brier_score".
        crps: The continuous ranked probability score, which is the area under the Brier score
            curve.
        crps_std: `crps` divided by the last time.
        brier_matx: Each row's weighted squared error, as a row x time table.
        cens_dist: The probability of remaining uncensored, by time. From a censoring forest it is a
            row x time table.
        mort: Each row's predicted mortality, or its expected time lost to the cause.
        cens_model, cens_data: How, and from which rows, censoring was estimated.
        sample_weights: The rows' weights in `brier_score`, if the fit has any.
    """

    brier_score: pd.DataFrame
    crps: float
    crps_std: float
    brier_matx: pd.DataFrame
    cens_dist: pd.Series | pd.DataFrame
    mort: pd.Series
    cens_model: str
    cens_data: str = "train"
    sample_weights: pd.Series | None = None

    @property
    def time(self) -> Floats:
        """The times at which the score was computed."""
        return self.brier_score["time"].to_numpy(np.float64, copy=True)

    def _facts(self) -> Facts:
        return {
            "Rows": len(self.mort),
            "Times": f"{len(self.time)}, from {self.time[0]:g} to {self.time[-1]:g}",
            "Censoring model": self.cens_model,
            "Censoring estimated from": _SOURCES[self.cens_data],
            **({} if self.sample_weights is None else {"Sample weights": "the fit's"}),
            "CRPS": pretty(self.crps),
            "standardized CRPS": pretty(self.crps_std),
        }

    def _tables(self) -> Tables:
        return [("Brier score:", self.brier_score.set_index("time"))]


def _takes_subset_second(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """R's order of arguments is not that of `get_auc_survival`, which takes the times second."""

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if len(args) > 1 and "times" not in kwargs and _could_be_times(args[1]):
            warn(
                f"The second argument of {function.__name__} is subset, so {args[1]!r:.60} picks "
                "rows. For times write times=, and for rows write subset=."
            )
        return function(*args, **kwargs)

    return checked


def _could_be_times(value: Any) -> bool:
    if isinstance(value, pd.Series | pd.Index | slice) or value is None:
        return False
    array = np.ravel(value)
    is_mask = len(array) > 2 and np.isin(array, (0, 1)).all()
    return array.dtype.kind in "iufm" and 0 < len(array) <= _MOST_LIKELY_TIMES and not is_mask


@arguments.checks_names
@_takes_subset_second
def get_brier_survival(
    obj: FittedModel,
    subset: Any = None,
    cens_model: str = "km",
    *,
    times: Any = None,
    cause: int | None = None,
    cens_data: str | None = None,
    seed: int | None = None,
    cores: int | None = None,
) -> BrierScore:
    """Compute the time-dependent Brier score (Graf and others, 1999).

    It is the mean squared error of the predicted risk of an event by each time, so lower is better.
    Rows whose status is known at that time get inverse probability of censoring weights (IPCW). A
    fit is scored out of bag, and with its `sample_weights`.

    Args:
        obj: Any fitted model that keeps its rows, or a prediction for rows that have the outcome.
        subset: The rows to score, as a mask, positions or labels.
        cens_model: "km" uses one Kaplan-Meier curve of censoring for all rows. "rfsrc" grows a
            forest, for censoring that depends on the predictors.
        times: The times at which to score. The default is `time_interest`.
        cause: For competing risks, the status code of the cause whose cumulative incidence is
            scored. The default is the first.
        cens_data: "train" estimates censoring from the training rows, as R does, and warns if that
            estimate does not suit the scored rows. "scored" estimates it from the scored rows,
            which is right for an external cohort, for tied times and at the end of follow-up. The
            default is "train" for forests from `rfsrc`, and "scored" for other models.
        seed, cores: The seed and the number of threads of the censoring forest. The seed is the
            fit's by default.

    Returns:
        A `BrierScore`, with the score at each time and its integral, the continuous ranked
        probability score (CRPS).

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> rf.get_brier_survival(fit, times=[30, 90, 180]).brier_score.round(2)
            time  brier_score
        0   30.0         0.16
        1   90.0         0.18
        2  180.0         0.14
    """
    rows = FollowUp.of(obj, "get_brier_survival", subset, cause)
    options = CensoringOptions.checked(cens_model, cens_data, seed, cores, rows.model)
    return score_brier(rows, times, options)


def score_brier(rows: FollowUp, asked: Any, options: CensoringOptions) -> BrierScore:
    times = options.times(rows, asked)
    risks = rows.risks(times)
    weights, censoring = brier_weights(rows, times, options)
    losses = weights * (rows.cases(times) - risks) ** 2
    scores, columns = mean_of_known(losses, rows.weights), pd.Index(times, name="time")
    mortality = rows.model._own_estimates(None, True)[rows.positions, rows.cause - 1]
    return BrierScore(
        pd.DataFrame({"time": times, "brier_score": scores}),
        *brier.crps(times, scores),
        pd.DataFrame(losses, rows.index, columns),
        pd.Series(censoring, columns, copy=True)
        if options.model == "km"
        else pd.DataFrame(censoring, rows.index, columns),
        pd.Series(mortality, rows.index, name="mort"),
        options.model,
        options.data,
        None if rows.weights is None else pd.Series(rows.weights, rows.index),
    )


@arguments.checks_names
def get_auc_survival(
    obj: FittedModel,
    times: Any = None,
    *,
    subset: Any = None,
    cause: int | None = None,
    cens_data: str | None = None,
) -> pd.DataFrame:
    """Compute the time-dependent (cumulative/dynamic) AUC of Uno and others (2007).

    It is the probability that a row with the event by a given time has a higher predicted risk than
    a row without it. A tie counts as a half, and a row with a competing event counts as one without
    the event. Rows get inverse probability of censoring weights (IPCW) from the Kaplan-Meier curve
    of censoring. The arguments are as in `get_brier_survival`.

    Returns:
        A data frame with the columns "time" and "auc". The AUC is NaN where there are no cases or
        no controls, or where the censoring curve has reached 0.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> rf.get_auc_survival(fit, times=[30, 90, 180]).round(2)
            time   auc
        0   30.0  0.79
        1   90.0  0.81
        2  180.0  0.78
    """
    rows = FollowUp.of(obj, "get_auc_survival", subset, cause)
    options = CensoringOptions.checked("km", cens_data, None, None, rows.model)
    times = options.times(rows, times)
    risks = rows.risks(times)
    predicted = ~np.isnan(risks[:, 0])
    weights = auc_weights(rows, times, options) * rows.shares[:, None]
    by_time = (each[predicted].T for each in (risks, rows.cases(times), weights))
    return pd.DataFrame({"time": times, "auc": list(map(weighted_auc, *by_time))})


@arguments.checks_names
def get_calibration(
    obj: FittedModel,
    time: float | None = None,
    groups: int = 10,
    *,
    subset: Any = None,
    cause: int | None = None,
) -> pd.DataFrame:
    """Compare predicted with observed risks of an event by `time`, in groups of predicted risk.

    The observed risk is one minus the Kaplan-Meier estimate or, for competing risks, the
    Aalen-Johansen estimate. For a fit, both risks use its `sample_weights`, and the standard error
    allows for those and for its `clusters`.

    Args:
        time: The time horizon. The default is the median of `time_interest`.
        groups: The number of groups, which are of about equal size. Rows of equal risk stay
            together, so there may be fewer.

    The other arguments are as in `get_brier_survival`.

    Returns:
        A data frame with a row for each group, in order of increasing risk. It has the group's size
        "n", its "events" by `time`, its mean "predicted" risk, and its "observed" risk with the
        standard error "se". The observed risk is NaN if the group's follow-up ends before `time`.
        "se" is also NaN if the observed risk is 0 or 1, as in a group without events, because
        Greenwood's formula gives 0 there, which would claim certainty however small the group.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> rf.get_calibration(fit, time=90, groups=3).round(2)
                n  events  predicted  observed    se
        group
        0      46      11        0.3      0.24  0.06
        1      45      23        0.5      0.51  0.07
        2      46      39        0.8      0.85  0.05
    """
    rows = FollowUp.of(obj, "get_calibration", subset, cause)
    groups = arguments.whole("groups", groups, 1)
    middle = float(np.median(rows.times(None)))
    horizon = middle if time is None else obj._family.read_time("time", time)
    risk, cases = rows.risks(np.array([horizon]))[:, 0], rows.cases(np.array([horizon]))[:, 0]
    group = equal_groups(risk, min(groups, len(risk)))

    def describe(own: Mask) -> tuple[float, ...]:
        weights, clusters = rows.shares[own], None if rows.clusters is None else rows.clusters[own]
        outcome = rows.time[own], rows.status[own], rows.cause
        observed = observed_incidence(*outcome, horizon, weights, clusters)
        return own.sum(), cases[own].sum(), np.average(risk[own], weights=weights), *observed

    records = [describe(group == each) for each in np.unique(group[group >= 0])]
    columns = ["n", "events", "predicted", "observed", "se"]
    return pd.DataFrame(records, columns=columns).rename_axis("group")


def equal_groups(values: Floats, count: int) -> Any:
    """Which of the intervals between quantiles, each closed above, holds each value; -1 for NaN."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(values), -1)
    cuts = np.quantile(values[known], np.arange(1, count) / count)
    return np.where(known, np.searchsorted(cuts, values), -1)
