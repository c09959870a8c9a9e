import numpy as np
import pandas as pd
import pytest
from support import SUPERVISED, assert_close, grow

import rfsrc as rf


@pytest.fixture(scope="module")
def product():
    """a and b act through their product, and c alone."""
    x = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (500, 5)), columns=list("nacbm"))
    return rf.rfsrc("y ~ .", x.assign(y=4 * (x.a > 0) * x.b + x.a + x.c), 100, mtry=3, seed=1)


def test_paired_importance_finds_the_product(product):
    assert rf.find_interaction(product, method="vimp")["Difference"].abs().idxmax() == "b:a"


def test_maximal_subtrees_find_the_product(product):
    table = rf.find_interaction(product)
    assert list(table.index[:3]) == ["b", "a", "c"]
    assert table.loc["b"].drop("b").idxmin() == "a"


@pytest.mark.parametrize("family", ["surv", "class", "unsupv"])
def test_the_matrix_is_sub_order_sorted_and_cut_down(family):
    fit = grow(family)
    full = rf.max_subtree(fit, sub_order=True).sub_order
    strongest = full.index[np.argsort(np.diag(full))[:3]]
    pd.testing.assert_frame_equal(rf.find_interaction(fit, nvar=3), full.loc[strongest, strongest])
    given = ["grade", "smooth"]
    pd.testing.assert_frame_equal(
        rf.find_interaction(fit, given, sorted=False), full.loc[given, given]
    )


@pytest.mark.parametrize("family", SUPERVISED)
def test_a_pairs_row_holds_what_vimp_gives(family):
    fit, pair = grow(family), ["tied", "smooth"]
    options = {"importance": "random", "block_size": 2, "seed": 5}
    a, b = pd.DataFrame(rf.vimp(fit, pair, **options).importance).iloc[:, 0]
    paired = np.ravel(rf.vimp(fit, pair, joint=True, **options).importance)[0]
    table = rf.find_interaction(fit, pair, method="vimp", sorted=False, **options)
    assert list(table.columns) == ["Var 1", "Var 2", "Paired", "Additive", "Difference"]
    assert_close(table.iloc[0], [a, b, paired, a + b, paired - a - b])


def test_nvar_pairs_the_most_important(product):
    assert list(rf.find_interaction(product, method="vimp", nvar=3).index) == ["b:a", "b:c", "a:c"]


def test_causes_and_outcomes_are_chosen_by_label():
    risks, several, pair = grow("surv-CR"), grow("mix+"), {"xvar_names": [0, 1], "sorted": False}
    both = rf.find_interaction(risks, method="vimp", **pair)
    assert both.loc[2].equals(rf.find_interaction(risks, method="vimp", cause=2, **pair))
    assert both.loc[(2, "smooth:tied"), "Var 1"] == rf.vimp(risks).importance.loc["smooth", 2]
    table = rf.find_interaction(several, method="vimp", m_target="z", **pair)
    assert table["Var 2"].item() == rf.vimp(several).importance.loc["tied", "z"]


def test_repeats_lessen_the_noise_of_permuting():
    fit = grow("regr", ntree=10)

    def spread(nrep):
        options = {"method": "vimp", "nrep": nrep}
        tables = (rf.find_interaction(fit, [0, 1], seed=seed, **options) for seed in range(12))
        return np.std([table["Paired"].item() for table in tables])

    assert spread(9) < 0.6 * spread(1)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("regr", {"xvar_names": "smooth"}, "takes two variables"),
        ("regr", {"xvar_names": ["smoth", "tied"]}, "Did you mean 'smooth'"),
        ("regr", {"nvar": 1}, "nvar must be"),
        ("regr", {"method": "max.subtree"}, "Did you mean 'maxsubtree'"),
        ("regr", {"nrep": 3}, 'nrep needs method="vimp"'),
        ("regr", {"method": "vimp", "cause": 1}, "cause is for competing risks"),
        ("surv-CR", {"method": "vimp", "cause": 0}, r"status codes \(1, 2\)"),
        ("unsupv", {"method": "vimp"}, "has no importance"),
    ],
)
def test_bad_input_is_explained(family, options, message):
    with pytest.raises(ValueError, match=message):
        rf.find_interaction(grow(family), **options)
