"""Less common arguments and printouts that the examples of R's manual rely on."""

import math

import numpy as np
import pytest
from support import PREDICTORS, grow, simulate

import rfsrc as rf


@pytest.mark.parametrize("marginal", [["wt"], ["hp", "disp"], ["wt", "hp", "disp"]])
def test_a_row_shares_the_leaves_that_any_values_of_the_marginal_variables_reach(load, marginal):
    cars = load("mtcars")[["mpg", "wt", "hp", "disp"]]
    fit = rf.rfsrc("mpg ~ .", cars, ntree=5, nodesize=2, samptype="swr", membership=True, seed=1)
    result = fit.predict(cars[:3], forest_wt=True, proximity=True, marginal_xvar=marginal)
    for name in cars.index[:3]:
        copies = cars.assign(**cars.loc[name].drop(marginal))
        leaves = fit.predict(copies, membership=True).membership
        mates = (fit.membership[:, None] == leaves[None]).any(axis=1)
        weights = mates * fit.inbag / (mates * fit.inbag).sum(axis=0)
        assert np.allclose(result.forest_wt.loc[name], weights.mean(axis=1))
        assert np.allclose(result.proximity.loc[name], mates.mean(axis=1))


@pytest.mark.parametrize("outputs", [{}, {"forest_wt": True, "distance": True}])
def test_marginal_variables_need_an_output_that_they_change(outputs):
    with pytest.raises(ValueError, match="marginal_xvar needs forest_wt or proximity"):
        grow("regr").predict(marginal_xvar="smooth", **outputs)


def test_an_infinite_mtry_tries_every_variable():
    assert grow("regr", mtry=math.inf).mtry == len(PREDICTORS)


@pytest.mark.parametrize("family", ["regr", "class", "surv"])
def test_refilling_the_leaves_from_the_training_rows_restores_the_fit(family):
    fit = grow(family)
    refilled = fit.predict(simulate(), outcome="test")
    assert np.allclose(refilled.predicted_oob, fit.predicted_oob, equal_nan=True)


def test_each_outcome_of_a_multivariate_forest_prints_its_own_performance():
    fit = grow("mix+", ntree=40)
    label, z = fit.class_output["label"], fit.regr_output["z"]
    auc = rf.get_auc(fit.yvar["label"], label.predicted_oob)
    assert "Confusion matrix" in repr(label)
    assert float(repr(label).split("AUC: ")[1].split()[0]) == pytest.approx(auc)
    r_squared = 1 - z.error / fit.yvar["z"].var()
    assert float(repr(z).split("R squared: ")[1].split()[0]) == pytest.approx(r_squared, abs=1e-7)


def test_the_row_errors_of_a_quantile_classifier_use_its_threshold():
    rows = simulate().assign(rare=lambda frame: frame["y"] > 2.3)
    fit = rf.rfsrc("rare ~ smooth + tied", rows, ntree=8, nodesize=20, rfq=True, seed=1)
    calls = [fit.predict(get_tree=tree).class_oob for tree in range(fit.ntree)]
    wrong = np.ma.masked_array(
        [each != fit.yvar for each in calls], [each.isna() for each in calls]
    )
    assert np.allclose(rf.get_mv_cserror(fit), wrong.mean(axis=0).filled(np.nan), equal_nan=True)
