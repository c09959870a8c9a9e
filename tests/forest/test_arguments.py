"""Each argument has its effect, and a bad value gets an error that names it."""

import sys

import numpy as np
import pandas as pd
import pytest
from support import (
    FORMULAS,
    PREDICTORS,
    assert_close,
    assert_same_results,
    assert_same_trees,
    grow,
    past_follow_up,
    simulate,
)

import rfsrc as rf

DATA = simulate()
SAMP = np.random.default_rng(0).poisson(1, (200, 20))


@pytest.mark.parametrize(
    ("options", "size", "repeats"),
    [
        ({}, 126, False),
        ({"samptype": "swr"}, 200, True),
        ({"sampsize": 50}, 50, False),
        ({"sampsize": lambda n: n * 0.75}, 150, False),
        ({"sampsize": 90_000, "samptype": "swr"}, 90_000, True),
        ({"bootstrap": "none"}, 200, False),
    ],
)
def test_sampling_options_set_each_trees_rows(options, size, repeats):
    fit = grow("regr", membership=True, **options)
    assert set(fit.inbag.sum(axis=0)) == {size} == {fit.sampsize}
    assert (fit.inbag.max() > 1) == repeats
    assert (fit.predicted_oob is None) == (fit.error is None) == ("bootstrap" in options)


def test_samp_and_case_wt_follow_their_rows_when_others_are_omitted():
    data = DATA.assign(smooth=DATA["smooth"].mask(np.arange(200) < 10))
    fit = grow("regr", data, bootstrap="by.user", samp=SAMP, membership=True)
    np.testing.assert_array_equal(fit.inbag, SAMP[10:])
    weights = pd.Series(np.arange(200) % 3, DATA.index)
    for given in (weights.to_numpy(), weights[::-1]):
        fit = grow("regr", data, case_wt=given, membership=True)
        np.testing.assert_array_equal(fit.inbag.any(axis=1), weights[10:] > 0)


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_nodedepth_limits_the_trees(depth):
    assert grow("regr", nodedepth=depth, case_depth=True).case_depth.max() == depth


@pytest.mark.parametrize("family", FORMULAS)
def test_random_splitting_serves_every_family_and_stops_at_nodesize(family):
    tree = rf.get_tree(grow(family, splitrule="random", nodesize=7, ntree=1, nodedepth=9), 0)
    assert (tree["size"][tree["leaf"] < 0] >= 14).all()
    assert len(tree) > 1


@pytest.mark.parametrize("name", ["xvar_wt", "split_wt"])
def test_a_variable_of_weight_zero_is_never_split_on(name):
    used = grow("regr", var_used="all.trees", **{name: {"smooth": 0, "group": 0}}).var_used
    assert list(used.index[used == 0]) == ["smooth", "group"]


@past_follow_up
def test_ntime_thins_the_grid_evenly_by_rank_and_changes_no_curve():
    events = np.unique(DATA["time"][DATA["status"] > 0])
    full, thin = grow("surv", ntime=0), grow("surv", ntime=5)
    assert_close(full.time_interest, events)
    ranks = np.searchsorted(events, thin.time_interest)
    assert np.abs(ranks - np.linspace(0, len(events) - 1, 5)).max() <= 0.5
    assert_close(thin.survival, full.survival[thin.time_interest])
    assert_close(grow("surv", ntime=[7.5, 2, 1e9]).time_interest, [2, 7, events[-1]])


def test_ytry_may_be_given_in_the_formula_or_beside_it():
    beside = rf.rfsrc(data=DATA[PREDICTORS], ntree=20, ytry=2, seed=1)
    assert_same_trees(beside, grow("unsupv"))
    assert (rf.rfsrc(DATA[PREDICTORS], ntree=2).ytry, beside.ytry) == (1, 2)


@pytest.mark.parametrize("seed", [None, 0, -5, 2**70, np.int32(7)])
def test_the_kept_seed_grows_the_forest_again_and_another_does_not(seed):
    fit = grow("regr", seed=seed)
    assert_same_trees(fit, grow("regr", seed=fit.seed))
    assert not fit.predicted.equals(grow("regr", seed=fit.seed + 1).predicted)


def test_forest_false_keeps_the_results_and_refuses_to_predict():
    bare, whole = grow("surv", forest=False), grow("surv")
    assert_same_results(bare, whole, ["predicted", "survival", "chf_oob", "err_rate"])
    assert (bare.forest, str(bare)) == (None, str(whole))
    with pytest.raises(ValueError, match="forest=False"):
        bare.predict(DATA)


def test_outputs_that_were_not_asked_for_are_none():
    fit = grow("regr")
    names = "membership inbag proximity distance forest_wt var_used split_depth case_depth"
    others = "importance survival cif class_ imputed_data ptn_membership"
    assert [name for name in f"{names} {others}".split() if getattr(fit, name) is not None] == []


@pytest.mark.parametrize(
    ("do_trace", "terminal", "is_long", "shown"),
    [
        (True, False, False, True),
        (0.5, False, False, True),
        (False, True, True, False),
        (None, True, True, True),
        (None, True, False, False),
        (None, False, True, False),
    ],
)
def test_a_progress_bar_shows_on_request_or_for_long_work_in_a_terminal(
    capsys, monkeypatch, do_trace, terminal, is_long, shown
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("rfsrc.native.progress._PATIENCE", 0 if is_long else 1e9)
    grow("regr", do_trace=do_trace)
    printed = capsys.readouterr()
    assert (printed.out, "Trees" in printed.err, bool(printed.err)) == ("", shown, shown)


BAD_VALUES = {
    "ntree": [0, 2.5, "9", True, 2**40],
    "mtry": [0, np.nan],
    "ytry": [2],
    "nodesize": [0, np.inf],
    "nodedepth": [-1],
    "nsplit": [-1, [3]],
    "splitrule": ["gini", 3],
    "importance": ["permuted", 2],
    "block_size": [0],
    "bootstrap": ["by.node", "by.user", True],
    "samptype": ["with"],
    "sampsize": [0, 0.5, 201, "all", lambda n: None],
    "samp": [SAMP],
    "na_action": ["na.random", "na_omit"],
    "nimpute": [0, 2],
    "ntime": [-1, [], [np.nan], "all"],
    "cause": [1],
    "perf_type": ["brier", 1],
    "use_uno": ["yes", 1],
    "xvar_wt": [[1, 2], [0] * 5, [-1, 1, 1, 1, 1], {"smoth": 1}, "smooth"],
    "yvar_wt": [[1]],
    "split_wt": [[np.nan] * 5],
    "case_wt": [[1] * 199, [0] * 200, [np.inf] * 200],
    "membership": ["yes"],
    "proximity": ["new"],
    "distance": [1],
    "forest_wt": ["every"],
    "var_used": ["all"],
    "split_depth": ["by_tree"],
    "case_depth": ["all.trees"],
    "forest": [None],
    "seed": [1.5, "1"],
    "cores": [0, 1.5, 10**6],
    "do_trace": [-1, "yes", np.array([1, 2])],
}


@pytest.mark.parametrize("name", BAD_VALUES)
def test_a_bad_value_is_refused_by_the_arguments_name(name):
    for value in BAD_VALUES[name]:
        with pytest.raises((TypeError, ValueError), match=name):
            grow("regr", DATA, **{name: value})


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("regr", {"node_size": 3}, "Did you mean 'nodesize'"),
        ("regr", {"bootstrap": "by.user", "samp": SAMP.T}, r"shape \(20, 200\)"),
        ("regr", {"bootstrap": "by.user", "samp": SAMP / 2}, "whole numbers"),
        ("regr", {"bootstrap": "by.user", "samp": SAMP * 0}, "no row in bag"),
        ("regr", {"bootstrap": "by.user", "samp": SAMP[:, :3]}, "ntree is 20"),
        ("regr", {"bootstrap": "none", "sampsize": 9}, "sampsize"),
        ("regr", {"bootstrap": "none", "importance": True}, "out of bag"),
        ("surv", {"splitrule": "logrankCR"}, "'logrank', 'logrankscore'"),
        ("surv-CR", {"cause": 3}, r"\(1, 2\); got 3"),
        ("surv-CR", {"cause": [1, 2, 3]}, "each of the 2 causes"),
        ("mix+", {"ytry": 4}, "1 to 3"),
        ("unsupv", {"ytry": 3}, r"Unsupervised\(2\)"),
        ("unsupv", {"splitrule": "custom"}, "splitrule"),
    ],
)
def test_options_that_do_not_go_together_are_explained(family, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        grow(family, DATA, **options)


@pytest.mark.parametrize(
    "options", [{"ntime": 9}, {"use_uno": True}, {"splitrule": "random", "mtry": 3}]
)
def test_an_option_that_cannot_apply_gets_a_warning(options):
    with pytest.warns(UserWarning, match=f"{list(options)[-1]} is .*ignored"):
        grow("regr", DATA, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"get_tree": 20},
        {"get_tree": -1},
        {"get_tree": []},
        {"outcome": "new"},
        {"outcome": "test"},
        {"na_action": "na.pass"},
        {"times": [1]},
        {"ptn_count": -1},
        {"joint": True},
    ],
)
def test_predict_refuses_a_bad_value_by_the_arguments_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        grow("regr", DATA).predict(**options)


def test_rf_cores_must_be_a_number(monkeypatch):
    monkeypatch.setenv("RF_CORES", "many")
    with pytest.raises(ValueError, match="RF_CORES"):
        grow("regr")
