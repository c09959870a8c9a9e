"""Average effects and linear summaries.

effects_in_r.json has what grf 2.6.1 gave for the same rows, centring and predictions.
"""

import html
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from grf_support import grow, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import t

from rfsrc import grf

DATA = simulate(300)
GIVEN = pd.DataFrame(
    {
        "Y_hat": DATA["b"] + 0.8,
        "W_hat": 0.5 + 0.3 * np.tanh(DATA["a"]),
        "Z_hat": 0.5 + 0.1 * np.tanh(DATA["b"]),
        "effect": 0.9 + 0.7 * DATA["a"],
        "compliance": 0.6 + DATA["tied"] / 20,
    }
)
SAMPLES = {
    "plain": {},
    "weighted": {"sample_weights": DATA["weight"]},
    "clustered": {"clusters": DATA["site"], "sample_weights": 1 + DATA["site"] % 3},
    "equalized": {"clusters": DATA["site"], "equalize_cluster_weights": True},
}
IN_R = json.loads(Path(__file__).with_name("effects_in_r.json").read_text())


def with_known_predictions(name, sample="plain", **options):
    centring = {"Y_hat": GIVEN["Y_hat"], "W_hat": GIVEN["W_hat"]} | options
    forest = grow(name, DATA, num_trees=2, **centring, **SAMPLES[sample])
    forest.predictions = GIVEN["effect"]
    return forest


def assert_as_in_r(result, *keys):
    expected = IN_R
    for key in keys:
        expected = expected[key]
    assert_allclose(np.append(result.estimate, result.std_err), expected, rtol=1e-8)


@pytest.mark.parametrize("sample", SAMPLES)
def test_average_effects_are_grfs(sample):
    forest = with_known_predictions("causal_forest", sample)
    for target in ("all", "treated", "control", "overlap"):
        effect = grf.average_treatment_effect(forest, target)
        if target in ("treated", "control") and "clusters" in SAMPLES[sample]:
            # grf clusters only a part of this error; test_inference.py tests ours.
            assert_allclose(effect.estimate, IN_R[sample][target][0], rtol=1e-8)
        else:
            assert_as_in_r(effect, sample, target)
    assert_as_in_r(grf.average_treatment_effect(forest, subset=DATA["b"] > 0), sample, "subset")


@pytest.mark.parametrize("sample", SAMPLES)
def test_projections_and_calibration_are_grfs(sample):
    forest, covariates = with_known_predictions("causal_forest", sample), DATA[["a", "group"]]
    for kind in ["HC0"] * ("clusters" in SAMPLES[sample]) + ["HC1", "HC2", "HC3"]:
        assert_as_in_r(grf.best_linear_projection(forest, covariates, vcov_type=kind), sample, kind)
    on_overlap = grf.best_linear_projection(
        forest, covariates, target_sample="overlap", vcov_type="HC1"
    )
    assert_as_in_r(on_overlap, sample, "projection_overlap")
    assert on_overlap.estimate.index.tolist() == ["(Intercept)", "a", "group=q", "group=r"]
    assert_allclose(on_overlap.p_value, IN_R[sample]["projection_p"], rtol=1e-6)
    assert_as_in_r(grf.test_calibration(forest), sample, "calibration")
    assert_allclose(grf.test_calibration(forest).p_value, IN_R[sample]["calibration_p"], rtol=1e-6)


def test_clustered_hc3_is_the_jackknife_even_if_weights_vary_within_clusters():
    forest = grow("causal_forest", DATA, clusters=DATA["site"], sample_weights=DATA["weight"])
    rows = DATA.assign(score=grf.get_scores(forest))

    def line(part):
        return np.polyfit(part["a"], part["score"], 1, w=np.sqrt(part["weight"]))[::-1]

    shifts = [line(rows[rows["site"] != site]) - line(rows) for site in set(rows["site"])]
    assert_allclose(
        grf.best_linear_projection(forest, DATA["a"]).std_err, np.linalg.norm(shifts, axis=0)
    )


@pytest.mark.parametrize("target", ["AUTOC", "QINI"])
@pytest.mark.parametrize("sample", ["plain", "clustered"])
def test_ranked_effects_are_grfs_and_their_errors_agree_within_sampling_error(sample, target):
    forest, expected = with_known_predictions("causal_forest", sample), IN_R[sample][target]
    found = grf.rank_average_treatment_effect(forest, DATA[["a", "tied"]], target, R=1000)
    assert found.estimate.index.tolist() == ["a", "tied", "a - tied"]
    assert_allclose(found.estimate, expected["estimate"], rtol=1e-8)
    assert_allclose(found.TOC["estimate"], expected["TOC"], atol=1e-9)
    assert_allclose(found.std_err, expected["std_err"], rtol=0.1)  # each side's error is about 2%


def test_an_instrumental_forests_average_effect_is_grfs():
    forest = with_known_predictions("instrumental_forest", Z_hat=GIVEN["Z_hat"])
    effect = grf.average_treatment_effect(forest, compliance_score=GIVEN["compliance"])
    assert_as_in_r(effect, "instrumental")


def test_the_average_effects_of_several_arms_and_outcomes_are_grfs():
    forest = grow("multi_arm_causal_forest", DATA, Y_hat=[1, 0], W_hat=[0.3, 0.3, 0.4])
    forest.predictions = 0 * forest.predictions + np.outer(GIVEN["effect"], [1, 2, 3, 4])
    assert_as_in_r(grf.average_treatment_effect(forest), "multi_arm")
    assert grf.get_scores(forest).columns.equals(forest.predictions.columns)


def test_the_scores_of_a_binary_treatment_are_the_augmented_inverse_propensity_terms():
    forest = grow("causal_forest", DATA)
    y, w, e, effect = DATA["y"], DATA["w"], forest.W_hat, forest.predictions
    control, treated = forest.Y_hat - e * effect, forest.Y_hat + (1 - e) * effect
    expected = effect + w * (y - treated) / e - (1 - w) * (y - control) / (1 - e)
    assert_allclose(grf.get_scores(forest), expected)
    assert grf.get_scores(forest, subset=[5, 2]).index.tolist() == ["row5", "row2"]


def test_a_dose_is_weighted_by_a_forests_estimate_of_its_variance():
    forest = grow("causal_forest", DATA.assign(w=DATA["dose"]))
    centred = forest.W_orig - forest.W_hat
    variance = grow("regression_forest", DATA.assign(y=centred**2), num_trees=30, ci_group_size=1)
    by_hand = grf.get_scores(forest, debiasing_weights=centred / variance.predictions)
    assert_allclose(grf.get_scores(forest, num_trees_for_weights=30), by_hand)


def test_compliance_is_estimated_by_a_causal_forest_of_the_treatment_on_the_instrument():
    forest = grow("instrumental_forest", DATA)
    options = {"Y_hat": forest.W_hat, "W_hat": forest.Z_hat, "ci_group_size": 1}
    first_stage = grow("causal_forest", DATA.assign(y=DATA["w"], w=DATA["z"]), **options)
    by_hand = grf.get_scores(forest, compliance_score=first_stage.predictions)
    assert_allclose(grf.get_scores(forest, num_trees_for_weights=40), by_hand)


def test_what_goes_with_a_subset_may_be_given_for_it_alone():
    forest, rows = with_known_predictions("causal_forest"), np.arange(250, 20, -2)
    a, weights = DATA["a"].to_numpy(), 4 * DATA["w"].to_numpy() - 2
    whole = grf.best_linear_projection(forest, a, subset=rows, debiasing_weights=weights)
    alone = grf.best_linear_projection(
        forest, a[rows], subset=rows, debiasing_weights=weights[rows]
    )
    assert_array_equal(alone.estimate, whole.estimate)


def test_rows_without_weight_count_as_left_out():
    kept, centring = DATA["b"] > 0, {"Y_hat": GIVEN["Y_hat"], "W_hat": GIVEN["W_hat"]}
    weighted = grow("causal_forest", DATA, sample_weights=kept, **centring)
    weighted.predictions = GIVEN["effect"]
    assert_as_in_r(grf.average_treatment_effect(weighted), "plain", "subset")


def test_a_regression_forest_that_has_learnt_its_outcome_is_calibrated():
    data = DATA.assign(y=5 + 3 * (DATA["a"] > 0) + DATA["dose"] / 4)
    calibration = grf.test_calibration(grow("regression_forest", data))
    assert_allclose(calibration.estimate, 1, atol=0.2)
    assert calibration.p_value.max() < 1e-6


def test_the_seed_decides_the_half_samples():
    forest = with_known_predictions("causal_forest")
    first, again, other = (
        grf.rank_average_treatment_effect(forest, DATA["a"], q=[0.5, 1], R=5, seed=seed)
        for seed in (None, forest.seed, 9)
    )
    assert first.std_err == again.std_err != other.std_err
    assert first.TOC["q"].tolist() == [0.5, 1]


@pytest.mark.parametrize("name", ["causal_forest", "causal_survival_forest"])
def test_propensities_near_0_or_1_get_a_warning_and_those_at_them_an_error(name):
    extreme = (DATA["a"] > 1) & (DATA["w"] == 1)
    near, at = (grow(name, DATA, W_hat=np.where(extreme, high, 0.5)) for high in (0.99, 1))
    for summary in (grf.get_scores, grf.average_treatment_effect, grf.best_linear_projection):
        with pytest.warns(UserWarning, match=r"within 0\.01 of 0 or 1") as caught:
            summary(near)
        assert caught[0].filename == __file__
        with pytest.raises(ValueError, match="propensities of 0 or 1"):
            summary(at)
        summary(at, subset=~extreme)
    assert np.isfinite(grf.best_linear_projection(at, target_sample="overlap").std_err).all()


def test_a_weak_instrument_gets_a_warning():
    forest = with_known_predictions("instrumental_forest")
    with pytest.warns(UserWarning, match="instrument is weak"):
        grf.get_scores(forest, compliance_score=np.full(len(DATA), 0.001))


@pytest.mark.parametrize("t_value", [1, 5, 8, 10, 1000])
def test_a_small_p_value_is_never_printed_as_zero(t_value):
    forest = with_known_predictions("causal_forest")
    plain = grf.best_linear_projection(forest)
    # Adding c (W - W_hat) to the outcome and c to the effect moves every score by c.
    shift = t_value * plain.std_err.iloc[0] - plain.estimate.iloc[0]
    forest.predictions = forest.predictions + shift
    forest.Y_orig = forest.Y_orig + shift * (forest.W_orig - forest.W_hat)
    result, expected = grf.best_linear_projection(forest), 2 * t.sf(t_value, len(DATA) - 1)
    shown = repr(result).split()[-1]
    if expected < 2e-16:
        assert shown == "<2e-16"
    else:
        assert_allclose(float(shown), expected, rtol=5e-3)
    assert f"<td>{html.escape(shown)}</td>" in result._repr_html_()
    assert_allclose(result.p_value, expected, rtol=1e-6)
