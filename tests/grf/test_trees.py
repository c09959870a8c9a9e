"""Which rows a tree draws, what it does with them, and what can be read off its splits."""

import numpy as np
import pandas as pd
import pytest
from grf_support import grow, rows_by_node, simulate
from numpy.testing import assert_allclose, assert_array_equal

from rfsrc import grf

DATA = simulate()


def trees_of(forest):
    return [grf.get_tree(forest, number) for number in range(forest.num_trees)]


def estimating(tree):
    return np.concatenate(tree.nodes["samples"].dropna().tolist())


def test_the_rows_that_fill_the_leaves_have_no_say_in_the_splits():
    options = {"num_trees": 1, "ci_group_size": 1, "honesty_fraction": 0.7}
    (tree,) = trees_of(grow("regression_forest", **options))
    assert (len(tree.drawn_samples), len(estimating(tree))) == (100, 30)

    def splits_after_changing(rows):
        y = DATA["y"] + 50 * np.isin(np.arange(len(DATA)), rows) * DATA["tied"]
        return trees_of(grow("regression_forest", DATA.assign(y=y), **options))[0].nodes[
            "split_value"
        ]

    assert splits_after_changing(estimating(tree)).equals(tree.nodes["split_value"])
    assert not splits_after_changing(tree.drawn_samples).equals(tree.nodes["split_value"])


def test_without_honesty_every_drawn_row_fills_the_leaves():
    forest = grow(
        "regression_forest", num_trees=2, honesty=False, sample_fraction=0.29, ci_group_size=1
    )
    for tree in trees_of(forest):
        assert len(tree.drawn_samples) == 58
        assert_array_equal(np.sort(estimating(tree)), tree.drawn_samples)


def test_pruning_removes_the_empty_leaves_and_leaves_the_others_as_they_were():
    pruned, whole = (
        trees_of(grow("regression_forest", num_trees=4, honesty_prune_leaves=prune))
        for prune in (True, False)
    )
    for tree, original in zip(pruned, whole, strict=True):
        leaves, before = (
            sorted(map(tuple, each.nodes["samples"].dropna())) for each in (tree, original)
        )
        assert () in before
        assert leaves == [leaf for leaf in before if leaf]
        reached = rows_by_node(tree, DATA, estimating(tree))
        assert tree.nodes["size"].tolist() == [len(reached[node]) for node in tree.nodes.index]


def test_the_trees_of_a_group_share_half_of_the_sample():
    forest = grow("regression_forest", num_trees=10, ci_group_size=4, sample_fraction=0.4)
    drawn = [set(tree.drawn_samples) for tree in trees_of(forest)]
    assert [len(each) for each in drawn] == [80] * 12
    assert all(80 < len(set.union(*drawn[first : first + 4])) <= 100 for first in (0, 4, 8))
    assert len(drawn[3] | drawn[4]) > 100


@pytest.mark.parametrize("equalize", [False, True])
def test_a_cluster_is_wholly_out_of_bag_or_has_one_role(equalize):
    site, sizes = DATA["site"].to_numpy(), np.bincount(DATA["site"])
    options = {"clusters": DATA["site"].astype(str), "equalize_cluster_weights": equalize}
    forest = grow("regression_forest", num_trees=6, **options)
    for tree in trees_of(forest):
        assert_array_equal(
            tree.drawn_samples, np.flatnonzero(np.isin(site, site[tree.drawn_samples]))
        )
        used, counts = np.unique(site[estimating(tree)], return_counts=True)
        assert (len(set(site[tree.drawn_samples])), len(used)) == (12, 6)
        assert_array_equal(counts, sizes.min() if equalize else sizes[used])
    assert not grf.get_forest_weights(forest).toarray()[site[:, None] == site].any()


def test_being_missing_can_itself_be_the_split():
    absent = np.arange(len(DATA)) % 3 == 0
    forest = grow("regression_forest", DATA.assign(a=DATA["a"].mask(absent), y=absent), ["a"])
    assert_allclose(forest.predict(np.array([[np.nan], [-9], [0]])).predictions, [1, 0, 0])


def test_a_missing_value_that_training_never_saw_follows_the_larger_daughter():
    forest = grow("regression_forest", DATA.assign(y=DATA["tied"] == 0), ["tied"])
    assert_allclose(forest.predict(np.array([[np.nan], [0]])).predictions, [0, 1])


def test_a_factor_splits_as_a_set_of_levels_and_an_ordered_one_by_its_order():
    data = DATA.assign(y=DATA["group"] == "q", rank=DATA["group"].cat.as_ordered())
    by_set, by_order = (
        grf.get_tree(grow("regression_forest", data, [name]), 0).nodes for name in ("group", "rank")
    )
    assert by_set["left_levels"].dropna().tolist() == [("q",)]
    assert sorted(by_order["left_levels"].dropna()) == [("p",), ("p", "q")]


def test_a_split_on_a_date_is_shown_as_one():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA["tied"], "D")
    forest = grow("regression_forest", DATA.assign(y=DATA["tied"] > 1, day=days), ["day"])
    assert grf.get_tree(forest, 0).nodes["split_value"][0] == pd.Timestamp("2020-01-02")


def test_a_small_mtry_lets_weak_variables_split_the_root():
    data = DATA.assign(y=DATA["a"])
    few, every = (
        grf.split_frequencies(grow("regression_forest", data, mtry=mtry), 1)["a"][1]
        for mtry in (1, 4)
    )
    assert few < 22 < every


def test_split_frequencies_and_importance_count_the_trees_splits():
    forest = grow("causal_forest", num_trees=10, min_node_size=1)
    counts = pd.DataFrame(0, range(1, 31), forest.X_orig.columns)
    for tree in trees_of(forest):
        depths = {0: 1}
        for node in tree.nodes[~tree.nodes["is_leaf"]].itertuples():
            counts.loc[depths[node.Index], node.split_variable] += 1
            depths[node.left_child] = depths[node.right_child] = depths[node.Index] + 1
    assert_array_equal(grf.split_frequencies(forest, max_depth=30), counts)
    shares = counts[:3].div(counts[:3].sum(axis=1), axis=0)
    importance = grf.variable_importance(forest, decay_exponent=1, max_depth=3)
    assert_allclose(importance, np.average(shares, axis=0, weights=[1, 1 / 2, 1 / 3]))
    assert importance.index.tolist() == ["a", "b", "tied", "group"]
