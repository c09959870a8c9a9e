from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
from support import FORMULAS, PREDICTORS, assert_same_trees, grow, simulate, with_holes

import rfsrc as rf


def test_a_formula_grows_deep_trees_and_selects_the_signal():
    result = rf.var_select("y ~ .", simulate()[["y", *PREDICTORS]], seed=1)
    assert (result.fit.ntree, result.fit.nodesize, result.fit.mtry) == (1000, 2, 2)
    assert result.topvars[0] == "smooth"
    assert set(result.topvars) == {"smooth", "tied", "group"}
    assert (result.modelsize, result.err_rate) == (3, result.fit.error)
    assert result.varselect["depth"].is_monotonic_increasing


def test_each_level_of_conservativeness_takes_its_threshold():
    fit = grow("surv")
    usual, strict = rf.max_subtree(fit), rf.max_subtree(fit, conservative=True)
    for level, threshold, topvars in [
        ("low", usual.threshold_1se, usual.topvars_1se),
        ("medium", usual.threshold, usual.topvars),
        ("high", strict.threshold, strict.topvars),
    ]:
        result = rf.var_select(fit, conservative=level)
        assert (result.threshold, set(result.topvars)) == (threshold, set(topvars))


@pytest.mark.parametrize("family", FORMULAS)
def test_the_refit_is_the_forest_that_its_formula_would_grow(family):
    result = rf.var_select(grow(family, mtry=4), always_use=["grade", "binary"], refit=True)
    refit = result.rfsrc_refit_obj
    assert result.topvars[:2] == ["grade", "binary"]
    assert set(refit.xvar_names) == set(result.topvars)
    assert_same_trees(refit, rf.rfsrc(refit.formula, simulate(), 20, seed=1))
    assert "Top variables" in repr(result)


def test_an_executor_grows_the_refit_too():
    def tasks_and_refit(*given, **options):
        with ThreadPoolExecutor(2) as pool, mock.patch.object(pool, "submit", wraps=pool.submit):
            refit = rf.var_select(*given, executor=pool, **options).rfsrc_refit_obj
            return pool.submit.call_count, refit

    task, options = (FORMULAS["regr"], simulate()), {"ntree": 20, "seed": 1}
    without, with_refit = (tasks_and_refit(*task, refit=r, **options)[0] for r in (False, True))
    assert 0 < without < with_refit
    n_tasks, refit = tasks_and_refit(grow("regr"), refit=True)
    assert n_tasks > 0
    assert_same_trees(refit, rf.var_select(grow("regr"), refit=True).rfsrc_refit_obj)


def test_the_refit_keeps_awkward_names_and_terms():
    data = simulate().rename(columns={"y": "a~b", "smooth": "my col"})
    fit = rf.rfsrc("`a~b` ~ `my col` + log(tied + 1) + binary", data, 20, seed=1)
    refit = rf.var_select(fit, always_use=[0, 1], refit=True).rfsrc_refit_obj
    assert refit.formula == "`a~b` ~ `my col` + log(tied + 1)"
    assert refit.predict(data.drop(columns="binary")).predicted.equals(refit.predicted)


@pytest.mark.parametrize("nimpute", [1, 2])
def test_the_refit_keeps_incomplete_rows(nimpute):
    fit = grow("regr", with_holes(simulate(), 0.1), na_action="na.impute", nimpute=nimpute)
    refit = rf.var_select(fit, refit=True).rfsrc_refit_obj
    assert refit.n == fit.n
    assert list(refit.imputed_data.columns) == ["y", *refit.xvar_names]


def test_the_table_has_the_fits_importance():
    numeric, classes = grow("regr", importance=True), grow("class", importance=True)
    assert rf.var_select(numeric).varselect["vimp"][PREDICTORS].equals(numeric.importance)
    assert rf.var_select(classes).varselect["vimp.q"][PREDICTORS].equals(classes.importance["q"])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"ntree": 5}, ValueError, "ntree is for growing a forest"),
        ({"method": "vh"}, ValueError, "method must be one of 'md'"),
        ({"conservative": True}, ValueError, "'medium', 'low', 'high'"),
        ({"always_use": "age"}, ValueError, "not among the predictors"),
        ({"alwaysuse": 1}, TypeError, "Did you mean 'always_use'"),
    ],
)
def test_bad_input_is_explained(options, error, message):
    with pytest.raises(error, match=message):
        rf.var_select(grow("regr"), **options)
