"""The code examples of RF-SRC's "Theory and Specifications" and of its VIMP vignette, in Python."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import assert_same_results

import rfsrc as rf

SURVIVAL = "Surv(time, status) ~ ."
PETALS, SEPALS = ["Petal.Length", "Petal.Width"], ["Sepal.Length", "Sepal.Width"]


@pytest.fixture(scope="module")
def iris_obj(load):
    return rf.rfsrc("Species ~ .", load("iris"), seed=1)


@pytest.fixture(scope="module")
def v_obj(load):
    return rf.rfsrc(SURVIVAL, load("veteran"), seed=1)


def circles(radii=(1, 1, 1, 1), n=250, seed=0):
    """Four classes, each a disc on a half axis. Those of radius 1 have a row at the origin."""
    rng, parts = np.random.default_rng(seed), []
    for label, centre, radius in zip("abcd", (1, 1j, -1, -1j), radii, strict=True):
        points = centre + radius * np.sqrt(rng.random(n)) * np.exp(2j * np.pi * rng.random(n))
        points[0] = 0 if radius == 1 else points[0]
        parts.append(pd.DataFrame({"x1": points.real, "x2": points.imag, "outcome": label}))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("formula", "name", "family", "splitrule"),
    [
        (SURVIVAL, "veteran", "surv", "logrank"),
        (SURVIVAL, "wihs", "surv-CR", "logrankCR"),
        ("Ozone ~.", "airquality", "regr", "mse"),
        ("Species ~.", "iris", "class", "gini"),
        ("Multivar(mpg, cyl) ~.", "mtcars", "regr+", "mv"),
        ("Unsupervised() ~.", "mtcars", "unsupv", "unsupv"),
    ],
)
def test_the_formula_and_data_choose_the_family_and_its_rule(
    load, formula, name, family, splitrule
):
    fit = rf.rfsrc(formula, data=load(name), ntree=20, seed=1)
    assert (fit.family, fit.splitrule) == (family, splitrule)


def test_a_mixed_forest_predicts_an_ordered_factor_a_number_and_a_factor(load):
    cars = load("mtcars").astype({"cyl": "category", "carb": pd.CategoricalDtype(ordered=True)})
    fit = rf.rfsrc("cbind(carb, mpg, cyl) ~.", data=cars, seed=1)
    assert fit.family == "mix+" and list(fit.class_output) == ["carb", "cyl"]
    assert fit.regr_output["mpg"].error < cars["mpg"].var() / 2
    assert (fit.class_output["cyl"].class_oob == cars["cyl"]).mean() > 0.8


def test_three_spellings_grow_one_unsupervised_forest_and_two_pseudo_outcomes_another(load):
    formulas = ["Unsupervised() ~.", "Unsupervised(1) ~.", None, "Unsupervised(2) ~."]
    first, *same, other = (
        rf.rfsrc(formula, data=load("mtcars"), membership=True, seed=1) for formula in formulas
    )
    assert all(np.array_equal(fit.membership, first.membership) for fit in same)
    assert other.ytry == 2 and not np.array_equal(other.membership, first.membership)


def test_the_top_variables_are_those_whose_minimal_depth_is_within_the_threshold(v_obj):
    v_max = rf.max_subtree(v_obj)
    first, second = v_max.order[1], v_max.order[2]
    assert (first <= second).all() and first.idxmin() == "karno"
    assert set(v_max.topvars) == set(first.index[first <= v_max.threshold])


@pytest.mark.parametrize("options", [{}, {"importance": "random"}, {"perf_type": "brier"}])
def test_petals_matter_more_than_sepals_overall_and_for_each_species(iris_obj, options):
    importance = rf.vimp(iris_obj, **options).importance
    assert list(importance.columns) == ["all", "setosa", "versicolor", "virginica"]
    assert (importance.loc[PETALS].min() > 2 * importance.loc[SEPALS].max()).all()


def test_joint_importance_grows_with_what_the_group_takes_away(iris_obj):
    everything, petals, mixed = (
        rf.vimp(iris_obj, names, joint=True).importance["all"].item()
        for names in (None, PETALS, ["Sepal.Length", "Petal.Width"])
    )
    assert petals > 1.5 * mixed > 0
    assert everything + iris_obj.error["all"] == pytest.approx(2 / 3, abs=0.05)  # a blind guess


def test_a_forest_omits_or_imputes_incomplete_rows_and_impute_only_fills_them(load):
    pbc = load("pbc")
    assert rf.rfsrc("Surv(days, status) ~ .", data=pbc, ntree=50, seed=1).n == len(pbc.dropna())
    fit = rf.rfsrc("Surv(days, status) ~ .", data=pbc, ntree=50, na_action="na.impute", seed=1)
    assert fit.n == len(pbc) and len(fit.imputed_data) == pbc.isna().any(axis=1).sum()
    filled = rf.impute(data=pbc, ntree=20, nodesize=1, nsplit=10, seed=1)
    assert filled.notna().all(axis=None) and filled.where(pbc.notna()).equals(pbc)


def test_a_forest_grown_on_four_fifths_of_the_rows_ranks_the_rest(load):
    veteran = load("veteran")
    train = veteran.sample(frac=0.8, random_state=1)
    test = veteran.drop(train.index)
    grown = rf.rfsrc(SURVIVAL, train, ntree=100, seed=1)
    predicted = rf.predict(grown, test)
    assert "Sample size: 110" in str(grown) and "test (predict) data: 27" in str(predicted)
    error = rf.get_cindex(test["time"], test["status"], predicted.predicted)
    assert predicted.error == pytest.approx(error) and error < 0.5


def test_restoring_a_forest_repeats_its_results_and_adds_what_is_asked_for(load):
    fit = rf.rfsrc("Ozone ~ .", data=load("airquality"), seed=1)
    restored = rf.predict(fit, membership=True)
    assert restored.error == fit.error and restored.predicted_oob.equals(fit.predicted_oob)
    leaves, both = restored.membership, (restored.inbag[0] > 0) & (restored.inbag > 0)
    shared = ((leaves == leaves[0]) & both).sum(axis=1) / both.sum(axis=1)
    assert np.allclose(rf.predict(fit, proximity=True).proximity.iloc[0], shared)


def test_leaves_refilled_from_test_rows_lose_the_classes_that_left_the_origin():
    grown = rf.rfsrc("outcome ~ .", data=circles(), importance="none", seed=1)
    test = circles(radii=(1, 0.75, 1, 0.75), seed=1)
    by_train = rf.predict(grown, newdata=test).predicted.iloc[0]
    by_test = rf.predict(grown, newdata=test, outcome="test").predicted.iloc[0]
    assert by_train.between(0.1, 0.4).all()
    assert by_test[["b", "d"]].sum() < 0.05 and (by_test[["a", "c"]] > 0.3).all()


def test_pruning_merges_leaves_until_so_many_are_left(v_obj):
    pruned = rf.predict(v_obj, ptn_count=3, membership=True)
    for tree, count in enumerate(v_obj.leaf_count):
        pairs = set(zip(pruned.membership[:, tree], pruned.ptn_membership[:, tree], strict=True))
        assert len(pairs) == count and len({merged for _, merged in pairs}) == min(3, count)


def test_replicas_that_each_grow_a_part_of_the_forest_give_the_same_forest(load):
    options = {"ntree": 64, "importance": "permute", "seed": 1}
    with ThreadPoolExecutor(4) as replicas:
        spread = rf.rfsrc(SURVIVAL, load("veteran"), executor=replicas, cores=1, **options)
    alone = rf.rfsrc(SURVIVAL, load("veteran"), **options)
    assert_same_results(spread, alone)
    assert spread.importance.equals(alone.importance)


def test_a_survival_forest_plots_its_error_and_its_curves(v_obj):
    errors = rf.plot(v_obj).frames["error"].iloc[:, 0]
    assert errors.iloc[-1] == pytest.approx(v_obj.error) and 0.25 < v_obj.error < 0.35
    brier = rf.plot_survival(v_obj).frames["brier"]
    assert np.allclose(brier["all"], rf.get_brier_survival(v_obj).brier_score["brier_score"])


@pytest.mark.parametrize("name", ["wihs", "mgus2"])
def test_a_competing_risk_forest_plots_each_causes_mean_incidence_and_hazard(load, name):
    fit = rf.rfsrc(SURVIVAL, data=load(name), nsplit=3, ntree=100, seed=1)
    frames = rf.plot_competing_risk(fit).frames
    assert np.allclose(frames["cif"], fit.cif_oob.mean(axis=0))
    assert np.allclose(frames["chf"], fit.chf_oob.mean(axis=0))


def test_predicted_ozone_rises_with_the_temperature_and_falls_with_the_wind(load):
    air = load("airquality")
    fit = rf.rfsrc("Ozone ~ .", data=air, na_action="na.impute", seed=1)
    frames = rf.plot_variable(fit).frames
    assert fit.n == len(air) and set(frames) == set(fit.xvar_names)
    assert frames["Temp"]["x"].corr(frames["Temp"]["yhat"]) > 0.5
    assert frames["Wind"]["x"].corr(frames["Wind"]["yhat"]) < -0.5


def test_a_classification_forest_plots_an_error_for_each_class(load):
    fit = rf.rfsrc("Species ~.", data=load("iris"), ntree=100, seed=1)
    wrong = fit.class_oob != fit.yvar
    expected = [wrong.mean(), *wrong.groupby(fit.yvar, observed=True).mean()]
    assert np.allclose(rf.plot(fit).frames["error"].iloc[-1], expected)


def test_the_iris_summary_has_the_vignettes_settings_and_about_its_results(iris_obj):
    pairs = (line.strip().partition(": ") for line in str(iris_obj).splitlines())
    printed = {label: value for label, _, value in pairs}
    settings = {
        "Number of trees": "500",
        "Forest terminal node size": "1",
        "No. of variables tried at each split": "2",
        "Resample size used to grow trees": "95",
        "Splitting rule": "gini *random*",
    }
    assert settings.items() <= printed.items() and "Confusion matrix:" in printed
    assert float(printed["Average no. of terminal nodes"]) == pytest.approx(9.52, abs=0.5)
    assert float(printed["(OOB) Normalized Brier score"]) == pytest.approx(0.112, abs=0.015)
    assert float(printed["(OOB) AUC"]) == pytest.approx(0.993, abs=0.005)


def test_subsampling_prints_three_tables_a_class_and_plots_the_jackknife_limits(iris_obj):
    result = rf.subsample(iris_obj, B=25, subratio=0.5)
    for title in ("nonparametric:", "\nparametric:", "parametric (jackknife):"):
        assert str(result).count(title) == 4
    limits = rf.extract_subsample(result, alpha=0.01).ci_jk_Z
    assert limits.iloc[0][PETALS].min() > limits.iloc[-1][SEPALS].max()
    drawn = rf.plot_subsample(result, jknife=True).frames["limits"]
    assert np.allclose(drawn[["lower", "upper"]], limits.iloc[[0, -1]].T.loc[drawn.index])


def test_the_double_bootstrap_also_sets_petals_above_sepals(iris_obj):
    limits = rf.extract_bootsample(rf.subsample(iris_obj, B=25, bootstrap=True)).var_sel_Z
    assert limits.loc[PETALS, "lower"].min() > limits.loc[SEPALS, "upper"].max()
