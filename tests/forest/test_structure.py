"""What is read off the trees' shapes: pairs of rows, depths, variables used and pruned leaves."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import FORMULAS, assert_close, exact_case, exact_rows, grow, leaves_under, simulate

import rfsrc as rf

# The top left corners of what randomForestSRC 3.6.1 gives for the exact case "mse".
IN_R = json.loads(Path(__file__).with_name("structure_in_r.json").read_text())
DATA, NEW = simulate(40), simulate(9, seed=1).rename(index=str.upper)
PAIRINGS = ("proximity", "distance", "forest_wt")


@pytest.fixture(scope="module")
def fit():
    return grow("regr", DATA, ntree=6, nodesize=3, samptype="swr", membership=True)


@pytest.fixture(scope="module")
def paths(fit):
    """By tree and leaf: the inner nodes on the way from the root, as (number, variable)."""
    found = []
    for number in range(fit.ntree):
        tree = rf.get_tree(fit, number)
        under, inner = leaves_under(tree), tree["variable"][tree["leaf"] < 0]
        found.append({leaf: [s for s in inner.items() if leaf in under[s[0]]] for leaf in under[0]})
    return found


def brute_force(pairing, paths, leaves, other_leaves, taken, others_taken):
    """The mean over the trees that take both rows."""

    def distance(tree, a, b):
        one, other = set(paths[tree][a]), set(paths[tree][b])
        return 0 if a == b else (len(one ^ other) + 2) / (len(one) + len(other))

    measure = distance if pairing == "distance" else lambda tree, a, b: a == b
    values = np.vectorize(measure, otypes=[float])(range(len(paths)), leaves[:, None], other_leaves)
    both = np.broadcast_to(taken[:, None] & others_taken, values.shape)
    with np.errstate(invalid="ignore"):
        return (values * both).sum(axis=2) / both.sum(axis=2)


def taken_by(fit, bag):
    return {"inbag": fit.inbag > 0, "oob": fit.inbag == 0, "all": fit.inbag >= 0}[bag]


@pytest.mark.parametrize("bag", ["inbag", "oob", "all"])
@pytest.mark.parametrize("pairing", ["proximity", "distance"])
def test_pairs_are_averaged_over_the_trees_that_take_both_rows(fit, paths, pairing, bag):
    leaves, taken = fit.membership, taken_by(fit, bag)
    own = getattr(fit.predict(**{pairing: bag}), pairing)
    assert_close(own, brute_force(pairing, paths, leaves, leaves, taken, taken))

    new = fit.predict(NEW, membership=True, **{pairing: bag})
    table, always = getattr(new, pairing), new.membership >= 0
    assert_close(table, brute_force(pairing, paths, new.membership, leaves, always, taken))
    assert (list(table.index), list(table.columns)) == (list(NEW.index), list(DATA.index))


def test_forest_weights_give_the_predictions(fit):
    y, new = DATA["y"].to_numpy(), fit.predict(NEW, forest_wt=True)
    assert_close(fit.predict(forest_wt="inbag").forest_wt @ y, fit.predicted)
    assert_close(fit.predict(forest_wt="oob").forest_wt @ y, fit.predicted_oob)
    assert_close(new.forest_wt @ y, new.predicted)


def test_depths_and_variables_used_follow_each_rows_path(fit, paths):
    result = fit.predict(case_depth=True, split_depth="by.tree", var_used="by.tree")
    for tree, by_leaf in enumerate(paths):
        own = [[name for _, name in by_leaf[leaf]] for leaf in fit.membership[:, tree]]
        never = max(map(len, by_leaf.values())) + 1
        firsts = [[p.index(x) + 1 if x in p else never for x in fit.xvar_names] for p in own]
        used = [name for _, name in set().union(*by_leaf.values())]
        assert_close(result.case_depth[:, tree], list(map(len, own)))
        assert_close(result.split_depth[:, :, tree], firsts)
        assert dict(result.var_used.loc[tree]) == {x: used.count(x) for x in fit.xvar_names}
    totals = fit.predict(split_depth="all.trees", var_used="all.trees")
    assert_close(totals.split_depth, result.split_depth.mean(axis=2))
    assert_close(totals.var_used, result.var_used.sum())


def test_structure_agrees_with_r():
    fit = exact_case("mse")[0](split_depth="all.trees", case_depth=True, var_used="by.tree")
    new = fit.predict(exact_rows("test"), proximity="new", distance="new", forest_wt=True)
    ours = {name: getattr(fit, name) for name in ("split_depth", "case_depth", "var_used")}
    for pairing in PAIRINGS:
        ours[f"new_{pairing}"] = getattr(new, pairing)
        for bag in ("inbag", "oob", "all"):
            ours[f"{pairing}_{bag}"] = getattr(fit.predict(**{pairing: bag}), pairing)
    assert ours.keys() == IN_R.keys()
    for name, corner in IN_R.items():
        assert_close(np.asarray(ours[name])[: len(corner), : len(corner[0])], corner)


@pytest.mark.parametrize("family", FORMULAS)
def test_pruning_leaves_exactly_the_count_and_takes_the_deepest_splits_first(family):
    fit = grow(family, simulate(80), ntree=2, nodesize=3, membership=True)
    counts = range(1, fit.leaf_count.max() + 2)
    pruned = {count: fit.predict(ptn_count=count).ptn_membership for count in counts}
    for number, leaves in enumerate(fit.membership.T):
        tree = rf.get_tree(fit, number)
        under, inner = leaves_under(tree), tree[tree["leaf"] < 0]
        nodes = {frozenset(own) for own in under.values()}
        for count in counts:
            groups = pruned[count][:, number]
            assert set(groups) == set(range(min(count, fit.leaf_count[number])))
            merged = [frozenset(leaves[groups == group]) for group in set(groups)]
            assert nodes.issuperset(merged)
            gone = np.array([any(m.issuperset(under[at]) for m in merged) for at in inner.index])
            depths = inner["depth"].to_numpy()
            assert depths[~gone].max(initial=0) <= depths[gone].min(initial=len(tree))
    np.testing.assert_array_equal(pruned[counts[-1]], fit.membership)
    np.testing.assert_array_equal(
        fit.predict(fit.xvar[:9], ptn_count=3).ptn_membership, pruned[3][:9]
    )
