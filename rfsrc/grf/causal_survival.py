"""Forests for the effect of a treatment on a right-censored survival time."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from rfsrc.data.times import TimeScale
from rfsrc.grf.censoring import TARGETS, Correction
from rfsrc.grf.centring import treatment_and_expected
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.errors import SquaredErrors
from rfsrc.grf.losses import r_loss
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import Sample, columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.survival import follow_up, increasing_times
from rfsrc.grf.tuning import FOR_EFFECTS
from rfsrc.model.interface import OwnLoss
from rfsrc.native.growing import Relabelling
from rfsrc.utils import arguments
from rfsrc.utils.lazy import cached_property

# The rule's columns that follow the ratio's numerator and denominator.
_TREATMENT, _IS_KNOWN = range(2, 3), 3


@dataclass(eq=False, repr=False)
class CausalSurvivalForest(MomentForest):
    """Estimates the effect of W on the `target` at the `horizon`, given X."""

    _name = "causal_survival_forest"
    Y_orig: pd.Series
    W_orig: pd.Series
    D_orig: pd.Series
    Y_hat: pd.Series
    W_hat: pd.Series
    target: str
    horizon: float
    _residual: pd.Series  # the target less Y_hat, corrected for censoring

    def _rule(self) -> Rule:
        w = self.W_orig - self.W_hat
        is_known = TARGETS[self.target](self.Y_orig, self.D_orig, self.horizon, None).is_known
        y = columns(w * self._residual, w**2, w, is_known)
        event = _IS_KNOWN if self._setup.options.stabilize_splits else -1
        return Rule(y, Relabelling("ratio"), arms=_TREATMENT, event=event)

    @cached_property
    def _equation(self) -> Equation:
        w = self.W_orig - self.W_hat
        return LinearEquation.for_ratios(w * self._residual, w**2)

    def _squared_errors(self) -> SquaredErrors:
        return self._errors_against(self._residual, (self.W_orig - self.W_hat).to_numpy()[:, None])

    def _own_loss(self) -> OwnLoss:
        weights = self._setup.sample.averaging_weights()
        return r_loss(self._residual, self.W_orig - self.W_hat, weights)


@shares_arguments(stabilize_splits=True, **FOR_EFFECTS)
def causal_survival_forest(
    X: Any,
    Y: Any,
    W: Any,
    D: Any,
    *,
    horizon: float,
    W_hat: Any = None,
    target: str = "RMST",
    failure_times: Any = None,
    **shared: Unpack[SharedArguments],
) -> CausalSurvivalForest:
    """Grow a forest that estimates how a treatment's effect on survival varies with X.

    The survival times may be right-censored. The method is that of Cui, Kosorok, Sverdrup, Wager
    and Zhu (2023).

    Args:
        Y, D: The observed time, and the event indicator, which is 1 for an event and 0 for
            censoring.
        horizon: The time up to which survival is compared. It must be after the first event, and
            not after the end of follow-up. A row that is censored at the horizon counts as alive
            then.
        target: "RMST" for the difference in restricted mean survival time, E[min(T, horizon)], or
            "survival.probability" for the difference in P[T > horizon].
        failure_times: A grid of times for the survival and censoring curves, starting at or before
            min(Y). The default is every time in Y; on large data a coarser grid is much quicker.
        tune_parameters: As in `regression_forest`. The forest for `W_hat` is tuned too, but not
            those for survival and censoring.

    The other arguments are as in `causal_forest`.

    Returns:
        A `Forest`, whose `predictions` are the training rows' out-of-bag effects on the target.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> rows = datasets.load("veteran")
        >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
        >>> W = rows["trt"] - 1
        >>> forest = grf.causal_survival_forest(X, Y, W, D, horizon=180, num_trees=200, seed=1)
        >>> effect = grf.average_treatment_effect(forest)  # in days
        >>> round(effect.estimate), round(effect.std_err)
        (-14, 11)
    """
    setup = Setup.checked({"X": X, **shared})
    time, event = follow_up(setup.sample, Y, D)
    target = arguments.choice("target", target, list(TARGETS))
    horizon = TimeScale().time("horizon", horizon, above=0)
    _require_within_follow_up(horizon, time, event, setup.sample)
    grid = None if failure_times is None else increasing_times(failure_times)
    if grid is not None and grid[0] > time.min():
        raise ValueError(
            f"failure_times must start at or before min(Y), {time.min()}; got {grid[0]}."
        )
    treatment, W_hat = treatment_and_expected(setup, "W", W, W_hat, allow_shift=False)
    correction = Correction(setup, TARGETS[target](time, event, horizon, grid), treatment, W_hat)
    mean, residual = correction.mean_and_residual()
    Y_hat = pd.Series(mean, time.index, name="Y_hat")
    observed, corrected = (time, treatment, event), pd.Series(residual, time.index)
    return CausalSurvivalForest(setup, *observed, Y_hat, W_hat, target, horizon, corrected)._grown()


def _require_within_follow_up(
    horizon: float, time: pd.Series, event: pd.Series, sample: Sample
) -> None:
    if horizon <= (first_event := time[event > 0].min()):
        raise ValueError(f"horizon must be after the first event, at {first_event}; got {horizon}.")
    counted = sample.averaging_weights() > 0
    end = time[counted].max()
    # If the last rows have the event, nobody is left, and any later horizon is as good.
    if horizon > end and (n_left := (counted & (time == end) & (event == 0)).sum()):
        raise ValueError(
            f"horizon={horizon} is past the end of follow-up: {n_left} row(s) are censored at "
            f"{end}, and the data say nothing of survival after that. Choose a horizon of at most "
            f"{end}."
        )
