"""Race the optimal survival tree against pystreed: python -m benchmarks.optimal_race.

Both get the same 0/1 columns, made from the paper's synthetic data, and take turns. The exit status
is 1 if a tree of ours has the higher loss.
"""

import argparse
import statistics
import sys

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.duels import read_options, timed
from benchmarks.optimal_peer import loss_of, run_pystreed

FORMULA = "Surv(time, status) ~ ."
RACES = ("39:3", "39:4", "39:5", "78:3", "78:4")
FEATURES_A_COPY = 39


def binary_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Ten thresholds of each continuous predictor, and each level of a factor."""
    columns = {}
    for name, values in frame.drop(columns=["time", "status"]).items():
        if values.dtype == "category":
            columns |= {f"{name}_{level}": values == level for level in values.cat.categories}
        elif values.dtype == float:
            cuts = values.quantile(np.linspace(0.05, 0.95, 10))
            columns |= {f"{name}_q{at}": values <= cut for at, cut in enumerate(cuts, 1)}
        else:
            columns[name] = values
    return pd.DataFrame(columns).astype(int).join(frame[["time", "status"]])


def run_ours(frame: pd.DataFrame, depth: int, cores: int) -> dict:
    tree, seconds = timed(
        lambda: rf.optimal_survival_tree(FORMULA, frame, depth, cores=cores, do_trace=False)
    )
    return seconds | {"loss": tree.loss}


def race(n_features: int, depth: int, options: argparse.Namespace) -> tuple[list[str], bool]:
    """A line of the table, and whether our loss was never the higher."""
    seconds, excesses = [], []
    for seed in range(options.repeats):
        copies = n_features // FEATURES_A_COPY
        data = rf.datasets.simulate_survival_tree(options.rows, copies=copies, seed=seed)
        frame = binary_columns(data)
        (theirs,) = run_pystreed(options.peer_python, [(frame, {"max_depth": depth})])
        ours = [run_ours(frame, depth, cores) for cores in (1, -1)]
        seconds.append([each[options.clock] for each in (theirs, *ours)])
        excesses.append(loss_of(theirs["tree"], frame) - ours[0]["loss"])
    medians = [statistics.median(column) for column in zip(*seconds, strict=True)]
    ratios = [theirs / ours for theirs, ours, _ in seconds]
    cells = [
        str(n_features),
        str(depth),
        *(f"{each:.3g} s" for each in medians),
        f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})",
        f"{round(min(excesses), 6) + 0:.3g} to {round(max(excesses), 6) + 0:.3g}",
    ]
    return cells, min(excesses) > -1e-6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", default=RACES, help="features:depth; 39, 78, ...")
    parser.add_argument("--rows", type=int, default=5000)
    options = read_options(parser, "pystreed", repeats=5)
    races = [tuple(map(int, text.split(":"))) for text in options.races]
    if any(n_features % FEATURES_A_COPY for n_features, _ in races):
        parser.error(f"the number of features must be a multiple of {FEATURES_A_COPY}")

    run_ours(rf.datasets.simulate_survival_tree(200, seed=0), 2, 1)  # pays for the imports
    print(
        "| Features | Depth | pystreed | rfsrc, 1 thread | rfsrc, all threads "
        "| Times faster, 1 thread | pystreed's loss less ours |"
    )
    print("|---:" * 7 + "|")
    never_worse = True
    for n_features, depth in races:
        cells, as_good = race(n_features, depth, options)
        print(f"| {' | '.join(cells)} |", flush=True)
        never_worse &= as_good
    return 0 if never_worse else 1


if __name__ == "__main__":
    sys.exit(main())
