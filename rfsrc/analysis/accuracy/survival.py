"""How good predicted survival and incidence curves are: Brier score, AUC and calibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.analysis.accuracy.follow_up import FollowUp
from rfsrc.analysis.predictions import predictions
from rfsrc.array_types import Floats
from rfsrc.display import Facts, Report, Tables
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.families.base import pretty
from rfsrc.forest.results import Result
from rfsrc.metrics import brier
from rfsrc.metrics.censoring import reverse_kaplan_meier
from rfsrc.metrics.horizon import observed_incidence, weighted_auc
from rfsrc.native.runner import Runner

CENSORING_MODELS = ("km", "rfsrc")


@dataclass(frozen=True, eq=False, repr=False)
class BrierScore(Report):
    """What `get_brier_survival` returns.

    Attributes:
        brier_score: The columns "time" and "brier_score".
        crps, crps_std: The area under the score, and that area over the last time.
        brier_matx: Row x time: each row's weighted loss.
        cens_dist: The chance of being uncensored: by time, or row x time from a censoring forest.
        mort: Each row's mortality, or its time lost to the cause.
    """

    brier_score: pd.DataFrame
    crps: float
    crps_std: float
    brier_matx: pd.DataFrame
    cens_dist: pd.Series | pd.DataFrame
    mort: pd.Series
    cens_model: str

    @property
    def time(self) -> Floats:
        return self.brier_score["time"].to_numpy(np.float64, copy=True)

    def _facts(self) -> Facts:
        return {
            "Rows": len(self.mort),
            "Times": f"{len(self.time)}, from {self.time[0]:g} to {self.time[-1]:g}",
            "Censoring model": self.cens_model,
            "CRPS": pretty(self.crps),
            "standardized CRPS": pretty(self.crps_std),
        }

    def _tables(self) -> Tables:
        return [("Brier score:", self.brier_score.set_index("time"))]


@arguments.checks_names
def get_brier_survival(
    obj: Result,
    subset: Any = None,
    cens_model: str = "km",
    *,
    times: Any = None,
    cause: int | None = None,
    seed: int | None = None,
    cores: int | None = None,
) -> BrierScore:
    """The squared error of the predicted chance of an event by each time (Graf and others, 1999).

    Rows whose outcome is known at that time are weighted by one over their chance of being
    uncensored, which is estimated from the training rows. Predictions are out of bag for a fit.

    Args:
        obj: A fit, or a prediction for rows that have the outcome.
        subset: The rows to score: a mask, positions or labels.
        cens_model: "km" gives all rows one censoring curve. "rfsrc" grows a forest for censoring
            that depends on the predictors.
        times: `time_interest` by default.
        cause: For competing risks, the status code whose incidence is scored. The first by default.
        seed, cores: Of the censoring forest. The seed is the fit's by default.
    """
    rows = FollowUp.of(obj, "get_brier_survival", subset, cause)
    cens_model = arguments.choice("cens_model", cens_model, CENSORING_MODELS)
    model, times = obj._outputs.model, rows.times(times)
    seed = model.settings.seed if seed is None else arguments.as_seed(seed)
    cores = Runner.checked(cores, False).cores
    assert model.clock is not None
    grid, risks = model.clock.grid, rows.risks(times)
    if cens_model == "rfsrc":
        both = rows.censoring_by_forest(np.append(grid, times), seed, cores)
        on_grid, censoring = np.hsplit(both, [len(grid)])
    else:
        on_grid = censoring = model.clock.censoring
        if not np.array_equal(times, grid):
            train_time, train_status = rows.training().y.T
            censoring = brier.censoring_on_grid(train_time, train_status, times)
    at_own_time = brier.censoring_at_own_times(rows.time, grid, on_grid)
    weights = brier.outcome_weights(rows.time, rows.status, times, censoring, at_own_time)
    losses = weights * (rows.cases(times) - risks) ** 2
    scores, columns = mean_of_known(losses), pd.Index(times, name="time")
    return BrierScore(
        pd.DataFrame({"time": times, "brier_score": scores}),
        *brier.crps(times, scores),
        pd.DataFrame(losses, rows.index, columns),
        pd.Series(censoring, columns, copy=True)
        if cens_model == "km"
        else pd.DataFrame(censoring, rows.index, columns),
        pd.Series(predictions(obj, True)[rows.positions, rows.cause - 1], rows.index, name="mort"),
        cens_model,
    )


@arguments.checks_names
def get_auc_survival(
    obj: Result, times: Any = None, *, subset: Any = None, cause: int | None = None
) -> pd.DataFrame:
    """The cumulative/dynamic AUC (Uno and others, 2007), as the columns "time" and "auc".

    It is the chance that a row with the event by that time has a higher predicted risk than a row
    without. A tie counts half, and a row with a competing event is one without. Rows are weighted
    by the training rows' Kaplan-Meier curve of censoring. It is NaN where either kind of row is
    lacking, or where that curve has reached 0. Arguments are as in `get_brier_survival`.
    """
    rows = FollowUp.of(obj, "get_auc_survival", subset, cause)
    times, (train_time, train_status) = rows.times(times), rows.training().y.T
    falls, uncensored = reverse_kaplan_meier(train_time, train_status == 0)
    censoring, at_own_time = (
        uncensored[np.searchsorted(falls, each, side="right")] for each in (times, rows.time)
    )
    risks = rows.risks(times)
    predicted = ~np.isnan(risks[:, 0])
    weights = brier.outcome_weights(rows.time, rows.status, times, censoring, at_own_time)
    by_time = (each[predicted].T for each in (risks, rows.cases(times), weights))
    return pd.DataFrame({"time": times, "auc": list(map(weighted_auc, *by_time))})


@arguments.checks_names
def get_calibration(
    obj: Result,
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
    would claim certainty however small the group.

    Args:
        time: The median of `time_interest` by default.
        groups: How many, of about equal size. Rows of equal risk stay together, so there may be
            fewer.

    The other arguments are as in `get_brier_survival`.
    """
    rows = FollowUp.of(obj, "get_calibration", subset, cause)
    groups = arguments.whole("groups", groups, 1)
    horizon = np.median(rows.times(None)) if time is None else time
    times = np.array([arguments.between("time", horizon, -np.inf)])
    risk, cases = rows.risks(times)[:, 0], rows.cases(times)[:, 0]
    group = equal_groups(risk, min(groups, len(risk)))
    records = [
        (
            own.sum(),
            cases[own].sum(),
            risk[own].mean(),
            *observed_incidence(rows.time[own], rows.status[own], rows.cause, times[0]),
        )
        for own in (group == each for each in np.unique(group[group >= 0]))
    ]
    columns = ["n", "events", "predicted", "observed", "se"]
    return pd.DataFrame(records, columns=columns).rename_axis("group")


def equal_groups(values: Floats, count: int) -> Any:
    """Which of the intervals between quantiles, each closed above, holds each value; -1 for NaN."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(values), -1)
    cuts = np.quantile(values[known], np.arange(1, count) / count)
    return np.where(known, np.searchsorted(cuts, values), -1)
