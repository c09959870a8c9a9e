"""The search against trying every tree, and against pystreed."""

import functools
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rfsrc as rf
from benchmarks.duels import PEER_PYTHON, has_package
from benchmarks.optimal_peer import loss_of, run_pystreed

FORMULA = "Surv(time, status) ~ ."
PYSTREED = json.loads((Path(__file__).parent / "pystreed.json").read_text())


def binary_problem(seed, n, copies=1):
    """Nested, exclusive, unrelated, repeated and opposite 0/1 columns, shuffled; and tied times."""
    rng = np.random.RandomState(seed)  # frozen by NumPy, as the recorded losses need
    columns, signal = [], np.zeros(n)
    for _ in range(copies):
        number, level = rng.rand(n), rng.randint(3, size=n)
        loose = [rng.rand(n) < share for share in (0.15, 0.5, 0.8)]
        columns += [number < 0.25, number > 0.45, number < 0.8, level == 0, level != 1, *loose]
        columns += [level == 1, np.ones(n, dtype=bool)]
        signal += rng.normal(size=4) @ [number, level == 0, loose[1] ^ (number > 0.45), loose[2]]
    frame = pd.DataFrame(
        {f"f{at}": columns[at].astype(int) for at in rng.permutation(len(columns))}
    )
    time = np.ceil(20 * rng.exponential(size=n) * np.exp(-signal))
    return frame.assign(time=time, status=(rng.rand(n) < rng.uniform(0.25, 0.9)).astype(int))


def exhaustive_search(frame, min_leaf_size):
    """The least loss for a depth and a number of splits, by plain recursion on sets of rows."""
    time, status = frame["time"].tolist(), frame["status"].tolist()
    steps = [
        (t, 1 / sum(u >= t for u in time)) for t, died in zip(time, status, strict=True) if died
    ]
    hazard = [sum(step for t, step in steps if t <= own) for own in time]
    features = [frozenset(np.flatnonzero(frame[name]).tolist()) for name in frame.columns[:-2]]

    @functools.cache
    def leaf(rows):
        if len(rows) < min_leaf_size:
            return math.inf
        total = sum(hazard[i] for i in rows)
        theta = max(sum(status[i] for i in rows), 0.5) / total if total else 1
        return theta * total - sum(math.log(theta * hazard[i]) + 1 for i in rows if status[i])

    @functools.cache
    def best(rows, depth):
        """By the exact number of splits."""
        losses = [leaf(rows)] + [math.inf] * (2**depth - 1)
        for feature in features if depth else ():
            if rows & feature and rows - feature:
                for i, left in enumerate(best(rows & feature, depth - 1)):
                    for j, right in enumerate(best(rows - feature, depth - 1)):
                        losses[i + j + 1] = min(losses[i + j + 1], left + right)
        return losses

    return lambda depth, nodes: min(best(frozenset(range(len(frame))), depth)[: nodes + 1])


@pytest.mark.parametrize(
    ("seed", "n", "min_leaf_size"), [(0, 14, 1), (1, 40, 1), (2, 60, 4), (3, 150, 1), (4, 200, 15)]
)
def test_the_loss_is_that_of_exhaustive_search_for_every_depth_and_budget(seed, n, min_leaf_size):
    frame = binary_problem(seed, n)
    least = exhaustive_search(frame, min_leaf_size)
    for depth in range(5):
        for nodes in range(2**depth):
            tree = rf.optimal_survival_tree(
                FORMULA, frame, depth, max_nodes=nodes, min_leaf_size=min_leaf_size
            )
            assert tree.loss == pytest.approx(least(depth, nodes), abs=1e-9), (depth, nodes)
            assert tree.optimal and tree.depth <= depth and tree.n_nodes <= nodes
            assert tree.leaves["n"].min() >= min_leaf_size


@pytest.mark.parametrize(("depth", "nodes"), [(5, 31), (5, 24), (5, 6), (6, 63), (6, 11)])
def test_deeper_trees_are_optimal_too(depth, nodes):
    frame = binary_problem(5, 90)
    tree = rf.optimal_survival_tree(FORMULA, frame, depth, max_nodes=nodes)
    assert tree.loss == pytest.approx(exhaustive_search(frame, 1)(depth, nodes), abs=1e-9)


def test_tuning_scores_each_folds_optimal_trees_and_returns_the_optimal_tree_of_the_best_size():
    frame = binary_problem(6, 150)
    tree = rf.optimal_survival_tree(FORMULA, frame, 4, tune=True, folds=4, seed=1)
    sizes = set(zip(tree.tuning["max_depth"], tree.tuning["max_nodes"], strict=True))
    assert sizes == {(d, k) for d in range(5) for k in range(d, 2**d)}
    depth, nodes, _ = tree.tuning.loc[tree.tuning["loss"].round(8).idxmin()]
    assert f"depth {depth:.0f}, {nodes:.0f} splits, by cross-validation" in repr(tree)
    assert tree.loss == pytest.approx(exhaustive_search(frame, 1)(int(depth), int(nodes)), abs=1e-9)


def test_the_held_out_loss_is_that_of_leaving_each_row_out_by_hand():
    frame = binary_problem(7, 30)[["f2", "f3", "f5", "f6", "time", "status"]]
    tree = rf.optimal_survival_tree(FORMULA, frame, 1, tune=True, folds=30, min_leaf_size=3)
    hazard = tree.baseline.reindex(frame["time"], method="ffill").fillna(0).to_numpy()
    status, everyone = frame["status"].to_numpy(), np.ones(30, dtype=bool)

    def loss(scored, fitted):
        expected = max(status[fitted].sum(), 0.5) / hazard[fitted].sum() * hazard[scored]
        return expected.sum() - (np.log(expected[status[scored] == 1]) + 1).sum()

    by_hand = np.zeros(2)
    for held in np.eye(30, dtype=bool):
        splits = [[frame[name].to_numpy() == v for v in (0, 1)] for name in frame.columns[:4]]
        allowed = [sides for sides in splits if min((side & ~held).sum() for side in sides) >= 3]
        best = min(allowed, key=lambda sides: sum(loss(s & ~held, s & ~held) for s in sides))
        for at, leaves in enumerate(([everyone], best)):
            by_hand[at] += sum(loss(leaf & held, leaf & ~held) for leaf in leaves)
    np.testing.assert_allclose(tree.tuning["loss"], by_hand, rtol=1e-10)


def test_a_split_that_gains_nothing_is_not_made():
    once = binary_problem(8, 50)[["f2", "time", "status"]]
    twice = pd.concat([once.assign(copy=0), once.assign(copy=1), once.assign(copy=1)])
    tree = rf.optimal_survival_tree(FORMULA, twice, 3)
    assert tree.n_nodes == 1
    assert "copy" not in tree.leaves["rule"].str.cat()


def our_loss(case):
    options = case["options"]
    return rf.optimal_survival_tree(
        FORMULA,
        binary_problem(**case["problem"]),
        options["max_depth"],
        max_nodes=options["max_num_nodes"],
        min_leaf_size=options["min_leaf_node_size"],
    ).loss


@pytest.mark.parametrize("case", PYSTREED["cases"])
def test_the_loss_is_never_above_that_recorded_for_pystreeds_tree(case):
    assert loss_of(case["tree"], binary_problem(**case["problem"])) == pytest.approx(case["loss"])
    assert our_loss(case) <= case["loss"] + 1e-9


def test_the_loss_is_never_above_that_of_the_installed_pystreed():
    if not has_package(PEER_PYTHON, "pystreed"):
        pytest.skip("pystreed is not installed here, nor named by RFSRC_PEER_PYTHON")
    problems = [(binary_problem(**case["problem"]), case["options"]) for case in PYSTREED["cases"]]
    answers = run_pystreed(PEER_PYTHON, problems)
    for case, (frame, _), answer in zip(PYSTREED["cases"], problems, answers, strict=True):
        assert our_loss(case) <= loss_of(answer["tree"], frame) + 1e-9
