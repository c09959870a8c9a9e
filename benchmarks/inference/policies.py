"""TMLE, groups, the outcomes under each treatment, and the value of policies."""

from collections.abc import Iterator
from functools import cache
from statistics import NormalDist

import numpy as np
import pandas as pd

from benchmarks.grf_designs import HORIZON
from benchmarks.inference import designs, effects
from benchmarks.inference.designs import FOLLOW_UP, SAMPLING, given_seen, seen
from benchmarks.inference.results import Experiment, result
from rfsrc import grf

COST = 1.5
SPEND = np.array([0.2, 0.5])
TIMES = np.array([0.5, HORIZON])


def _outcomes(x: np.ndarray) -> np.ndarray:
    """The mean without and with treatment, in `designs.causal`."""
    effect = designs.causal(x, np.random.default_rng(0))[1]
    return 2 * x[:, [2]] + np.outer(effect, [0, 1])


@cache
def _population() -> dict[str, np.ndarray]:
    """The policy is learnt once, from other rows. The Qini curve ranks by the first variable."""
    random = np.random.default_rng(0)
    x, training = random.random((effects.POPULATION, 4)), random.random((500, 4))
    tree = grf.policy_tree(seen(training), _outcomes(training), costs=COST)
    means, treats = _outcomes(x), tree.predict(seen(x)).to_numpy()
    effect = means[:, 1] - means[:, 0]
    value = np.mean(means[:, 0] + treats * (effect - COST))
    qini = np.array([np.mean(effect * (x[:, 0] > 1 - share)) for share in SPEND])
    scales = np.column_stack([designs.mean_time(x, arm) for arm in (0, 1)])
    return {
        "tree": tree,
        "outcomes": means.mean(axis=0),
        "groups": np.array([effect[x[:, 2] <= 0.5].mean(), effect[x[:, 2] > 0.5].mean()]),
        "value": value,
        "gain": value - (means.mean(axis=0) - [0, COST]),
        "qini": qini,
        "targeting": qini - SPEND * effect.mean(),
        "survival": np.exp(-TIMES / scales[:, :, None]).mean(axis=0),
    }


def _scored(name: str, found, truth) -> pd.DataFrame:
    return result(name, found.estimate, truth, found.std_err)


def _causal(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    truth = _population() | effects.population(effects.causal, condition)
    forest, x = effects.grow(effects.causal(condition), condition, seed, num_trees=effects.TREES)
    for target in ("all", "treated", "control"):
        effect = grf.average_treatment_effect(forest, target, method="TMLE")
        yield _scored(f"TMLE, {target}", effect, truth[target])
    groups = grf.effects_by_group(forest, x[:, 2] > 0.5)
    yield _scored("Effects by group", groups, truth["groups"])
    yield _scored("Their difference", groups.differences, np.diff(truth["groups"]))
    p_value = grf.effects_by_group(forest, (3 * x[:, 3]).astype(int)).test["p_value"].iloc[0]
    yield result("Test of equal effects", -NormalDist().inv_cdf(p_value), 0, 1)
    yield _scored("Mean outcome by arm", grf.average_outcomes(forest), truth["outcomes"])
    value = truth["tree"].value(forest)
    yield _scored("Value of a policy", value.to_frame().loc["policy"], truth["value"])
    yield _scored("Its gain over one arm", value.differences, truth["gain"])
    qini = grf.qini_curve(forest, x[:, 0], spend=SPEND, R=100)
    yield _scored("Qini curve", qini, truth["qini"])
    yield _scored("Gain from targeting", qini.differences, truth["targeting"])
    w, propensity = forest.W_orig, 0.3 + 0.4 * x[:, 2]
    weighted = forest.Y_orig * (w - propensity) / (propensity * (1 - propensity))
    roles = {"sample_weights": forest.sample_weights, "clusters": forest.clusters}
    rate = grf.rank_average_treatment_effect_fit(weighted, x[:, 0], R=100, seed=seed, **roles)
    yield _scored("AUTOC of weighted outcomes", rate, truth["AUTOC"])


def _survival(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    design, truth = effects.survival("RMST")(condition), _population()["survival"]
    forest, _ = effects.grow(design, condition, seed, num_trees=effects.TREES)
    curves = grf.average_survival(forest, TIMES)
    yield _scored("Survival by arm", curves, truth)
    yield _scored("Difference in survival", curves.differences, truth[1] - truth[0])


def _pointwise(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    design, trees = effects.causal(condition), effects.TREES_FOR_VARIANCES
    forest, _ = effects.grow(design, condition, seed, num_trees=trees)
    found = grf.expected_outcomes(forest, seen(effects.POINTS), estimate_variance=True).to_frame()
    yield _scored("A row's outcome by arm", found, given_seen(_outcomes, effects.POINTS))


POLICIES = [
    Experiment(_causal, SAMPLING, 150),
    Experiment(_survival, SAMPLING + FOLLOW_UP, 50),
    Experiment(_pointwise, SAMPLING, 10),
]
