"""Small data for the generalized forests, and a way to grow each type on it."""

import numpy as np
import pandas as pd

from rfsrc import grf

OUTCOMES = {
    "regression_forest": ["y"],
    "multi_regression_forest": [["y", "y2"]],
    "probability_forest": ["arm"],
    "quantile_forest": ["y"],
    "survival_forest": ["time", "event"],
    "ll_regression_forest": ["y"],
    "causal_forest": ["y", "w"],
    "instrumental_forest": ["y", "w", "z"],
    "lm_forest": [["y", "y2"], ["w", "dose"]],
    "multi_arm_causal_forest": [["y", "y2"], "arm"],
    "causal_survival_forest": ["time", "w", "event"],
}
UNWEIGHTED = ("quantile_forest", "ll_regression_forest")
PREDICTORS = ["a", "b", "tied", "group"]


def simulate(n=200, seed=0):
    random = np.random.default_rng(seed)
    a, b, noise, other = random.normal(size=(4, n))
    group, z = random.choice(["p", "q", "r"], n), random.integers(0, 2, n)
    w = np.where(random.random(n) < 0.85, z, 1 - z)
    event, censoring = random.exponential(np.exp(a / 2 + w / 2)), random.exponential(6, n)
    columns = {
        "a": a,
        "b": b,
        "tied": random.integers(0, 5, n).astype(float),
        "group": pd.Categorical(group),
        "y": b + (group == "q") + w * (1 + a) + noise,
        "y2": 2 * a + other,
        "w": w,
        "z": z,
        "dose": random.normal(b / 2),
        "arm": random.choice(["none", "low", "top"], n),
        "time": np.minimum(event, censoring).round(2),
        "event": event <= censoring,
        "weight": random.uniform(0.5, 3, n),
        "site": random.integers(0, 25, n),
    }
    return pd.DataFrame(columns).set_axis([f"row{at}" for at in range(n)])


USUAL_DATA = simulate()


def grow(name, data=USUAL_DATA, predictors=PREDICTORS, **options):
    usual = {"num_trees": 40, "seed": 1} | {"causal_survival_forest": {"horizon": 1.5}}.get(
        name, {}
    )
    outcomes = (data[columns] for columns in OUTCOMES[name])
    return getattr(grf, name)(data[predictors], *outcomes, **usual | options)


def goes_left(node, frame):
    """For a row of a tree's `nodes`."""
    values, levels = frame[node.split_variable].to_numpy(), node.left_levels
    left = np.isin(values, levels) if isinstance(levels, tuple) else values <= node.split_value
    return np.where(pd.isna(values), node.send_missing_left, left).astype(bool)


def rows_by_node(tree, frame, rows):
    """The positions of those of these rows that reach each node."""
    reached = {0: np.asarray(rows)}
    for node in tree.nodes[~tree.nodes["is_leaf"]].itertuples():
        own = reached[node.Index]
        left = goes_left(node, frame)[own]
        reached[node.left_child], reached[node.right_child] = own[left], own[~left]
    return reached


def tree_weights(forest, frame, out_of_bag=False):
    """Tree x row x training row, from single trees; NaN where a tree offers a row nothing."""
    weights = np.full((forest.num_trees, len(frame), len(forest.X_orig)), np.nan)
    for number, own in enumerate(weights):
        tree, rows = grf.get_tree(forest, number), np.arange(len(frame))
        reached = rows_by_node(
            tree, frame, np.setdiff1d(rows, tree.drawn_samples) if out_of_bag else rows
        )
        for node, samples in tree.nodes["samples"].dropna().items():
            if len(samples):
                own[reached[node]] = np.bincount(samples, minlength=own.shape[1]) / len(samples)
    return weights
