"""Harrell's C and the integrated Brier score, against their definitions."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf


def outcomes(seed, n, tied=True):
    rng = np.random.default_rng(seed)
    time = rng.exponential(8, n)
    return rng, np.ceil(time) if tied else time, (rng.random(n) < 0.6).astype(int)


@pytest.mark.parametrize("n", [7, 64, 65, 500])
def test_harrell_c_counts_every_pair_with_a_strictly_earlier_event(n):
    rng, time, status = outcomes(n, n)
    risk = rng.integers(0, 6, n) - time // 8
    comparable = (time[:, None] < time) & (status[:, None] == 1)
    points = (np.sign(risk[:, None] - risk) + 1) / 2
    assert rf.harrell_c(time, status, risk) == pytest.approx(points[comparable].mean(), abs=1e-14)


def test_harrell_c_is_one_less_a_forests_error_when_no_times_tie():
    rng, time, status = outcomes(1, 150, tied=False)
    data = pd.DataFrame({"x": rng.normal(np.log(time)), "time": time, "status": status})
    fit = rf.rfsrc("Surv(time, status) ~ x", data, ntree=30, seed=1)
    assert rf.harrell_c(time, status == 1, fit.predicted_oob) == pytest.approx(1 - fit.error)


def product_limit(time, falls, at_risk, t):
    return np.prod(
        [1 - (falls & (time == u)).sum() / at_risk(u) for u in set(time[falls]) if u <= t]
    )


def brier_by_definition(time, status, curve_at, grid):
    def uncensored(t):
        return product_limit(
            time, status == 0, lambda u: ((time > u) | (time == u) & (status == 0)).sum(), t
        )

    start, end = np.quantile(time, [0.1, 0.9])
    at_own = np.array([uncensored(min(t, end - 1e-9)) for t in time])
    total = 0
    for low, high in pairwise(np.unique(np.clip([*time, *grid], start, end))):
        t = (low + high) / 2
        losses = np.where(
            time > t, (1 - curve_at(t)) ** 2 / uncensored(t), status * curve_at(t) ** 2 / at_own
        )
        total += losses.mean() * (high - low)
    return total / (end - start)


@pytest.mark.parametrize("tied", [True, False])
def test_the_integrated_brier_score_follows_its_definition(tied):
    rng, time, status = outcomes(2, 45, tied)
    grid = np.array([2.5, 4, 7.3, 11, 90])
    curves = np.exp(-np.outer(rng.uniform(0.02, 0.2, 45), grid))

    def curve_at(t):
        return np.c_[np.ones(45), curves][:, (grid <= t).sum()]

    def kaplan_meier(t):
        return product_limit(time, status == 1, lambda u: (time >= u).sum(), t)

    ours, base = (brier_by_definition(time, status, f, grid) for f in (curve_at, kaplan_meier))
    raw = rf.integrated_brier_score(time, status, curves, times=grid, normalize=False)
    assert raw == pytest.approx(ours, rel=1e-12)
    frame = pd.DataFrame(curves, columns=grid)
    assert rf.integrated_brier_score(time, status, frame) == pytest.approx(1 - ours / base)


def test_curves_that_foresee_every_event_score_one():
    time = np.arange(1.0, 31)
    assert rf.integrated_brier_score(time, np.ones(30), time[:, None] > time, times=time) == 1


TIME, STATUS, HALVES = pd.Series([1.0, 2, 3]), [1, 0, 1], np.full((3, 2), 0.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIME, [1, 2, 0], [1, 2, 3]), "got 2. To score one cause"),
        ((TIME, [1, 0], [1, 2, 3]), r"shapes \(3,\) and \(2,\)"),
        ((TIME, STATUS, [1, 2]), "risk has 2 rows and time has 3"),
        ((TIME, STATUS, HALVES), "one number for each row"),
        ((TIME, STATUS, [1, np.nan, 2]), "missing"),
        ((TIME, STATUS, TIME[::-1]), "different orders"),
        ((TIME, [0, 0, 1], [1, 2, 3]), "No pair can be compared"),
    ],
)
def test_harrell_c_explains_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        rf.harrell_c(*arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"times": None}, "come with times="),
        ({"times": [2, 1]}, "must increase"),
        ({"times": [1, 2, 3]}, "a column for each of 3 times"),
        ({"survival": 3 * HALVES}, "must hold probabilities"),
        ({"survival": HALVES[:2]}, "survival has 2 rows"),
        ({"time": [2, 2, 2]}, "nothing to integrate"),
        ({"status": [0, 0, 0]}, "cannot be normalised"),
    ],
)
def test_the_integrated_brier_score_explains_bad_input(change, message):
    given = {"time": TIME, "status": STATUS, "survival": HALVES, "times": [1, 2]} | change
    with pytest.raises((TypeError, ValueError), match=message):
        rf.integrated_brier_score(**given)
