"""Predicting new rows and old ones, choosing trees, and making larger forests of smaller ones."""

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    SUPERVISED,
    assert_close,
    assert_same_results,
    assert_same_trees,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf

DATA, NEW = simulate(), simulate(40, seed=1)
HOLED = with_holes(DATA, 0.1)
RESULTS = ["predicted", "predicted_oob", "err_rate", "survival_oob", "chf", "cif_oob", "class_oob"]


@pytest.mark.parametrize("nimpute", [1, 2])
@pytest.mark.parametrize("family", FORMULAS)
def test_without_rows_the_training_results_come_back_exactly(family, nimpute):
    fit = grow(family, HOLED, na_action="na.impute", nimpute=nimpute, block_size=6)
    assert_same_results(rf.predict(fit), fit, [*RESULTS, "imputed_data", "leaf_count"])


@pytest.mark.parametrize("family", SUPERVISED)
def test_a_row_is_predicted_alike_in_any_batch_and_any_arrangement(family):
    fit, new = grow(family), with_holes(NEW, 0.1)
    whole = fit.predict(new, na_action="na.random").predicted
    rearranged = (
        new[::-1]
        .iloc[:, ::-1]
        .assign(
            extra=1,
            group=new["group"].cat.reorder_categories(list("dbca")),
            grade=new["grade"].astype(object),
        )
    )
    assert fit.predict(rearranged, na_action="na.random").predicted[::-1].equals(whole)
    for at in np.flatnonzero(new["smooth"].isna())[:2].tolist():
        alone = fit.predict(rearranged[::-1][at : at + 1], na_action="na.random")
        assert alone.predicted.equals(whole[at : at + 1])
        assert "Sample size of test (predict) data: 1" in str(alone)


def test_an_absent_predictor_is_named():
    with pytest.raises(ValueError, match="'tied'"):
        grow("regr").predict(NEW.drop(columns="tied"))


def test_an_unseen_level_is_treated_as_missing_and_its_row_is_kept():
    fit = grow("regr")
    with pytest.warns(UserWarning, match="'group'.*'zz'"):
        unseen = fit.predict(NEW.assign(group="zz"))
    assert unseen.predicted.equals(
        fit.predict(NEW.assign(group=None), na_action="na.random").predicted
    )


@pytest.mark.parametrize("family", SUPERVISED)
def test_every_row_is_predicted_and_the_error_uses_those_with_an_outcome(family):
    fit = grow(family)
    hidden = NEW.assign(**{name: NEW[name].mask(np.arange(40) < 10) for name in fit.yvar_names})
    partly, without = fit.predict(hidden), fit.predict(NEW[PREDICTORS])
    assert partly.predicted.equals(without.predicted)
    assert without.predicted.index.equals(NEW.index)
    assert_close(partly.error, fit.predict(NEW[10:]).error)
    assert (without.error, without.predicted_oob) == (None, None)
    assert "error" not in str(without)


@pytest.mark.parametrize("family", ["surv", "class"])
def test_get_tree_chooses_the_trees(family):
    fit = grow(family)
    singles = [fit.predict(NEW, get_tree=number).predicted for number in (2, 7, 19)]
    assert_close(fit.predict(NEW, get_tree=[19, 2, 7]).predicted, np.mean(singles, axis=0))
    assert_same_results(fit.predict(get_tree=range(8)), grow(family, ntree=8), RESULTS)


def test_get_mv_functions_gather_every_outcome():
    data = DATA[[*PREDICTORS, "y", "label"]].rename(columns={"y": "my y"})
    fit = rf.rfsrc(rf.get_mv_formula(["my y", "label"]), data, 40, seed=1)
    number, factor = fit.regr_output["my y"], fit.class_output["label"]
    predicted = rf.get_mv_predicted(fit)
    assert list(predicted.columns) == ["my y", "label.p", "label.q", "label.r"]
    assert_close(predicted, pd.concat([number.predicted_oob, factor.predicted_oob], axis=1))
    assert_close(rf.get_mv_predicted(fit, oob=False)["my y"], number.predicted)
    errors = (
        ((predicted["my y"] - DATA["y"]) ** 2).mean(),
        (factor.class_oob != DATA["label"]).mean(),
    )
    assert_close(rf.get_mv_error(fit), errors)
    assert_close(rf.get_mv_error(fit, standardize=True), np.divide(errors, [DATA["y"].var(), 1]))


@pytest.mark.parametrize("family", FORMULAS)
def test_adding_trees_gives_the_forest_that_would_have_grown_at_once(family):
    options = {"na_action": "na.impute", "block_size": 10, "importance": family != "unsupv"}
    small, whole = (grow(family, HOLED, ntree=ntree, **options) for ntree in (13, 30))
    larger = rf.add_trees(small, 17)
    assert_same_trees(larger, whole)
    assert_same_results(larger, whole, [*RESULTS, "importance", "imputed_data"])
    assert (small.ntree, str(larger)) == (13, str(whole))


def test_two_hundred_trees_and_three_hundred_more_are_the_five_hundred():
    assert_same_trees(rf.add_trees(grow("surv", ntree=200), 300), grow("surv", ntree=500))


def test_trees_are_added_to_a_users_samples_with_more_of_them():
    samp = np.random.default_rng(0).poisson(1, (200, 7))
    small = grow("regr", ntree=3, bootstrap="by.user", samp=samp[:, :3])
    whole = grow("regr", ntree=7, bootstrap="by.user", samp=samp)
    assert_same_results(rf.add_trees(small, 4, samp=samp[:, 3:]), whole)
    with pytest.raises(ValueError, match="samp"):
        rf.add_trees(small, 4)


@pytest.mark.parametrize("family", SUPERVISED)
def test_merged_forests_predict_the_mean_over_all_their_trees(family):
    fits = [grow(family, ntree=n, seed=n, membership=True) for n in (4, 12)]
    merged = rf.merge_forests(*fits)
    first, second = (fit.predict(NEW).predicted for fit in fits)
    assert_close(merged.predict(NEW).predicted, (first + 3 * second) / 4)
    np.testing.assert_array_equal(merged.inbag, np.hstack([fit.inbag for fit in fits]))
    assert_same_results(merged.predict(get_tree=range(4, 16)), fits[1], RESULTS)
    assert_same_trees(rf.merge_forests(fits), merged)


def test_forests_on_imputed_rows_merge_unless_rounds_completed_the_rows_differently():
    def merged(nimpute):
        return rf.merge_forests(
            grow("regr", HOLED, na_action="na.impute", nimpute=nimpute, seed=s) for s in (1, 2)
        )

    assert merged(1).imputed_data.notna().all(axis=None)
    with pytest.raises(ValueError, match="nimpute"):
        merged(2)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("regr", {"seed": 1}, "same seed"),
        ("regr", {"seed": 2, "nodesize": 9}, "nodesize"),
        ("regr", {"seed": 2, "data": NEW}, "training rows"),
        ("class", {"seed": 2}, "variables"),
    ],
)
def test_forests_that_do_not_belong_together_are_not_merged(family, options, message):
    with pytest.raises(ValueError, match=message):
        rf.merge_forests(grow("regr"), grow(family, **options))


def test_leaves_from_new_rows_are_read_at_the_fits_times_as_in_r():
    pbc = rf.datasets.load("pbc")
    options = {"bootstrap": "none", "mtry": 17, "nsplit": 0, "nodedepth": 2}
    found = set()
    for seed in range(10):  # two splits tie, and R's values are those of one of them
        fit = rf.rfsrc("Surv(days, status) ~ .", pbc[::2], 1, **options, seed=seed)
        refilled = fit.predict(pbc[1::2], outcome="test", na_action="na.omit")
        np.testing.assert_array_equal(refilled.time_interest, fit.time_interest)
        found.add(frozenset(refilled.predicted.round(5)))
    assert any({13.24357, 51.21667} <= each for each in found)
