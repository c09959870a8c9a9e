"""Fast forests and CART trees."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, assert_within, exact_rows, simulate

import rfsrc as rf

IN_R = json.loads(Path(__file__).with_name("presets_in_r.json").read_text())
FORMULA = "y1 ~ x1 + x2 + x3 + x4 + g"
DATA = simulate()


def test_a_cart_tree_is_that_of_r():
    tree = rf.rfsrc_cart(FORMULA, exact_rows("train"), nodesize=25)
    assert_close(tree.predicted[:12], IN_R["rfsrc_cart"])


def test_a_cart_tree_of_random_splits_does_not_warn_of_its_own_defaults():
    tree = rf.rfsrc_cart("y ~ smooth + tied", DATA, splitrule="random", seed=1)
    assert tree.bootstrap == "none" and tree.leaf_count[0] > 1


@pytest.mark.slow
def test_a_fast_forest_agrees_with_r_across_seeds(load):
    data = load("pbc")
    fits = [rf.rfsrc_fast("Surv(days, status) ~ .", data, 100, seed=seed) for seed in range(1, 11)]
    assert (fits[0].sampsize, len(fits[0].time_interest), fits[0].forest) == (150, 50, None)
    assert_within([[fit.error, fit.leaf_count.mean()] for fit in fits], IN_R["rfsrc_fast"])


def test_a_fast_forest_subsamples_any_family_unless_given_samples():
    assert rf.rfsrc_fast(simulate(1296)[["y", "z"]], ntree=2).sampsize == 216
    assert rf.rfsrc_fast("y ~ z", DATA, samp=np.ones((200, 2))).sampsize == 200
