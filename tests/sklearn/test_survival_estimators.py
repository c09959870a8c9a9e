"""The survival estimators, against rfsrc and inside scikit-learn's and scikit-survival's tools."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import metrics
from sksurv.util import Surv
from support import (
    FORMULAS,
    PREDICTORS,
    assert_same_trees,
    grow,
    past_follow_up,
    simulate,
    with_holes,
)

import rfsrc as rf
from rfsrc.sklearn import CompetingRiskForest, OptimalSurvivalTree, RandomSurvivalForest

DATA = simulate()
X, NEW = DATA[PREDICTORS], simulate(30, seed=1)[PREDICTORS]
Y = Surv.from_dataframe("status", "time", DATA)
CAUSES = np.rec.fromarrays([DATA["event"].map({0: 0, 1: 2, 2: 5}), DATA["time"]])
FOREST = RandomSurvivalForest(ntree=20, random_state=1)
TREE = OptimalSurvivalTree(max_depth=2, min_leaf_size=10)
COMPETING = CompetingRiskForest(ntree=20, random_state=1)
TIMES = np.array([0, 0.5, 3, 7.5, 20, 1e6])


def test_the_survival_forest_is_the_forest_that_rfsrc_grows():
    weights, options = np.arange(200) % 3, {"ntime": 12, "splitrule": "logrankscore"}
    ours = clone(FOREST).set_params(**options).fit(X, Y, sample_weights=weights)
    fit = grow("surv", na_action="na.mia", sample_weights=weights, **options)
    assert_same_trees(ours.fit_, fit)
    np.testing.assert_array_equal(ours.predict(NEW), fit.predict(NEW).predicted)


def test_the_tree_is_the_one_that_optimal_survival_tree_finds():
    options = {"max_depth": 2, "max_nodes": 2, "thresholds": {"smooth": [0.25]}}
    holed, new = with_holes(DATA, 0.1, columns=PREDICTORS), with_holes(NEW, 0.3)
    ours = OptimalSurvivalTree(**options).fit(holed[PREDICTORS], Y)
    tree = rf.optimal_survival_tree(FORMULAS["surv"], holed, na_action="na.impute", **options)
    assert ours.fit_.leaves.equals(tree.leaves)
    expected = tree.predict(new, na_action="na.impute").predicted
    np.testing.assert_array_equal(ours.predict(new), expected)


@pytest.mark.parametrize("estimator", [FOREST, TREE], ids=repr)
@past_follow_up
def test_the_functions_are_the_curves_at_any_time(estimator):
    ours = clone(estimator).fit(X, Y)
    at_times, at_own = (ours.fit_.predict(NEW, times=each) for each in (TIMES, ours.unique_times_))
    for name, method in (
        ("survival", ours.predict_survival_function),
        ("chf", ours.predict_cumulative_hazard_function),
    ):
        functions, expected = method(NEW), getattr(at_times, name)
        np.testing.assert_allclose([each(TIMES) for each in functions], expected, atol=1e-12)
        assert functions[0](7.5) == pytest.approx(expected.iloc[0, 3])
        np.testing.assert_array_equal(method(NEW, return_array=True), getattr(at_own, name))


@pytest.mark.parametrize("estimator", [FOREST, TREE], ids=repr)
def test_the_score_is_scikit_survivals_concordance_when_no_events_tie(estimator):
    time = DATA["time"] + DATA["status"] * np.linspace(0, 0.5, 200)
    y = Surv.from_arrays(DATA["status"], time)
    ours = clone(estimator).fit(X[:120], y[:120])
    expected = metrics.concordance_index_censored(
        y["event"][120:], y["time"][120:], ours.predict(X[120:])
    )
    assert ours.score(X[120:], y[120:]) == pytest.approx(expected[0], abs=1e-12)


@pytest.mark.parametrize(
    ("estimator", "y", "depth"),
    [(FOREST, Y, "nodedepth"), (TREE, Y, "max_depth"), (COMPETING, CAUSES, "nodedepth")],
    ids=["forest", "tree", "competing"],
)
def test_a_pipeline_is_tuned_cross_validated_and_pickled(estimator, y, depth):
    pipeline, x = make_pipeline(StandardScaler(), clone(estimator)), X[["smooth", "tied"]]
    name = f"{pipeline.steps[-1][0]}__{depth}"
    search = GridSearchCV(pipeline, {name: [0, 2]}, cv=2, error_score="raise").fit(x, y)
    assert search.best_params_ == {name: 2}
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(0.5, abs=0.03)
    second_fold = clone(estimator).fit(X[:100], y[:100]).score(X[100:], y[100:])
    assert cross_val_score(estimator, X, y, cv=2)[1] == second_fold
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(search)).predict(x), search.predict(x))


@pytest.mark.parametrize(("estimator", "depth"), [(FOREST, "nodedepth"), (TREE, "max_depth")])
@pytest.mark.parametrize(
    ("scorer", "options"),
    [
        (metrics.as_concordance_index_ipcw_scorer, {"tau": 20}),
        (metrics.as_cumulative_dynamic_auc_scorer, {"times": [5, 10, 20]}),
        (metrics.as_integrated_brier_score_scorer, {"times": [5, 10, 20]}),
    ],
)
def test_scikit_survivals_scorers_prefer_a_model_that_splits(estimator, depth, scorer, options):
    y = Surv.from_arrays(Y["status"] & (Y["time"] < 30), Y["time"].clip(max=30))
    scored = scorer(clone(estimator), **options)
    search = GridSearchCV(scored, {f"estimator__{depth}": [0, 2]}, cv=2, error_score="raise")
    assert search.fit(X, y).best_params_ == {f"estimator__{depth}": 2}


@past_follow_up
def test_competing_risks_are_rfsrcs_under_their_own_codes():
    ours, fit = clone(COMPETING).fit(X, CAUSES), grow("surv-CR")
    assert list(ours.causes_) == [2, 5]
    np.testing.assert_array_equal(ours.predict(NEW), fit.predict(NEW).predicted)
    expected = fit.predict(NEW, times=TIMES).cif
    np.testing.assert_array_equal(ours.predict_cumulative_incidence(NEW, TIMES), expected)
    assert ours.predict_cumulative_incidence(NEW).shape == (30, DATA["time"].nunique(), 2)
    assert ours.score(X, CAUSES) == pytest.approx(1 - fit.predict(DATA).error.mean())


def test_the_score_is_for_the_chosen_cause_and_leaves_out_an_absent_one():
    ours, fit = clone(COMPETING).set_params(cause=5).fit(X, CAUSES), grow("surv-CR", cause=2)
    assert ours.score(X, CAUSES) == pytest.approx(1 - fit.predict(DATA).error[2])
    rows = (DATA["event"] < 2).to_numpy()
    expected = 1 - grow("surv-CR").predict(DATA[rows]).error[1]
    assert clone(COMPETING).fit(X, CAUSES).score(X[rows], CAUSES[rows]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("estimator", "y", "error", "message"),
    [
        (FOREST, DATA["time"], TypeError, "structured array"),
        (TREE, DATA[["status", "time"]].to_numpy(), TypeError, r"shape \(200, 2\)"),
        (FOREST, Y[["time", "status"]], ValueError, "event first"),
        (COMPETING, np.rec.fromarrays([Y["time"] / 7, DATA["event"]]), ValueError, "event first"),
        (FOREST, np.rec.fromarrays([Y["status"], Y["time"] * np.nan]), ValueError, "missing"),
        (FOREST, Y[:50], ValueError, "inconsistent numbers"),
        (FOREST, CAUSES, ValueError, "use CompetingRiskForest"),
        (COMPETING, Y, ValueError, "use RandomSurvivalForest"),
    ],
)
def test_an_unsuitable_y_says_what_would_do(estimator, y, error, message):
    with pytest.raises(error, match=message):
        clone(estimator).fit(X, y)


def test_nothing_is_predicted_before_the_fit():
    methods = [FOREST.predict, TREE.predict, TREE.predict_survival_function]
    for method in [*methods, COMPETING.predict_cumulative_incidence]:
        with pytest.raises(NotFittedError):
            method(X)
