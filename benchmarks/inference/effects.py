"""The summaries and the variance estimates of the generalized forests."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.grf_designs import DESIGNS, HORIZON, Design
from benchmarks.inference import designs
from benchmarks.inference.designs import FOLLOW_UP, SAMPLING, given_seen, seen
from benchmarks.inference.results import Experiment, result
from rfsrc import grf

ROWS = 600
TREES, TREES_FOR_VARIANCES = 50, 400
POPULATION = 1_000_000
POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (20, 4))
TOP_SHARE = 0.2

_Choice = Callable[[str], Design]  # the design, given the condition


def _usual(name: str) -> _Choice:
    return lambda _: DESIGNS[name]


def causal(_: str) -> Design:
    return Design("causal_forest", designs.causal)


def survival(target: str) -> _Choice:
    options = {"horizon": HORIZON, "target": target}
    return lambda condition: Design(
        "causal_survival_forest", partial(designs.causal_survival, condition, target), grow=options
    )


def grow(design: Design, condition: str, seed: int, **options) -> tuple[grf.Forest, np.ndarray]:
    random = np.random.default_rng(seed)
    x, sampling = designs.rows(condition, ROWS, random)
    data, _ = design.simulate(x, random)
    options |= design.grow | sampling | {"seed": seed, "num_threads": 1, "do_trace": False}
    return getattr(grf, design.forest)(seen(x), **data, **options), x


def _conditional_truth(design: Design, x: np.ndarray) -> np.ndarray:
    random = np.random.default_rng(0)
    return given_seen(lambda rows: design.simulate(rows, random)[1], x)


@cache
def population(choice: _Choice, condition: str) -> dict[str, np.ndarray]:
    """The true summaries. Rows are ranked by their first variable."""
    random, design = np.random.default_rng(0), choice(condition)
    x = random.random((POPULATION, 4))
    (data, effect), (again, _) = design.simulate(x, random), design.simulate(x, random)
    if effect.ndim > 1:
        return {"all": effect.mean(axis=0)}
    w, gain = data["W"], effect - effect.mean()
    weights = {"all": None, "treated": w, "control": 1 - w, "overlap": w * (1 - again["W"])}
    return {target: np.average(effect, weights=each) for target, each in weights.items()} | {
        "projection": np.polyfit(x[:, 0], effect, 1)[::-1],
        "overlap projection": np.polyfit(x[:, 0], effect, 1, w=weights["overlap"])[::-1],
        "AUTOC": np.mean(-np.log(1 - x[:, 0]) * gain),
        "QINI": np.mean(x[:, 0] * gain),
        "TOC": gain[x[:, 0] > 1 - TOP_SHARE].mean(),
    }


def _summaries(label: str, choice: _Choice, condition: str, seed: int) -> Iterator[pd.DataFrame]:
    design, truth = choice(condition), population(choice, condition)
    (forest, x), trees = grow(design, condition, seed, num_trees=TREES), {}
    is_causal = design.forest == "causal_forest"
    if design.forest == "instrumental_forest":
        trees = {"num_trees_for_weights": TREES}

    def scored(name: str, found, key: str) -> pd.DataFrame:
        return result(f"{label}: {name}", found.estimate, truth[key], found.std_err)

    for target in ("all", "treated", "control", "overlap") if is_causal else ("all",):
        effect = grf.average_treatment_effect(forest, target, **trees)
        yield scored(f"average effect, {target}", effect, target)
    if "projection" not in truth:
        return
    yield scored("projection", grf.best_linear_projection(forest, x[:, 0], **trees), "projection")
    rank = partial(grf.rank_average_treatment_effect, forest, x[:, 0], R=100, **trees)
    yield scored("AUTOC", ranked := rank(q=[TOP_SHARE, 1]), "AUTOC")
    if is_causal:
        yield scored("QINI", rank(target="QINI"), "QINI")
        yield scored(f"TOC at {TOP_SHARE}", ranked.TOC.iloc[0], "TOC")
        on_overlap = grf.best_linear_projection(forest, x[:, 0], target_sample="overlap")
        yield scored("projection, overlap", on_overlap, "overlap projection")
        yield from _calibration(label, forest, design, x, forest.W_orig - forest.W_hat)


def _calibration(
    label: str, forest: grf.Forest, design: Design, x: np.ndarray, exposure: pd.Series | float
) -> Iterator[pd.DataFrame]:
    """The truth is the same regression, with the true conditional effect for the outcome."""
    weights, predictions = forest._setup.sample.averaging_weights(), forest.predictions
    mean, root = np.average(predictions, weights=weights), np.asarray(np.sqrt(weights) * exposure)
    terms = np.column_stack([root * mean, root * (predictions - mean)])
    truth = np.linalg.lstsq(terms, root * _conditional_truth(design, x), rcond=None)[0]
    found = grf.test_calibration(forest)
    for name, *figures in zip(
        ("mean", "differential"), found.estimate, truth, found.std_err, strict=True
    ):
        yield result(f"{label}: calibration, {name}", *figures)


def _regression(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    forest, x = grow(DESIGNS["regression"], condition, seed, num_trees=TREES)
    return _calibration("Regression", forest, DESIGNS["regression"], x, 1.0)


def _variances(label: str, choice: _Choice, condition: str, seed: int) -> Iterator[pd.DataFrame]:
    design = choice(condition)
    forest, _ = grow(design, condition, seed, num_trees=TREES_FOR_VARIANCES, ci_group_size=2)
    line = {"ll_lambda": 0.1} if design.predict or "ll_" in design.forest else {}
    found = forest.predict(seen(POINTS), estimate_variance=True, **design.predict, **line)
    truth = _conditional_truth(design, POINTS)
    yield result(label, found.predictions, truth, np.sqrt(found.variance_estimates))


_CENSORED = SAMPLING + FOLLOW_UP
_WITH_EFFECTS = {
    "Causal": (causal, SAMPLING),
    "Instrumental": (_usual("instrumental"), SAMPLING),
    "Several arms": (_usual("multi_arm"), SAMPLING),
    "Restricted mean": (survival("RMST"), _CENSORED),
    "Survival probability": (survival("survival.probability"), _CENSORED),
}
_WITH_VARIANCES = {
    "Regression": (_usual("regression"), SAMPLING),
    "Several outcomes": (_usual("multi_regression"), SAMPLING),
    "Probability": (_usual("probability"), SAMPLING),
    "Local linear": (_usual("ll_regression"), SAMPLING[:2]),  # it takes no weights
    "Causal, local linear": (_usual("ll_causal"), SAMPLING),
    "Linear model": (_usual("lm"), SAMPLING),
} | _WITH_EFFECTS

SUMMARIES = [
    *(
        Experiment(partial(_summaries, label, choice), conditions, 150)
        for label, (choice, conditions) in _WITH_EFFECTS.items()
    ),
    Experiment(_regression, SAMPLING, 150),
]
VARIANCES = [
    Experiment(partial(_variances, label, choice), conditions, 20)
    for label, (choice, conditions) in _WITH_VARIANCES.items()
]
