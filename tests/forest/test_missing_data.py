"""Growing and predicting with missing values."""

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    assert_close,
    assert_same_trees,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf

DATA = simulate()
HOLED = with_holes(DATA, 0.1)
NEW = with_holes(simulate(40, seed=1), 0.15, seed=1)


@pytest.mark.parametrize("nimpute", [1, 3])
@pytest.mark.parametrize("family", FORMULAS)
def test_every_row_is_kept_and_every_missing_cell_gets_a_plausible_value(family, nimpute):
    fit = grow(family, HOLED, na_action="na.impute", nimpute=nimpute)
    given = HOLED[fit.yvar_names + PREDICTORS]
    incomplete, filled = given[given.isna().any(axis=1)], fit.imputed_data
    assert fit.n == len(DATA)
    assert given.index[fit.imputed_indv].equals(incomplete.index)
    assert list(filled.columns) == list(given.columns)
    for name, column in incomplete.items():
        assert (filled[name] == column)[column.notna()].all()
        if name in ("smooth", "tied", "binary", "y", "z"):
            assert filled[name].between(given[name].min(), given[name].max()).all()
        else:
            assert filled[name].isin(given[name].dropna()).all()
    assert family == "unsupv" or fit.predicted.notna().all(axis=None)


@pytest.mark.parametrize("family", FORMULAS)
def test_on_complete_rows_imputing_changes_nothing(family):
    fit = grow(family, na_action="na.impute", nimpute=2)
    assert_same_trees(fit, grow(family))
    assert fit.imputed_indv is None


def test_omitting_grows_the_forest_of_the_complete_rows():
    complete = HOLED.dropna(subset=["y", *PREDICTORS])
    assert grow("regr", HOLED).predicted_oob.equals(grow("regr", complete).predicted_oob)


def test_later_rounds_grow_on_the_completed_rows():
    fit = grow("mix+", HOLED, na_action="na.impute", nimpute=3)
    completed = pd.concat([fit.yvar, fit.xvar], axis=1)
    pd.testing.assert_frame_equal(completed.iloc[fit.imputed_indv], fit.imputed_data)
    assert_same_trees(fit, grow("mix+", completed))
    assert not grow("mix+", HOLED, na_action="na.impute", nimpute=2).xvar.equals(fit.xvar)


def mean_of_leaf_means(fit, leaves, trees, values):
    """Of the in-bag training values in a row's leaves."""
    weights = (fit.inbag * (fit.membership == leaves) * values.notna().to_numpy()[:, None])[
        :, trees
    ]
    return np.mean(values.fillna(0).to_numpy() @ weights / weights.sum(axis=0))


def test_a_training_cell_gets_the_mean_of_its_out_of_bag_leaves():
    data = with_holes(DATA, 0.1, columns=["smooth"])
    options = {"samptype": "swr", "nodedepth": 1, "xvar_wt": [0, 0, 1, 1, 1], "membership": True}
    fit = grow("regr", data, ntree=60, na_action="na.impute", **options)
    expected = [
        mean_of_leaf_means(fit, fit.membership[row], fit.inbag[row] == 0, data["smooth"])
        for row in fit.imputed_indv
    ]
    assert_close(fit.imputed_data["smooth"], expected)


def test_a_new_cell_gets_the_mean_of_the_training_values_in_its_leaves():
    fit = grow("regr", membership=True)
    result = fit.predict(NEW, na_action="na.impute", membership=True)
    rows = np.flatnonzero(NEW["smooth"].isna())
    expected = [
        mean_of_leaf_means(fit, result.membership[r], slice(None), DATA["smooth"]) for r in rows
    ]
    assert_close(result.imputed_data.loc[NEW.index[rows], "smooth"], expected)


@pytest.mark.parametrize("family", FORMULAS)
def test_predict_omits_or_keeps_incomplete_rows_and_imputes_from_training_values_alone(family):
    fit, complete = grow(family), NEW.dropna(subset=PREDICTORS)
    omit, random, impute = (
        fit.predict(NEW, na_action=f"na.{action}", membership=True)
        for action in ("omit", "random", "impute")
    )
    assert omit.xvar.index.equals(complete.index)
    np.testing.assert_array_equal(
        random.membership[NEW.index.isin(complete.index)], omit.membership
    )
    np.testing.assert_array_equal(random.membership, impute.membership)
    assert random.imputed_data is None
    assert impute.imputed_data.notna().all(axis=None)

    row = NEW.loc[NEW["smooth"].isna(), PREDICTORS][:1]
    alone = fit.predict(row, na_action="na.impute").imputed_data
    pd.testing.assert_frame_equal(alone, impute.imputed_data.loc[row.index, PREDICTORS])


def test_the_error_of_new_rows_never_uses_imputed_outcomes():
    result = grow("regr").predict(NEW, na_action="na.impute")
    assert_close(result.error, ((result.predicted - NEW["y"]) ** 2).mean())


@pytest.mark.parametrize("family", ["surv", "surv-CR", "class", "mix+"])
def test_leaves_are_estimated_from_incomplete_test_rows(family):
    result = grow(family).predict(HOLED, outcome="test", na_action="na.impute")
    assert result.n == len(HOLED)
    assert np.isfinite(result.error).all()
    assert "Was test data imputed: yes" in str(result)


def test_a_predictor_that_is_never_observed_is_never_split_on():
    fit = grow("regr", DATA.assign(tied=np.nan), na_action="na.impute", nimpute=2, var_used=True)
    assert fit.var_used["tied"] == 0
    assert fit.predicted.notna().all()


def test_an_outcome_that_is_never_observed_is_refused():
    with pytest.raises(ValueError, match="'y'"):
        grow("regr", DATA.assign(y=np.nan), na_action="na.impute")


def test_an_anonymous_forest_predicts_incomplete_rows_as_the_full_one_does():
    anonymous = rf.rfsrc_anonymous(FORMULAS["regr"], DATA, 20, seed=1)
    ours, theirs = (fit.predict(NEW, na_action="na.impute") for fit in (anonymous, grow("regr")))
    assert ours.predicted.equals(theirs.predicted)
    assert ours.imputed_data is None
