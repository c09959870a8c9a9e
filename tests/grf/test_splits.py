"""Every node of a tree against a search through all its splits, by the published criteria."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from grf_support import PREDICTORS, UNWEIGHTED, grow, rows_by_node, simulate

from rfsrc import grf
from rfsrc.grf.options import Options


@pytest.fixture(autouse=True)
def every_variable_is_tried(monkeypatch):
    usual = Options.splitting
    monkeypatch.setattr(
        Options, "splitting", lambda *args: replace(usual(*args), poisson_mtry=False)
    )


def centre(values, weights):
    return values - np.average(values, axis=0, weights=weights)


def residuals(forest, name):
    observed = getattr(forest, f"{name}_orig")
    if name == "W" and observed.ndim == 1 and observed.dtype == "category":
        return (pd.get_dummies(observed) - forest.W_hat).to_numpy(float)[:, 1:]
    return (observed - getattr(forest, f"{name}_hat")).to_numpy().reshape(len(observed), -1)


def outcome_itself(forest, rows, weights):
    return forest.Y_orig.to_numpy()[rows].reshape(len(rows), -1)


def class_indicators(forest, rows, weights):
    return pd.get_dummies(forest.Y_orig).to_numpy(float)[rows]


def quantile_bands(forest, rows, weights):
    y = forest.Y_orig.to_numpy()[rows]
    cuts = np.sort(y)[[math.ceil(round(len(y) * share, 9)) - 1 for share in forest.quantiles]]
    return np.eye(len(cuts) + 1)[np.searchsorted(cuts, y)]


def ridge_residuals(forest, rows, weights):
    x = np.column_stack([np.ones(len(forest.Y_orig)), forest.X_orig[["a", "b"]]])
    y, own = forest.Y_orig.to_numpy(), len(rows) >= forest.ll_split_cutoff
    fitted = rows if own else slice(None)
    gram = x[fitted].T @ x[fitted]
    scale = np.diag(gram) if forest.ll_split_weight_penalty else np.trace(gram) / 3
    gram += np.diag(0.1 * np.array([0, 1, 1]) * (scale if own else 1))
    return (y - x @ np.linalg.solve(gram, x[fitted].T @ y[fitted]))[rows, None]


def effect_gradient(forest, rows, weights):
    names = "YWZ" if hasattr(forest, "Z_orig") else "YWW"
    y, w, z = (centre(residuals(forest, name)[rows], weights) for name in names)
    z += getattr(forest, "reduced_form_weight", 0) * (w - z)
    return z * (y - w * (weights @ (z * y)) / (weights @ (z * w)))


def slope_gradients(forest, rows, weights):
    y, w = (centre(residuals(forest, name)[rows], weights) for name in "YW")
    leverage = w @ np.linalg.inv(w.T @ (weights[:, None] * w))
    errors = y - w @ leverage.T @ (weights[:, None] * y)
    leverage = leverage * getattr(forest, "gradient_weights", 1)
    return (leverage[:, :, None] * errors[:, None]).reshape(len(rows), -1)


def ratio_gradient(forest, rows, weights):
    w = residuals(forest, "W")[rows]
    a, b = w * forest._residual.to_numpy()[rows, None], w**2
    return (a - b * (weights @ a) / (weights @ b)) / (weights @ b)


@dataclass
class Criterion:
    """What a split of some rows gains, or minus infinity if it is not allowed."""

    relabel: object
    arms: np.ndarray | None
    events: np.ndarray | None
    alpha: float
    fewest: int
    penalty: float

    def at(self, forest, rows, weights):
        """A function of which of the rows go left."""
        if self.relabel is None:
            time, event = forest.Y_orig.to_numpy()[rows], self.events[rows]
            gain = logrank(time, event, weights)
        else:
            responses = self.relabel(forest, rows, weights)
            uncentred = self.relabel is class_indicators
            gain = sums_of_squares(responses if uncentred else centre(responses, weights), weights)

        def score(left):
            sizes = [self.size(rows, weights, side) for side in (left, ~left)]
            return gain(left) - self.penalty * sum(1 / s for s in sizes) if all(sizes) else -np.inf

        return score

    def size(self, rows, weights, side):
        """A daughter's size for the penalty, or 0 if it is too small."""
        least = max(1, math.ceil(self.alpha * len(rows)))
        if self.events is not None and self.events[rows][side].sum() < least:
            return 0
        if self.arms is None:
            return side.sum() * (side.sum() >= least)
        arms = centre(self.arms[rows], weights)
        below = (arms[side] < 0).sum(axis=0)
        if min(below.min(), side.sum() - below.max()) < self.fewest:
            return 0
        spread = weights[side] @ centre(arms[side], weights[side]) ** 2
        enough = (spread >= self.alpha * (weights @ arms**2)).all()
        return enough * (spread[0] if len(spread) == 1 else side.sum())


def sums_of_squares(responses, weights):
    weighted = weights[:, None] * responses
    return lambda left: sum(
        ((side @ weighted) ** 2).sum() / (side @ weights) for side in (left, ~left)
    )


def logrank(time, event, weights):
    times = np.unique(time[event])[:, None]
    at_risk, dying = weights * (time >= times), weights * event * (time == times)
    n, d = at_risk.sum(axis=1), dying.sum(axis=1)

    def statistic(left):
        share = at_risk[:, left].sum(axis=1) / n
        variance = (share * (1 - share) * d * (n - d))[n > 1] @ (1 / (n[n > 1] - 1))
        return (dying[:, left].sum() - share @ d) ** 2 / variance if variance > 1e-9 else 0

    return statistic


def candidates(frame):
    for _, column in frame.items():
        absent = column.isna().to_numpy()
        if column.dtype == "category":
            codes = column.cat.codes.to_numpy()
            present = np.unique(codes)
            for count in range(1, len(present)):
                yield from (
                    np.isin(codes, each) for each in itertools.combinations(present[1:], count)
                )
            continue
        for cut in np.unique(column.to_numpy()[~absent]):
            yield column.to_numpy() <= cut
            if absent.any():
                yield absent | (column.to_numpy() <= cut)


RIDGE = {"enable_ll_split": True, "ll_split_variables": ["a", "b"], "ll_split_cutoff": 30}
CASES = [
    ("regression_forest", outcome_itself, {}),
    ("regression_forest", outcome_itself, {"alpha": 0.2, "imbalance_penalty": 6}),
    ("multi_regression_forest", outcome_itself, {"imbalance_penalty": 10}),
    ("probability_forest", class_indicators, {"imbalance_penalty": 1}),
    ("quantile_forest", quantile_bands, {"quantiles": [0.25, 0.8]}),
    ("quantile_forest", outcome_itself, {"regression_splitting": True}),
    ("survival_forest", None, {"alpha": 0.1}),
    ("ll_regression_forest", ridge_residuals, RIDGE),
    ("ll_regression_forest", ridge_residuals, RIDGE | {"ll_split_weight_penalty": True}),
    ("causal_forest", effect_gradient, {"stabilize_splits": False, "min_node_size": 25}),
    ("causal_forest", effect_gradient, {"alpha": 0.15, "imbalance_penalty": 0.3}),
    ("instrumental_forest", effect_gradient, {"reduced_form_weight": 0.3}),
    ("lm_forest", slope_gradients, {"gradient_weights": [1, 3], "min_node_size": 25}),
    ("multi_arm_causal_forest", slope_gradients, {"imbalance_penalty": 0.01}),
    ("causal_survival_forest", ratio_gradient, {"alpha": 0.1}),
]


def criterion_of(name, relabel, forest, options):
    arms = events = None
    if options.get("stabilize_splits", "causal" in name or "instrumental" in name):
        arms = residuals(forest, "Z" if "instrumental" in name else "W")
    if "survival" in name:
        events = (forest.D_orig > 0) | (forest.Y_orig >= getattr(forest, "horizon", np.inf))
        events = events.to_numpy()
    limits = options.get("alpha", 0.05), options["min_node_size"]
    return Criterion(relabel, arms, events, *limits, options.get("imbalance_penalty", 0))


@pytest.mark.parametrize("awkward", [False, True], ids=["presorted", "weights and gaps"])
@pytest.mark.parametrize(("name", "relabel", "options"), CASES)
def test_each_node_takes_the_best_allowed_split_or_has_none(name, relabel, options, awkward):
    data, random = simulate(200).round({"b": 1}), np.random.default_rng(1)
    weights = np.ones(len(data))
    stabilized = "causal" in name or "instrumental" in name
    options = {"min_node_size": 3 if stabilized else 8, "honesty": False} | options
    if awkward:
        for column in ["tied", "group"] + ["a"] * (relabel is not ridge_residuals):
            data[column] = data[column].mask(random.random(len(data)) < 0.1 + 0.2 * (data["y"] > 1))
        if name not in UNWEIGHTED:  # a weight of 0 also turns the presorted lists off
            options["sample_weights"] = weights = random.integers(0, 5, len(data))
            weights = weights if relabel is None else weights / weights.mean()
    forest = grow(name, data, num_trees=1, **options)
    tree, criterion = grf.get_tree(forest, 0), criterion_of(name, relabel, forest, options)
    reached = rows_by_node(tree, data, tree.drawn_samples)
    assert len(tree.nodes) >= 7
    for node in tree.nodes.itertuples():
        if len(reached[node.Index]) <= options["min_node_size"]:
            assert node.is_leaf
            continue
        rows = reached[node.Index][weights[reached[node.Index]] > 0]
        score = criterion.at(forest, rows, weights[rows])
        best = max(map(score, candidates(data[PREDICTORS].iloc[rows])), default=0)
        if node.is_leaf:
            assert best < 1e-9
        else:
            assert score(np.isin(rows, reached[node.left_child])) == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("regression_forest", {"ci_group_size": 1}),
        ("multi_regression_forest", {}),
        ("probability_forest", {"ci_group_size": 1}),
        ("survival_forest", {}),
        ("causal_forest", {"ci_group_size": 1, "stabilize_splits": False, "Y_hat": 0, "W_hat": 0}),
        ("lm_forest", {"ci_group_size": 1, "Y_hat": 0, "W_hat": 0}),
    ],
)
def test_rows_with_whole_weights_split_as_repeated_rows_do(name, options):
    data, counts = simulate(80), np.random.default_rng(2).integers(1, 4, 80)
    options |= {"num_trees": 1, "sample_fraction": 1, "honesty": False, "min_node_size": 1}
    weighted = grow(name, data, ["a"], alpha=0, sample_weights=counts, **options)
    repeated = grow(name, data.iloc[np.repeat(np.arange(80), counts)], ["a"], alpha=0, **options)
    ours, theirs = (grf.get_tree(each, 0).nodes["split_value"] for each in (weighted, repeated))
    assert ours.count() >= 10
    assert sorted(ours.dropna()) == sorted(theirs.dropna())
