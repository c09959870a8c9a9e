"""`sample_weight`, in the estimators and through the tools that pass it on."""

import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context, ensemble
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import assert_same_trees, simulate

from rfsrc import sklearn as ours

DATA = simulate(150)
X = DATA[["smooth", "tied", "binary"]]
WEIGHTS = np.random.default_rng(0).exponential(size=150) * (np.arange(150) % 7 > 0)
SMALL = {"ntree": 8, "random_state": 1}
REGRESSOR, CLASSIFIER = ours.RandomForestRegressor(**SMALL), ours.RandomForestClassifier(**SMALL)
ONE_EVENT, CAUSES = (np.rec.fromarrays([DATA[name], DATA["time"]]) for name in ("status", "event"))
FORESTS = {
    "regression": (REGRESSOR, DATA["y"]),
    "multivariate": (REGRESSOR, DATA[["y", "z"]]),
    "classes": (CLASSIFIER, DATA["label"]),
    "survival": (ours.RandomSurvivalForest(**SMALL), ONE_EVENT),
    "competing risks": (ours.CompetingRiskForest(**SMALL), CAUSES),
}
SURVIVAL = {name: FORESTS[name] for name in ("survival", "competing risks")}
SURVIVAL["tree"] = (ours.OptimalSurvivalTree(max_depth=2), ONE_EVENT)


@pytest.mark.parametrize("name", FORESTS)
def test_both_spellings_weigh_rows_by_position(name):
    forest, y = FORESTS[name]
    expected = clone(forest).fit(X, y, sample_weights=WEIGHTS)
    backwards = pd.Series(WEIGHTS, DATA.index[::-1])
    assert_same_trees(clone(forest).fit(X, y, sample_weight=backwards).fit_, expected.fit_)
    assert_same_trees(clone(forest).fit(X, y, WEIGHTS).fit_, expected.fit_)
    assert not np.allclose(clone(forest).fit(X, y).score(X, y), expected.score(X, y))
    with pytest.raises(TypeError, match="give one of them"):
        clone(forest).fit(X, y, sample_weights=WEIGHTS, sample_weight=WEIGHTS)


def test_a_lone_leaf_has_the_weighted_mean_and_one_number_weighs_every_row():
    leaf, y = clone(REGRESSOR).set_params(nodedepth=0, bootstrap="none"), DATA["y"]
    for given, weights in ((WEIGHTS, WEIGHTS), (2.5, None)):
        predicted = leaf.fit(X, y, sample_weight=given).predict(X)
        np.testing.assert_allclose(predicted, np.average(y, weights=weights))


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("name", FORESTS)
def test_a_search_fits_and_scores_with_the_weights(name, routing):
    forest, y = FORESTS[name]
    forest, y = clone(forest), np.asarray(y)
    train, test = next(KFold(2).split(X))
    with config_context(enable_metadata_routing=routing):
        if routing:
            forest.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        search = GridSearchCV(forest, {"nodesize": [9]}, cv=[(train, test)], error_score="raise")
        search.fit(X, y, sample_weight=WEIGHTS)
    forest.set_params(nodesize=9)
    assert_same_trees(search.best_estimator_.fit_, forest.fit(X, y, WEIGHTS).fit_)
    if routing:  # without it, only recent releases of scikit-learn weigh the score
        expected = forest.fit(X.iloc[train], y[train], WEIGHTS[train])
        assert search.best_score_ == expected.score(X.iloc[test], y[test], WEIGHTS[test])


def test_a_pipeline_routes_the_weights():
    with config_context(enable_metadata_routing=True):
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        pipeline = make_pipeline(scaler, clone(REGRESSOR).set_fit_request(sample_weight=True))
        pipeline.fit(X, DATA["y"], sample_weight=WEIGHTS)
    expected = clone(REGRESSOR).fit(scaler.transform(X), DATA["y"], WEIGHTS)
    assert_same_trees(pipeline[-1].fit_, expected.fit_)


# A leaf of one row has that row's outcome, whatever it weighs.
STUMPS, MEANS = (clone(each).set_params(nodedepth=1) for each in (CLASSIFIER, REGRESSOR))


@pytest.mark.parametrize(
    "tool",
    [
        ensemble.AdaBoostClassifier(STUMPS, n_estimators=3, random_state=1),
        ensemble.BaggingClassifier(STUMPS, n_estimators=3, random_state=1),
        ensemble.BaggingRegressor(MEANS, n_estimators=3, random_state=1),
        ensemble.StackingClassifier([("forest", STUMPS)], cv=2),
        ensemble.StackingRegressor([("forest", MEANS)], cv=2),
        ensemble.VotingRegressor([("forest", MEANS)]),
        CalibratedClassifierCV(STUMPS, cv=2),
    ],
    ids=lambda tool: type(tool).__name__,
)
def test_an_ensemble_learns_from_the_rows_that_weigh(tool):
    """Two rows in three have the wrong label, and hardly any weight."""
    x = np.random.default_rng(1).normal(size=(300, 1))
    truth, is_right = (x[:, 0] > 0) * 1, np.arange(300) % 3 == 0
    y, weights = np.where(is_right, truth, 1 - truth), np.where(is_right, 3, 0.001)
    predicted = clone(tool).fit(x, y, sample_weight=weights).predict(x)
    assert (predicted.round() == truth).mean() > 0.9


@pytest.mark.parametrize("ntree", [1, 8])
def test_rows_without_weight_leave_no_trace_in_a_deep_forest(ntree):
    y, weights = np.where(np.arange(150) % 3, 100, DATA["y"]), np.arange(150) % 3 == 0
    forest = clone(REGRESSOR).set_params(ntree=ntree, nodesize=1).fit(X, y, sample_weight=weights)
    assert (forest.predict(X) <= y[weights].max()).all()


def concordance_of_pairs(y, risks, weights, cause):
    status, time = (y[name] for name in y.dtype.names)
    points = []
    for i, j in itertools.permutations(np.flatnonzero(np.isin(status, [0, cause])), 2):
        is_tied = np.isclose(risks[i], risks[j], rtol=1e-12, atol=0)
        if status[i] and status[j] and time[i] == time[j]:
            points.append((1 if is_tied else 0.5, weights[i] * weights[j] / 2))
        elif status[i] and time[i] <= time[j]:
            points.append((0.5 if is_tied else risks[i] > risks[j], weights[i] * weights[j]))
    values, shares = np.array(points).T
    return np.average(values, weights=shares)


@pytest.mark.parametrize("name", SURVIVAL)
def test_a_weighted_concordance_weighs_each_pair(name):
    estimator, y = SURVIVAL[name]
    fitted = clone(estimator).fit(X, y)
    risks = fitted.predict(X[:70]).reshape(70, -1).T
    by_cause = [concordance_of_pairs(y[:70], r, WEIGHTS, k) for k, r in enumerate(risks, 1)]
    assert fitted.score(X[:70], y[:70], WEIGHTS[:70]) == pytest.approx(np.mean(by_cause))
    assert fitted.score(X, y, sample_weight=0.3) == pytest.approx(fitted.score(X, y))
    assert np.isnan(fitted.score(X[:1], y[:1], sample_weight=[1]))
