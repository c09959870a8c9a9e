"""Maximal subtrees, against R's numbers and against a recursion over each tree."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import (
    ACROSS_SEEDS,
    FORMULAS,
    PREDICTORS,
    assert_close,
    assert_within,
    exact_case,
    grow,
    simulate,
)

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("max_subtree_in_r.json").read_text())


def splits_under(nodes, node=0, path=()):
    """Each split below a node, as its number, its variable and the variables above it."""
    variable, left = int(nodes["variable"][node]), nodes["next"][node]
    if variable >= 0:
        yield node, variable, path
        for daughter in (left, left + 1):
            yield from splits_under(nodes, daughter, (*path, variable))


def height(nodes, node=0):
    return max(len(path) + 1 for _, _, path in splits_under(nodes, node))


def by_recursion(nodes, p, max_order):
    """One tree's order, count and sub_order."""
    order, count = np.full((p, max_order), float(height(nodes))), np.zeros(p)
    nested = np.ones((p, p))
    maximal = [(len(path), v, node) for node, v, path in splits_under(nodes) if v not in path]
    for depth, variable, root in sorted(maximal):
        order[variable, int(count[variable]) :][:1] = depth
        count[variable] += 1
        for _, other, path in splits_under(nodes, root):
            nested[variable, other] = min(nested[variable, other], len(path) / height(nodes, root))
    np.fill_diagonal(nested, order[:, 0] / height(nodes))
    return order, count / ((len(nodes) + 1) / 4), nested


def assert_matches_recursion(fit):
    trees, p = fit.forest.trees, len(fit.xvar_names)
    grown = np.flatnonzero(fit.leaf_count > 1)
    each = [by_recursion(trees.span(tree, tree + 1).nodes, p, 4) for tree in grown]
    orders, counts, nested = map(np.array, zip(*each, strict=True))
    result = rf.max_subtree(fit, max_order=4, sub_order=True)
    assert_close(result.order, orders.mean(axis=0))
    assert_close(result.minimal_depth, orders[:, :, 0].mean(axis=0))
    assert_close(result.count, counts.mean(axis=0))
    assert_close(result.sub_order, nested.mean(axis=0))
    assert_close(rf.max_subtree(fit, max_order=0).order[grown].T, orders[:, :, 0])


@pytest.mark.parametrize("name", ["mse", "logrank"])
def test_orders_and_threshold_are_the_reference_values(name):
    grow_case, expected = exact_case(name)
    result = rf.max_subtree(grow_case())
    assert_close(result.order, expected["max_subtree_order"])
    assert_close(result.threshold, expected["max_subtree_threshold"])


@pytest.mark.parametrize("name", ["mse", "logrank", "gini"])
@pytest.mark.parametrize("kind", ["default", "conservative"])
def test_the_other_outputs_are_those_of_r(name, kind):
    fit, expected = exact_case(name)[0](), dict(IN_R[name][kind])
    result = rf.max_subtree(fit, sub_order=True, conservative=kind == "conservative")
    assert result.topvars == expected.pop("topvars")
    for key, value in expected.items():
        assert_close(getattr(result, key), value)


@pytest.mark.parametrize("name", [k for k, case in ACROSS_SEEDS.items() if "minimal_depth" in case])
@pytest.mark.slow
def test_minimal_depth_agrees_with_r_across_seeds(name, load):
    case = ACROSS_SEEDS[name]
    data = load(case["data"])
    fits = (rf.rfsrc(case["formula"], data, perf_type="none", seed=seed) for seed in range(1, 11))
    results = [rf.max_subtree(fit) for fit in fits]
    assert_within([each.order[1] for each in results], case["minimal_depth"])
    assert_within([each.threshold for each in results], case["minimal_depth_threshold"])


@pytest.mark.parametrize("family", FORMULAS)
def test_every_family_matches_a_recursion_over_its_trees(family):
    assert_matches_recursion(grow(family, ntree=5, nodesize=2))


def test_trees_without_a_split_are_left_out():
    samp = np.ones((200, 4))
    samp[3:, [0, 2]] = 0
    fit = grow("regr", ntree=4, bootstrap="by.user", samp=samp)
    assert_matches_recursion(fit)
    assert list(rf.max_subtree(fit, 0).order.isna().all()) == [True, False, True, False]


def test_the_noise_distribution_of_full_trees_is_the_one_worked_out_by_hand():
    result = rf.max_subtree(grow("regr", nodedepth=2, nodesize=1, splitrule="mse.hvwt", mtry=5))
    assert result.nodes_at_depth.T.drop_duplicates().to_numpy().tolist() == [[1, 2]]
    # One split and then two, each on a given variable with chance 1/5.
    assert_close(result.density, [0.2, 0.8 * 0.36, 0.8 * 0.64])
    assert_close(result.threshold, 0.288 + 2 * 0.512)
    assert_close(result.threshold_1se, 1.312 + np.sqrt((0.288 + 4 * 0.512 - 1.312**2) / 200))
    assert_close(result.second_order_threshold, 0.2 * 0.36 + 2 * (1 - 0.2 * 0.36))


def test_among_many_variables_the_signal_is_shallowest_and_the_conservative_bar_is_stricter():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2000))).add_prefix("x")
    fit = rf.rfsrc("y ~ .", data.assign(y=data["x7"]), 50, seed=1)
    usual, strict = rf.max_subtree(fit), rf.max_subtree(fit, conservative=True)
    assert usual.minimal_depth.idxmin() == "x7"
    assert "x7" in strict.topvars
    assert set(strict.topvars) <= set(usual.topvars) <= set(usual.topvars_1se)
    assert len(repr(usual).splitlines()) < 80


def test_a_lone_predictor_is_selected_at_depth_zero():
    result = rf.max_subtree(rf.rfsrc("y ~ smooth", simulate(), 5, seed=1))
    assert (result.minimal_depth["smooth"], result.threshold, result.topvars) == (0, 0, ["smooth"])


def test_orders_that_no_tree_reaches_are_the_mean_tree_depth():
    result = rf.max_subtree(grow("regr", nodedepth=2), max_order=6)
    assert list(result.order.columns) == [1, 2, 3, 4, 5, 6]
    assert (result.order.loc[:, 3:] == 2).all(axis=None)


def test_an_anonymous_fit_or_a_bare_forest_will_do():
    fit, anonymous = grow("regr"), rf.rfsrc_anonymous(FORMULAS["regr"], simulate(), 20, seed=1)
    for other in (anonymous, fit.forest):
        assert repr(rf.max_subtree(other)) == repr(rf.max_subtree(fit))
    assert list(rf.max_subtree(fit).order.index) == PREDICTORS
    assert rf.max_subtree(fit).sub_order is None


def test_html_escapes_the_names():
    fit = rf.rfsrc("y ~ .", simulate()[["y", "smooth"]].set_axis(["y", "<b>"], axis=1), 5)
    page = rf.max_subtree(fit)._repr_html_()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("growing", "options", "error", "message"),
    [
        ({"nodedepth": 0}, {}, ValueError, "No tree of this forest has a split"),
        ({"forest": False}, {}, ValueError, "kept no trees"),
        ({}, {"max_order": -1}, ValueError, "max_order must be"),
        ({}, {"conservative": "high"}, TypeError, "True or False"),
        ({}, {"suborder": True}, TypeError, "Did you mean 'sub_order'"),
    ],
)
def test_bad_input_is_explained(growing, options, error, message):
    with pytest.raises(error, match=message):
        rf.max_subtree(grow("regr", **growing), **options)
