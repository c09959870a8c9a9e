"""The measures of `validate`, for two fixed models that are scored on new rows."""

import functools
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.grf_designs import HORIZON, Random
from benchmarks.inference import designs
from benchmarks.inference.designs import FOLLOW_UP, SAMPLING
from benchmarks.inference.results import Experiment, result

ROWS, POPULATION = 600, 400_000
COMPETING, DEPENDENT = "competing risks", "dependent censoring"
TIMES = np.array([HORIZON / 2, HORIZON])
CONTRASTED, THRESHOLD = ["auc", "brier", "c_index", "mse"], {"thresholds": [0.5]}


def _scores(kind: str, condition: str, n: int, random: Random, censored: bool) -> pd.DataFrame:
    """A row for each measure of the first model, and for the contrasts of two of them."""
    x, options = designs.rows(condition, n, random)
    data, means = designs.seen(x), designs.mean_time(x)
    guesses = {"first": np.exp(2 * x[:, 0] - 0.5), "second": np.exp(x[:, 0] + x[:, 2] / 2 - 0.5)}
    models = {name: 1 - np.exp(-TIMES / each[:, None]) for name, each in guesses.items()}
    if kind == "Survival":
        lost = 3 * np.exp(2 * x[:, 0] - 1) if condition == DEPENDENT else 6
        ending = condition if censored or condition == "tied times" else "plain"
        observed = designs.follow_up(ending, means, lost if censored else 1e9, random)
        cause = 1 + (condition == COMPETING) * (random.random(n) < 0.3)
        data = data.assign(time=observed["Y"], status=observed["D"] * cause)
        options |= {"formula": "Surv(time, status) ~ a", "times": TIMES}
        options |= {"cens_model": "cox"} if condition == DEPENDENT and censored else {}
    elif kind == "Classes":
        data["y"], options["formula"] = (random.exponential(means) < HORIZON) * 1, "y ~ 1"
        models = {name: each[:, -1] for name, each in models.items()}
    else:
        data["y"], options["formula"] = np.log(means) + random.normal(size=n), "y ~ 1"
        models = {name: np.log(each) for name, each in guesses.items()}
    found = rf.validate(models, data, **options | ({} if kind == "Regression" else THRESHOLD))
    scores, contrasts = found.scores, found.contrasts
    table = pd.concat(
        [scores[scores["model"] == "first"], contrasts[contrasts["measure"].isin(CONTRASTED)]]
    )
    table = table[~(table["time"] < HORIZON)]
    of = np.where(table["reference"].isna(), "", ", contrast")
    return table.set_axis([f"{kind}: `{a}`{b}" for a, b in zip(table["measure"], of, strict=True)])


@functools.cache
def _truth(kind: str, condition: str) -> pd.Series:
    """From a population without censoring. Harrell's C depends on it, and so keeps it."""
    population = "plain" if condition in SAMPLING else condition
    with warnings.catch_warnings(action="ignore"):  # of statuses without a 0
        truth, kept = (
            _scores(kind, population, POPULATION, np.random.default_rng([0, 1]), each)["estimate"]
            for each in (False, True)
        )
    return truth.mask(truth.index.str.contains("c_index"), kept)


def _measures(kind: str, condition: str, seed: int) -> Iterator[pd.DataFrame]:
    table = _scores(kind, condition, ROWS, np.random.default_rng(seed), censored=True)
    parts = result(
        "", table["estimate"], _truth(kind, condition), limits=(table.lower, table.upper)
    )
    yield parts.assign(estimator=table.index, part=0)


MEASURES = [
    Experiment(functools.partial(_measures, kind), conditions, 1000)
    for kind, conditions in {
        "Survival": (*SAMPLING, *FOLLOW_UP, COMPETING, DEPENDENT),
        "Classes": SAMPLING,
        "Regression": SAMPLING,
    }.items()
]
