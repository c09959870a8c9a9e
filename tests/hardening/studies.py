"""A data set with a formula and options: ordinary ones, and odd ones drawn from a seed."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import support

import rfsrc as rf

FORMULAS = support.FORMULAS | {
    "binary": "flag" + support.RIGHT_SIDE,
    "entry": "Surv(start, time, status)" + support.RIGHT_SIDE,
    "entry-CR": "Surv(start, time, event)" + support.RIGHT_SIDE,
}


@dataclass
class Study:
    family: str
    data: pd.DataFrame = field(repr=False)
    options: dict = field(default_factory=dict)
    oddities: tuple = ()

    def __post_init__(self):
        self.formula = FORMULAS[self.family]

    def grow(self, function, *ntree, without=(), **more):
        options = {"nodesize": 2, "seed": 1} | self.options | more
        options = {name: value for name, value in options.items() if name not in without}
        return function(self.formula, self.data, *ntree, **options)

    @cached_property
    def fit(self):
        return self.grow(rf.rfsrc, 4, importance=True, block_size=2)

    @cached_property
    def quantiles(self):
        return self.grow(rf.quantreg, ntree=4, prob=[0.25, 0.5, 0.75])

    @cached_property
    def subsamples(self):
        return rf.subsample(self.fit, 3, seed=1)

    @cached_property
    def imputer(self):
        columns = self.data[["smooth", "group", "y"]]
        return rf.impute_learn(
            data=columns, ntree=3, target_mode="all", full_sweep_options={"ntree": 3}, seed=1
        )

    @cached_property
    def partial(self):
        return rf.partial(self.fit, "smooth")

    @property
    def x(self):
        return self.data[["smooth", "tied", "binary"]]

    @property
    def shares(self):
        """Two classes' probabilities, as odd as the column that they come from."""
        share = (np.tanh(self.data["smooth"].to_numpy(float)) + 1) / 2
        return np.column_stack([1 - share, share])


def simulate(n=40, seed=0):
    data, rng = support.simulate(n, seed), np.random.default_rng(seed)
    return data.assign(
        start=np.floor(data["time"] * rng.random(n) / 2),
        weight=rng.uniform(0.5, 2, n),
        site=rng.integers(0, 9, n),
        person=np.arange(n),
    )


def _numbers(change):
    return lambda column, rng: change(column, rng) if column.dtype.kind in "if" else column


ODDITIES = {
    "constant": lambda column, rng: column.iloc[[0] * len(column)].set_axis(column.index),
    "constant but one": lambda column, rng: column.where(
        np.arange(len(column)) == len(column) - 1, column.iloc[0]
    ),
    "all missing": lambda column, rng: column.mask(np.ones(len(column), bool)),
    "mostly missing": lambda column, rng: column.mask(rng.random(len(column)) < 0.9),
    "partly missing": lambda column, rng: column.mask(rng.random(len(column)) < 0.2),
    "zero": _numbers(lambda column, rng: column * 0),
    "negative": _numbers(lambda column, rng: -column),
    "huge": _numbers(lambda column, rng: column * 10.0 ** rng.choice([18, 90, 160, 300])),
    "minute": _numbers(lambda column, rng: column * 10.0 ** -rng.choice([18, 160, 320])),
    "far off": _numbers(lambda column, rng: column + 1e15),
    "wild": _numbers(lambda column, rng: column * 10.0 ** rng.integers(-90, 90, len(column))),
    "largest": _numbers(lambda column, rng: np.sign(column) * np.finfo(float).max),
    "infinite": _numbers(lambda column, rng: column.astype(float).mask(column > 1, np.inf)),
}
TARGETS = {
    "a predictor": ["smooth"],
    "the predictors": support.PREDICTORS,
    "the outcomes": ["y", "z", "label", "flag", "time", "start"],
    "the statuses": ["status", "event"],
    "the roles": ["weight", "site"],
    "all but the statuses": [*support.PREDICTORS, "y", "z", "label", "flag", "time", "start"],
}
OPTIONS = [
    {"na_action": "na.impute"},
    {"na_action": "na.impute", "nimpute": 2},
    {"na_action": "na.mia"},
    {"sample_weights": "weight"},
    {"case_wt": "weight"},
    {"clusters": "site"},
    {"samptype": "swr"},
    {"nsplit": 0},
]


def odd_study(seed):
    rng, families = np.random.default_rng(seed), list(FORMULAS)
    family, n = families[seed % len(families)], int(rng.choice([0, 1, 2, 3, 5, 12, 12, 30, 30, 30]))
    data, oddities = simulate(30, seed).iloc[:n].copy(), [f"seed {seed}", f"{n} rows"]
    for _ in range(rng.integers(n > 5, 3) if n else 0):
        oddity, target = rng.choice(list(ODDITIES)), rng.choice(list(TARGETS))
        with np.errstate(all="ignore"):
            for name in TARGETS[target]:
                data[name] = ODDITIES[oddity](data[name], rng)
        oddities.append(f"{target} {oddity}")
    options = {"id": "person"} if family.startswith("entry") and rng.random() < 0.5 else {}
    for option in rng.choice(OPTIONS, rng.integers(3), replace=False):
        options |= option
    return Study(family, data, options, tuple(oddities))
