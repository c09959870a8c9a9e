"""What the generalized forests accept, and what they say to the rest."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from grf_support import OUTCOMES, PREDICTORS, grow, simulate
from numpy.testing import assert_allclose, assert_array_equal

from rfsrc import grf

DATA = simulate()
NUMBERS = ["a", "b", "tied"]
HOLE = np.arange(len(DATA)) == 3


@pytest.fixture(scope="module")
def forest():
    return grow("causal_forest")


@pytest.mark.parametrize("name", OUTCOMES)
def test_results_carry_the_rows_labels_and_the_callers_data_is_left_alone(name):
    data = DATA.copy()
    forest = grow(name, data)
    pd.testing.assert_frame_equal(data, DATA)
    batch = forest.predict(DATA).predictions
    data.loc[:, ["a", "y", "time"]] = 0.0
    alone = forest.predict(DATA.iloc[[7], ::-1].astype({"group": str}))
    assert_array_equal(alone.predictions, batch.iloc[[7]])
    assert alone.predictions.index.tolist() == ["row7"]
    assert forest.predictions.index.equals(DATA.index)
    assert name in repr(forest)
    assert "row7" in repr(alone)


def test_arrays_lists_and_polars_frames_give_what_a_frame_does():
    expected = grow("causal_forest", predictors=NUMBERS)
    x, y, w = DATA[NUMBERS].to_numpy(), DATA["y"].to_numpy(), DATA["w"].to_numpy()
    polars = pl.DataFrame(x, NUMBERS), pl.Series(y), pl.Series(w)
    for given in [(x, y[:, None], w > 0), (x.tolist(), y.tolist(), w.tolist()), polars]:
        forest = grf.causal_forest(*given, num_trees=40, seed=1)
        assert_array_equal(forest.predictions, expected.predictions)
        assert_array_equal(
            forest.predict(DATA[NUMBERS]).predictions, expected.predict(x).predictions
        )


def test_an_outcome_with_the_frames_labels_is_matched_by_them():
    shuffled = grf.regression_forest(DATA[PREDICTORS], DATA["y"][::-1], num_trees=40, seed=1)
    assert shuffled.predictions.equals(grow("regression_forest").predictions)


def test_repeated_row_labels_change_nothing():
    def summaries(data):
        forest, covariates = grow("causal_survival_forest", data), data[["a", "group"]]
        ranked = grf.rank_average_treatment_effect(forest, covariates, R=2)
        return [*grf.best_linear_projection(forest, covariates).estimate, *ranked.estimate]

    assert summaries(DATA.set_axis(DATA["site"])) == summaries(DATA)


def test_an_unseen_level_is_missing_with_a_warning():
    forest = grow("regression_forest")
    with pytest.warns(UserWarning, match="'group' has levels .* 'new'"):
        unseen = forest.predict(DATA.assign(group="new")).predictions
    assert unseen.equals(forest.predict(DATA.assign(group=None)).predictions)


@pytest.mark.parametrize("name", ["probability_forest", "survival_forest"])
@pytest.mark.parametrize("unit", [2.0**-900, 2.0**900])
def test_the_unit_of_the_weights_changes_nothing(name, unit):
    plain, scaled = (grow(name, sample_weights=DATA["weight"] * each) for each in (1, unit))
    assert_allclose(scaled.predictions, plain.predictions)


def test_a_row_that_is_never_out_of_bag_has_no_prediction():
    for name in ("causal_forest", "quantile_forest", "survival_forest"):
        forest = grow(name, num_trees=1)
        absent = pd.DataFrame(forest.predictions).isna().all(axis=1)
        assert_array_equal(np.flatnonzero(absent), grf.get_tree(forest, 0).drawn_samples)


def test_heavy_censoring_before_the_horizon_gets_a_warning():
    with pytest.warns(UserWarning, match="uncensored falls to .* earlier horizon"):
        grow("causal_survival_forest", DATA.assign(event=DATA["tied"] == 0), horizon=5)


def test_html_forms_escape_the_users_text():
    forest = grow("causal_forest", DATA.rename(columns={"a": "<a>"}), ["<a>"])
    covariate = DATA["a"].rename("<a>")
    for result in (
        grf.get_tree(forest, 0),
        grf.best_linear_projection(forest, covariate),
        grf.rank_average_treatment_effect(forest, covariate, R=2),
    ):
        assert "&lt;a&gt;" in result._repr_html_()
    assert "std_err" in grf.average_treatment_effect(forest)._repr_html_()


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("causal_forest", {"w": 1}, "W is constant"),
        ("causal_forest", {"w": DATA["arm"]}, "'W' must hold numbers"),
        ("causal_survival_forest", {"w": DATA["w"] * 1e-160}, "W varies by only 1e-160.*Rescale"),
        ("instrumental_forest", {"z": 0}, "Z is constant"),
        ("lm_forest", {"dose": 2.0}, "A column of W is constant"),
        ("lm_forest", {"dose": 1 - DATA["w"]}, "collinear"),
        ("multi_arm_causal_forest", {"arm": "low"}, "W is constant"),
        ("causal_survival_forest", {"w": 0}, "W is constant"),
        ("regression_forest", {"y": DATA["y"].mask(HOLE)}, "Y is missing .* row 'row3'"),
        ("quantile_forest", {"y": DATA["y"].mask(HOLE, np.inf)}, "Y is missing or infinite"),
        ("probability_forest", {"arm": DATA["arm"].mask(HOLE)}, "Y is missing .* row 'row3'"),
        ("regression_forest", {"a": DATA["a"].mask(HOLE, np.inf)}, "'a'.*infinite"),
        ("ll_regression_forest", {"a": DATA["a"].mask(HOLE)}, "missing values in 'a'"),
        ("survival_forest", {"event": DATA["tied"]}, "D must be 1 for an event"),
        ("survival_forest", {"event": False}, "Every row is censored"),
        ("survival_forest", {"time": DATA["a"]}, "must not be negative"),
    ],
)
def test_bad_data_gets_an_error_that_names_it(name, changes, message):
    with pytest.raises(ValueError, match=message):
        grow(name, DATA.assign(**changes)).predict()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("regression_forest", {"sample_weights": -DATA["weight"]}, "must not be negative"),
        ("regression_forest", {"sample_weights": [1, 2]}, "each of the 200 rows of X; got 2"),
        ("regression_forest", {"clusters": [1] * 200}, "of 1 clusters gives each tree 0"),
        ("regression_forest", {"equalize_cluster_weights": True}, "needs clusters"),
        ("regression_forest", {"sample_fraction": 0.7}, "at most 0.5.*ci_group_size=1"),
        ("regression_forest", {"mtry": 5}, "mtry must be a whole number, 1 to 4"),
        ("regression_forest", {"alpha": 0.6}, "alpha must be a number from 0 to 0.5"),
        ("regression_forest", {"imbalance_penalty": -1}, "0 or more"),
        ("regression_forest", {"num_threads": 0}, "num_threads must be at least 1"),
        ("regression_forest", {"numtrees": 5}, "Did you mean 'num_trees'"),
        ("regression_forest", {"honesty": "yes"}, "True or False"),
        ("quantile_forest", {"quantiles": [0.5, 1]}, "between 0 and 1"),
        ("survival_forest", {"failure_times": [2, 1]}, "increasing"),
        ("ll_regression_forest", {"ll_split_lambda": 1}, "need enable_ll_split"),
        ("causal_forest", {"Y_hat": [1, 2, 3]}, "Y_hat needs one value for each"),
        ("causal_forest", {"W_hat": DATA["w"]}, "W - W_hat is constant"),
        ("causal_forest", {"sample_weights": DATA["w"]}, "W is constant"),
        ("causal_forest", {"sample_fraction": 1, "ci_group_size": 1}, "W_hat cannot be estimated"),
        ("lm_forest", {"W_hat": DATA["a"]}, "W_hat must have 2 column"),
        ("multi_arm_causal_forest", {"W_hat": 0.5}, "add up to 1"),
        ("causal_survival_forest", {"horizon": None}, "horizon must be a number"),
        ("causal_survival_forest", {"failure_times": [1, 2]}, "start at or before"),
    ],
)
def test_a_bad_option_gets_an_error_that_says_what_would_do(name, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        grow(name, **options)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (
            lambda f: grf.causal_forest(DATA[NUMBERS], DATA["y"][1:], DATA["w"]),
            "Y needs .* got 199",
        ),
        (lambda f: grf.regression_forest(DATA["a"], DATA["y"]), "X must be a data frame or"),
        (lambda f: grf.regression_forest(DATA[NUMBERS], DATA[NUMBERS]), "Y must be one column"),
        (lambda f: f.predict(np.zeros((2, 3))), "the 4 columns of X; got 3"),
        (lambda f: f.predict(DATA.drop(columns="b")), "no column 'b'"),
        (lambda f: f.predict(ll_lambda=1), "need linear_correction_variables"),
        (lambda f: f.predict(linear_correction_variables="group"), "unordered factor"),
        (lambda f: f.predict(DATA.assign(a=np.nan), linear_correction_variables=0), "newdata has"),
        (
            lambda f: grow("multi_regression_forest").predict(estimate_variance=True),
            "ci_group_size",
        ),
        (lambda f: grow("survival_forest").predict(prediction_times="time"), "each of the 200"),
        (lambda f: grf.get_tree(f, 40), "0 to 39"),
        (lambda f: grf.get_forest_weights(DATA), "takes a forest from rfsrc.grf; got DataFrame"),
        (lambda f: grf.get_scores(grow("lm_forest")), "causal_forest or .* got lm_forest"),
        (lambda f: grf.get_scores(f, subset=[200]), "subset must be a mask"),
        (lambda f: grf.get_scores(f, compliance_score=DATA["a"]), "instrumental_forest"),
        (lambda f: grf.average_treatment_effect(f, subset=[1]), "at least two"),
        (lambda f: grf.average_treatment_effect(f, "treated", subset=DATA["w"] > 0), "with both"),
        (
            lambda f: grf.average_treatment_effect(grow("instrumental_forest"), "overlap"),
            "causal_f",
        ),
        (lambda f: grf.best_linear_projection(f, DATA[["a", "a"]]), "collinear"),
        (lambda f: grf.best_linear_projection(f, DATA["a"].mask(HOLE, np.inf)), "A is .* infinite"),
        (lambda f: grf.best_linear_projection(f, DATA["a"] * np.nan), "Every row of A"),
        (lambda f: grf.rank_average_treatment_effect(f, DATA["a"].mask(HOLE)), "1 row.* subset"),
        (lambda f: grf.rank_average_treatment_effect(f, DATA[NUMBERS]), "one or two columns"),
        (lambda f: grf.rank_average_treatment_effect(f, DATA["a"], q=[0.5]), "end at 1"),
    ],
)
def test_a_misuse_gets_a_clear_error(forest, use, message):
    with pytest.raises((TypeError, ValueError), match=message):
        use(forest)
