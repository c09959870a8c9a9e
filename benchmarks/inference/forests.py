"""The scores of a survival forest's curves, and the intervals for its importance and error."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.coverage import limits_by_method
from benchmarks.grf_designs import HORIZON
from benchmarks.inference import designs
from benchmarks.inference.designs import FOLLOW_UP, SAMPLING, SHIFTED, given_seen, mean_time
from benchmarks.inference.results import Experiment, result

ROWS, TREES = 600, 50
ROWS_FOR_SUBSAMPLE, TREES_FOR_SUBSAMPLE, REPLICATES = 400, 20, 25
TIMES = np.array([0.5, 1, HORIZON])


def _fit(data: pd.DataFrame, trees: int, seed: int, sampling: dict) -> rf.Fit:
    options = sampling | {"seed": seed, "cores": 1, "do_trace": False}
    return rf.rfsrc("Surv(time, status) ~ .", data, trees, **options)


def _scores(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    """Out of bag, or in the shifted cohort. A truth is the score's expectation for those rows."""
    random = np.random.default_rng(seed)
    data, x, sampling = designs.cohort("plain" if condition == SHIFTED else condition, ROWS, random)
    scored = _fit(data, TREES, seed, sampling)
    if condition == SHIFTED:
        data, x, _ = designs.cohort(SHIFTED, ROWS, random)
        scored = scored.predict(data, times=TIMES)
    curves = scored.survival if condition == SHIFTED else scored.predict(times=TIMES).survival_oob
    risk, weights = 1 - curves.to_numpy(), sampling.get("sample_weights", np.ones(ROWS))
    chance = given_seen(lambda rows: 1 - np.exp(-TIMES / mean_time(rows)[:, None]), x)

    losses = chance * (1 - risk) ** 2 + (1 - chance) * risk**2
    brier = np.average(losses, axis=0, weights=weights)
    area = ((brier[1:] + brier[:-1]) / 2) @ np.diff(TIMES)
    auc = _expected_auc(risk[:, -1], weights * chance[:, -1], weights * (1 - chance[:, -1]))
    for source in ("train", "scored"):
        found = rf.get_brier_survival(scored, times=TIMES, cens_data=source)
        yield result(
            f"Brier score, `{source}`", found.brier_score["brier_score"].iloc[-1], brier[-1]
        )
        yield result(f"CRPS, `{source}`", found.crps, area)
        found = rf.get_auc_survival(scored, [HORIZON], cens_data=source)
        yield result(f"AUC, `{source}`", found["auc"], auc)

    whole = rf.get_calibration(scored, HORIZON, 1)
    yield result("Observed risk, all rows", whole["observed"], _mean_risk(condition), whole["se"])
    thirds = rf.get_calibration(scored, HORIZON, 3)
    groups = np.split(np.argsort(risk[:, -1], kind="stable"), thirds["n"].cumsum().iloc[:-1])
    truths = [np.average(chance[own, -1], weights=weights[own]) for own in groups]
    yield result("Observed risk, thirds", thirds["observed"], truths, thirds["se"])


def _expected_auc(risk: np.ndarray, as_case: np.ndarray, as_control: np.ndarray) -> float:
    pairs = np.outer(as_case, as_control) * (1 - np.eye(len(risk)))
    return float(np.average((np.sign(risk[:, None] - risk) + 1) / 2, weights=pairs))


def _mean_risk(condition: str) -> float:
    x = np.zeros((1000, 4))
    x[:, 0] = ((np.arange(1000) + 0.5) / 1000) ** (2 if condition == SHIFTED else 1)
    return float(given_seen(lambda rows: 1 - np.exp(-HORIZON / mean_time(rows)), x).mean())


def _intervals(condition: str, seed: int) -> Iterator[pd.DataFrame]:
    data, _, sampling = designs.cohort(condition, ROWS_FOR_SUBSAMPLE, np.random.default_rng(seed))
    fit = _fit(data, TREES_FOR_SUBSAMPLE, seed, sampling)
    tables = limits_by_method(fit, REPLICATES, 0.05, performance=True, cores=1)
    for kind, names in {"Signal": ["a"], "Noise": ["b", "c"], "Error": ["err"]}.items():
        for method, table in tables.items():
            own = table.loc[names]
            limits = own["lower"], own["upper"]
            yield result(f"{kind}: {method.lower()}", own["estimate"], np.nan, limits=limits)


SCORES = [Experiment(_scores, (*SAMPLING, *FOLLOW_UP, SHIFTED), 150)]
IMPORTANCE = [Experiment(_intervals, SAMPLING + FOLLOW_UP, 50)]
