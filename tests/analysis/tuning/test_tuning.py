"""The search for nodesize and mtry."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    SUPERVISED,
    assert_same_trees,
    assert_within,
    exact_rows,
    simulate,
    with_holes,
)

import rfsrc as rf
from rfsrc.analysis.tuning.trials import GoldenSection, Stepping

IN_R = json.loads(Path(__file__).with_name("tuning_in_r.json").read_text())
FORMULA = "y1 ~ x1 + x2 + x3 + x4 + g"
DATA = simulate()


@pytest.mark.parametrize("case", ["tune_nodesize", "tune_nodesize_holdout"])
@pytest.mark.slow
def test_errors_by_node_size_agree_with_r_across_seeds(load, case):
    held_out = "holdout" in case
    task = (FORMULA, exact_rows("train")) if held_out else ("Ozone ~ .", load("airquality"))
    options = {"nodesize_try": [1, 5, 15, 30], "sampsize": 60 if held_out else None}
    results = [rf.tune_nodesize(*task, **options, seed=seed) for seed in range(1, 6)]
    assert_within([each.err["err"] for each in results], IN_R[case])
    assert results[0].nsize_opt == results[0].err.set_index("nodesize")["err"].idxmin()


@pytest.mark.slow
def test_the_least_error_agrees_with_r_across_seeds(load):
    options = {"nodesize_try": [2, 10], "ntree_try": 50, "do_best": False}
    results = [rf.tune("Ozone ~ .", load("airquality"), **options, seed=s) for s in range(1, 6)]
    assert_within([each.results["err"].min() for each in results], IN_R["tune"])


@pytest.mark.parametrize("method", ["grid", "golden"])
def test_one_exact_predictor_among_noise_calls_for_a_large_mtry_and_small_leaves(method):
    data = pd.DataFrame(np.random.default_rng(0).random((150, 9))).add_prefix("x")
    data["y"] = np.sin(6 * data["x0"])
    options = {"nodesize_try": [2, 15, 40], "ntree_try": 10, "nsplit": 5, "mtry_start": 2}
    result = rf.tune("y ~ .", data, method=method, **options, seed=1)
    assert result.optimal["nodesize"] == 2
    assert result.optimal["mtry"] >= 7
    best = rf.rfsrc_fast("y ~ .", data, **result.optimal, nsplit=5, forest=True, seed=1)
    assert_same_trees(pickle.loads(pickle.dumps(result)).rf, best)


@pytest.mark.parametrize("least", [1, 7, 30, 61, 99, 100])
def test_the_golden_search_brackets_the_least_of_a_valley(least):
    tried = set()

    def error(value, _):
        tried.add(value)
        return abs(value - least)

    assert least in GoldenSection(5, 1, 1, 50).shortlist(error, range(1, 101))
    assert len(tried) < 25


def test_a_walk_gives_up_after_its_strikes():
    tried = set()
    Stepping(2, 0.001, 1, 25).walk(lambda m: tried.add(m) or 1 + abs(m - 64), 16, 1000)
    assert sorted(tried) == [4, 8, 16, 32, 64, 128, 256]


@pytest.mark.parametrize("family", SUPERVISED)
def test_every_family_is_tuned_alike_on_any_number_of_threads(family):
    options = {"nodesize_try": [3, 10], "ntree_try": 8, "sampsize": 70, "seed": 1}
    options |= {"na_action": "na.impute", "case_wt": np.arange(200), "method": "golden"}
    data = with_holes(DATA, 0.05)
    one, two = (rf.tune_nodesize(FORMULAS[family], data, **options, cores=c) for c in (1, 2))
    assert one.err.equals(two.err)
    assert one.err["err"].between(0, 1.2).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"nodesize_try": [500]}, ValueError, "half of sampsize"),
        ({"step_factor": 1}, ValueError, "above 1"),
        ({"reps_final": 9}, ValueError, 'for method="golden"'),
        ({"perf_type": "none"}, ValueError, "prediction error"),
        ({"mtry": 2}, TypeError, "no argument 'mtry'"),
    ],
)
def test_bad_arguments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        rf.tune(FORMULAS["regr"], DATA, **options)


def test_a_grid_of_node_sizes_has_no_iterations_to_limit():
    with pytest.raises(ValueError, match='max_iter is for method="golden"'):
        rf.tune_nodesize(FORMULAS["regr"], DATA, max_iter=3)
