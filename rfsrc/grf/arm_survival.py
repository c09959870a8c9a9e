"""Survival curves under each treatment: for each row, and on average."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.times import TimeScale
from rfsrc.grf.arms import Arms
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal_survival import CausalSurvivalForest
from rfsrc.grf.censoring import product_limit
from rfsrc.grf.centring import require_out_of_bag
from rfsrc.grf.estimates import Estimates, Means
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.subset import Subset
from rfsrc.grf.survival import SurvivalForest
from rfsrc.model.families.time_axis import thin_times
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import row_chunks
from rfsrc.utils.messages import warn

_USUAL_TIMES = 50
_LEAST_UNCENSORED = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class AverageSurvival(Estimates):
    """The survival curve of each treatment arm, as `average_survival` returns them.

    Attributes:
        estimate, std_err: Series by arm and time, so that `estimate[1]` is the treated curve.
        differences: The treated curve less the control curve, as an `Estimates`.
    """


class _ArmCurves:
    """A survival forest on one arm's rows. Apart, the arms are not shrunk towards each other."""

    def __init__(
        self, forest: CausalSurvivalForest, arm: int, runner: Runner, of_censoring: bool = False
    ) -> None:
        sample, rows = forest._setup.sample, np.flatnonzero(forest.W_orig == arm)
        time, event = forest.Y_orig.iloc[rows], forest.D_orig.iloc[rows]
        if of_censoring:  # a row is not at risk of censoring at the time of its event
            time, event = time.mask(event > 0, np.nextafter(time, -np.inf)), 1 - event
        setup = forest._setup.with_defaults(forest._setup.for_nuisance().options.num_trees)
        setup = replace(
            setup.with_options(min_node_size=15), sample=sample.take(rows), runner=runner
        )
        steps = np.unique(time[event > 0])
        self.runner, self.x = runner, sample.x
        self.forest = SurvivalForest(setup, time, event, steps, "Nelson-Aalen")._grown(
            auxiliary=True
        )
        self.roles = np.zeros((self.forest.num_trees, len(sample)), np.uint8)
        self.roles[:, rows] = self.forest._roles

    def out_of_bag(self, rows: Any) -> Query:
        x = self.x.take(rows)
        return Query(self.forest._trees, x, None, np.ascontiguousarray(self.roles[:, rows]), "oob")

    def positive(self, rows: Any, grid: Floats) -> Floats:
        """Product-limit curves of training rows, kept above 0 so that they can be divided by."""
        curves = self.forest._curves(self.runner, self.out_of_bag(rows), grid, "Nelson-Aalen")
        return product_limit(curves)


def _checked(function: str, given: Forest, times: Any) -> tuple[CausalSurvivalForest, Arms, Floats]:
    forest = require_type(function, given, CausalSurvivalForest)
    arms, time, event = (
        Arms.of(function, forest),
        forest.Y_orig.to_numpy(),
        forest.D_orig.to_numpy(),
    )
    if times is None:
        early = np.unique(time[(event > 0) & (time < forest.horizon)])
        return forest, arms, np.append(thin_times(early, _USUAL_TIMES - 1), forest.horizon)
    wanted = np.unique(TimeScale(end=time.max()).times("times", times))
    for arm, own in enumerate(arms.received.T > 0):
        end = time[own].max()
        if end < wanted[-1] <= time.max() and not event[own & (time == end)].all():
            warn(
                f"times goes to {wanted[-1]:g}, but follow-up in arm {arm} ends at {end:g}, and "
                "its curve stays at its last value from there."
            )
    return forest, arms, wanted


def _by_arm_and_time(arms: Arms, times: Floats) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([arms.labels, pd.Index(times, name="time")])


@arguments.checks_names
def expected_survival(
    forest: Forest,
    newdata: Any = None,
    *,
    times: Any = None,
    num_threads: int | None = None,
    do_trace: bool | float | None = None,
) -> Prediction:
    """Estimate each row's survival curve under each treatment, P[T(w) > t | X].

    A survival forest is grown on each arm's rows. For the difference between the arms, the causal
    survival forest's own predictions are more reliable, and have confidence intervals.

    Args:
        forest: A causal survival forest with a treatment of 0 and 1.
        newdata: Rows with the columns of X. Without it the training rows are used, out of bag.
        times: The times of the curves. The default is up to 50 times that end at the horizon.
        num_threads, do_trace: As in `regression_forest`.

    Returns:
        A `Prediction`, whose columns are by arm and time, so that `predictions[1]` holds the curves
        under treatment.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> rows = datasets.load("veteran")
        >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
        >>> W = rows["trt"] - 1
        >>> forest = grf.causal_survival_forest(X, Y, W, D, horizon=180, num_trees=200, seed=1)
        >>> grf.expected_survival(forest, X.head(2), times=[30, 180]).predictions[1].round(2)
        time  30.0   180.0
        0      0.80   0.29
        1      0.81   0.32
    """
    causal, arms, grid = _checked("expected_survival", forest, times)
    runner, (query, rows), curves = (
        forest._runner(num_threads, do_trace),
        forest._query(newdata),
        [],
    )
    for arm in (0, 1):
        own = _ArmCurves(causal, arm, runner)
        trees = own.forest._trees
        asked = own.out_of_bag(slice(None)) if newdata is None else replace(query, trees=trees)
        curves.append(own.forest._curves(runner, asked, grid, "Kaplan-Meier"))
    table = pd.DataFrame(np.hstack(curves), rows.index, _by_arm_and_time(arms, grid))
    return Prediction(rows.mark(table), failure_times=grid)


@arguments.checks_names
def average_survival(
    forest: Forest,
    times: Any = None,
    *,
    subset: Any = None,
    num_threads: int | None = None,
    do_trace: bool | float | None = None,
) -> AverageSurvival:
    """Estimate the survival curve if everyone were given each treatment, P[T(w) > t].

    These are Kaplan-Meier curves adjusted for confounding and for censoring that depends on X. They
    are doubly robust (Westling, Luedtke, Gilbert and Carone, 2024).

    Args:
        subset: The training rows to average over, as a mask, positions or labels.

    The other arguments are as in `expected_survival`.

    Returns:
        An `AverageSurvival`, with pointwise intervals for the curves and for their `differences`.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> rows = datasets.load("veteran")
        >>> X, Y, D = rows[["karno", "age"]], rows["time"], rows["status"]
        >>> W = rows["trt"] - 1
        >>> forest = grf.causal_survival_forest(X, Y, W, D, horizon=180, num_trees=200, seed=1)
        >>> grf.average_survival(forest, times=90).to_frame().round(2)
                  estimate  std_err  lower  upper
        arm time
        0   90.0      0.54     0.07   0.41   0.67
        1   90.0      0.38     0.06   0.26   0.49
    """
    causal, arms, wanted = _checked("average_survival", forest, times)
    runner, rows = forest._runner(num_threads, do_trace), Subset.checked(forest, subset).where(True)
    weights = arms.inverse_weights(rows)
    parts = [_arm_scores(causal, rows, arm, weights[:, arm], wanted, runner) for arm in (0, 1)]
    curves, scores, uncensored = zip(*parts, strict=True)
    if min(uncensored) < _LEAST_UNCENSORED and wanted[-1] <= causal.Y_orig.max():
        warn(
            f"The estimated probability of remaining uncensored falls to {min(uncensored):.3g}, so "
            "the ends of the curves may be unstable. Choose earlier times."
        )
    means = replace(Means.of(np.hstack(scores), rows.weights, rows.units), values=np.hstack(curves))
    index = _by_arm_and_time(arms, wanted)
    return AverageSurvival(
        *means.labelled(index),
        means.against_first(index),
        "Survival probability",
        _is_effect=False,
        _bounds=(0, 1),
    )


def _arm_scores(
    forest: CausalSurvivalForest,
    rows: Subset,
    arm: int,
    inverse_weights: Floats,
    wanted: Floats,
    runner: Runner,
) -> tuple[Floats, Floats, float]:
    """The curve; its scores, row x time; and the least probability of being uncensored.

    A row's score is its own curve, corrected by the weighted martingale of its event.
    """
    events, censorings = (_ArmCurves(forest, arm, runner, each) for each in (False, True))
    steps = np.union1d(events.forest.failure_times, censorings.forest.failure_times)
    grid = np.union1d(steps[steps <= wanted[-1]], wanted)
    time, event = rows.of(forest.Y_orig)[:, None], rows.of(forest.D_orig)[:, None]
    places, shares = np.searchsorted(grid, wanted), rows.weights / rows.weights.sum()
    curve, scores, least = np.zeros(len(grid)), np.empty((len(time), len(wanted))), 1.0
    for part in row_chunks(len(time), len(grid)):
        survival = events.positive(rows.rows[part], grid)
        uncensored = _just_before(censorings.positive(rows.rows[part], grid))
        at_risk = (time[part] >= grid) & (inverse_weights[part, None] > 0)
        hazard = 1 - survival / _just_before(survival)
        martingale = at_risk * ((time[part] == grid) * event[part] - hazard)
        correction = (martingale / (survival * uncensored)).cumsum(axis=1)
        own = survival * (1 - inverse_weights[part, None] * correction)
        curve, scores[part] = curve + (shares[part, None] * own).sum(axis=0), own[:, places]
        least = min(least, uncensored.min(initial=1, where=at_risk))
    require_out_of_bag("Survival", scores)
    return np.minimum.accumulate(curve.clip(0, 1))[places], scores, least


def _just_before(curves: Floats) -> Floats:
    return np.insert(curves[:, :-1], 0, 1, axis=1)
