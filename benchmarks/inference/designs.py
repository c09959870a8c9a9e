"""Samples from a known population, under each condition of the study.

A row has four uniform variables. The second affects the outcomes, but no model sees it.
"""

import numpy as np
import pandas as pd

from benchmarks import grf_designs
from benchmarks.grf_designs import HORIZON, Random, Simulated

SAMPLING = ("plain", "clusters", "weights")
FOLLOW_UP = ("tied times", "administrative")
SHIFTED = "shifted cohort"
CLUSTERS = 40
STEP = 0.5  # of tied times
_NODES = (np.arange(20) + 0.5) / 20


def rows(condition: str, n: int, random: Random) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The variables, and the arguments that tell a model how the rows were drawn."""
    x = random.random((n, 4))
    if condition == "clusters":  # a cluster shares the first variable and the hidden one
        clusters = np.arange(n) % CLUSTERS
        x[:, :2] = x[clusters, :2]
        return x, {"clusters": clusters}
    if condition == "weights":  # the hidden variable has the density 0.4 + 1.2 u
        density = np.sqrt(0.16 + 2.4 * x[:, 1])
        x[:, 1] = (density - 0.4) / 1.2
        return x, {"sample_weights": 1 / density}
    if condition == SHIFTED:
        x[:, 0] **= 2
    return x, {}


def seen(x: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(x[:, [0, 2, 3]], columns=["a", "b", "c"])


def given_seen(truth, x: np.ndarray) -> np.ndarray:
    """A function of the rows, averaged over the hidden variable."""
    return np.mean([truth(np.where(np.arange(4) == 1, node, x)) for node in _NODES], axis=0)


def causal(x: np.ndarray, random: Random) -> Simulated:
    """The effect also rises with the propensity, so that it differs between the arms."""
    data, effect = grf_designs.causal(x, random)
    return data | {"Y": data["Y"] + 2 * x[:, 2] * data["W"]}, effect + 2 * x[:, 2]


def mean_time(x: np.ndarray, w: np.ndarray | int = 0) -> np.ndarray:
    return np.exp(1.5 * x[:, 0] + (1.5 + w) * x[:, 1] + 0.5 * w * x[:, 0] - 1.2)


def follow_up(
    condition: str, means: np.ndarray, mean_censoring: np.ndarray | float, random: Random
) -> dict[str, np.ndarray]:
    """Exponential times of the event and of censoring."""
    event, lost = random.exponential(np.broadcast_arrays(means, mean_censoring))
    if condition == "tied times":
        event, lost = np.ceil(event / STEP) * STEP, np.ceil(lost / STEP) * STEP
    if condition == "administrative":
        lost = np.minimum(lost, HORIZON)
    return {"Y": np.minimum(event, lost), "D": event <= lost}


def causal_survival(condition: str, target: str, x: np.ndarray, random: Random) -> Simulated:
    """The treated are censored sooner."""
    w, means = random.binomial(1, 0.3 + 0.4 * x[:, 2]), np.array([mean_time(x), mean_time(x, 1)])
    if target == "survival.probability":
        control, treated = np.exp(-HORIZON / means)
    elif condition == "tied times":
        control, treated = sum(STEP * np.exp(-t / means) for t in np.arange(0, HORIZON, STEP))
    else:
        control, treated = means * (1 - np.exp(-HORIZON / means))
    observed = follow_up(condition, mean_time(x, w), 6 - 3 * w, random)
    return observed | {"W": w}, treated - control


def cohort(condition: str, n: int, random: Random) -> tuple[pd.DataFrame, np.ndarray, dict]:
    """A frame for a survival forest, with the two results of `rows`.

    The shifted cohort has a higher risk, and is censored three times as fast.
    """
    x, sampling = rows(condition, n, random)
    observed = follow_up(condition, mean_time(x), 2 if condition == SHIFTED else 6, random)
    return seen(x).assign(time=observed["Y"], status=observed["D"] * 1), x, sampling
