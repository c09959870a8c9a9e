"""Cut points, subsets, variables, outcomes and rows are drawn with the right chances."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import rfsrc as rf

UNLIKELY = 1e-6  # so that no change of the random stream fails a test by chance


def stumps(x, y, ntree=4000, **options):
    options = {"nodesize": 1, "nodedepth": 1, "bootstrap": "none", "seed": 1} | options
    return rf.rfsrc("y ~ x", pd.DataFrame({"x": x, "y": y}), ntree, membership=True, **options)


def assert_drawn_with(chances, counts):
    """An exact binomial test of each count."""
    n, counts = np.sum(counts), np.asarray(counts)
    chances = np.divide(chances, np.sum(chances))
    tails = np.minimum(stats.binom.cdf(counts, n, chances), stats.binom.sf(counts - 1, n, chances))
    assert tails.min() > UNLIKELY / len(counts), (counts, n * chances)


def chances_of_being_best(n_candidates, n_drawn):
    """For candidates from the best to the worst, when so many are drawn without replacement."""
    return special.comb(np.arange(n_candidates)[::-1], n_drawn - 1)


@pytest.mark.parametrize("repeats", ["none", "uneven"])
@pytest.mark.parametrize(("n_values", "nsplit"), [(9, 1), (9, 3), (40, 10), (90, 30), (150, 40)])
def test_cut_points_are_drawn_evenly_from_the_distinct_values_less_the_largest(
    n_values, nsplit, repeats
):
    rng = np.random.default_rng(0)
    x = np.repeat(np.arange(n_values), 1 if repeats == "none" else rng.choice([1, 9], n_values))
    y = rng.normal(size=len(x))
    losses = [sum(s.sum() * y[s].var() for s in (x <= c, x > c)) for c in range(n_values - 1)]
    leaves = stumps(x, y, nsplit=nsplit).membership
    cuts = x[(leaves == leaves[0]).sum(axis=0) - 1]
    counts = np.bincount(cuts, minlength=n_values - 1)
    assert_drawn_with(chances_of_being_best(n_values - 1, nsplit), counts[np.argsort(losses)])


def test_the_random_rule_takes_any_cut_point_whatever_the_outcome():
    x = np.repeat(np.arange(8), [1, 20, 1, 1, 9, 1, 1, 30])
    leaves = stumps(x, (x > 3) * 1.0, splitrule="random").membership
    assert_drawn_with(
        np.ones(7), np.bincount(x[(leaves == leaves[0]).sum(axis=0) - 1], minlength=7)
    )


@pytest.mark.parametrize("options", [{"nsplit": 1}, {"splitrule": "random"}])
def test_every_way_of_parting_a_factor_is_drawn_as_often(options):
    x = np.repeat(list("abcde"), [1, 12, 3, 1, 6])
    leaves = stumps(x, np.arange(len(x)), **options).membership
    ways = Counter(map(bytes, np.ascontiguousarray((leaves == leaves[0]).T)))
    assert len(ways) == 2**4 - 1
    assert_drawn_with(np.ones(len(ways)), list(ways.values()))


def test_a_factor_of_many_levels_is_split_as_a_subset():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.repeat(np.arange(100), 3))
    fit = stumps(pd.Categorical(x), x % 2 * 1.0, 1, nodedepth=None)
    assert 30 <= len(rf.get_tree(fit, 0)["left_levels"].iloc[0]) <= 50
    np.testing.assert_array_equal(fit.predicted, x % 2)


@pytest.fixture(scope="module")
def graded():
    """Each variable predicts the outcome worse than the one before."""
    rng = np.random.default_rng(0)
    y = np.arange(100) % 2
    flips = rng.permutation(100)
    return pd.DataFrame({f"x{k}": y ^ (flips < 8 * k) for k in range(5)} | {"y": y})


def root_variables(formula, data, **options):
    options |= {"nodedepth": 1, "bootstrap": "none", "var_used": "all.trees", "seed": 1}
    return rf.rfsrc(formula, data, 3000, **options).var_used


@pytest.mark.parametrize("mtry", [1, 2, 4, 5])
def test_mtry_variables_are_drawn_without_replacement(graded, mtry):
    assert_drawn_with(chances_of_being_best(5, mtry), root_variables("y ~ .", graded, mtry=mtry))


def test_xvar_wt_gives_the_chances_of_the_variables(graded):
    weights = [0, 1, 2, 5, 0.5]
    assert_drawn_with(weights, root_variables("y ~ .", graded, mtry=1, xvar_wt=weights))


@pytest.mark.parametrize("weights", [None, [1, 0, 3]])
def test_ytry_outcomes_are_drawn_with_the_chances_in_yvar_wt(weights):
    bits = np.arange(64)[:, None] >> np.arange(3) & 1
    data = pd.DataFrame(np.hstack([bits, bits]), columns=list("abcxyz"))
    counts = root_variables("cbind(a, b, c) ~ .", data, mtry=3, ytry=1, yvar_wt=weights)
    assert_drawn_with(weights or [1, 1, 1], counts)


@pytest.mark.parametrize("weights", [None, np.arange(20) % 5])
@pytest.mark.parametrize(("samptype", "sampsize"), [("swr", 30), ("swor", 1)])
def test_rows_are_drawn_with_the_chances_in_case_wt(weights, samptype, sampsize):
    options = {"samptype": samptype, "sampsize": sampsize, "case_wt": weights, "nodedepth": 0}
    inbag = stumps(np.arange(20), np.arange(20), bootstrap="by.root", **options).inbag
    assert (inbag.sum(axis=0) == sampsize).all()
    assert_drawn_with(np.ones(20) if weights is None else weights, inbag.sum(axis=1))


@pytest.mark.parametrize("weights", [np.ones(4), np.array([1, 2, 3, 6])])
def test_without_replacement_each_row_is_drawn_from_those_that_are_left(weights):
    options = {"sampsize": 2, "case_wt": weights if np.ptp(weights) else None, "nodedepth": 0}
    inbag = stumps(np.arange(4), np.arange(4), bootstrap="by.root", **options).inbag
    p, pairs = weights / weights.sum(), np.triu_indices(4, 1)
    in_order = np.outer(p / (1 - p), p)
    assert_drawn_with((in_order + in_order.T)[pairs], (inbag @ inbag.T)[pairs])


def test_a_missing_value_goes_left_as_often_as_the_observed_ones_do():
    x = np.array([0] * 30 + [1] * 10 + [np.nan] * 20)
    fit = stumps(x, np.nan_to_num(x, nan=7), 500, na_action="na.impute")
    new = fit.predict(pd.DataFrame({"x": [np.nan]}), na_action="na.random", membership=True)
    for leaves in (fit.membership[40:], new.membership):
        left = leaves == fit.membership[0]
        assert_drawn_with([3, 1], [left.sum(), (~left).sum()])
