"""The shortcuts for large nodes choose the splits that the plain ways do."""

import numpy as np
import pytest
from support import assert_same_trees, grow, simulate, with_holes

import rfsrc as rf

DATA = simulate(900)
CONTINUOUS = DATA.assign(time=DATA["time"] - np.random.default_rng(0).random(900), tied=DATA["y"])


@pytest.mark.parametrize("data", [DATA, CONTINUOUS, with_holes(CONTINUOUS, 0.1, columns=["tied"])])
@pytest.mark.parametrize("mtry", [1, 4])
def test_ruling_out_cut_points_changes_no_survival_tree(data, mtry):
    """Nothing is ruled out where there are split weights, and equal ones favour no variable."""
    options = {"ntree": 6, "nsplit": 0, "mtry": mtry, "na_action": "na.mia"}
    data = data.assign(never=0)
    formula = "Surv(time, status) ~ smooth + tied + binary + z + never"
    pruned, whole = (
        rf.rfsrc(formula, data, seed=1, split_wt=weights, **options)
        for weights in (None, {"never": 0.5})
    )
    assert_same_trees(pruned, whole)


def test_a_tree_on_ranks_copied_row_by_row_sends_its_rows_where_prediction_does():
    """Ranks of one, two and four bytes, and enough of them to be copied."""
    x = np.random.default_rng(0).normal(size=(70_000, 6))
    data = {
        "a": x[:, 0].round(),
        "b": x[:, 1].round(2),
        **dict(zip("cdef", x[:, 2:].T, strict=True)),
    }
    y = x.sum(axis=1)
    fit = rf.rfsrc(
        "y ~ .", data | {"y": y}, 1, mtry=4, nodesize=30, bootstrap="none", membership=True, seed=1
    )
    leaves = fit.membership[:, 0]
    means = np.bincount(leaves, y) / np.bincount(leaves)
    np.testing.assert_allclose(fit.predicted, means[leaves], atol=1e-10)


@pytest.mark.parametrize("family", ["regr", "regr+", "mix+"])
def test_summing_in_buckets_changes_no_split(family):
    """Rows that are all in bag twice have unequal weights, and are summed lane by lane."""
    once = np.random.default_rng(0).integers(0, 2, (900, 4))
    buckets, lanes = (
        grow(family, DATA, ntree=4, bootstrap="by.user", samp=k * once, nodesize=10 * k)
        for k in (1, 2)
    )
    assert buckets.forest.trees.nodes.tobytes() == lanes.forest.trees.nodes.tobytes()
