"""Race `shap_values` against the shap package: python -m benchmarks.shap_race.

shap explains a scikit-learn regression forest with the same data, trees, rows in bag, variables
tried and smallest node that splits. The exit status is 1 if shap is ever quicker on one thread.
"""

import argparse
import json
import statistics
import subprocess
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.duels import ROOT, read_options, timed
from benchmarks.simulate import simulate

RACES = ("1000:10:200", "10000:30:100", "10000:30:1", "50000:100:32")
NODESIZE = 5


def race_data(n: int, p: int, n_explained: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    data = simulate("regression", n + n_explained, p, seed=seed)
    return data[:n], data[n:].drop(columns="y")


def measure(explain: Callable[[], np.ndarray], predicted: np.ndarray) -> dict:
    """`explain` returns each row's sum of SHAP values and base value."""
    totals, seconds = timed(explain)
    return seconds | {"gap": float(np.abs(totals - predicted).max())}


def run_shap(n: int, p: int, n_explained: int, ntree: int, seed: int) -> dict:
    import shap
    from sklearn.ensemble import RandomForestRegressor

    data, rows = race_data(n, p, n_explained, seed)
    forest = RandomForestRegressor(
        ntree,
        max_features=-(-p // 3),
        min_samples_split=2 * NODESIZE,
        n_jobs=-1,
        random_state=seed,
    ).fit(data.drop(columns="y"), data["y"])  # a bootstrap sample holds 63.2% of the rows
    explainer = shap.TreeExplainer(forest, feature_perturbation="tree_path_dependent")

    def explain() -> np.ndarray:
        values = explainer.shap_values(rows, check_additivity=False)
        return values.sum(axis=1) + explainer.expected_value

    leaves = statistics.mean(float(tree.get_n_leaves()) for tree in forest.estimators_)
    return measure(explain, forest.predict(rows)) | {"leaves": leaves}


def run_ours(n: int, p: int, n_explained: int, ntree: int, seed: int) -> list[dict]:
    """On one thread, and on all."""
    import rfsrc as rf

    data, rows = race_data(n, p, n_explained, seed)
    fit = rf.rfsrc("y ~ .", data, ntree, nodesize=NODESIZE, nsplit=0, seed=seed, do_trace=False)

    def run(cores: int) -> dict:
        def explain() -> np.ndarray:
            result = rf.shap_values(fit, rows, cores=cores, do_trace=False)
            return result.values.sum(axis=1) + result.base_values

        return measure(explain, fit.predict(rows).predicted) | {"leaves": fit.leaf_count.mean()}

    return [run(1), run(-1)]


def ask_peer(python: str, *job: int) -> dict:
    code = f"import json, benchmarks.shap_race as race; print(json.dumps(race.run_shap{job}))"
    return json.loads(subprocess.check_output([python, "-c", code], cwd=ROOT))


def race(shape: tuple[int, ...], options: argparse.Namespace) -> tuple[list[str], float]:
    """A line of the table, and how many times faster we were on one thread."""
    jobs = [(*shape, options.trees, seed) for seed in range(options.repeats)]
    runs = [(ask_peer(options.peer_python, *job), *run_ours(*job)) for job in jobs]
    theirs, one, every = (pd.DataFrame(each).median() for each in zip(*runs, strict=True))
    ratio = theirs[options.clock] / one[options.clock]
    cells = [
        *(f"{each:,}" for each in shape),
        f"{theirs['leaves']:,.0f} / {one['leaves']:,.0f}",
        *(f"{each[options.clock]:.3g} s" for each in (theirs, one, every)),
        f"{ratio:.1f}",
        f"{theirs['gap']:.0e} / {one['gap']:.0e}",
    ]
    return cells, ratio


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", nargs="*", default=RACES, help="rows:variables:rows explained")
    parser.add_argument("--trees", type=int, default=50)
    options = read_options(parser, "shap", repeats=3)

    print(
        "| Rows | Variables | Rows explained | Leaves a tree, shap / rfsrc | shap "
        "| rfsrc, 1 thread | rfsrc, all threads | Times faster, 1 thread "
        "| Largest gap to the prediction, shap / rfsrc |"
    )
    print("|---:" * 9 + "|")
    never_slower = True
    for text in options.races:
        cells, ratio = race(tuple(map(int, text.split(":"))), options)
        print(f"| {' | '.join(cells)} |", flush=True)
        never_slower &= ratio >= 1
    return 0 if never_slower else 1


if __name__ == "__main__":
    sys.exit(main())
