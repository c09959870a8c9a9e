"""Every rule's chosen split against its statistic, worked out by brute force from the formulas."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, PREDICTORS, cases_by_node, simulate, with_holes

import rfsrc as rf

SCANS = {"lanes": 36, "all cut points": 0}
POWERS = {"": 1, ".unwt": 0, ".hvwt": 2}  # of a daughter's share of the node, in its weight
NODESIZE, DEPTH = 4, 4


# Each statistic takes a node's columns and a mask of the left daughter. Higher is better.


def gini(y):
    return 1 - ((np.bincount(y.astype(int)) / len(y)) ** 2).sum()


def entropy(y):
    shares = np.unique(y, return_counts=True)[1] / len(y)
    return -(shares * np.log(shares)).sum()


def varies(y):
    return len(set(y[~np.isnan(y)].tolist())) > 1


def fall(node, left, outcome, impurity, power):
    """In impurity, as a total over the cases that have the outcome; a variance is standardised."""
    known = ~np.isnan(node[outcome])
    y, left = node[outcome][known], left[known]
    if left.all() or not left.any() or not varies(y):
        return np.nan
    after = sum(side.mean() ** power * impurity(y[side]) for side in (left, ~left))
    before = impurity(y) * (2 if power == 0 else 1)
    return len(y) * (before - after) / (y.var() if impurity is np.var else 1)


def composite(node, left, weights, power):
    """The weighted mean over the outcomes that vary, as in R."""
    impurities = dict.fromkeys(("label", "flag", "group"), gini)
    weights = {y: w for y, w in weights.items() if w and varies(node[y])}
    falls = [w * fall(node, left, y, impurities.get(y, np.var), power) for y, w in weights.items()]
    return np.nan if np.isnan(falls).all() else np.nansum(falls) / sum(weights.values())


def logrank(node, left, column="status", weights=(1,), gray=False):
    time, status, u, v = node["time"], node[column], 0, 0
    for cause, weight in enumerate(weights, 1):
        times = np.unique(time[status == cause])[:, None]
        at_risk = (time >= times) | (gray & (status != 0) & (status != cause))
        events = (time == times) & (status == cause)
        y, d = at_risk.sum(axis=1), events.sum(axis=1)
        share = at_risk[:, left].sum(axis=1) / y
        u += weight * (events[:, left].sum(axis=1) - share * d).sum()
        v += weight**2 * (share * (1 - share) * d * (y - d) / np.maximum(y - 1, 1)).sum()
    return abs(u) / np.sqrt(v) if v > 0 else 0


def logrank_score(node, left):
    time, status, n = node["time"], node["status"], len(left)
    no_later = time <= time[:, None]
    scores = status - no_later @ (status / (n - no_later.sum(axis=1) + 1))
    spread = left.sum() * (1 - left.mean()) * scores.var(ddof=1)
    return abs((scores[left] - scores.mean()).sum()) / np.sqrt(spread) if spread > 1e-20 else np.nan


def rules():
    """By name: the family, the options of `rfsrc` and the statistic."""
    one = {"mse": ("regr", "y", np.var), "gini": ("class", "label", gini)}
    several = {"regr+": ("y", "z"), "class+": ("label", "flag"), "mix+": ("y", "label", "z")}
    for suffix, power in POWERS.items():
        for rule, (family, outcome, impurity) in one.items():
            yield (
                family,
                rule + suffix,
                {},
                partial(fall, outcome=outcome, impurity=impurity, power=power),
            )
        for family, names in several.items():
            weights = dict.fromkeys(names, 1)
            yield family, "mv" + suffix, {}, partial(composite, weights=weights, power=power)
    weights = {"y": 0.5, "label": 4, "z": 0}
    yield "mix+", "mv", {"yvar_wt": weights}, partial(composite, weights=weights, power=1)
    yield "class", "entropy", {}, partial(fall, outcome="label", impurity=entropy, power=1)
    yield "surv", "logrank", {}, logrank
    yield "surv", "logrankscore", {}, logrank_score
    for rule in ("logrank", "logrankCR"):
        for cause, weights in [(None, (1, 1)), (2, (0, 1)), ([3, 1], (3, 1))]:
            statistic = partial(logrank, column="event", weights=weights, gray=rule == "logrankCR")
            yield "surv-CR", rule, {"cause": cause}, statistic


def as_numbers(column):
    if column.dtype == "category":
        return np.where(column.isna(), np.nan, column.cat.codes)
    return column.to_numpy(float)


def candidates(values, is_factor):
    distinct = np.unique(values)
    if not is_factor:
        return [values <= cut for cut in distinct[:-1]]
    sizes = range(1, len(distinct))
    subsets = [subset for size in sizes for subset in itertools.combinations(distinct[1:], size)]
    return [np.isin(values, subset) for subset in subsets]


def check_tree(fit, number, data, statistic_for, split_wt):
    """Returns how many splits it has checked."""
    tree, cases = cases_by_node(fit, number)
    columns = {name: as_numbers(data[name]) for name in data}
    outcomes = np.isnan([columns[name] for name in fit.yvar_names] or [np.zeros(fit.n)])
    lacks_outcome = outcomes.any(axis=0) if "surv" in fit.family else outcomes.all(axis=0)

    def scores(rows, variable, left=None):
        known = ~np.isnan(columns[variable][rows]) & ~lacks_outcome[rows]
        node = {name: column[rows[known]] for name, column in columns.items()}
        sides = candidates(node[variable], variable == "group") if left is None else [left[known]]
        return [split_wt.get(variable, 1) * statistic_for(variable)(node, side) for side in sides]

    for node in tree.itertuples():
        rows = cases[node.Index]
        assert node.size == len(rows)
        if node.depth == DEPTH or len(rows) < 2 * NODESIZE:
            assert node.leaf >= 0
            continue
        best = np.nanmax([-np.inf, *(s for name in PREDICTORS for s in scores(rows, name))])
        if node.leaf >= 0:
            assert best < 1e-9
            continue
        left, seen = np.isin(rows, cases[node.left]), data[node.variable].iloc[rows]
        by_rule = seen.isin(node.left_levels) if node.left_levels else seen <= node.cut
        assert (by_rule == left)[seen.notna()].all()
        assert node.variable == "group" or (seen == node.cut).any()
        assert scores(rows, node.variable, left) == pytest.approx([best], rel=1e-8, abs=1e-9)
    return (tree["leaf"] < 0).sum()


def check_forest(formula, statistic_for, scan, holes, split_wt=None, **options):
    data = simulate(70, seed=len(formula + str(options)))
    if scan == "lanes":  # few enough distinct values for every one to be a lane
        data["smooth"] = pd.qcut(data["smooth"], 33, labels=False) / 7
    data = with_holes(data, holes)
    fit = rf.rfsrc(
        formula,
        data,
        bootstrap="by.user",
        samp=np.random.default_rng(0).poisson(1.2, (len(data), 1)),
        mtry=len(PREDICTORS),
        nsplit=SCANS[scan],
        nodesize=NODESIZE,
        nodedepth=DEPTH,
        split_wt=split_wt,
        na_action="na.impute",
        membership=True,
        seed=1,
        **options,
    )
    assert check_tree(fit, 0, data, statistic_for, split_wt or {}) >= 3


@pytest.mark.parametrize("holes", [0, 0.15])
@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize(
    ("family", "rule", "options", "statistic"),
    [pytest.param(*case, id=" ".join(map(str, case[:3]))) for case in rules()],
)
def test_each_node_takes_the_best_split(family, rule, options, statistic, scan, holes):
    check_forest(FORMULAS[family], lambda _: statistic, scan, holes, splitrule=rule, **options)


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("suffix", POWERS)
def test_an_unsupervised_split_is_judged_by_the_other_variables(suffix, scan):
    def statistic_for(variable):
        others = {name: 1 for name in PREDICTORS if name != variable}
        return partial(composite, weights=others, power=POWERS[suffix])

    formula = FORMULAS["unsupv"].replace("(2)", "(4)")
    check_forest(formula, statistic_for, scan, 0, splitrule="unsupv" + suffix)


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize(
    ("rule", "statistic"), [("logrank", logrank), ("logrankscore", logrank_score)]
)
def test_split_wt_multiplies_the_statistic(rule, statistic, scan):
    weights = {"smooth": 0.4, "binary": 2.5, "grade": 1.5}
    check_forest(FORMULAS["surv"], lambda _: statistic, scan, 0, weights, splitrule=rule)
