"""Simulated data with a known truth, one design for each generalized forest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

N_VARIABLES = 6
HORIZON = 1.5
TIMES = (0.25, 0.5, 1.0)

Random = np.random.Generator
Simulated = tuple[dict[str, np.ndarray], np.ndarray]  # the forest's other data, and the truth


@dataclass(frozen=True)
class Design:
    """`grow` and `predict` are the arguments of those two steps, beyond the data."""

    forest: str
    simulate: Callable[[np.ndarray, Random], Simulated]
    has_variance: bool = True
    grow: dict[str, Any] = field(default_factory=dict)
    predict: dict[str, Any] = field(default_factory=dict)


def _step(x: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-8 * (x - 0.5)))


def _mean(x: np.ndarray) -> np.ndarray:
    return 2 * _step(x[:, 0]) + x[:, 1]


def _effect(x: np.ndarray) -> np.ndarray:
    return 2 * _step(x[:, 0]) * _step(x[:, 1])


def _treatment(x: np.ndarray, random: Random) -> np.ndarray:
    return random.binomial(1, 0.3 + 0.4 * x[:, 2])


def _classes(chances: np.ndarray, random: Random) -> np.ndarray:
    return (random.random((len(chances), 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)


def _censored(scale: np.ndarray, random: Random) -> dict[str, np.ndarray]:
    event, censoring = random.exponential(scale), random.exponential(4, len(scale))
    return {"Y": np.minimum(event, censoring), "D": event <= censoring}


def regression(x: np.ndarray, random: Random) -> Simulated:
    return {"Y": random.normal(_mean(x))}, _mean(x)


def two_outcomes(x: np.ndarray, random: Random) -> Simulated:
    means = np.column_stack([_mean(x), _effect(x)])
    return {"Y": random.normal(means)}, means


def probability(x: np.ndarray, random: Random) -> Simulated:
    odds = np.exp(np.column_stack([_mean(x) - 1.5, 2 * x[:, 2] - 1, np.zeros(len(x))]))
    chances = odds / odds.sum(axis=1, keepdims=True)
    return {"Y": _classes(chances, random)}, chances


def quantile(x: np.ndarray, random: Random) -> Simulated:
    centre, scale = x[:, 1], 1 + (x[:, 0] > 0.5)
    normal = [NormalDist().inv_cdf(share) for share in (0.1, 0.5, 0.9)]
    return {"Y": random.normal(centre, scale)}, centre[:, None] + np.outer(scale, normal)


def survival(x: np.ndarray, random: Random) -> Simulated:
    scale = np.exp(_mean(x) / 2 - 1)
    return _censored(scale, random), np.exp(-np.outer(1 / scale, TIMES))


def causal(x: np.ndarray, random: Random) -> Simulated:
    w = _treatment(x, random)
    return {"Y": random.normal(2 * x[:, 2] + w * _effect(x)), "W": w}, _effect(x)


def instrumental(x: np.ndarray, random: Random) -> Simulated:
    z, confounder = _treatment(x, random), random.normal(size=len(x))
    w = z * (confounder > -0.8)
    return {"Y": x[:, 2] + w * _effect(x) + confounder, "W": w, "Z": z}, _effect(x)


def linear(x: np.ndarray, random: Random) -> Simulated:
    w, slopes = random.normal(x[:, 2:4]), np.column_stack([_effect(x), x[:, 2]])
    return {"Y": random.normal(x[:, 3] + (w * slopes).sum(axis=1)), "W": w}, slopes


def three_arms(x: np.ndarray, random: Random) -> Simulated:
    tilt = 0.2 * (x[:, 2] - 0.5)
    w = _classes(1 / 3 + np.outer(tilt, [-1, 0, 1]), random)
    effects = np.column_stack([np.zeros(len(x)), _effect(x), -x[:, 0]])
    return {"Y": random.normal(x[:, 2] + effects[np.arange(len(x)), w]), "W": w}, effects[:, 1:]


def causal_survival(x: np.ndarray, random: Random) -> Simulated:
    w, scales = _treatment(x, random), np.exp([x[:, 2] - 1, x[:, 2] - 1 + _effect(x)])
    control, treated = scales * (1 - np.exp(-HORIZON / scales))
    return _censored(np.where(w, scales[1], scales[0]), random) | {"W": w}, treated - control


DESIGNS = {
    "regression": Design("regression_forest", regression),
    "multi_regression": Design("multi_regression_forest", two_outcomes, has_variance=False),
    "probability": Design("probability_forest", probability),
    "quantile": Design("quantile_forest", quantile, has_variance=False),
    "survival": Design("survival_forest", survival, False, predict={"failure_times": TIMES}),
    "ll_regression": Design("ll_regression_forest", regression),
    "ll_split": Design(
        "ll_regression_forest", regression, grow={"enable_ll_split": True, "ll_split_cutoff": 0}
    ),
    "causal": Design("causal_forest", causal),
    "ll_causal": Design("causal_forest", causal, predict={"linear_correction_variables": [0, 1]}),
    "instrumental": Design("instrumental_forest", instrumental),
    "lm": Design("lm_forest", linear),
    "multi_arm": Design("multi_arm_causal_forest", three_arms),
    "causal_survival": Design("causal_survival_forest", causal_survival, grow={"horizon": HORIZON}),
}


def draw(design: Design, n: int, seed: int) -> Simulated:
    """The data, X included, and the truth for its rows."""
    random = np.random.default_rng([seed, n])
    x = random.random((n, N_VARIABLES))
    data, truth = design.simulate(x, random)
    return {"X": x} | data, truth.reshape(n, -1)
