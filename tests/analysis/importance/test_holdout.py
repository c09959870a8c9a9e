import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    SUPERVISED,
    assert_close,
    assert_within,
    grow,
    simulate,
    with_holes,
)

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("holdout_in_r.json").read_text())


def hold_out(family, ntree=100, data=None, **options):
    data = simulate() if data is None else data
    return rf.holdout_vimp(FORMULAS[family], data, ntree, **{"seed": 1} | options)


@pytest.mark.parametrize(
    ("case", "formula", "options"),
    [
        ("airquality", "Ozone ~ .", {"ntree": 1500}),
        ("airquality_vtry2", "Ozone ~ .", {"ntree": 750, "vtry": 2}),
        ("iris", "Species ~ .", {"ntree": 1200, "block_size": 1}),
        ("veteran", "Surv(time, status) ~ .", {"ntree": 1800}),
    ],
)
@pytest.mark.slow
def test_it_agrees_with_r_across_seeds(case, formula, options, load):
    data = load(case.partition("_")[0])
    results = [rf.holdout_vimp(formula, data, seed=seed, **options) for seed in range(1, 6)]
    assert_within([pd.DataFrame(each.importance).iloc[:, 0] for each in results], IN_R[case])


@pytest.mark.parametrize("family", SUPERVISED)
def test_a_block_is_a_forest_grown_without_the_variable_on_the_baselines_samples(family):
    result = hold_out(family, 5 * 80, block_size=40)
    baseline, without = grow(family, ntree=80), grow(family, ntree=80, xvar_wt={"tied": 0})
    rises = []
    for block, trees in enumerate((range(40), range(40, 80))):
        before, after = (fit.predict(get_tree=trees).error for fit in (baseline, without))
        assert_close(result.baseline.loc[block], before)
        assert_close(result.holdout.loc["tied", block], after)
        rises.append(after - before)
    assert_close(result.importance.loc["tied"], np.mean(rises, axis=0))


def test_a_variable_with_a_copy_is_worth_nothing_alone_and_much_jointly():
    data = simulate()[["y", "smooth", "tied", "group"]].assign(copy=lambda d: d["smooth"])
    alone, together = (
        rf.holdout_vimp("y ~ .", data, 200, vtry=vtry, mtry=4, seed=1).importance
        for vtry in ({"xvar": ["smooth", "copy"]}, {"xvar": ["smooth", "copy"], "joint": True})
    )
    assert list(alone.index) == ["smooth", "copy"]
    assert alone.abs().max() < 0.03
    assert together["joint"] > 0.8


def test_trees_that_lack_several_variables_count_for_each_of_them():
    data = simulate().assign(y=lambda d: d["smooth"])
    result = hold_out("regr", 50, data, vtry=3, block_size=1, mtry=5, nsplit=0, nodesize=1)
    assert len(result.baseline) == 30
    assert result.holdout["smooth"].min() > 10 * result.baseline.max()


def test_ntree_defaults_to_1000_a_variable_and_may_be_a_function():
    assert len(hold_out("regr", None, vtry={"xvar": "tied"}, nodedepth=1).baseline) == 100
    assert len(hold_out("regr", lambda p, vtry: 30 * p / vtry, vtry=2).baseline) == 3


@pytest.mark.parametrize("vtry", [1, 2])
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(vtry):
    first = hold_out("surv", 300, vtry=vtry, seed=None, cores=1)
    assert first.holdout.equals(hold_out("surv", 300, vtry=vtry, seed=first.seed, cores=7).holdout)


def test_options_reach_the_error_and_the_samples():
    brier = hold_out("class", 200, block_size=40, perf_type="brier", samptype="swr")
    fit = grow("class", ntree=40, perf_type="brier", samptype="swr", sampsize=126)
    assert_close(brier.baseline.loc[0], fit.error)


def test_factors_among_several_outcomes_are_reported_by_class():
    result = hold_out("mix+")
    assert list(result.class_output["label"].columns) == ["all", "p", "q", "r"]
    assert result.class_output["label"]["all"].equals(result.importance["label"])
    assert "smooth" in repr(result)


@pytest.mark.parametrize("nimpute", [1, 2])
def test_incomplete_rows_can_be_kept(nimpute):
    data = with_holes(simulate(), 0.1)
    importance = hold_out("regr", data=data, na_action="na.impute", nimpute=nimpute).importance
    assert importance.notna().all()
    assert importance.idxmax() == "smooth"


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        ("unsupv", {}, ValueError, "an unsupervised forest has none"),
        ("regr", {"perf_type": "none"}, ValueError, "perf_type is 'none'"),
        ("regr", {"ntree": 30}, ValueError, "Raise ntree to 50"),
        ("regr", {"vtry": 5}, ValueError, "Hold out fewer"),
        ("regr", {"vtry": {"xvar": PREDICTORS, "joint": True}}, ValueError, "Hold out fewer"),
        ("regr", {"xvar_wt": [1, 0, 0, 0, 0]}, ValueError, "Hold out fewer"),
        ("regr", {"vtry": {"names": [0]}}, ValueError, "takes the keys 'xvar'"),
        ("regr", {"importance": True}, TypeError, "no argument 'importance'"),
    ],
)
def test_bad_input_is_explained(family, options, error, message):
    with pytest.raises(error, match=message):
        hold_out(family, **options)
