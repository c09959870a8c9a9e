"""Predictions and variances against their definitions, worked out from single trees."""

import numpy as np
import pandas as pd
import pytest
from grf_support import OUTCOMES, UNWEIGHTED, grow, simulate, tree_weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from rfsrc import grf
from rfsrc.utils import memory

DATA, NEW = simulate(), simulate(12, seed=5)
STORED = [name for name in OUTCOMES if name not in (*UNWEIGHTED, "survival_forest")]


def equation_of(name, forest):
    """z, w and y in the mean of z (y - w' theta) = 0, and the first entry that is an estimate."""
    ones = np.ones((len(DATA), 1))

    def centred(letter):
        observed = getattr(forest, f"{letter}_orig")
        if (name, letter) == ("multi_arm_causal_forest", "W"):
            return (pd.get_dummies(observed) - forest.W_hat).to_numpy(float)[:, 1:]
        return np.column_stack([observed - getattr(forest, f"{letter}_hat")])

    if name == "probability_forest":
        return ones, ones, pd.get_dummies(DATA["arm"]).to_numpy(float), 0
    if "regression" in name:
        return ones, ones, np.column_stack([forest.Y_orig]), 0
    if name == "causal_survival_forest":
        return centred("W"), centred("W"), np.column_stack([forest._residual]), 0
    z = centred("Z" if name == "instrumental_forest" else "W")
    return np.hstack([ones, z]), np.hstack([ones, centred("W")]), centred("Y"), 1


def little_bags(scores, group_size, centred=False):
    groups = scores.reshape(-1, group_size)
    groups = groups[~np.isnan(groups).any(axis=1)]
    between = np.mean((groups.mean(axis=1) - centred * groups.mean()) ** 2)
    noise = groups.var(axis=1, ddof=1).mean() / group_size
    scale = max(between, noise) * np.sqrt(2 / len(groups))
    ratio = (between - noise) / scale
    return scale * (ratio + stats.norm.pdf(ratio) / stats.norm.cdf(ratio))


@pytest.mark.parametrize("prune", [True, False])
def test_forest_weights_are_the_mean_of_each_trees_shares_of_a_leaf(prune):
    forest = grow("regression_forest", num_trees=20, honesty_prune_leaves=prune)
    for rows in (NEW, None):
        weights = grf.get_forest_weights(forest, rows)
        by_tree = tree_weights(forest, DATA if rows is None else rows, out_of_bag=rows is None)
        assert sparse.issparse(weights)
        assert_allclose(weights.toarray(), np.nanmean(by_tree, axis=0), atol=1e-14)
    assert not weights.diagonal().any()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("name", STORED)
def test_stored_statistics_solve_the_equation_under_the_forest_weights(name, weighted):
    weights = DATA["weight"].to_numpy() if weighted else None
    forest = grow(name, sample_weights=weights, honesty_prune_leaves=not weighted)
    z, w, y, first = equation_of(name, forest)
    for rows in (NEW, None):
        alphas = grf.get_forest_weights(forest, rows).toarray() * (weights if weighted else 1)
        expected = [np.linalg.solve(a * z.T @ w, a * z.T @ y)[first:].T.ravel() for a in alphas]
        assert_allclose(np.column_stack([forest.predict(rows).predictions]), expected, 1e-8, 1e-10)


@pytest.mark.parametrize("name", STORED)
def test_variances_are_the_little_bags_of_each_trees_influence(name):
    weights = DATA["weight"].to_numpy()
    forest = grow(name, num_trees=12, ci_group_size=3, sample_weights=weights)
    z, w, y, first = equation_of(name, forest)
    expected = []
    for by_tree in tree_weights(forest, NEW[:3]).swapaxes(0, 1) * weights:
        alpha = by_tree.mean(axis=0)
        leverage = z @ np.linalg.inv(alpha * z.T @ w).T
        errors = y - w @ (alpha * leverage.T @ y)
        influences = [error * own for error in errors.T for own in leverage.T[first:]]
        expected.append([little_bags(by_tree @ each, 3) for each in influences])
    found = forest.predict(NEW[:3], estimate_variance=True).variance_estimates
    assert_allclose(np.column_stack([found]), expected, rtol=1e-8)


def test_a_variance_out_of_bag_uses_the_groups_that_wholly_leave_the_row_out():
    forest = grow("regression_forest", sample_fraction=0.4, honesty_prune_leaves=False)
    found, by_tree = forest.predict(estimate_variance=True), tree_weights(forest, DATA, True)
    for row in range(10):
        scores = by_tree[:, row] @ (DATA["y"].to_numpy() - found.predictions.iloc[row])
        assert found.variance_estimates.iloc[row] == pytest.approx(little_bags(scores, 2))


@pytest.mark.parametrize(("penalty", "by_term"), [(0, False), (0.2, False), (0.2, True)])
@pytest.mark.parametrize("name", ["regression_forest", "causal_forest"])
def test_a_local_linear_prediction_is_a_weighted_ridge_regression(name, penalty, by_term):
    weights, rows = DATA["weight"].to_numpy(), NEW[:4]
    forest = grow(name, num_trees=20, sample_weights=weights)
    options = {"ll_lambda": penalty, "ll_weight_penalty": by_term, "estimate_variance": True}
    found = forest.predict(rows, linear_correction_variables=["a", 2], **options)
    for at, by_tree in enumerate(tree_weights(forest, rows).swapaxes(0, 1) * weights):
        by_tree /= by_tree.mean(axis=0).sum()
        x = np.insert((DATA[["a", "tied"]] - rows[["a", "tied"]].iloc[at]).to_numpy(), 0, 1, 1)
        y, target, alpha = DATA["y"].to_numpy(), 0, by_tree.mean(axis=0)
        if name == "causal_forest":
            x = np.hstack([x, x * (DATA["w"] - forest.W_hat).to_numpy()[:, None]])
            y, target = y - forest.Y_hat.to_numpy(), 3
        gram = alpha * x.T @ x
        scale = np.diag(gram) if by_term else np.diag(gram).mean()
        leverage = x @ np.linalg.inv(
            gram + np.diag(penalty * scale * (np.arange(len(gram)) % 3 > 0))
        )
        theta = alpha * leverage.T @ y
        scores = by_tree @ (leverage[:, target] * (y - x @ theta))
        assert found.predictions.iloc[at] == pytest.approx(theta[target], rel=1e-8)
        assert found.variance_estimates.iloc[at] == pytest.approx(little_bags(scores, 2, True))


def test_a_local_linear_forest_takes_the_penalty_with_the_least_error_out_of_bag():
    forest, path = grow("ll_regression_forest"), (0, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 1, 10)
    ordered = {"linear_correction_variables": ["a", "b", "tied"]}
    fits = [forest.predict(ll_lambda=penalty, **ordered).predictions for penalty in path]
    assert_array_equal(
        forest.predictions, min(fits, key=lambda fit: ((fit - DATA["y"]) ** 2).sum())
    )


def test_a_local_line_recovers_a_plane_in_spite_of_a_constant_and_a_repeated_variable():
    data = DATA.assign(y=1e6 + 2 * DATA["a"] - DATA["b"], same=1.0, again=DATA["a"])
    forest = grow("ll_regression_forest", data, ["a", "b", "same", "again"])
    assert_allclose(forest.predict(ll_lambda=0).predictions, data["y"], rtol=0, atol=1e-7)


def test_a_quantile_is_the_least_outcome_whose_weights_reach_the_probability():
    data = DATA.assign(y=DATA["y"].round(1))
    forest, y = grow("quantile_forest", data), np.sort(data["y"])
    below = grf.get_forest_weights(forest) @ (data["y"].to_numpy()[:, None] <= y)
    found = forest.predict(quantiles=[0.7, 0.05, 0.5]).predictions
    for probability in found:
        assert_array_equal(found[probability], y[(below >= probability - 1e-12).argmax(axis=1)])
    assert forest.predictions.columns.tolist() == [0.1, 0.5, 0.9]


@pytest.mark.parametrize("grid", [None, [0.2, 0.5, 1, 3]])
@pytest.mark.parametrize("estimator", ["Kaplan-Meier", "Nelson-Aalen"])
def test_survival_curves_are_the_weighted_estimators(estimator, grid):
    options = {"prediction_type": estimator, "failure_times": grid}
    forest = grow("survival_forest", sample_weights=DATA["weight"], **options)
    time, event, times = DATA["time"].to_numpy(), DATA["event"].to_numpy(), forest.failure_times
    time = np.where(event, np.maximum(time, times[0]), time)[:, None]
    alphas = grf.get_forest_weights(forest).toarray() * DATA["weight"].to_numpy()
    dying = alphas @ (event[:, None] & (times <= time) & (time < np.append(times[1:], np.inf)))
    hazard = dying / np.maximum(alphas @ (time >= times), 1e-300)
    factors = 1 - hazard if estimator == "Kaplan-Meier" else np.exp(-hazard)
    assert_allclose(forest.predictions, factors.cumprod(axis=1), atol=1e-12)


def test_survival_is_read_at_any_times_or_at_each_rows_own():
    forest, times = grow("survival_forest"), np.linspace(-1, 30, len(NEW)) / 10
    full = forest.predict(NEW, prediction_type="Nelson-Aalen").predictions
    options = {"failure_times": times, "prediction_type": "Nelson-Aalen"}
    curves = forest.predict(NEW, **options).predictions
    assert_array_equal(curves, full.reindex(columns=times, method="ffill").fillna(1))
    own = forest.predict(NEW, prediction_times="time", **options).predictions
    assert_array_equal(own, np.diag(curves))
    assert not full.equals(forest.predict(NEW).predictions)


def test_centring_is_by_smaller_forests_out_of_bag_unless_it_is_supplied():
    forest = grow("causal_forest", num_trees=240, min_node_size=9, W_hat=0.4)
    nuisance = grow("regression_forest", num_trees=60, ci_group_size=1)
    assert_array_equal(forest.Y_hat, nuisance.predictions)
    assert (forest.W_hat == 0.4).all()
    arms = grow("multi_arm_causal_forest", W_hat=pd.Series({"top": 0.5, "none": 0.3, "low": 0.2}))
    assert arms.W_hat.iloc[7].to_dict() == {"low": 0.2, "none": 0.3, "top": 0.5}
    assert arms.predictions.columns.tolist()[:2] == [("y", "none - low"), ("y", "top - low")]


@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
def test_without_censoring_a_causal_survival_forest_fits_the_target_itself(target):
    forest = grow("causal_survival_forest", DATA.assign(event=True), target=target)
    outcome = DATA["time"].clip(upper=1.5) if target == "RMST" else DATA["time"] > 1.5
    w = (DATA["w"] - forest.W_hat).to_numpy()
    alphas = grf.get_forest_weights(forest)
    assert_allclose(forest.predictions, alphas @ (w * (outcome - forest.Y_hat)) / (alphas @ w**2))


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("target", ["RMST", "survival.probability"])
def test_censoring_that_depends_on_the_treatment_is_corrected_for(target, binary):
    random = np.random.default_rng(3)
    x, w = random.random((4000, 2)), random.integers(0, 2, 4000)
    time, censoring = random.exponential(1 + w), random.exponential(np.where(w, 1.5, 20))
    forest = grf.causal_survival_forest(
        *(x, np.minimum(time, censoring), w if binary else w + 2, time <= censoring),
        **{"horizon": 1, "target": target, "num_trees": 50, "seed": 1},
        failure_times=np.arange(0, 3, 0.01),
    )
    scales = np.array([1, 2])
    means = scales * (1 - np.exp(-1 / scales)) if target == "RMST" else np.exp(-1 / scales)
    effect = grf.average_treatment_effect(forest, num_trees_for_weights=50)
    assert abs(effect.estimate - np.diff(means)[0]) < 3 * effect.std_err < 0.06
    assert forest.Y_hat.mean() == pytest.approx(means.mean(), abs=0.03)


@pytest.mark.parametrize(("origin", "unit"), [(1e9, 1), (0, 1e-9)])
@pytest.mark.parametrize("name", ["regression_forest", "causal_forest"])
def test_the_outcomes_origin_and_unit_change_nothing_else(name, origin, unit):
    data = DATA.assign(y=(DATA["y"] * 1024).round() / 1024)
    options = {"Y_hat": 0} if name == "causal_forest" else {}
    plain, moved = (
        grow(name, data.assign(y=y), **options).predict(NEW, estimate_variance=True)
        for y in (data["y"], origin + unit * data["y"])
    )
    shift = 0 if name == "causal_forest" else origin
    assert_allclose((moved.predictions - shift) / unit, plain.predictions, atol=1e-6)
    assert_allclose(moved.variance_estimates / unit**2, plain.variance_estimates, rtol=1e-6)


def test_work_in_chunks_of_rows_gives_the_same_bits(monkeypatch):
    def results():
        local = {"linear_correction_variables": "a", "estimate_variance": True}
        return [
            grow("causal_survival_forest").predict(estimate_variance=True).variance_estimates,
            grow("causal_forest").predict(**local).variance_estimates,
        ]

    whole = results()
    monkeypatch.setattr(memory, "_CELLS_A_CHUNK", 1000)
    assert_array_equal(results(), whole)


def test_an_effect_is_missing_where_the_treatment_does_not_vary_nearby():
    x = np.arange(200.0)[:, None]
    w = np.where(x[:, 0] < 100, 0, np.arange(200) % 2)
    options = {"Y_hat": 0, "W_hat": 0.3, "stabilize_splits": False, "seed": 1, "num_trees": 1}
    y = 50 * (x[:, 0] < 50) + w
    forest = grf.causal_forest(x, y, w, ci_group_size=1, honesty=False, **options)
    assert_allclose(forest.predict(x[[0, 199]]).predictions, [np.nan, 1])
