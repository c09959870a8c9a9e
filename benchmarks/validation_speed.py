"""`validate` against riskRegression's `Score`: python -m benchmarks.validation_speed.

Both score the same two models at five times, with standard errors and contrasts. `Score` computes
the AUC and the Brier score, and `validate` all its measures.
"""

import argparse
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.duels import timed

TIMES = np.array([0.2, 0.4, 0.6, 0.8, 1])
IN_R = """
suppressMessages({library(riskRegression); library(survival); library(prodlim)})
d <- as.data.frame(data.table::fread(commandArgs(TRUE)[1])); times <- 1:5 / 5
models <- lapply(d[c("a", "b")], function(score) 1 - exp(-outer(exp(score), times)))
outcome <- Hist(time, status) ~ 1
clock <- system.time(s <- Score(models, outcome, d, times = times, null.model = FALSE))
cat(clock[["elapsed"]], s$AUC$score$AUC, s$AUC$score$se, s$Brier$score$Brier, s$Brier$score$se)
"""


def cohort(n: int) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    random = np.random.default_rng(1)
    a, noise = random.normal(size=(2, n))
    event, lost = random.exponential(np.exp(-a)), random.exponential(2, n)
    data = pd.DataFrame({"a": a, "b": (a + noise) / 2, "time": np.minimum(event, lost)})
    data["status"] = (event <= lost) * 1
    models = {name: 1 - np.exp(-np.outer(np.exp(data[name]), TIMES)) for name in "ab"}
    return models, data


def compare(n: int, limit: float) -> str:
    validate = functools.partial(rf.validate, formula="Surv(time, status) ~ 1", times=TIMES)
    validate(*cohort(500))  # imports are not timed, here or in R
    models, data = cohort(n)
    runs = [timed(lambda: validate(models, data).scores) for _ in range(3)]
    scores, seconds = runs[0][0], np.median([clocks["wall"] for _, clocks in runs])
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(path := Path(folder, "cohort.csv"), index=False)
        try:
            command = ["Rscript", "-e", IN_R, str(path)]
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=limit, check=True
            )
        except subprocess.TimeoutExpired:
            return f"| {n:,} | {seconds:.2f} | Stopped after {limit:g} s | |"
    theirs, *values = map(float, done.stdout.split())
    ours = [
        scores.loc[scores["measure"] == each, ["estimate", "std_err"]].T
        for each in ("auc", "brier")
    ]
    gap = np.abs(np.ravel(ours) - values).max()
    return f"| {n:,} | {seconds:.2f} | {theirs / seconds:.1f}x | {gap:.0e} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[40_000, 100_000])
    parser.add_argument("--timeout", type=float, default=600, help="for R, in seconds")
    options = parser.parse_args()
    print("| Rows | Seconds | riskRegression | Largest difference |\n|--:|--:|--:|--:|")
    for n in options.rows:
        print(compare(n, options.timeout), flush=True)


if __name__ == "__main__":
    main()
