"""Out-of-bag errors, and what is built on them: tuning, boosting and importance."""

import pickle
import weakref

import numpy as np
import pandas as pd
import pytest
from grf_support import PREDICTORS, grow, simulate, tree_weights
from numpy.testing import assert_allclose, assert_array_equal

import rfsrc as rf
from rfsrc import grf
from rfsrc.grf.smoothing import smoothed

DATA = simulate()
QUICK = {"tune_num_trees": 20, "tune_num_reps": 12}


def test_the_excess_error_of_a_mean_is_the_variance_of_the_trees_mean():
    forest = grow("regression_forest", num_trees=12, honesty_prune_leaves=False)
    by_tree = pd.DataFrame(tree_weights(forest, DATA, out_of_bag=True) @ DATA["y"].to_numpy())
    assert_allclose(forest.excess_error, by_tree.var() / by_tree.count())
    squares = (DATA["y"] - forest.predictions) ** 2
    assert_allclose(forest.debiased_error, squares - forest.excess_error)
    assert forest.predict().debiased_error.equals(forest.debiased_error)
    assert forest.predict(DATA).excess_error is None


def test_a_prediction_does_not_keep_its_forest_in_memory():
    forest = grow("regression_forest")
    prediction, alive = forest.predict(), weakref.ref(forest)
    copy = pickle.loads(pickle.dumps(prediction))
    del forest
    assert alive() is None
    for each in (prediction, copy):
        with pytest.raises(ValueError, match="Keep the forest"):
            _ = each.excess_error


def test_the_excess_error_of_many_trees_is_what_the_jackknife_gives(monkeypatch):
    forest = grow("causal_forest", num_trees=200)
    monkeypatch.setattr("rfsrc.grf.errors._ENOUGH_FOR_INFLUENCE", 201)
    debiased, excess = forest._squared_errors()
    monkeypatch.undo()
    assert_allclose(forest.excess_error, excess[:, 0], rtol=0.1)
    assert_allclose(forest.debiased_error + forest.excess_error, (debiased + excess)[:, 0])


@pytest.mark.parametrize(
    ("name", "exposure"), [("causal_forest", "W"), ("instrumental_forest", "Z")]
)
def test_the_excess_error_of_an_effect_is_the_jackknife_over_trees(name, exposure):
    forest = grow(name, num_trees=30, sample_weights=DATA["weight"], honesty_prune_leaves=False)
    y = (forest.Y_orig - forest.Y_hat).to_numpy()
    w = (getattr(forest, f"{exposure}_orig") - getattr(forest, f"{exposure}_hat")).to_numpy()
    weights = tree_weights(forest, DATA, out_of_bag=True) * DATA["weight"].to_numpy()
    for row in range(5):
        own = weights[~np.isnan(weights[:, row, 0]), row]
        lines = [np.polyfit(w, y, 1, w=each**0.5) for each in own.sum(axis=0) - [0 * y, *own]]
        whole, *others = (y[row] - np.polyval(line, w[row]) for line in lines)
        excess = ((np.array(others) - whole) ** 2).mean() * (len(own) - 1)
        assert forest.excess_error.iloc[row] == pytest.approx(excess)
        assert forest.debiased_error.iloc[row] == pytest.approx(whole**2 - excess)


@pytest.mark.parametrize("name", ["regression_forest", "probability_forest"])
def test_a_few_trees_give_the_debiased_error_of_many(name):
    data = simulate(1500)
    few, many = (
        grow(name, data, num_trees=count, min_node_size=1, ci_group_size=1) for count in (10, 200)
    )
    gap, excess = (
        np.nanmean(each) for each in (few.debiased_error - many.debiased_error, few.excess_error)
    )
    assert abs(gap) < excess / 3


def test_the_smoother_predicts_a_noisy_bowl_better_than_one_trial_measures_it():
    random = np.random.default_rng(0)
    points = random.random((580, 4))
    bowl = ((points[:, :2] - [0.3, 0.7]) ** 2).sum(axis=1)
    values = bowl[:80] + random.normal(0, 0.03, 80)
    errors = smoothed(points[:80], values, points[80:]) + values.mean() - bowl[80:]
    assert np.sqrt((errors**2).mean()) < 0.03


@pytest.mark.filterwarnings("ignore:No tree split")  # which is best here
def test_tuning_lowers_the_error_where_the_signal_is_weak():
    random = np.random.default_rng(0)
    x, w = random.uniform(-1, 1, (1000, 3)), random.integers(0, 2, 1000)
    effect = 0.1 * (x[:, 0] > 0)
    given = x, effect * (w - 0.5) + 2 * random.normal(size=1000), w
    options = {"Y_hat": 0, "W_hat": 0.5, "num_trees": 200, "seed": 1}
    plain = grf.causal_forest(*given, **options)
    tuned = grf.causal_forest(
        *given, **options, tune_parameters="all", tune_num_trees=50, tune_num_reps=25
    )
    errors = [((each.predictions - effect) ** 2).mean() for each in (plain, tuned)]
    assert errors[1] < 0.75 * errors[0]
    assert (plain.tuning_output, tuned.tuning_output.status) == (None, "tuned")
    again = grf.causal_forest(*given, **options, **tuned.tunable_params)
    assert again.predictions.equals(tuned.predictions)


def test_given_values_stay_if_tuning_finds_none_better():
    x = np.random.default_rng(0).random((400, 1))
    options = {"num_trees": 20, "seed": 1, "sample_fraction": 0.8, "ci_group_size": 1}
    forest = grf.regression_forest(
        x, x[:, 0], tune_parameters="sample_fraction", **options, **QUICK
    )
    assert (forest.tuning_output.status, forest.tuning_output.params) == (
        "default",
        {"sample_fraction": 0.8},
    )


@pytest.mark.parametrize(
    "name", ["ll_regression_forest", "instrumental_forest", "causal_survival_forest"]
)
def test_a_tuned_forest_is_reproducible_and_is_saved_with_its_tuning(name, tmp_path):
    options = {"tune_parameters": ["min_node_size", "honesty_prune_leaves"], **QUICK}
    forest, other = (grow(name, num_threads=threads, **options) for threads in (1, 2))
    rf.save(forest, tmp_path / "model")
    assert forest.tuning_output.grid.columns.tolist() == ["error", *options["tune_parameters"]]
    for copy in (other, rf.load(tmp_path / "model")):
        assert repr(copy.tuning_output) == repr(forest.tuning_output)
        assert copy.tuning_output.grid.equals(forest.tuning_output.grid)
        assert copy.predictions.equals(forest.predictions)


def test_tuning_says_when_it_cannot_be_done():
    with pytest.warns(UserWarning, match="Tuning failed"):
        forest = grow("causal_forest", Y_hat=0, W_hat=0.5, tune_parameters="all", tune_num_trees=4)
    assert forest.predictions.equals(grow("causal_forest", Y_hat=0, W_hat=0.5).predictions)
    with pytest.raises(ValueError, match="Did you mean 'min_node_size'"):
        grow("regression_forest", tune_parameters=["min.node.size"])
    with pytest.raises(ValueError, match="needs honesty=True"):
        grow("regression_forest", tune_parameters="honesty_fraction", honesty=False)


def test_boosting_lowers_the_error_of_a_strong_signal_and_stops_at_once_on_noise():
    random = np.random.default_rng(0)
    (x, new), noise = random.normal(size=(2, 1000, 4)), random.normal(size=1000)
    boosted = grf.boosted_regression_forest(x, x.sum(axis=1) + noise / 2, num_trees=50, seed=1)
    first, last = (
        np.mean(
            (np.asarray(boosted.predict(new, boost_predict_steps=steps)) - new.sum(axis=1)) ** 2
        )
        for steps in (1, None)
    )
    assert last < first / 2
    assert boosted.error.is_monotonic_decreasing
    assert len(grf.boosted_regression_forest(x, noise, num_trees=50, seed=1).forests) == 1


@pytest.mark.parametrize("prune", [True, False])
def test_a_boosted_forest_is_its_forests_on_residuals_and_is_saved_and_explained(prune, tmp_path):
    x, options = DATA[PREDICTORS], {"num_trees": 60, "seed": 1, "sample_weights": DATA["weight"]}
    options["honesty_prune_leaves"] = prune
    boosted = grf.boosted_regression_forest(x, DATA["y"], boost_steps=2, **options)
    first = grf.regression_forest(x, DATA["y"], **options)
    second = grf.regression_forest(x, DATA["y"] - first.predictions, **options)
    assert_allclose(boosted.predictions, first.predictions + second.predictions)
    expected = first.predict(x).predictions + second.predict(x).predictions
    rf.save(boosted, tmp_path / "model")
    for copy in (boosted, rf.load(tmp_path / "model"), pickle.loads(pickle.dumps(boosted))):
        assert_array_equal(rf.predict(copy, x), expected)
    shap = rf.shap_values(boosted, x)
    assert_allclose(
        shap.values, rf.shap_values(first, x).values + rf.shap_values(second, x).values, atol=1e-10
    )
    assert rf.vimp(boosted).importance.idxmin() == "tied"
    assert rf.validate(boosted, seed=1).scores["estimate"].notna().all()


def test_the_r_loss_is_not_misled_by_a_factor_with_many_levels():
    random = np.random.default_rng(0)
    x = pd.DataFrame(random.normal(size=(1500, 2)), columns=["modifier", "prognostic"])
    x["noise"], w = pd.Categorical(random.integers(0, 50, 1500)), random.integers(0, 2, 1500)
    y = w * x["modifier"] + x["prognostic"] + random.normal(size=1500)
    forest = grf.causal_forest(x, y, w, num_trees=100, seed=1)
    result = rf.vimp(forest)
    residuals = y - forest.Y_hat - forest.predictions * (w - forest.W_hat)
    assert (result.measure, result.error) == ("R-loss", pytest.approx((residuals**2).mean()))
    assert result.importance.drop("modifier").abs().max() < 0.05 * result.importance["modifier"]
    unrelated = grf.causal_forest(x, random.normal(size=1500), w, num_trees=20, seed=1)
    with pytest.warns(UserWarning, match=r"many levels, such as 'noise'.*rfsrc\.vimp"):
        grf.variable_importance(unrelated)
    for faulty, message in [({"newdata": x}, "training rows"), ({"perf_type": "mse"}, "R-loss")]:
        with pytest.raises(ValueError, match=message):
            rf.vimp(forest, **faulty)


@pytest.mark.parametrize(
    "name",
    [
        "instrumental_forest",
        "lm_forest",
        "multi_arm_causal_forest",
        "causal_survival_forest",
        "quantile_forest",
    ],
)
def test_importance_finds_the_variable_that_changes_the_estimand(name):
    data = simulate(800)
    gain = data["w"] * 3 * (data["a"] > 0)
    data = data.assign(
        y=data["y2"] - 2 * data["a"] + gain, arm=data["w"], time=data["time"] * (1 + 3 * gain)
    )
    assert rf.vimp(grow(name, data, ["b", "a"])).importance.idxmax() == "a"


def test_leaves_are_found_and_described():
    data = DATA.assign(a=DATA["a"].mask(DATA["y"] > 2))
    tree = grf.get_tree(grow("instrumental_forest", data, min_node_size=2), 1)
    leaves, rows = grf.get_leaf_node(tree, data), grf.get_leaf_node(tree, data, node_id=False)
    for node, samples in tree.nodes["samples"].dropna().items():
        assert (leaves.iloc[samples] == node).all()
        assert set(samples) <= set(rows[node])
        assert_allclose(tree.leaf_stats.loc[node], data[["y", "w", "z"]].iloc[samples].mean())
    root, own = (
        tree.plot().frames["nodes"].loc[0],
        np.concatenate(tree.nodes["samples"].dropna().tolist()),
    )
    assert (root["size"], root["leaves"]) == (len(own), len(tree.leaf_stats))


def test_draws_that_cannot_be_honest_get_a_warning():
    with pytest.warns(UserWarning, match="single cluster, so it cannot be honest"):
        forest = grow("regression_forest", clusters=DATA["z"])
    assert forest.predictions.equals(
        grow("regression_forest", clusters=DATA["z"], honesty=False).predictions
    )
    for fraction in (0.001, 0.999):
        with pytest.warns(UserWarning, match="leaves less than one of a tree's 100 rows"):
            grow("regression_forest", honesty_fraction=fraction)


def test_arms_may_be_left_uncentred():
    forest = grow("multi_arm_causal_forest", Y_hat=0, W_hat=[0, 0, 0])
    weights = grf.get_forest_weights(forest, DATA[:1]).toarray()[0]
    means = DATA.assign(y=DATA["y"] * weights, weight=weights).groupby("arm")[["y", "weight"]].sum()
    means = means["y"] / means["weight"]
    assert_allclose(forest.predict(DATA[:1]).predictions["y"].iloc[0], means[1:] - means["low"])
    with pytest.raises(ValueError, match="W_hat is 0 throughout"):
        grf.average_treatment_effect(forest)
