"""The survival Brier score and CRPS against randomForestSRC 3.6.1 and against their definitions."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rfsrc.metrics.brier import brier_sums, censoring_on_grid, crps

IN_R = json.loads(Path(__file__).with_name("brier_in_r.json").read_text())
TIMES = np.arange(3.0, 63.0)


def survival_brier(*arguments):
    sums, n_rows = brier_sums(*arguments)
    return sums / n_rows


@pytest.fixture
def rows():
    """More rows than one block holds, with tied times and some missing curves."""
    rng = np.random.default_rng(0)
    survival = np.exp(-rng.uniform(0.01, 0.1, (700, 1)) * TIMES)
    survival[::10] = np.nan
    return np.ceil(rng.exponential(30, 700)), rng.integers(0, 2, 700), survival


@pytest.mark.parametrize("case", IN_R)
def test_censoring_scores_and_crps_agree_with_r(case):
    measured = {key: np.array(values, dtype=float) for key, values in IN_R[case].items()}
    time, status, times = measured["time"], measured["status"].astype(int), measured["times"]
    censoring = censoring_on_grid(time, status, times)
    scores = survival_brier(time, status, measured["survival"], times, censoring)
    assert_allclose(censoring, measured["censoring"], rtol=1e-8)
    assert_allclose(scores, measured["brier"], rtol=1e-8)
    assert_allclose(crps(times, scores), measured["crps"], rtol=1e-8)


def test_censoring_is_the_exponential_of_its_nelson_aalen_hazard(rows):
    time, status, _ = rows
    hazard = [sum(1 / np.sum(time >= c) for c in time[status == 0] if c <= t) for t in TIMES]
    assert_allclose(-np.log(censoring_on_grid(time, status, TIMES)), hazard, rtol=1e-12)


def test_without_censoring_the_score_is_the_plain_squared_error(rows):
    time, _, survival = rows
    status = np.ones(len(time), int)
    scores = survival_brier(time, status, survival, TIMES, censoring_on_grid(time, status, TIMES))
    assert_allclose(scores, np.nanmean(((time[:, None] > TIMES) - survival) ** 2, axis=0))


def test_the_score_is_the_mean_weighted_loss_of_rows_with_a_curve(rows):
    censoring = np.linspace(0.9, 0.2, len(TIMES))

    def loss(time, status, curve, k):
        if time > TIMES[k]:
            return (1 - curve[k]) ** 2 / censoring[k]
        return status * curve[k] ** 2 / [1, *censoring[time >= TIMES]][-1]

    scored = [row for row in zip(*rows, strict=True) if not np.isnan(row[2]).all()]
    expected = [np.mean([loss(*row, k) for row in scored]) for k in range(len(TIMES))]
    assert_allclose(survival_brier(*rows, TIMES, censoring), expected, rtol=1e-12)


def test_sums_over_chunks_give_the_whole_score(rows):
    censoring = censoring_on_grid(*rows[:2], TIMES)
    chunks = zip(*(np.split(array, [0, 1, 300]) for array in rows), strict=True)
    sums, counts = zip(*(brier_sums(*chunk, TIMES, censoring) for chunk in chunks), strict=True)
    assert counts == (0, 0, 270, 360)
    assert_allclose(sum(sums) / sum(counts), survival_brier(*rows, TIMES, censoring), rtol=1e-12)


def test_rows_without_curves_add_nothing(rows):
    time, status, survival = rows
    sums, n_rows = brier_sums(time, status, survival * np.nan, TIMES, np.ones(60))
    assert n_rows == 0 and not sums.any()


def test_crps_is_the_trapezoid_area_and_that_over_the_last_time():
    assert crps(np.array([1.0, 2, 5]), np.array([0.1, 0.3, 0.2])) == pytest.approx((0.95, 0.19))


def test_crps_on_a_single_time_is_nan():
    assert all(map(math.isnan, crps(np.array([4.0]), np.array([0.2]))))
