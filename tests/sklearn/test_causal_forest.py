"""The causal forest with scikit-learn's models for the outcome and the propensity."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor

from rfsrc import grf
from rfsrc.sklearn import CausalForest

DATA = grf.generate_causal_data(600, 3, sigma_tau=1.5, seed=1)
X, Y, W = DATA.X, DATA.Y, DATA.W
SMALL = {"num_trees": 40, "random_state": 1}
LINEAR = {"outcome_model": LinearRegression(), "propensity_model": LogisticRegression(), **SMALL}


def test_without_models_it_is_grfs_forest():
    estimator = CausalForest(min_node_size=9, **SMALL).fit(X, Y, W)
    expected = grf.causal_forest(X, Y, W, min_node_size=9, num_trees=40, seed=1)
    prediction = expected.predict(X, estimate_variance=True)
    assert_array_equal(pickle.loads(pickle.dumps(estimator)).predict(X), prediction)
    assert_allclose(estimator.predict_interval(X), [prediction.lower, prediction.upper])


def test_the_models_are_cross_fitted_with_the_weights_and_are_not_changed():
    weights, folds = 1 + X[:, 1] ** 2, {"cv": KFold(3)}
    estimator = clone(CausalForest(**LINEAR, **folds)).fit(X, Y, W, sample_weight=weights)
    folds["params"] = {"sample_weight": weights}
    assert_allclose(estimator.fit_.Y_hat, cross_val_predict(LinearRegression(), X, Y, **folds))
    chances = cross_val_predict(LogisticRegression(), X, W, method="predict_proba", **folds)
    assert_allclose(estimator.fit_.W_hat, chances[:, 1])
    assert not hasattr(estimator.outcome_model, "coef_")


def test_no_row_is_predicted_from_its_own_cluster():
    twice = [np.concatenate([each, each]) for each in (X, Y, W)]
    estimator = CausalForest(outcome_model=KNeighborsRegressor(1), propensity_model=0.5, **SMALL)
    assert (estimator.fit(*twice).fit_.Y_hat == twice[1]).mean() > 0.5
    assert not (estimator.fit(*twice, clusters=np.arange(1200) % 600).fit_.Y_hat == twice[1]).any()


@pytest.mark.parametrize("model", [LogisticRegression(), LinearRegression()])
def test_labelled_arms_and_doses_are_matched_by_position(model):
    estimator = CausalForest(**LINEAR | {"propensity_model": model})
    frame = pd.DataFrame(X, np.arange(600)[::-1], list("abc"))
    labelled = estimator.fit(
        frame, pd.Series(Y), pd.Series(np.where(W, "drug", "control"))
    ).predict(frame)
    assert_allclose(labelled, estimator.fit(X, Y, W).predict(X))
    arms = np.random.default_rng(0).choice(list("ABC"), 600)
    y = X[:, 1] + X[:, 0] * (arms == "B") + 2 * (arms == "C")
    assert_allclose(estimator.fit(X, y, arms).predict(X).mean(axis=0), [0, 2], atol=0.2)
    assert estimator.score(X, y, arms) > 0.5


def test_a_grid_search_by_the_r_loss_prefers_the_forest_that_can_split():
    search = GridSearchCV(CausalForest(**LINEAR), {"min_node_size": [5, 500]}, cv=2)
    with (
        sklearn.config_context(enable_metadata_routing=True),
        pytest.warns(UserWarning, match="No tree"),
    ):
        search.fit(X, Y, treatment=W)
    splitting, constant = search.cv_results_["mean_test_score"]
    assert -0.05 < constant <= 0 < 0.1 < splitting


@pytest.mark.parametrize(
    ("options", "treatment", "message"),
    [
        ({"cv": ShuffleSplit(2)}, W, "exactly once"),
        ({"cv": 1}, W, "cv must be a whole number, at least 2"),
        ({"outcome_model": "lasso"}, W, "must be a scikit-learn estimator"),
        ({}, X[:, 2], "propensity_model is a classifier"),
        ({}, W[1:], "inconsistent numbers of samples"),
    ],
)
def test_a_misuse_gets_a_clear_error(options, treatment, message):
    with pytest.raises((TypeError, ValueError), match=message):
        CausalForest(**LINEAR | options).fit(X, Y, treatment)
