"""Uno's weights against randomForestSRC 3.6.1 and against their definition."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rfsrc.metrics.censoring import UnoWeights

IN_R = json.loads(Path(__file__).with_name("censoring_in_r.json").read_text())


@pytest.mark.parametrize("case", IN_R)
def test_training_and_test_weights_agree_with_r(case):
    measured = {key: np.array(values) for key, values in IN_R[case].items()}
    weights = UnoWeights.fit(measured["time"], measured["status"])
    assert_allclose(weights.at(measured["time"]), measured["weights"], rtol=1e-8)
    assert_allclose(weights.at(measured["test_time"]), measured["test_weights"], rtol=1e-8)


def untrimmed_weight(at, time, status):
    uncensored = 1.0
    for t in set(time[time < at]):
        censored = np.sum((time == t) & (status == 0))
        uncensored *= 1 - censored / (censored + np.sum(time > t))
    return uncensored**-2


def simulate(seed, mean_censoring_time, n_causes):
    rng = np.random.default_rng(seed)
    event, censoring = np.ceil(rng.exponential([[30], [mean_censoring_time]], (2, 200)))
    return np.minimum(event, censoring), (event <= censoring) * rng.integers(1, n_causes + 1, 200)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mean_censoring_time", [15, 90])
@pytest.mark.parametrize("n_causes", [1, 2])
def test_corrected_weights_are_inverse_squares_trimmed_to_an_effective_size(
    seed, mean_censoring_time, n_causes
):
    time, status = simulate(seed, mean_censoring_time, n_causes)
    full = np.array([untrimmed_weight(t, time, status) for t in time])
    kept = np.sort(full[status > 0])
    target = max(20, math.ceil(len(kept) / 5))
    while len(kept) > target and kept.sum() ** 2 / (kept**2).sum() < target:
        kept = kept[:-1]
    expected = np.where(full <= kept[-1] * (1 + 1e-12), full, np.finfo(float).eps)
    assert_allclose(UnoWeights.fit(time, status, corrected=True).at(time), expected, rtol=1e-12)


def test_with_one_cause_and_the_earliest_rows_last_there_is_nothing_to_correct():
    time, status = simulate(0, 15, 1)
    order = np.argsort(-time)
    time, status = time[order], status[order]
    corrected = UnoWeights.fit(time, status, corrected=True)
    assert_allclose(UnoWeights.fit(time, status).at(time), corrected.at(time), rtol=1e-12)
