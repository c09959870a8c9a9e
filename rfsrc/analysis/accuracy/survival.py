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
    """What `get_brier_survival` returns.

    Attributes:
        brier_score: The columns "time" and "brier_score".
        crps, crps_std: The area under the score, and that area over the last time.
        brier_matx: Row x time: each row's weighted loss.
        cens_dist: The chance of being uncensored: by time, or row x time from a censoring forest.
        mort: Each row's mortality, or its time lost to the cause.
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
    """The squared error of the predicted risk of an event by each time (Graf and others, 1999).

    Rows whose outcome is known at that time are weighted by one over their probability of being
    uncensored (IPCW). A fit is scored out of bag, and with its `sample_weights`.

    Args:
        obj: Any fitted model that keeps its rows, or a prediction for rows that have the outcome.
        subset: The rows to score: a mask, positions or labels.
        cens_model: "km" gives all rows one censoring curve. "rfsrc" grows a forest for censoring
            that depends on the predictors.
        times: `time_interest` by default.
        cause: For competing risks, the status code whose incidence is scored. The first by default.
        cens_data: "train" estimates censoring from the training rows, as R does, and warns if that
            does not fit. "scored" estimates it from the rows that are scored, which is right for a
            cohort from elsewhere, for tied times and at the end of follow-up. The default is
            "train" for forests from `rfsrc`, and "scored" for other models.
        seed, cores: Of the censoring forest. The seed is the fit's by default.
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
    """The cumulative/dynamic AUC (Uno and others, 2007), as the columns "time" and "auc".

    It is the probability that a row with the event by that time has a higher predicted risk than a
    row without. A tie counts half, and a row with a competing event is one without. Rows are
    weighted by the Kaplan-Meier curve of censoring. It is NaN where either kind of row is lacking,
    or where that curve has reached 0. Arguments are as in `get_brier_survival`.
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
    """Predicted against observed risk of an event by `time`, in groups of rising predicted risk.

    Each group has its size "n", its "events" by then, its mean "predicted" risk, and its "observed"
    risk with the standard error "se". The observed risk is one minus Kaplan-Meier, or for competing
    risks Aalen-Johansen; it is NaN if the group's follow-up ends earlier. "se" is also NaN if the
    observed risk is 0 or 1, as in a group without events: Greenwood's formula gives 0 there, which
    would claim certainty however small the group. For a fit, both risks use its `sample_weights`,
    and "se" allows for those and for its `clusters`.

    Args:
        time: The median of `time_interest` by default.
        groups: How many, of about equal size. Rows of equal risk stay together, so there may be
            fewer.

    The other arguments are as in `get_brier_survival`.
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
