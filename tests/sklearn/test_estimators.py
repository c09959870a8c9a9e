"""The regressor, the classifier and the imputer, by scikit-learn's rules and against rfsrc."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from support import PREDICTORS, assert_same_trees, grow, run_python, simulate, with_holes

import rfsrc as rf
from rfsrc import sklearn as estimators
from rfsrc.sklearn import ForestImputer, RandomForestClassifier, RandomForestRegressor

DATA, NEW = simulate(), simulate(30, seed=1)[PREDICTORS]
X, NUMBERS = DATA[PREDICTORS], ["smooth", "tied", "binary"]
SMALL = {"ntree": 20, "random_state": 1}
ESTIMATORS = [
    RandomForestRegressor(ntree=10),
    RandomForestClassifier(ntree=10),
    ForestImputer(ntree=3),
]
CANNOT_HOLD = {  # nor does it for scikit-learn's own forests
    f"check_sample_weight_equivalence_on_{kind}_data": "A row is drawn whole, and its copies apart."
    for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings("ignore:No tree split")  # some checks have ten rows
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learns_checks_pass(estimator):
    expected = {} if isinstance(estimator, ForestImputer) else CANNOT_HOLD
    results = estimator_checks.check_estimator(
        estimator, expected_failed_checks=expected, on_skip=None
    )
    assert {each["check_name"] for each in results if each["status"] == "xfail"} == set(expected)
    assert sum(each["status"] == "passed" for each in results) > 40
    estimator_checks.check_dataframe_column_names_consistency(repr(estimator), estimator)


@pytest.mark.filterwarnings("ignore:X .* feature names")  # they mix frames and arrays
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
    ],
)
def test_the_imputer_names_and_wraps_its_output_as_scikit_learn_asks(check):
    check("ForestImputer", ForestImputer(ntree=2))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mtry": 4, "nodesize": 9, "nodedepth": 3, "nsplit": 2, "splitrule": "mse.unwt"},
        {"samptype": "swr", "sampsize": 70, "xvar_wt": {"group": 4}},
        {"bootstrap": "none"},
    ],
)
def test_the_regressor_is_the_forest_that_rfsrc_grows(options):
    ours = RandomForestRegressor(**SMALL, **options).fit(X, DATA["y"])
    fit = grow("regr", na_action="na.mia", **options)
    assert_same_trees(ours.fit_, fit)
    np.testing.assert_array_equal(ours.predict(NEW), fit.predict(NEW).predicted)


def test_several_columns_of_y_make_a_multivariate_forest():
    ours = RandomForestRegressor(**SMALL).fit(X, DATA[["y", "z"]])
    np.testing.assert_array_equal(ours.predict(NEW), grow("regr+").predict(NEW).predicted)


def test_the_classifier_keeps_the_labels_and_the_forests_probabilities():
    ours = RandomForestClassifier(**SMALL).fit(X, DATA["label"])
    expected = grow("class").predict(NEW).predicted
    assert list(ours.classes_) == list(ours.fit_.predicted_oob) == list("pqr")
    np.testing.assert_array_equal(ours.predict_proba(NEW), expected)
    assert list(ours.predict(NEW)) == list(expected.idxmax(axis=1))


def test_log_probabilities_are_minus_infinity_for_an_impossible_class():
    ours = RandomForestClassifier(**SMALL).fit(X, DATA["label"])
    logs = ours.predict_log_proba(NEW)
    assert np.isneginf(logs).any()
    np.testing.assert_allclose(np.exp(logs), ours.predict_proba(NEW), rtol=1e-12)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_an_arrow_table_is_taken_as_its_frame(estimator):
    holed, y = with_holes(X, 0.1), DATA["binary"]
    table = pa.Table.from_pandas(holed)  # which has a column for the index
    method = "transform" if isinstance(estimator, ForestImputer) else "predict"
    ours = clone(estimator).set_params(random_state=1).fit(table, pa.chunked_array([y]))
    twin = clone(ours).fit(holed, y)
    assert list(ours.feature_names_in_) == PREDICTORS
    np.testing.assert_array_equal(getattr(ours, method)(table), getattr(twin, method)(holed))


def test_whole_weights_are_repeated_rows_when_every_row_is_in_bag():
    weights = np.arange(200) % 3 + 1
    copies = DATA.iloc[np.arange(200).repeat(weights)]
    options = SMALL | {"bootstrap": "none", "nodedepth": 2, "nodesize": 1, "nsplit": 0}
    weighted = RandomForestRegressor(**options).fit(X, DATA["y"], sample_weights=weights)
    repeated = RandomForestRegressor(**options).fit(copies[PREDICTORS], copies["y"])
    np.testing.assert_allclose(weighted.predict(NEW), repeated.predict(NEW), rtol=1e-12)


@pytest.mark.parametrize("na_action", ["na.mia", "na.impute"])
def test_rows_with_missing_values_are_kept(na_action):
    holed = with_holes(X, 0.2)
    ours = RandomForestRegressor(**SMALL, na_action=na_action).fit(holed, DATA["y"])
    assert ours.fit_.n == 200 and ours.fit_.na_action == na_action
    assert np.isfinite(ours.predict(holed)).sum() == 200


def test_x_and_y_pair_by_position_whatever_their_names_and_labels():
    expected = RandomForestRegressor(**SMALL).fit(X[NUMBERS].to_numpy(), DATA["y"].to_numpy())
    awkward = X[NUMBERS].set_axis(["y", "y_", "log(`a`) ~ ."], axis=1).set_axis([7] * 200)
    for table in (awkward, awkward.set_axis([5, 1, 3], axis=1), pl.DataFrame(awkward)):
        ours = RandomForestRegressor(**SMALL).fit(table, DATA["y"].set_axis(DATA.index[::-1]))
        assert_same_trees(ours.fit_, expected.fit_)
        np.testing.assert_array_equal(ours.predict(table), expected.fit_.predicted)
    assert list(awkward) == ["y", "y_", "log(`a`) ~ ."]


def test_a_forest_fitted_on_factors_predicts_an_array_of_their_labels():
    ours = RandomForestRegressor(**SMALL).fit(X, DATA["y"])
    with pytest.warns(UserWarning, match="feature names"):
        np.testing.assert_array_equal(ours.predict(NEW.to_numpy()), ours.predict(NEW))


def test_importance_lets_scikit_learn_select_the_variables_that_matter():
    for kind, y in ((RandomForestRegressor, "y"), (RandomForestClassifier, "label")):
        selector = SelectFromModel(kind(**SMALL, importance=True), max_features=3, threshold=-1)
        chosen = selector.fit(X, DATA[y]).get_feature_names_out()
        assert list(chosen) == ["smooth", "tied", "group"]
    with pytest.raises(AttributeError, match="importance=True"):
        _ = RandomForestRegressor(**SMALL).fit(X, DATA["y"]).feature_importances_


def test_a_random_state_draws_the_seed():
    def seed(random_state):
        return RandomForestRegressor(ntree=1, random_state=random_state).fit(X, DATA["y"]).fit_.seed

    shared = np.random.RandomState(3)
    assert seed(np.random.RandomState(3)) == seed(shared) != seed(shared)


@pytest.mark.parametrize(("name", "ours"), [("n_estimators", "ntree"), ("node_size", "nodesize")])
def test_an_unknown_parameter_suggests_the_one_that_is_meant(name, ours):
    with pytest.raises(TypeError, match=f"RandomForestRegressor.*'{name}'. Did you mean '{ours}'"):
        RandomForestRegressor(**{name: 3})


@pytest.mark.parametrize("options", [{"na_action": "na.omit"}, {"bootstrap": True}, {"mtry": 0}])
def test_a_bad_parameter_is_named_and_leaves_the_estimator_unfitted(options):
    ours = RandomForestRegressor(**SMALL).fit(X, DATA["y"]).set_params(**options)
    with pytest.raises(ValueError, match=next(iter(options))):
        ours.fit(X, DATA["y"])
    with pytest.raises(ValueError, match="not fitted"):
        ours.predict(X)


@pytest.mark.parametrize("options", [{}, {"mf_q": 1, "target_mode": "missing.only"}])
def test_the_imputer_is_impute_learn(options):
    holed, new = with_holes(X, 0.1, columns=["smooth", "group"]), with_holes(NEW, 0.3)
    ours = ForestImputer(
        ntree=4, full_sweep_options={"nodesize": 9}, max_predict_iter=1, random_state=1, **options
    )
    expected = rf.impute_learn(
        holed,
        ntree=4,
        full_sweep_options={"ntree": 4, "nodesize": 9},
        seed=1,
        **{"target_mode": "all"} | options,
    ).predict(new, max_predict_iter=1)
    pd.testing.assert_frame_equal(ours.fit(holed).transform(new), expected)


def test_the_imputer_fills_a_column_that_was_complete_and_drops_one_that_was_empty():
    x = np.linspace(0, 1, 200)
    with pytest.warns(UserWarning, match="no value to learn from in 'x1'"):
        ours = ForestImputer(**SMALL).fit(np.column_stack([x, x * np.nan, 10 * x]))
    np.testing.assert_allclose(ours.transform([[0.8, 1, np.nan]]), [[0.8, 8]], atol=0.2)
    assert list(ours.get_feature_names_out()) == ["x0", "x2"]


def test_an_imputer_and_a_forest_are_tuned_together_with_their_factors():
    pipeline = make_pipeline(ForestImputer(ntree=3, random_state=1), RandomForestRegressor(**SMALL))
    search = GridSearchCV(pipeline, {"randomforestregressor__nodedepth": [0, None]}, cv=2)
    search.fit(with_holes(X, 0.05), DATA["y"])
    assert search.best_params_ == {"randomforestregressor__nodedepth": None}
    assert search.best_estimator_[-1].fit_.xvar["group"].dtype == "category"
    areas = cross_val_score(RandomForestClassifier(**SMALL), X, DATA["flag"], scoring="roc_auc")
    assert areas.mean() > 0.85


def test_without_scikit_learn_the_import_says_what_to_install():
    printed = run_python("""
        import sys
        sys.modules["sklearn"] = None
        import rfsrc
        try:
            import rfsrc.sklearn
        except ImportError as error:
            print(error)
    """)
    assert 'pip install "rfsrc[sklearn]"' in printed


@pytest.mark.parametrize("name", estimators.__all__)
def test_the_signature_shows_every_parameter(name):
    kind = getattr(estimators, name)
    assert set(inspect.signature(kind).parameters) == set(kind().get_params())
