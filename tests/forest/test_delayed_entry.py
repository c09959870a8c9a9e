"""Surv(start, stop, status): delayed entry, episodes, landmarks and paths of covariates."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from support import RIGHT_SIDE, assert_same_results, simulate

import rfsrc as rf

HEART = "Surv(start, stop, event) ~ ."
ONE_LEAF = {"ntree": 1, "bootstrap": "none", "nodedepth": 0}

# R's survfit on the heart table, at these times. The cause is 1 + id %% 2.
TIMES = [1, 5, 30, 100, 365, 1000]
SURVIVAL = [0.99029126213592, 0.9126213592233, 0.77560815970328, 0.4940082598395]
SURVIVAL += [0.32122401493424, 0.20508135843777]
HAZARD = [0.0097087378640777, 0.0902568662063237, 0.2513304346461249, 0.6979952619909061]
HAZARD += [1.1216961265307586, 1.5529763658992333]
FIRST_CAUSE = [0, 0.038834951456311, 0.097414639467656, 0.228201841611354, 0.304024446109427]
FIRST_CAUSE += [0.384175616338753]


@pytest.fixture(scope="module")
def heart():
    return rf.datasets.load("heart")


@pytest.fixture(scope="module")
def fit(heart):
    return rf.rfsrc(HEART, heart, 50, id="id", nodesize=5, importance=True, seed=1)


def test_one_leaf_equals_survfit(heart):
    fit = rf.rfsrc(HEART, heart, id="id", **ONE_LEAF).predict(heart[:1], times=TIMES)
    np.testing.assert_allclose(fit.survival.iloc[0], SURVIVAL, rtol=1e-10)
    np.testing.assert_allclose(fit.chf.iloc[0], HAZARD, rtol=1e-10)
    causes = heart.assign(event=heart["event"] * (1 + heart["id"] % 2))
    fit = rf.rfsrc(HEART, causes, id="id", **ONE_LEAF).predict(heart[:1], times=TIMES)
    np.testing.assert_allclose(np.asarray(fit.cif)[0, :, 0], FIRST_CAUSE, rtol=1e-10)


def in_episodes(data, status, seed):
    """Each subject's follow-up cut in up to three, in shuffled rows."""
    rng, rows = np.random.default_rng(seed), []
    for at, time in enumerate(data["time"]):
        ends = np.unique([0, *rng.integers(0, time, 2), time])
        rows += [(at, *span) for span in pairwise(ends)]
    subject, start, stop = np.array(rows)[rng.permutation(len(rows))].T
    episodes = data.iloc[subject.astype(int)].assign(
        who=subject.astype(int), start=start, stop=stop
    )
    return episodes.assign(outcome=episodes[status] * (episodes["time"] == stop))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("status", ["status", "event"])
def test_episodes_with_unchanged_covariates_change_nothing(status, seed):
    data = simulate(150, seed)
    episodes = in_episodes(data, status, seed)
    samp = np.random.default_rng(seed).integers(0, 3, (150, 4))
    options = {
        "bootstrap": "by.user",
        "nsplit": 0,
        "nodesize": 8,
        "splitrule": "logrank",
        "seed": 1,
    }
    whole = rf.rfsrc(f"Surv(time, {status}){RIGHT_SIDE}", data, samp=samp, **options)
    formula = "Surv(start, stop, outcome)" + RIGHT_SIDE
    cut = rf.rfsrc(formula, episodes, samp=samp[episodes["who"]], id="who", **options)
    ours, theirs = (each.predict(data, membership=True) for each in (cut, whole))
    np.testing.assert_array_equal(ours.membership, theirs.membership)
    np.testing.assert_allclose(ours.chf, theirs.chf, rtol=1e-10)
    np.testing.assert_allclose(ours.curves(), theirs.curves(), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("status", ["status", "event"])
def test_episodes_change_neither_the_deepest_trees_nor_the_error(status):
    data = simulate(150)
    uncut = data.assign(who=range(150), start=0, stop=data["time"], outcome=data[status])
    episodes = in_episodes(data, status, 0).sort_values("who")
    formula = "Surv(start, stop, outcome)" + RIGHT_SIDE
    whole, cut = (
        rf.rfsrc(formula, rows, 10, id="who", nsplit=0, nodesize=1, seed=1)
        for rows in (uncut, episodes)
    )
    np.testing.assert_allclose(cut.predict(data).chf, whole.predict(data).chf, rtol=1e-10)
    np.testing.assert_allclose(cut.error, whole.error, rtol=1e-10)


def log_rank(start, stop, status, left):
    times = np.unique(stop[status > 0])[:, None]
    at_risk, dying = (start < times) & (times <= stop), (stop == times) & (status > 0)
    n, deaths, share = at_risk.sum(1), dying.sum(1), at_risk[:, left].sum(1) / at_risk.sum(1)
    variance = (share * (1 - share) * deaths * (n - deaths) / np.maximum(n - 1, 1)).sum()
    return abs((dying[:, left].sum(1) - deaths * share).sum()) / np.sqrt(variance or np.inf)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("n_values", "nsplit"), [(8, 10), (60, 0)])
def test_the_split_is_the_best_by_brute_force(n_values, nsplit, seed):
    rng = np.random.default_rng(seed)
    x, start, status = (rng.integers(0, most, 90) for most in (n_values, 15, 2))
    stop = start + rng.integers(1, 20, 90)
    data = {"x": x, "start": start, "stop": stop, "event": status}
    fit = rf.rfsrc(HEART, data, nsplit=nsplit, nodesize=1, **ONE_LEAF | {"nodedepth": 1})
    best = max(log_rank(start, stop, status, x <= cut) for cut in np.unique(x)[:-1])
    assert log_rank(start, stop, status, x <= rf.get_tree(fit, 0)["cut"][0]) == pytest.approx(best)


def test_the_bias_of_ignoring_entry_disappears():
    rng = np.random.default_rng(0)
    x, start = rng.integers(0, 2, 12_000), rng.uniform(0, 1.5, 12_000).round(2)
    stop = np.ceil(100 * rng.exponential(1 / (0.5 + x))) / 100
    seen = pd.DataFrame({"x": x, "start": start, "stop": stop, "event": 1}).query("stop > start")
    truth = np.exp(-np.outer([0.5, 1.5], [0.5, 1]))
    honoured, ignored = (
        rf.rfsrc(f"Surv({times}, event) ~ x", seen, 20, seed=1)
        .predict({"x": [0, 1]}, times=[0.5, 1])
        .survival.to_numpy()
        for times in ("start, stop", "stop")
    )
    assert np.abs(honoured - truth).max() < (ignored - truth).min() / 2


def test_the_error_compares_only_rows_at_risk_together(heart, fit):
    start, stop, event = (heart[name].to_numpy() for name in ("start", "stop", "event"))
    risk, dies_at = fit.predicted_oob.to_numpy(), np.where(event == 1, stop, np.nan)[:, None]
    outlives = (start < dies_at) & ((dies_at < stop) | ((dies_at == stop) & (event == 0)))
    agreeing = (np.sign(risk[:, None] - risk) + 1) / 2
    tied = np.triu(dies_at == dies_at.T, 1)
    score = agreeing[outlives].sum() + np.where(agreeing[tied] == 0.5, 1, 0.5).sum()
    assert fit.error == pytest.approx(1 - score / (outlives.sum() + tied.sum()))


def test_subjects_are_drawn_whole(heart, fit):
    inbag = pd.DataFrame(fit.predict(membership=True).inbag).groupby(heart["id"])
    assert (inbag.nunique() == 1).all().all()
    assert (inbag.first().sum() == round(0.632 * 103)).all()
    assert "id" not in fit.xvar_names


def test_a_landmark_conditions_on_survival(heart, fit):
    plain, later = (fit.predict(heart[:5], times=TIMES, landmark=at).survival for at in (None, 30))
    np.testing.assert_allclose(later, plain.div(plain[30], axis=0).clip(upper=1), rtol=1e-10)


def test_a_path_multiplies_the_chances_of_its_spans(heart, fit):
    path = heart[heart["id"] == 4].assign(start=[0, 30])
    before, after = fit.predict(path, times=TIMES).survival.to_numpy()
    expected = np.where(np.array(TIMES) <= 30, before, before[2] * after / after[2])
    for rows in (path, path[::-1].drop(columns=["stop", "event"])):
        survival = rf.predict_path(fit, rows, "id", times=TIMES).survival
        np.testing.assert_allclose(survival.loc[4], expected, rtol=1e-10)
    later = rf.predict_path(fit, path, times=TIMES, landmark=100).survival.iloc[0]
    np.testing.assert_allclose(later, (after / after[3]).clip(max=1), rtol=1e-10)


def test_an_unchanging_path_gives_the_fixed_incidence(heart):
    causes = heart.assign(event=heart["event"] * (1 + heart["id"] % 2))
    fit = rf.rfsrc(HEART, causes, 20, id="id", seed=1)
    path = rf.predict_path(fit, heart.iloc[[0, 0, 0]].assign(start=[0, 20, 200], stop=300))
    np.testing.assert_allclose(path.cif, fit.predict(heart[:1]).cif, atol=1e-12)


def test_a_saved_fit_restores(fit, tmp_path):
    rf.save(fit, tmp_path / "model")
    assert_same_results(fit, rf.load(tmp_path / "model").predict(importance=True))


@pytest.mark.parametrize(
    ("row", "change", "message"),
    [
        (7, {"stop": 0}, "row 7"),
        (3, {"start": 0.5}, "subject 3 has intervals that overlap"),
        (2, {"event": 1}, "subject 3 has an event before its last interval"),
    ],
)
def test_bad_follow_up_names_the_row_or_subject(heart, row, change, message):
    data = heart.copy()
    data.loc[row, list(change)] = list(change.values())
    with pytest.raises(ValueError, match=message):
        rf.rfsrc(HEART, data, id="id")


@pytest.mark.parametrize("rule", ["logrankscore", "bs.gradient", "custom"])
def test_rules_that_assume_a_common_start_are_refused(heart, rule):
    with pytest.raises(ValueError, match=r"Surv\(start, stop, status\)"):
        rf.rfsrc(HEART, heart, id="id", splitrule=rule)


@pytest.mark.parametrize(
    "function", [rf.get_brier_survival, rf.get_auc_survival, rf.get_calibration, rf.plot_survival]
)
def test_measures_that_assume_a_common_start_are_refused(fit, function):
    with pytest.raises(ValueError, match=r"Surv\(start, stop, status\)"):
        function(fit, *[100] * (function is rf.get_calibration))


@pytest.mark.parametrize("function", [rf.get_brier_survival, rf.get_auc_survival])
def test_curves_after_a_landmark_are_not_scored_from_time_zero(function):
    data = simulate()
    fit = rf.rfsrc("Surv(time, status)" + RIGHT_SIDE, data, 5, seed=1)
    with pytest.raises(ValueError, match="cannot serve a prediction with a landmark"):
        function(fit.predict(data, landmark=10))


def test_a_path_is_unknown_only_after_a_change_that_nobody_outlived():
    data = {"start": [0] * 4, "stop": [1, 2, 4, 8], "event": [1] * 4, "x": [1, 1, 0, 0]}
    fit = rf.rfsrc(HEART, data, nodesize=1, **ONE_LEAF | {"nodedepth": 1})
    path = rf.predict_path(fit, {"start": [0, 5, 7], "x": [0, 1, 0]}, times=[3, 4, 6, 8])
    np.testing.assert_array_equal(path.survival.iloc[0], [1, 0.5, np.nan, np.nan])


def test_a_row_that_is_dropped_from_a_path_is_named(heart, fit):
    path = heart[heart["id"] == 4].set_axis(["before", "after"])
    with pytest.warns(UserWarning, match="left out of their paths: 'after'"):
        dropped = rf.predict_path(fit, path.assign(age=path["age"].where(path["start"] == 0)))
    np.testing.assert_array_equal(dropped.survival, rf.predict_path(fit, path[:1]).survival)


@pytest.mark.parametrize("n_causes", [1, 2])
def test_a_harmful_covariate_that_occurs_only_late_ranks_as_harmful(n_causes):
    rng = np.random.default_rng(0)
    late, noise = rng.integers(0, 2, 3000), rng.normal(size=3000)
    start = rng.uniform(5 * late, 8)
    death, end = start + rng.exponential(5 * np.exp(-0.7 * late)), np.minimum(start + 3, 10)
    event = (death < end) * rng.integers(1, n_causes + 1, 3000)
    data = {"start": start, "stop": np.minimum(death, end), "event": event}
    fit = rf.rfsrc(HEART, data | {"late": late, "noise": noise}, 50, importance=True, seed=1)
    risk = np.asarray(fit.predicted_oob)
    assert np.all(risk[late == 1].mean(axis=0) > risk[late == 0].mean(axis=0))
    assert np.all(fit.error < 0.5)
    assert np.all(fit.importance.loc["late"] > 0)


def test_mortality_bridges_a_leafs_gaps_with_the_pooled_hazard():
    data = {"start": [0, 0, 0, 2, 2], "stop": [1, 2, 5, 3, 4], "event": [1, 1, 0, 1, 0]}
    fit = rf.rfsrc(HEART, data | {"x": [0, 0, 0, 1, 1]}, nodesize=1, **ONE_LEAF | {"nodedepth": 1})
    # The pooled jumps at times 1 to 3 are 1/3, 1/2 and 1/3, so the late leaf expects 2/3 events.
    assert fit.predicted[3] == pytest.approx(3 / 2 * (3 / 3 + 2 / 2) + 1 / 2)
    assert fit.predicted[0] == pytest.approx(fit.chf.iloc[0].sum())
