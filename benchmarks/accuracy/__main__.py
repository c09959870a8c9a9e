"""The accuracy of rfsrc_auto and of oblique forests, against every rival that is installed.

Run `make benchmark-accuracy`. It prints Markdown tables, which docs/accuracy.md explains.
"""

import argparse
import sys
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.accuracy import tables
from benchmarks.accuracy.cohorts import DEVELOPMENT, HELD_OUT, Split, prepared
from benchmarks.accuracy.learners import BOOSTING, OURS, Outcome, run
from benchmarks.duels import PEER_PYTHON, has_package
from benchmarks.optimal_peer import load_survset

Score = Callable[[Split, Outcome], float]
IPA: dict[str, Score] = {"IPA": lambda split, own: split.ipa(own.predicted)}
_, OBLIQUE, AUTO = OURS


def measure(
    data: dict[str, pd.DataFrame],
    learners: list[str],
    scores: dict[str, Score],
    n_splits: int,
    threads: int,
) -> pd.DataFrame:
    """Data set x (score, learner), averaged over the splits. A failure gives NaN."""
    names = [name for name in data for _ in range(n_splits)]
    splits = [Split.of(table, seed) for table in data.values() for seed in range(n_splits)]
    columns = {}
    for learner in learners:
        print(learner, file=sys.stderr, flush=True)
        if (outcomes := run(learner, splits, threads)) is None:
            print(f"{learner} is not installed.\n")
            continue
        for name, score in scores.items():
            columns[name, learner] = list(map(score, splits, outcomes))
    return (
        pd.DataFrame(columns, names)
        .groupby(level=0, sort=False)
        .agg(lambda own: own.mean(skipna=False))
    )


def markdown(table: pd.DataFrame, corner: str, digits: int = 3) -> str:
    rows = [[corner, *table.columns], ["---", *["--:"] * table.shape[1]]]
    rows += [[name, *(f"{each:.{digits}f}" for each in own)] for name, own in table.iterrows()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows) + "\n"


def cohorts(options: argparse.Namespace, names: list[str]) -> dict[str, pd.DataFrame]:
    if not has_package(options.peer_python, "SurvSet"):
        sys.exit(f"{options.peer_python} has no SurvSet; see --peer-python")
    loaded = load_survset(options.peer_python, names)
    return {name: prepared(table) for name, table in loaded.items()}


def survival(options: argparse.Namespace) -> Iterator[str]:
    scores = IPA | {"C": lambda split, own: split.c_index(own.predicted)}
    learners = ["glmnet", "aorsf", *OURS]
    found = measure(
        cohorts(options, DEVELOPMENT + HELD_OUT), learners, scores, options.splits, options.threads
    )
    groups = {"all": found.dropna(), "held out": found.loc[HELD_OUT].dropna()}
    means = {
        f"{score}, {name} ({len(own)})": own[score].mean()
        for score in scores
        for name, own in groups.items()
    }
    yield markdown(pd.DataFrame(means), "Learner", 4)
    yield markdown(found["IPA"], "Cohort")


def speed(options: argparse.Namespace) -> Iterator[str]:
    pairs = {"aorsf": OBLIQUE, "randomForestSRC": AUTO}
    scores: dict[str, Score] = {"seconds": lambda _, own: own.seconds}
    seconds = measure(
        cohorts(options, DEVELOPMENT), [*pairs, *pairs.values()], scores, 1, options.threads
    )["seconds"]
    rows = {}
    for peer, ours in pairs.items():
        if peer in seconds:
            both = seconds[[peer, ours]].dropna()
            ratios = both[peer] / both[ours]
            rows[f"{peer} against {ours}"] = {
                "In total": both[peer].sum() / both[ours].sum(),
                "Median": ratios.median(),
                "Least": ratios.min(),
            }
    yield markdown(pd.DataFrame(rows).T, "The peer's time divided by ours", 1)


def competing(options: argparse.Namespace) -> Iterator[str]:
    learners = ["riskRegression", "randomForestSRC", *OURS]
    found = measure(tables.competing_risks(), learners, IPA, options.splits, options.threads)["IPA"]
    yield markdown(pd.concat([found, found.dropna().mean().to_frame("Mean").T]), "Cohort")


def _explained(split: Split, own: Outcome) -> float:
    train, test = (
        pd.get_dummies(each[["y"]], dtype=float).to_numpy() for each in (split.train, split.test)
    )
    return float(1 - np.sum((test - own.predicted) ** 2) / np.sum((test - train.mean(axis=0)) ** 2))


def others(options: argparse.Namespace) -> Iterator[str]:
    learners, scores = ["ranger", BOOSTING, *OURS], {"share": _explained}
    found = measure(
        tables.numbers_and_classes(), learners, scores, options.splits, options.threads
    )["share"]
    yield markdown(pd.concat([found, found.dropna().mean().to_frame("Mean").T]), "Table")


def main() -> None:
    sections = {each.__name__: each for each in (survival, speed, competing, others)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"{', '.join(sections)} (default: all)")
    parser.add_argument("--splits", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--peer-python", default=PEER_PYTHON, help="one that has SurvSet")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    for name in options.sections or sections:
        print(f"## {name.capitalize()}\n")
        for table in sections[name](options):
            print(table, flush=True)


if __name__ == "__main__":
    main()
