"""Policy trees against exhaustive search, and Qini curves against a linear programme."""

import functools
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from grf_support import PREDICTORS, grow, simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import rfsrc as rf
from rfsrc import grf
from rfsrc.cli.predictions import prediction_table

DATA, NEW = simulate(300), simulate(300, seed=1)


def questions(frame):
    """Every way that one question can divide the rows."""
    for _, column in frame.items():
        absent = column.isna().to_numpy()
        if column.dtype == "category" and not column.cat.ordered:
            levels = column.dropna().unique().tolist()
            sets = [
                each for k in range(len(levels) + 1) for each in itertools.combinations(levels, k)
            ]
            sides = [column.isin(each) for each in sets]
        else:
            sides = [column <= cut for cut in column.dropna().unique()]
        for side in sides:
            yield from (
                side.to_numpy() | extra for extra in {absent.any(): absent, False: False}.values()
            )


def exhaustive(asked, rewards, depth, least):
    @functools.cache
    def best(rows, depth):
        totals = [rewards[list(rows)].sum(axis=0).max()]
        for left in {rows & side for side in sides} if depth else ():
            if least <= len(left) <= len(rows) - least:
                totals.append(best(left, depth - 1) + best(rows - left, depth - 1))
        return max(totals)

    sides = [frozenset(np.flatnonzero(each)) for each in asked]
    return best(frozenset(range(len(rewards))), depth)


def awkward(n, random):
    frame = pd.DataFrame(
        {
            "number": random.normal(size=n).round(1),
            "factor": pd.Categorical(random.choice(list("abc"), n)),
            "grade": pd.Categorical(random.integers(0, 3, n), ordered=True),
            "day": pd.to_datetime(random.integers(0, 3, n), unit="D"),
        }
    )
    return frame.mask(random.random(frame.shape) < [0.2, 0.2, 0.2, 0])


@pytest.mark.parametrize(("n", "depth", "seeds"), [(40, 1, 12), (24, 2, 6), (14, 3, 4)])
def test_the_tree_has_the_reward_that_exhaustive_search_finds(n, depth, seeds):
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        frame, n_arms, least = awkward(n, random), 2 + seed % 3, 1 + seed % 2 * (n // 8)
        rewards, costs, weights = (
            random.normal(size=(n, n_arms)),
            random.random(n_arms) / 3,
            random.uniform(1, 3, n),
        )
        tree = grf.policy_tree(
            frame, rewards, depth, costs=costs, min_node_size=least, sample_weights=weights
        )
        net, asked = (rewards - costs) * weights[:, None], np.unique(list(questions(frame)), axis=0)
        best = exhaustive(asked, net, depth, least)
        assert net[np.arange(n), tree.predict(frame)].sum() == pytest.approx(best)
        sizes = grf.get_leaf_node(tree, frame).value_counts().sort_index()
        assert_array_equal(sizes, tree.nodes.query("is_leaf")["size"])
        assert sizes.min() >= least


def test_the_printed_rules_are_the_rules():
    x = pd.DataFrame({"age": [41.27, 49.93, 50.31, 62, np.nan, 70], "site": list("aaaaab")})
    tree = grf.policy_tree(x, [-1, -1, 1, 1, 1, 1], depth=1, costs=0.5)
    assert str(tree).endswith("\nage <= 50: give 0 (n = 2)\nage > 50 or missing: give 1 (n = 4)")
    assert "0.5 for 1" in tree._repr_html_()
    assert tree.predict(x.assign(age=[50, 50.001, 0, 99, np.nan, 70])).tolist() == [
        0,
        1,
        0,
        1,
        1,
        1,
    ]
    assert "site = b: give 1" in str(grf.policy_tree(x[::-1][["site"]], [1, -1, -1, -1, -1, -1]))
    assert "age is missing: give 1" in str(grf.policy_tree(x, [-1, -1, -1, -1, 1, -1], depth=1))
    assert rf.plot(tree).frames["nodes"].query("leaf >= 0")["size"].sum() == 6
    assert "all rows: give 0 (n = 6)" in str(grf.policy_tree(x, np.ones(6), costs=2))


def test_a_factor_with_many_levels_is_asked_about_one_at_a_time():
    x = pd.DataFrame({"site": pd.Categorical(np.arange(120) % 40)})
    tree = grf.policy_tree(x, np.where(x["site"].isin([3, 37]), 1, -1), depth=2)
    assert set(x["site"][tree.predict(x) == 1]) == {3, 37}


def test_a_policy_from_a_forest_is_near_the_best_and_its_value_covers_the_truth():
    def study(seed):
        random = np.random.default_rng(seed)
        x, arm = (
            pd.DataFrame(random.normal(size=(2000, 2)), columns=["a", "b"]),
            random.integers(0, 3, 2000),
        )
        means = np.column_stack([x["b"], x["b"] + 2 * x["a"], x["b"] - 2 * x["a"]])
        y, arms = means[np.arange(2000), arm] + random.normal(size=2000), np.array(list("ABC"))[arm]
        return grf.multi_arm_causal_forest(x, y, arms, num_trees=60, seed=1), means - [0, 1, 1]

    (train, _), (test, net) = study(0), study(1)
    tree = grf.policy_tree(train, costs={"B": 1, "C": 1})
    truth = net[np.arange(2000), tree.arms.get_indexer(tree.predict(test.X_orig))].mean()
    value = tree.value(test)
    assert truth > 0.95 * net.max(axis=1).mean()
    assert abs(value.estimate["policy"] - truth) < 3 * value.std_err["policy"]
    assert (value.differences.lower > 0).all()
    assert_allclose(value.estimate[1:], grf.average_outcomes(test).estimate - [0, 1, 1])
    from_contrasts = grf.policy_tree(train.X_orig, grf.get_scores(train), costs=1)
    assert from_contrasts.predict(test.X_orig).equals(tree.predict(test.X_orig))
    shuffled = grf.get_arm_scores(test).iloc[::-1, ::-1]
    assert_allclose(tree.value(test.X_orig, shuffled).to_frame(), value.to_frame())
    with pytest.warns(UserWarning, match="rows that the tree was fitted to"):
        tree.value(train)


@pytest.mark.parametrize("name", ["causal_forest", "causal_survival_forest", "instrumental_forest"])
def test_a_policy_is_saved_and_its_gain_is_the_mean_score_of_the_treated(name, tmp_path):
    train, test = (
        grow(name, DATA),
        grow(name, NEW, clusters=NEW["site"], sample_weights=NEW["weight"]),
    )
    tree = grf.policy_tree(DATA[["a", "group"]], train, costs=0.2)
    rf.save(tree, tmp_path / "model")
    gains = (grf.get_scores(test) - 0.2) * tree.predict(NEW)
    for copy in (rf.load(tmp_path / "model"), pickle.loads(pickle.dumps(tree))):
        assert str(copy) == str(tree)
        assert prediction_table(copy, NEW, {})["arm"].equals(tree.predict(NEW))
        gain = copy.value(test).differences.estimate["policy - always 0"]
        assert gain == pytest.approx(np.average(gains, weights=NEW["weight"]))


def test_costs_by_row_are_matched_by_label_and_must_be_given_again():
    x, costs = DATA[PREDICTORS], DATA["weight"]
    tree = grf.policy_tree(x, DATA["y"], costs=costs[::-1])
    assert tree.predict(x).equals(grf.policy_tree(x, DATA["y"] - costs).predict(x))
    with pytest.raises(ValueError, match="costs by row"):
        tree.value(NEW, NEW["y"])
    value = tree.value(NEW, NEW["y"], costs=NEW["weight"])
    assert value.estimate["always 1"] == pytest.approx((NEW["y"] - NEW["weight"]).mean())


def test_predictions_and_tables_by_arm_are_matched_by_their_labels():
    forest = grf.multi_arm_causal_forest(
        DATA[PREDICTORS], DATA["y"], DATA["arm"], num_trees=60, seed=1
    )
    costs = pd.DataFrame({"none": DATA["weight"], "top": 2.0})
    expected = grf.qini_curve(forest, np.asarray(forest.predict(DATA)), costs=costs.to_numpy(), R=2)
    found = grf.qini_curve(forest, forest.predict(DATA[::-1]), costs=costs.iloc[::-1, ::-1], R=2)
    assert found.estimate.equals(expected.estimate)
    with pytest.raises(ValueError, match="only some name the arms"):
        grf.policy_tree(forest, costs=costs.rename(columns={"none": "nome"}))


def test_the_qini_curve_of_one_treatment_follows_from_the_toc():
    forest = grow("causal_forest", DATA, clusters=DATA["site"], sample_weights=DATA["weight"])
    toc = grf.rank_average_treatment_effect(forest, DATA["tied"], R=20).TOC
    qini = grf.qini_curve(forest, DATA["tied"], spend=toc["q"], R=20)
    for part in ("estimate", "std_err"):
        assert_allclose(getattr(qini.differences, part), toc["q"] * toc[part], atol=1e-12)
    assert qini.estimate.iloc[-1] == pytest.approx(grf.average_treatment_effect(forest).estimate)
    assert_allclose(qini.plot().frames["qini"]["untargeted"], toc["q"] * qini.estimate.iloc[-1])


def test_the_qini_curve_of_several_arms_solves_the_linear_programme():
    random = np.random.default_rng(0)
    effects, costs = random.normal(1, size=(30, 3)), random.uniform(0.2, 2, (30, 3))
    qini = grf.qini_curve(
        np.insert(effects, 0, 0, axis=1), effects, costs=costs, spend=[0.05, 0.3, 0.7], R=2
    )
    limits = np.vstack([costs.ravel() / 30, np.kron(np.eye(30), np.ones(3))])
    for spend, gain in qini.estimate.items():
        assert gain == pytest.approx(
            -linprog(-effects.ravel() / 30, limits, [spend, *[1] * 30]).fun
        )


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda f: grf.policy_tree(f, 2), "give the other arguments by name"),
        (lambda f: grf.policy_tree(DATA), "needs a forest, or X and the rewards"),
        (lambda f: grf.policy_tree(f, depth=4), "1 to 3"),
        (lambda f: grf.policy_tree(f, costs={"drug": 1}), "not among the arms"),
        (lambda f: grf.policy_tree(f, costs=[1, 2, 3]), "one for each of the 2 arms"),
        (lambda f: grf.policy_tree(f, costs=np.nan), "costs must not hold missing"),
        (lambda f: grf.policy_tree(f, sample_weights=DATA["weight"]), "a forest has its own"),
        (lambda f: grf.policy_tree(grow("regression_forest")), "got regression_forest"),
        (
            lambda f: grf.policy_tree(DATA[["a"]], DATA["y"].mask(DATA["a"] > 2)),
            "rewards is missing",
        ),
        (lambda f: grf.policy_tree(f).value(NEW, NEW[["y", "y2", "a"]]), "has the arms"),
        (lambda f: rf.predict(grf.policy_tree(f)), "needs newdata"),
        (lambda f: grf.qini_curve(f, DATA[["a", "b", "y"]]), "a column for each of the arms"),
        (lambda f: grf.qini_curve(f, DATA["a"], costs=0), "higher in every arm"),
    ],
)
def test_a_misuse_gets_a_clear_error(use, message):
    with pytest.raises((TypeError, ValueError), match=message):
        use(grow("causal_forest", DATA, num_trees=60, W_hat=0.5, Y_hat=0))
