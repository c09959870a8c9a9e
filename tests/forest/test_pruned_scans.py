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


@pytest.mark.parametrize("family", ["regr", "regr+", "mix+"])
def test_summing_in_buckets_changes_no_split(family):
    """Rows that are all in bag twice have unequal weights, and are summed lane by lane."""
    once = np.random.default_rng(0).integers(0, 2, (900, 4))
    buckets, lanes = (
        grow(family, DATA, ntree=4, bootstrap="by.user", samp=k * once, nodesize=10 * k)
        for k in (1, 2)
    )
    assert buckets.forest.trees.nodes.tobytes() == lanes.forest.trees.nodes.tobytes()
