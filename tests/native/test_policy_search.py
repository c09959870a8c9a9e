"""The search for policy trees, against an exhaustive one."""

import numpy as np
import pytest

from rfsrc.native.policy import best_policy
from rfsrc.native.runner import Runner


def exhaustive(x, rewards, depth, fewest):
    values = [rewards.sum(axis=0).max()]
    for column in x.T if depth else ():
        for cut in np.unique(column)[:-1]:
            sides = column <= cut, column > cut
            if min(map(sum, sides)) >= fewest:
                values.append(sum(exhaustive(x[s], rewards[s], depth - 1, fewest) for s in sides))
    return max(values)


def value_of(tree, x, rewards, depth, fewest):
    if isinstance(tree, int):
        assert depth >= 0 and len(x) >= fewest
        return rewards[:, tree].sum()
    left = x[:, tree.variable] <= tree.cut
    sides = (tree.left, left), (tree.right, ~left)
    return sum(value_of(own, x[rows], rewards[rows], depth - 1, fewest) for own, rows in sides)


@pytest.mark.parametrize("seed", range(36))
def test_no_tree_is_better(seed):
    rng, depth, fewest = np.random.default_rng(seed), 1 + seed % 3, [1, 3][seed % 2]
    n = (60, 30, 13)[depth - 1]
    x = np.column_stack([rng.normal(size=n), rng.integers(0, 4, n), rng.random(n) * (seed % 4 < 2)])
    rewards = rng.normal(size=(n, 2 + seed // 12)).round(seed % 5)
    tree = best_policy(Runner(), x, rewards, depth, fewest)
    assert value_of(tree, x, rewards, depth, fewest) == pytest.approx(
        exhaustive(x, rewards, depth, fewest)
    )


def test_a_split_that_gains_nothing_is_not_made():
    x = np.random.default_rng(1).normal(size=(200, 2))
    tree = best_policy(Runner(), x, np.column_stack([0 * x[:, 1], x[:, 1]]), 3, 1)
    assert tree == (1, x[x[:, 1] < 0, 1].max(), 0, 1)
