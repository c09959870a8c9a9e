"""Effects and standard errors against a known truth, where grf's own numbers can be wrong."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from grf_support import OUTCOMES, grow, simulate
from numpy.testing import assert_allclose, assert_array_equal

from rfsrc import grf

DATA = simulate(300)
QUICK = {"num_trees": 50, "seed": 1}
LEVELS = np.arange(len(DATA)) % 3
PROPENSITY = 0.5 + 0.3 * np.tanh(DATA["a"])
TREATMENTS = [
    ("causal_forest", "w"),
    ("causal_survival_forest", "w"),
    ("instrumental_forest", "w"),
    ("instrumental_forest", "z"),
    ("lm_forest", "w"),
]
SUMMARIES = [
    *(
        lambda forest, target=target: grf.average_treatment_effect(forest, target)
        for target in ("all", "treated", "control")
    ),
    lambda forest: grf.get_scores(forest, debiasing_weights=4 * DATA["w"] - 2),
    grf.best_linear_projection,
    lambda forest: grf.best_linear_projection(forest, target_sample="overlap"),
    lambda forest: grf.rank_average_treatment_effect(forest, DATA["a"]),
    grf.test_calibration,
]


def confounded(n=1500):
    """The effect is 1, and the propensity is logistic in the first variable."""
    random = np.random.default_rng(0)
    x = random.normal(size=(n, 2))
    w = random.binomial(1, 1 / (1 + np.exp(-1.5 * x[:, 0])))
    return x, w + 2 * x[:, 0] + random.normal(size=n), w


@pytest.mark.parametrize(("name", "column"), TREATMENTS)
def test_unordered_arms_as_a_treatment_get_a_warning_and_ordered_ones_are_doses(name, column):
    doses = grow(name, DATA.assign(**{column: LEVELS})).predictions
    for labels in (pd.Categorical(LEVELS), LEVELS.astype(str)):
        with pytest.warns(UserWarning, match="3 unordered .* multi_arm_causal_forest") as caught:
            assert_array_equal(grow(name, DATA.assign(**{column: labels})).predictions, doses)
        assert len(caught) == 1
    ordered = pd.Categorical(LEVELS, ordered=True)
    assert_array_equal(grow(name, DATA.assign(**{column: ordered})).predictions, doses)
    grow(name, DATA.assign(**{column: pd.Categorical(LEVELS % 2, [0, 1, 2])}))
    with pytest.raises(ValueError, match=r"must hold numbers.* multi_arm_causal_forest"):
        grow(name, DATA.assign(**{column: DATA["arm"]}))


def test_a_polars_categorical_of_arms_gets_that_warning():
    arms = pl.Series(LEVELS.astype(str)).cast(pl.Categorical)
    with pytest.warns(UserWarning, match="multi_arm_causal_forest"):
        grf.causal_forest(DATA[["a"]], DATA["y"], arms, **QUICK)


@pytest.mark.parametrize(("name", "column"), TREATMENTS)
@pytest.mark.parametrize("mean", [100 * PROPENSITY, np.log(PROPENSITY / (1 - PROPENSITY))])
def test_percentages_and_log_odds_are_refused_as_propensities(name, column, mean):
    argument = f"{column.upper()}_hat"
    given = np.column_stack([mean, DATA["b"] / 2]) if name == "lm_forest" else mean
    with pytest.raises(ValueError, match=f"{argument} runs from .* between 0 and 1"):
        grow(name, **{argument: given}, data=DATA)


def test_percentages_are_refused_for_several_arms_and_for_survival():
    with pytest.raises(ValueError, match="add up to 1"):
        grow("multi_arm_causal_forest", W_hat=[30, 30, 40])
    with pytest.raises(ValueError, match="W_hat is 50"):
        grow("causal_survival_forest", W_hat=50)


def test_a_stored_forest_with_percentages_has_no_summary():
    forest = grow("causal_forest", DATA, W_hat=PROPENSITY)
    forest.W_hat = 100 * forest.W_hat
    for summary in (*SUMMARIES, lambda forest: grf.average_treatment_effect(forest, "overlap")):
        with pytest.raises(ValueError, match="W_hat runs from"):
            summary(forest)


@pytest.mark.parametrize(("coding", "mean"), [(0, 50), (1, 0.5)])
def test_a_shifted_propensity_spoils_only_what_has_no_intercept(coding, mean):
    right = grow("causal_forest", DATA, W_hat=0.5)
    with pytest.warns(UserWarning, match=f"W_hat is {mean}"):
        shifted = grow("causal_forest", DATA.assign(w=DATA["w"] + coding), W_hat=mean)
    effects = [grf.average_treatment_effect(each, "overlap") for each in (right, shifted)]
    assert effects[1].estimate == pytest.approx(effects[0].estimate)
    for summary in SUMMARIES:
        with pytest.raises(ValueError, match=r"W_hat is|treatment of 0 and 1"):
            summary(shifted)


def test_a_linear_probability_model_beyond_0_and_1_still_gives_the_effect_on_the_overlap():
    x, y, w = confounded()
    linear = np.polyval(np.polyfit(x[:, 0], w, 1), x[:, 0])
    with pytest.warns(UserWarning, match="W_hat runs from -0"):
        forest = grf.causal_forest(x, y, w, W_hat=linear, **QUICK)
    effect = grf.average_treatment_effect(forest, "overlap")
    assert abs(effect.estimate - 1) < 3 * effect.std_err < 0.25


@pytest.mark.parametrize("target", ["treated", "control"])
def test_an_effect_that_varies_between_clusters_has_their_error_on_either_arm(target):
    random, clusters = np.random.default_rng(0), np.repeat(np.arange(40), 50)
    z, w = random.uniform(-1, 1, 40), random.binomial(1, 0.5, 2000)
    y = 3 * z[clusters] * w + random.normal(size=2000)
    forest = grf.causal_forest(z[clusters, None], y, w, W_hat=0.5, clusters=clusters, **QUICK)
    # The error of a mean of 40 clusters' effects, and that of a difference of two arms' means.
    expected = np.sqrt(np.var(3 * z, ddof=1) / 40 + 4 / 2000)
    assert grf.average_treatment_effect(forest, target).std_err == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("vcov_type", ["HC0", "HC1", "HC2", "HC3"])
@pytest.mark.parametrize("unit", ["row", "cluster"])
def test_a_level_that_is_one_unit_has_no_standard_error_and_the_others_keep_theirs(unit, vcov_type):
    forest = grow("causal_forest", DATA, clusters=DATA["site"] if unit == "cluster" else None)
    alone = (DATA["site"] == 3) if unit == "cluster" else (DATA.index == "row3")
    level = DATA["group"].astype(str).mask(alone, "z").rename("g")
    with pytest.warns(UserWarning, match=f"of 'g=z' is NaN: .* single {unit}"):
        result = grf.best_linear_projection(forest, level, vcov_type=vcov_type)
    assert result.estimate["(Intercept)"] + result.estimate["g=z"] == pytest.approx(
        grf.get_scores(forest)[alone].mean()
    )
    assert np.isnan([result.std_err["g=z"], result.p_value["g=z"]]).all()
    assert f"rest on one {unit}" in repr(result)
    without = grf.best_linear_projection(forest, level, subset=~alone, vcov_type=vcov_type)
    assert_allclose(result.std_err.drop("g=z"), without.std_err, rtol=0.005)


def test_with_a_term_for_each_cluster_only_a_slope_within_them_has_an_error():
    forest = grow("causal_forest", DATA, clusters=DATA["site"])
    with pytest.warns(UserWarning, match="single cluster"):
        result = grf.best_linear_projection(forest, DATA[["a", "site"]].astype({"site": str}))
    assert result.std_err.dropna().index.tolist() == ["a"]


@pytest.mark.parametrize("target", ["all", "treated", "control", "overlap"])
def test_an_arm_that_is_one_cluster_gives_no_standard_error(target):
    data = DATA.assign(w=DATA["site"] == 3)
    forest = grow("causal_forest", data, clusters=DATA["site"], W_hat=0.1, num_trees=20)
    forest.predictions = forest.predictions.fillna(0)
    with pytest.warns(UserWarning, match="single cluster"):
        assert np.isnan(grf.average_treatment_effect(forest, target).std_err)


@pytest.mark.parametrize("dtype", [float, "Float64", object])
def test_rows_with_missing_covariates_are_left_out_of_a_projection_and_counted(dtype):
    forest, covariates = grow("causal_forest", DATA), DATA[["a", "group"]].astype({"a": dtype})
    covariates.iloc[:20, 0], covariates.iloc[10:30, 1] = None, None
    with pytest.warns(UserWarning, match="30 of 300 rows are left out.* 'a', 'group'"):
        result = grf.best_linear_projection(forest, covariates)
    design = np.column_stack([np.ones(300), DATA["a"], DATA["group"] == "q", DATA["group"] == "r"])
    expected = np.linalg.lstsq(design[30:], grf.get_scores(forest)[30:], rcond=None)[0]
    assert_allclose(result.estimate, expected)
    assert "missing values: 30 of 300" in repr(result)


@pytest.mark.parametrize("target", ["AUTOC", "QINI"])
def test_a_rule_that_ranks_all_alike_gains_exactly_nothing(target):
    forest = grow("causal_forest", DATA, sample_weights=DATA["weight"], clusters=DATA["site"])
    rules = DATA[["a"]].assign(flat=np.where(DATA["b"] > 0, 0.3, DATA["b"]))
    result = grf.rank_average_treatment_effect(forest, rules, target, subset=DATA["b"] > 0, R=5)
    assert result.estimate["flat"] == result.std_err["flat"] == 0
    assert result.estimate["a - flat"] == result.estimate["a"] != 0
    assert not result.TOC.query("priority == 'flat'")[["estimate", "std_err"]].any(axis=None)


@pytest.mark.parametrize("name", OUTCOMES)
def test_a_forest_without_a_split_warns_once_whatever_its_nuisance_forests_did(name):
    with pytest.warns(UserWarning, match="No tree split.*min_node_size = 100") as caught:
        grow(name, min_node_size=100)
    assert len(caught) == 1
    with pytest.warns(UserWarning, match="No tree split.*at most 50 rows") as caught:
        grow(name, simulate().assign(a=1.0), ["a"])
    assert len(caught) == 1


def test_auxiliary_forests_that_cannot_split_are_not_reported():
    forest = grow("causal_forest", DATA.assign(w=np.where(DATA["w"], 2, 0)), W_hat=1)
    grf.get_scores(forest, num_trees_for_weights=40)  # the variance of W is the same everywhere


def trial(n, step=None, end=np.inf, censoring=(6, 3)):
    """A trial's observed data, and the times that censoring hides. Times are rounded up."""
    random = np.random.default_rng(0)
    x, w = random.random((n, 1)), random.binomial(1, 0.5, n)
    times = random.exponential([1.5 * np.exp(0.8 * w), np.take(censoring, w)])
    event, lost = times if step is None else np.ceil(times / step) * step
    lost = np.minimum(lost, end)
    return (x, np.minimum(event, lost), w, event <= lost), event


def error_from_censoring(observed, event, target, **options):
    """The estimate less the arms' difference in the uncensored times, at a horizon of 2."""
    options = {"horizon": 2, "W_hat": 0.5, "target": target} | options
    forest, w = grf.causal_survival_forest(*observed, **QUICK, **options), observed[2]
    outcome = np.minimum(event, 2) if target == "RMST" else event > 2
    difference = outcome[w == 1].mean() - outcome[w == 0].mean()
    return grf.average_treatment_effect(forest).estimate - difference


@pytest.mark.parametrize("grid", [None, np.linspace(0, 2, 21), np.arange(0, 1.99, 0.1)])
@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
@pytest.mark.parametrize("end", [2, 2.05])
def test_rows_that_are_followed_to_the_horizon_count_as_alive_then(end, target, grid):
    """Nobody is lost earlier, so nothing is hidden and only the centring's noise is left."""
    data = trial(1000, end=end, censoring=(1e9, 1e9))
    assert abs(error_from_censoring(*data, target, failure_times=grid)) < 0.01


@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
def test_whole_years_of_follow_up_give_the_right_effect(target):
    """Censoring adds noise of about 0.004; treating these times as continuous adds over 0.02."""
    assert abs(error_from_censoring(*trial(10_000, step=1), target, min_node_size=500)) < 0.012


@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
def test_a_horizon_past_the_end_of_follow_up_is_refused_unless_nobody_is_left(target):
    observed, _ = trial(500, end=1.5)
    with pytest.raises(ValueError, match=r"horizon=2.0 is past the end .* at most 1\.5"):
        error_from_censoring(observed, None, target)
    (x, _, w, _), event = trial(500)
    event = event / event.max() * 1.9
    assert abs(error_from_censoring((x, event, w, event > 0), event, target)) < 0.01


@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
def test_a_horizon_past_the_end_of_one_arms_follow_up_gets_a_warning(target):
    (x, _, w, _), event = trial(1000)
    end = np.where(w, 1, 3)
    with pytest.warns(UserWarning, match="uncensored falls to .* earlier horizon"):
        error_from_censoring((x, np.minimum(event, end), w, event <= end), event, target)
