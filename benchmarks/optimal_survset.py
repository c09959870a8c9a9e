"""Reproduce Table 1 of the SurTree paper: python -m benchmarks.optimal_survset.

Each of 15 SurvSet tables is cut into five folds. A tree of depth at most 3, tuned by ten-fold
cross-validation on four of them, is scored on the fifth.

The Brier score is given twice: as the paper defines it, and as its authors' scripts computed the
published figures, from a Kaplan-Meier curve in each leaf over a window set by the distinct times.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

import rfsrc as rf
from benchmarks.duels import PEER_PYTHON, has_package
from benchmarks.optimal_peer import load_survset

FORMULA = "Surv(time, event) ~ ."
N_FOLDS = 5
TOLERANCE = 0.02

# Huisman, van der Linden and Demirović (2024): binary features, Harrell's C, Brier score.
PAPER = {
    "Aids2": (22, 0.53, 0.00),
    "Dialysis": (35, 0.66, 0.08),
    "Framingham": (60, 0.68, 0.10),
    "UnempDur": (45, 0.69, 0.10),
    "acath": (21, 0.60, 0.03),
    "csl": (42, 0.75, 0.10),
    "dataDIVAT1": (21, 0.63, 0.06),
    "dataDIVAT3": (30, 0.66, 0.03),
    "divorce": (5, 0.53, 0.02),
    "flchain": (60, 0.92, 0.66),
    "hdfail": (27, 0.81, 0.41),
    "nwtco": (17, 0.69, 0.13),
    "oldmort": (33, 0.63, 0.05),
    "prostateSurvival": (8, 0.75, 0.10),
    "rott2": (50, 0.69, 0.14),
}


def prepared(table: pd.DataFrame) -> pd.DataFrame:
    """Complete rows. One with a start and a stop is followed for the time between them."""
    if "time2" in table:
        table = table.assign(time=table["time2"] - table["time"])
    return table.dropna().filter(regex="^(time$|event$|num_|fac_)")


def kaplan_meier(rows: pd.DataFrame, times: np.ndarray, status: int = 1) -> np.ndarray:
    """The chance of outlasting each time; with `status` 0, of still being uncensored."""
    order = rows.sort_values(["time", "event"], ascending=[True, False])
    factors = 1 - (order["event"].to_numpy() == status) / np.arange(len(order), 0, -1)
    return np.append(1, factors.cumprod())[np.searchsorted(order["time"], times, side="right")]


def brier_as_published(train: pd.DataFrame, test: pd.DataFrame) -> float:
    """Both frames have each row's `leaf`."""
    test = test[test["time"] < train["time"].max()]
    time, distinct = test["time"].to_numpy(), np.unique(test["time"])
    times = np.linspace(distinct[len(distinct) // 10], distinct[9 * len(distinct) // 10], 101)
    is_alive = time[:, None] > times
    after_event = test["event"].to_numpy() / kaplan_meier(train, time, status=0)
    weights = np.where(is_alive, 1 / kaplan_meier(train, times, status=0), after_event[:, None])
    by_leaf = np.array([kaplan_meier(rows, times) for _, rows in train.groupby("leaf")])
    with_tree, without = (
        trapezoid((weights * (is_alive - curves) ** 2).mean(axis=0), times)
        for curves in (by_leaf[test["leaf"]], kaplan_meier(train, times))
    )
    return 1 - with_tree / without


def score_fold(train: pd.DataFrame, test: pd.DataFrame, seed: int) -> list[float]:
    tree = rf.optimal_survival_tree(FORMULA, train, 3, tune=True, seed=seed, do_trace=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".* has levels that the training data")
        found = tree.predict(test)
    return [
        rf.harrell_c(test["time"], test["event"], found.predicted),
        rf.integrated_brier_score(test["time"], test["event"], found.survival),
        brier_as_published(train.join(tree.predict(train).leaf), test.join(found.leaf)),
    ]


def cross_validate(table: pd.DataFrame, seed: int) -> np.ndarray:
    folds = np.random.default_rng(seed).permutation(len(table)) % N_FOLDS
    scores = [score_fold(table[folds != k], table[folds == k], seed) for k in range(N_FOLDS)]
    return np.mean(scores, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(PAPER), help=", ".join(PAPER))
    parser.add_argument("--repeats", type=int, default=5, help="ways of cutting the folds")
    parser.add_argument("--peer-python", default=PEER_PYTHON)
    options = parser.parse_args()
    if unknown := set(options.tables) - set(PAPER):
        parser.error(f"the paper has no table {unknown.pop()!r}")
    if not has_package(options.peer_python, "SurvSet"):
        parser.error(f"{options.peer_python} has no SurvSet; see --peer-python")

    print(
        "| Table | Rows | Features | Paper | C | Paper | Brier | Brier, as published | Paper |\n"
        "|---" + "|---:" * 8 + "|"
    )
    spreads = []
    for name, whole in load_survset(options.peer_python, options.tables).items():
        table, (their_features, their_c, their_brier) = prepared(whole), PAPER[name]
        n_features = len(rf.optimal_survival_tree(FORMULA, table, 0).features)
        scores = np.array([cross_validate(table, seed) for seed in range(options.repeats)])
        c, brier, as_published = (
            f"{ours:.3f}" if abs(ours - theirs) <= TOLERANCE else f"**{ours:.3f}**"
            for ours, theirs in zip(
                scores.mean(axis=0), (their_c, their_brier, their_brier), strict=True
            )
        )
        print(
            f"| {name} | {len(table):,} | {n_features} | {their_features} | {c} | {their_c:.2f} "
            f"| {brier} | {as_published} | {their_brier:.2f} |",
            flush=True,
        )
        spreads.append(scores.std(axis=0).max())
    print(
        f"\nBold figures are over {TOLERANCE} from the paper's. Between ways of cutting the folds, "
        f"no figure's standard deviation is over {max(spreads):.3f}."
    )


if __name__ == "__main__":
    main()
