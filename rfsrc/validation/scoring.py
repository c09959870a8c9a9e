"""Every measure of one model's predictions."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfsrc.native.runner import Runner
from rfsrc.native.workers import run_tasks
from rfsrc.utils.array_types import Floats
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.estimates import Estimate, Key, mean_of
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.risk_measures import brier, measures_of_risk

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
        for at in scored_classes(cohort)
        for key, estimate in measures_of_risk(
            cohort.cases_of(at), predicted.values[:, at], thresholds, at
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

    def measure(_: Runner, at: int | None) -> dict[Key, Estimate]:
        if at is None:
            return {Key("c_index"): concordance.harrell(predicted.score)}
        horizon, risk = float(grid[at]), np.ascontiguousarray(predicted.values[:, at])
        found = dict(measures_of_risk(cohort.cases_by(horizon), risk, thresholds))
        return found | {Key("uno_c", horizon): concordance.uno(risk, censoring, horizon)}

    threads = runner.threads if len(cohort) >= _ROWS_FOR_THREADS else 1
    parts = run_tasks(Runner(threads), "Scores", measure, [None, *grid.searchsorted(times)])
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
