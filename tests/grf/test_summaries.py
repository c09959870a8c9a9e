"""TMLE, intervals, groups, arms and simulated data: against summaries_in_r.R, and known truths."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from grf_support import PREDICTORS, grow, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from statsmodels.stats.oneway import anova_oneway

import rfsrc as rf
from rfsrc import grf

IN_R = json.loads(Path(__file__).with_name("summaries_in_r.json").read_text())
DATA = simulate(300)


def u(k):
    return np.arange(1, 241) ** 2 * np.sqrt(k) % 1


X = np.column_stack([u(2), u(3), (5 * u(5)).round()])
PROPENSITY, EFFECT = 0.2 + 0.6 * X[:, 0], 2 * X[:, 1] - 0.8
W = (u(7) < PROPENSITY) * 1
Y = X[:, 0] + W * EFFECT + norm.ppf(u(11))


def as_in_r(**options):
    forest = grf.causal_forest(
        X, Y, W, Y_hat=X[:, 0] + 0.1, W_hat=PROPENSITY, num_trees=2, **options
    )
    forest.predictions = pd.Series(0.8 * EFFECT + 0.1)
    return forest


@pytest.fixture(scope="module")
def forest():
    return grow("causal_forest", DATA)


@pytest.mark.parametrize("target", ["all", "treated", "control"])
def test_tmle_is_grfs(target):
    for key, subset in {"tmle": None, "tmle_subset": X[:, 1] > 0.3}.items():
        effect = grf.average_treatment_effect(as_in_r(), target, method="TMLE", subset=subset)
        assert_allclose([effect.estimate, effect.std_err], IN_R[key][target], rtol=1e-8)


def test_tmle_leaves_out_rows_without_weight():
    kept = X[:, 1] > 0.3
    effect = grf.average_treatment_effect(as_in_r(sample_weights=7.0 * kept), method="TMLE")
    assert_allclose([effect.estimate, effect.std_err], IN_R["tmle_subset"]["all"], rtol=1e-8)


@pytest.mark.parametrize(("target", "weights"), [("AUTOC", None), ("QINI", 1 + 2 * u(13))])
def test_the_rate_of_given_scores_is_grfs(target, weights):
    scores = grf.get_scores(as_in_r())
    rate = grf.rank_average_treatment_effect_fit(scores, X[:, 1:], target, sample_weights=weights)
    assert_allclose([*rate.estimate, *rate.TOC["estimate"]], IN_R[target], rtol=1e-8, atol=1e-12)


def test_the_rate_of_a_forests_scores_is_the_forests():
    roles = {"clusters": DATA["site"], "sample_weights": DATA["weight"]}
    forest = grow("causal_forest", DATA, **roles)
    fit = grf.rank_average_treatment_effect_fit(grf.get_scores(forest), DATA["a"], **roles, seed=1)
    assert_allclose(fit.to_frame(), grf.rank_average_treatment_effect(forest, DATA["a"]).to_frame())
    assert forest.sample_weights.equals(DATA["weight"])
    assert forest.clusters.equals(DATA["site"])


def test_arm_scores_and_the_best_rewards_are_policytrees():
    scores = grf.get_arm_scores(as_in_r())
    assert_allclose(scores[:3], IN_R["arm_scores"], rtol=1e-8)
    rewards = np.column_stack([scores, norm.ppf(u(17)) + X[:, 2] / 5])
    for (depth, size), total in zip([(1, 1), (2, 1), (2, 25), (3, 1)], IN_R["policy"], strict=True):
        arms = grf.policy_tree(X, rewards, depth, min_node_size=size).predict(X)
        assert rewards[np.arange(len(X)), arms].sum() == pytest.approx(total, rel=1e-8)


def test_an_average_effect_has_the_normal_interval_and_p_value(forest):
    for result in (
        grf.average_treatment_effect(forest),
        grf.average_treatment_effect(grow("multi_arm_causal_forest", DATA)),
        grf.rank_average_treatment_effect(forest, DATA[["a", "b"]], R=10),
        grf.effects_by_group(forest, DATA["group"]).differences,
    ):
        table, estimate, std_err = result.to_frame(0.8), result.estimate, result.std_err
        assert_allclose(table["upper"], norm.ppf(0.9, estimate, std_err))
        assert_allclose(result.lower, norm.ppf(0.025, estimate, std_err))
        assert_allclose(result.p_value, 2 * norm.sf(np.abs(estimate / std_err)))
        assert_allclose(table["p_value"], result.p_value)


def test_a_projection_has_the_intervals_of_least_squares(forest):
    fit = sm.OLS(grf.get_scores(forest), sm.add_constant(DATA["a"])).fit(cov_type="HC3", use_t=True)
    table = grf.best_linear_projection(forest, DATA["a"]).to_frame(0.9)
    assert_allclose(table[["lower", "upper"]], fit.conf_int(0.1))


def test_a_prediction_is_an_array_and_a_table():
    prediction = grow("multi_arm_causal_forest").predict(DATA[:3], estimate_variance=True)
    assert_array_equal(np.asarray(prediction), prediction.predictions)
    np.array(prediction)[:] = 0
    cell, row = ("y2", "top - low"), prediction.to_frame(0.9).loc["row1", "y2", "top - low"]
    estimate, variance = (
        prediction.predictions[cell]["row1"],
        prediction.variance_estimates[cell]["row1"],
    )
    assert_allclose(row[["lower", "upper"]], norm.interval(0.9, estimate, variance**0.5))
    assert prediction.upper[cell]["row1"] == pytest.approx(norm.ppf(0.975, estimate, variance**0.5))
    with pytest.raises(ValueError, match="estimate_variance=True"):
        grow("quantile_forest").predict().to_frame(0.9)


def test_the_chosen_ridge_penalty_is_reported(forest):
    chosen = forest.predict(linear_correction_variables="a")
    again = forest.predict(linear_correction_variables="a", ll_lambda=chosen.ll_lambda)
    assert again.predictions.equals(chosen.predictions)
    assert forest.predict().ll_lambda is None


def test_a_survival_prediction_is_scored_if_its_rows_had_outcomes():
    forest, new = grow("survival_forest"), simulate(100, seed=1)
    rows = new.assign(Y=new["time"], D=new["event"])
    prediction = forest.predict(rows, failure_times=[0.5, 1])
    rows["Y"] = 0.0
    brier = rf.get_brier_survival(prediction, cens_data="scored").brier_score
    expected = rf.validate(forest, new.assign(Y=new["time"], D=new["event"]), times=[0.5, 1]).scores
    assert_allclose(
        np.ravel(brier)[-1], expected.query("measure == 'brier'")["estimate"].iloc[-1], 0.01
    )
    with pytest.raises(ValueError, match=r"also has the column\(s\) 'Y', 'D'"):
        rf.get_brier_survival(forest.predict(new))
    with pytest.raises(ValueError, match=r"Add the column\(s\) 'Y', 'D'"):
        rf.vimp(forest, newdata=new)
    assert len(pickle.dumps(prediction)) < len(pickle.dumps(forest)) / 5


def test_groups_have_their_own_average_effects_and_welchs_test(forest):
    effects = grf.effects_by_group(forest, DATA["group"])
    welch = anova_oneway(grf.get_scores(forest), DATA["group"].astype(str))
    assert_allclose(effects.test.iloc[0], [welch.statistic, *welch.df, welch.pvalue])
    several = grow("multi_arm_causal_forest", DATA, clusters=DATA["site"])
    effects = grf.effects_by_group(several, DATA["group"])
    own = grf.average_treatment_effect(several, subset=DATA["group"] == "q")
    assert_allclose(effects.to_frame().loc["q"], own.to_frame())
    gaps = effects.estimate["r"] - effects.estimate["p"]
    assert_allclose(effects.differences.estimate["r - p"], gaps)


def test_a_difference_within_clusters_has_the_clustered_error_of_a_regression():
    forest, high = grow("causal_forest", DATA, clusters=DATA["site"]), DATA["a"] > 0
    assert DATA["site"].groupby(high).nunique().tolist() == [25, 25]
    slope = grf.best_linear_projection(forest, high * 1.0, vcov_type="HC0").to_frame().iloc[1]
    difference = grf.effects_by_group(forest, high).differences.to_frame().iloc[0]
    assert_allclose(difference[:2], slope[:2])


@pytest.mark.parametrize(
    ("name", "outcomes"),
    [("causal_forest", None), ("causal_survival_forest", None), ("multi_arm_causal_forest", "y")],
)
def test_outcomes_by_arm_differ_by_the_forests_effects(name, outcomes):
    forest = grow(name, DATA)
    if outcomes:
        forest = grf.multi_arm_causal_forest(
            DATA[PREDICTORS], DATA["y"], DATA["arm"], num_trees=40, seed=1
        )
    average = grf.average_treatment_effect(forest).to_frame()
    assert_allclose(grf.average_outcomes(forest).differences.to_frame(), average)
    for rows in (None, DATA[:5]):
        expected = np.asarray(grf.expected_outcomes(forest, rows, estimate_variance=True))
        effects = np.asarray(forest.predict(rows)).reshape(len(expected), -1)
        assert_allclose(expected[:, 1:] - expected[:, :1], effects, atol=1e-12)


def test_outcomes_by_arm_are_free_of_confounding():
    data = grf.generate_causal_data(
        3000, 3, sigma_m=2, sigma_tau=1, sigma_noise=0.5, dgp="aw3", seed=1
    )
    truth = np.column_stack([data.m + (arm - data.e) * data.tau for arm in (0, 1)])
    forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=100, seed=1)
    average, crude = grf.average_outcomes(forest), pd.Series(data.Y).groupby(data.W).mean()
    assert (abs(average.estimate - truth.mean(axis=0)) < 3 * average.std_err).all()
    assert abs(crude[1] - truth[:, 1].mean()) > 6 * average.std_err[1]
    errors = (np.asarray(grf.expected_outcomes(forest)) - truth) ** 2
    assert (errors.mean(axis=0) < 0.05 * truth.var(axis=0)).all()


@pytest.mark.parametrize("step", [0.01, 0.5])
def test_survival_by_arm_is_free_of_confounding_and_of_dependent_censoring(step):
    random = np.random.default_rng(0)
    x = random.random((2000, 2))
    w, means = random.binomial(1, 0.2 + 0.6 * x[:, 0]), np.exp(3 * x[:, :1] - 1.5 + [0, 0.5])
    drawn = random.exponential([means[np.arange(2000), w], 1 + 6 * x[:, 0]])
    event, lost = np.ceil(drawn / step) * step
    time, times = np.minimum(event, lost), np.array([0.5, 1])
    forest = grf.causal_survival_forest(x, time, w, event <= lost, horizon=1, num_trees=50, seed=1)
    truth = np.exp(-times / means[:, :, None]).reshape(2000, 4)
    average = grf.average_survival(forest, times)
    assert (abs(average.estimate - truth.mean(axis=0)) < 3 * average.std_err).all()
    assert (average.std_err < 0.025).all()
    assert_allclose(average.differences.estimate, average.estimate[1] - average.estimate[0])
    for rows in (None, x):
        errors = (np.asarray(grf.expected_survival(forest, rows, times=times)) - truth) ** 2
        assert (errors.mean(axis=0) < 0.25 * truth.var(axis=0)).all()
    assert grf.average_survival(forest).plot().frames["survival"].index[-1] == (1, 1)


@pytest.mark.parametrize("dgp", IN_R["causal"])
def test_simulated_data_have_the_moments_of_grfs(dgp):
    d = grf.generate_causal_data(100_000, 6, sigma_tau=1, dgp=dgp, seed=1)
    moments = [f(each) for each in (d.Y, d.tau, d.m, d.e) for f in (np.mean, np.std)]
    pairs = [(d.tau + 1e-9 * d.Y, d.m), *((d.Y, column) for column in d.X.T)]
    correlations = [np.corrcoef(*pair)[0, 1] for pair in pairs]
    assert_allclose([*moments, *correlations], IN_R["causal"][dgp], atol=0.015, rtol=0.01)


@pytest.mark.parametrize("dgp", IN_R["survival"])
def test_simulated_survival_has_the_moments_and_effects_of_grfs(dgp):
    d, expected = (
        grf.generate_causal_survival_data(50_000, 5, dgp=dgp, seed=1),
        IN_R["survival"][dgp],
    )
    moments = [f(each) for each in (d.Y / d.Y_max, d.W, d.D) for f in (np.mean, np.std)]
    assert_allclose(moments, expected["moments"], atol=0.01)
    at = grf.generate_causal_survival_data(X=u(2)[:15].reshape(5, 3).T, dgp=dgp)
    assert_allclose(at.cate, expected["cate"], atol=0.0005 * d.Y_max + 0.001)
    assert_allclose(at.cate_prob, expected["cate_prob"], atol=0.002)


def test_the_designs_that_differ_from_grfs_are_as_described():
    d = grf.generate_causal_data(50_000, 3, dgp="kunzel", sigma_noise=2, seed=1)
    assert_allclose([d.W.mean(), np.corrcoef(d.X.T)[0, 2]], [0.01, 0.25], atol=0.01, rtol=0)
    assert (d.Y - d.m - (d.W - d.e) * d.tau).std() == pytest.approx(2, rel=0.01)
    d = grf.generate_causal_survival_data(50_000, 5, dgp="type5", rho=0.5, seed=1)
    assert np.corrcoef(norm.ppf(d.X).T)[0, 1] == pytest.approx(0.5, abs=0.01)
    assert_array_equal(d.cate_sign, np.sign(0.4 - d.X[:, 1]))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda f: grf.effects_by_group(f, DATA["a"]), "pandas.qcut"),
        (lambda f: grf.effects_by_group(f, DATA["w"]), "in each treatment arm"),
        (lambda f: grf.effects_by_group(f, DATA["group"].mask(DATA["a"] > 2)), "groups is missing"),
        (lambda f: grf.average_treatment_effect(f, method="tmle"), "Did you mean 'TMLE'"),
        (
            lambda f: grf.average_treatment_effect(grow("instrumental_forest"), method="TMLE"),
            "causal_f",
        ),
        (
            lambda f: grf.average_treatment_effect(f).to_frame(95),
            "level must be .* between 0 and 1",
        ),
        (lambda f: grf.average_outcomes(grow("multi_arm_causal_forest")), "one outcome"),
        (
            lambda f: grf.average_outcomes(grow("causal_forest", DATA.assign(w=DATA["dose"]))),
            "0 and 1",
        ),
        (lambda f: grf.average_survival(f), "causal_survival_forest; got causal_forest"),
        (
            lambda f: grf.rank_average_treatment_effect_fit([1, np.nan], [1, 2]),
            "DR_scores is missing",
        ),
        (lambda f: grf.generate_causal_data(10, 2, dgp="nw1"), "at least 5"),
        (lambda f: grf.generate_causal_survival_data(X=[[2]]), "from 0 to 1"),
    ],
)
def test_a_misuse_gets_a_clear_error(forest, use, message):
    with pytest.raises((TypeError, ValueError), match=message):
        use(forest)
