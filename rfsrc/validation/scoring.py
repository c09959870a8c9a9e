"""Every measure of one model's predictions."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfsrc.utils.array_types import Floats
from rfsrc.validation.cohort import Cohort
from rfsrc.validation.estimates import Estimate, Key, mean_of
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.risk_measures import brier, measures_of_risk


def score(cohort: Cohort, predicted: Predicted, thresholds: Sequence[float]) -> dict[Key, Estimate]:
    if cohort.task.times is not None:
        return dict(_of_survival(cohort, predicted, thresholds))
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
    cohort: Cohort, predicted: Predicted, thresholds: Sequence[float]
) -> Iterator[tuple[Key, Estimate]]:
    times, grid = cohort.task.times, cohort.task.grid
    assert times is not None and grid is not None
    yield Key("c_index"), cohort.concordance.harrell(predicted.score)
    # The area under the Brier score, by trapezoids from a score of 0 at time 0.
    area = earlier = Estimate(0, np.zeros(len(cohort)))
    for horizon, width, risk in zip(
        grid.tolist(), np.diff(grid, prepend=0), predicted.values.T, strict=True
    ):
        cases = cohort.cases_by(horizon)
        found = dict(measures_of_risk(cases, risk, thresholds)) if horizon in times else {}
        now = found.get(Key("brier", horizon)) or brier(cases, risk)
        area, earlier = Estimate.combine([area, earlier, now], [1, width / 2, width / 2]), now
        if found:
            yield from found.items()
            yield (
                Key("uno_c", horizon),
                cohort.concordance.uno(risk, cohort.marginal_censoring, horizon),
            )
        if found and 0 < grid[0] < horizon:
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
