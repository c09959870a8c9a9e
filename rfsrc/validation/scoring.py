"""Every measure of one model's predictions."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from rfsrc.native.runner import Runner
from rfsrc.native.workers import run_tasks
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.estimates import Estimate, Key, mean_of
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.risk_measures import brier, measures_of_risk, ranks_of

_ROWS_FOR_THREADS = 20_000  # with fewer, NumPy holds the interpreter's lock most of the time


def score(
    cohort: Cohort, predicted: Predicted, thresholds: Sequence[float], runner: Runner
) -> dict[Key, Estimate]:
    if cohort.task.times is not None:
        return dict(_of_survival(cohort, predicted, thresholds, runner))
    if not cohort.task.classes:
        return dict(_of_means(cohort.rows.y[:, 0], predicted.values[:, 0], cohort.shares))
    return {
        key: estimate
        for at, risk in enumerate(predicted.values.T)
        if at in scored_classes(cohort)
        for key, estimate in measures_of_risk(
            cohort.cases_of(at), risk, ranks_of(risk), thresholds, at
        )
    }


def scored_classes(cohort: Cohort) -> range:
    """Each against the rest; of two, only the second."""
    return range(len(cohort.task.classes) == 2, len(cohort.task.classes))


def _of_survival(
    cohort: Cohort, predicted: Predicted, thresholds: Sequence[float], runner: Runner
) -> Iterator[tuple[Key, Estimate]]:
    times, grid, concordance = cohort.task.times, cohort.task.grid, cohort.concordance
    assert times is not None and grid is not None
    censoring = cohort.marginal_censoring

    places = grid.searchsorted(times).tolist()
    risks = [*(np.ascontiguousarray(predicted.values[:, at]) for at in places), predicted.score]
    runner = Runner(runner.threads if len(cohort) >= _ROWS_FOR_THREADS else 1)
    *ranks, overall = run_tasks(runner, "Ranks", lambda _, risk: ranks_of(risk), risks)

    def of_risk(at: int, horizon: float) -> dict[Key, Estimate]:
        return dict(measures_of_risk(cohort.cases_by(horizon), risks[at], ranks[at], thresholds))

    def of_order(at: int, horizon: float) -> dict[Key, Estimate]:
        return {Key("uno_c", horizon): concordance.uno(ranks[at], censoring, horizon)}

    def of_score(own: Integers) -> dict[Key, Estimate]:
        return {Key("c_index"): concordance.harrell(own)}

    tasks = [
        partial(each, *own) for each in (of_risk, of_order) for own in enumerate(times.tolist())
    ]
    harrell = partial(of_score, overall)
    parts = run_tasks(runner, "Scores", lambda _, task: task(), [*tasks, harrell])
    found = {key: estimate for part in parts for key, estimate in part.items()}
    yield from found.items()
    # The area under the Brier score, by trapezoids from a score of 0 at time 0.
    area = earlier = Estimate(0, np.zeros(len(cohort)))
    for horizon, width, risk in zip(
        grid.tolist(), np.diff(grid, prepend=0), predicted.values.T, strict=True
    ):
        now = found.get(Key("brier", horizon)) or brier(cohort.cases_by(horizon), risk)
        area, earlier = Estimate.combine([area, earlier, now], [1, width / 2, width / 2]), now
        if horizon in times and 0 < grid[0] < horizon:
            yield Key("integrated_brier", horizon), Estimate.combine([area], [1 / horizon])


def _of_means(y: Floats, predicted: Floats, shares: Floats) -> Iterator[tuple[Key, Estimate]]:
    observed, expected = mean_of(y, shares), mean_of(predicted, shares)
    mse, centred = mean_of((y - predicted) ** 2, shares), predicted - expected.value
    yield Key("mse"), mse
    yield Key("mae"), mean_of(np.abs(y - predicted), shares)
    yield Key("r_squared"), mse.over(mean_of((y - observed.value) ** 2, shares)).complement()
    slope = mean_of(centred * (y - observed.value), shares).over(mean_of(centred**2, shares))
    yield Key("calibration_slope"), slope if np.ptp(predicted) else Estimate.unknown(len(y))
    yield Key("mean_error"), mean_of(y - predicted, shares)
    if y.min() >= 0:
        yield Key("observed_expected"), observed.over(expected)
