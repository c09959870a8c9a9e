"""Each learner's predictions for the test rows of some splits, and its seconds of fitting."""

import functools
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.accuracy.cohorts import FORMULA, Split

SCRIPT = Path(__file__).with_name("peers.R")
OURS: dict[str, Callable] = {
    "`rfsrc`": rf.rfsrc,
    "`oblique=True`": functools.partial(rf.rfsrc, oblique=True),
    "`rfsrc_auto`": rf.rfsrc_auto,
}
BOOSTING = "Histogram boosting"


class Outcome(NamedTuple):
    """NaN where the learner failed."""

    seconds: float
    predicted: np.ndarray


def has_r_package(name: str) -> bool:
    code = f"quit(status = !requireNamespace('{name}', quietly = TRUE))"
    try:
        return subprocess.run(["Rscript", "-e", code], check=False).returncode == 0
    except FileNotFoundError:
        return False


def tables_of_r(names: list[str]) -> dict[str, pd.DataFrame]:
    """By "package::table", for the packages that are installed."""
    names = [name for name in names if has_r_package(name.split("::")[0])]
    with tempfile.TemporaryDirectory() as folder:
        if names:
            subprocess.run(["Rscript", SCRIPT, folder, "data", *names], check=True)
        return {name: pd.read_csv(Path(folder, name.split("::")[1] + ".csv")) for name in names}


def run(learner: str, splits: list[Split], threads: int) -> list[Outcome] | None:
    """None if it is not installed."""
    if learner in OURS:
        return [_ours(OURS[learner], each, threads) for each in splits]
    if learner == BOOSTING:
        return list(map(_boosting, splits))
    return _in_r(learner, splits, threads) if has_r_package(learner) else None


def _ours(function: Callable, split: Split, threads: int) -> Outcome:
    is_survival = "time" in split.train
    with warnings.catch_warnings(action="ignore"):  # of levels that only the test rows have
        start = time.perf_counter()
        options = {"seed": 1, "cores": threads, "do_trace": False}
        fit = function(FORMULA if is_survival else "y ~ .", split.train, **options)
        seconds = time.perf_counter() - start
        options = {"times": split.times} if is_survival else {}
        missing = {} if function is rf.rfsrc_auto else {"na_action": "na.random"}
        found = fit.predict(split.test, cores=threads, **options, **missing)
    if not is_survival:
        return Outcome(seconds, pd.DataFrame(found.predicted).to_numpy())
    return Outcome(
        seconds, 1 - found.survival.to_numpy() if found.cif is None else found.cif[:, :, 0]
    )


def _boosting(split: Split) -> Outcome:
    from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor

    (x, y), new = (split.train.drop(columns="y"), split.train["y"]), split.test.drop(columns="y")
    is_class, start = y.dtype == "category", time.perf_counter()
    kind = HistGradientBoostingClassifier if is_class else HistGradientBoostingRegressor
    fit = kind(categorical_features="from_dtype", random_state=1).fit(x, y)
    seconds = time.perf_counter() - start
    return Outcome(seconds, fit.predict_proba(new) if is_class else fit.predict(new)[:, None])


def _write(split: Split, stem: Path) -> None:
    """As doubles, since thousands of columns are slow as text."""
    both = pd.concat([split.train, split.test])
    is_factor = [each == "category" for each in both.dtypes]
    values = np.empty(both.shape, order="F")
    for at, (_, column) in enumerate(both.items()):
        values[:, at] = column.cat.codes if is_factor[at] else column
    values.T.tofile(stem.with_suffix(".rows"))
    times = split.times if "time" in both else [0]
    lines = [len(split.train), len(both)], both.columns, np.multiply(is_factor, 1), times
    stem.with_suffix(".about").write_text(
        "".join(" ".join(map(str, each)) + "\n" for each in lines)
    )


def _in_r(learner: str, splits: list[Split], threads: int) -> list[Outcome]:
    with tempfile.TemporaryDirectory() as folder:
        for number, split in enumerate(splits):
            _write(split, Path(folder, str(number)))
        subprocess.run(["Rscript", SCRIPT, folder, learner, str(threads)], check=True)
        paths = (Path(folder, f"{number}.{learner}.csv") for number in range(len(splits)))
        found = [np.genfromtxt(each) if each.exists() else None for each in paths]
    return [
        Outcome(np.nan, np.full((len(split.test), 1), np.nan))
        if own is None
        else Outcome(own[0], own[1:].reshape(len(split.test), -1))
        for split, own in zip(splits, found, strict=True)
    ]
