"""`predict` and `plot` serve every kind of object that has them."""

import inspect
import pickle

import pytest
from support import FORMULAS, PREDICTORS, grow, simulate, with_holes

import rfsrc as rf


def test_predict_completes_rows_with_an_imputer():
    rows = with_holes(simulate()[PREDICTORS], 0.1)
    imputer = rf.impute_learn(rows, ntree=5, full_sweep_options={"ntree": 5}, seed=1)
    filled = rf.predict(imputer, rows, max_predict_iter=1)
    assert filled.notna().all(axis=None)
    assert filled.equals(imputer.predict(rows, max_predict_iter=1))


@pytest.mark.parametrize("options", [{}, {"get_tree": range(15)}])
def test_predict_gives_the_quantiles_of_a_quantile_fit_by_its_method(options):
    fit = rf.quantreg(FORMULAS["regr"], simulate(), method="forest", ntree=20, seed=1)
    rows = simulate(10, seed=1)
    expected = rf.get_quantile(rf.quantreg(object=fit, newdata=rows, **options))
    assert rf.get_quantile(rf.predict(fit, rows, **options)).equals(expected)


def test_predict_and_plot_take_an_optimal_tree():
    tree = rf.optimal_survival_tree(FORMULAS["surv"], simulate(), max_depth=1)
    rows = simulate(10, seed=1)
    assert rf.predict(tree, rows, times=[5]).survival.equals(tree.predict(rows, times=[5]).survival)
    assert len(rf.plot(tree).axes) == len(tree.plot().axes) > 0


def test_predict_takes_a_generalized_forest():
    data = simulate()
    forest = rf.grf.regression_forest(data[["smooth", "tied"]], data["y"], num_trees=20, seed=1)
    for rows in (None, data[:5]):
        found = rf.predict(forest, rows, estimate_variance=True)
        expected = forest.predict(rows, estimate_variance=True)
        assert found.variance_estimates.equals(expected.variance_estimates)


def test_plot_draws_the_limits_of_a_subsample():
    result = rf.subsample(grow("regr"), B=5)
    assert (
        rf.plot(result, 0.2)
        .frames["limits"]
        .equals(rf.plot_subsample(result, 0.2).frames["limits"])
    )


def test_plot_marks_the_threshold_at_which_the_measure_peaks():
    fit = rf.imbalanced("flag ~ smooth + tied", simulate(), ntree=30, seed=1)
    figure = rf.plot(rf.get_imbalanced_optimize(fit, measure="F1"))
    assert figure.axes[0].lines[-1].get_xdata()[0] == figure.frames["sweep"]["F1"].idxmax()
    with pytest.raises(ValueError, match="get_imbalanced_optimize"):
        rf.plot(rf.get_imbalanced_performance(fit))


def test_both_show_a_forests_arguments_refuse_others_and_pickle():
    assert "get_tree" in inspect.signature(rf.predict).parameters
    assert "m_target" in inspect.signature(rf.plot).parameters
    with pytest.raises(TypeError, match="get_tree"):
        rf.predict(grow("regr"), get_trees=1)
    assert pickle.loads(pickle.dumps(rf.predict)) is rf.predict


def test_a_table_of_nodes_points_to_the_plot_of_a_tree_where_a_target_means_its_probability():
    fit = grow("class")
    with pytest.raises(TypeError, match="plot_tree"):
        rf.plot(rf.get_tree(fit, 0))
    expected = rf.plot_tree(fit, 0, target="q", class_type="prob", max_depth=1).frames["nodes"]
    assert rf.plot_tree(fit, 0, target="q", max_depth=1).frames["nodes"].equals(expected)
