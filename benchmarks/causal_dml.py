"""`CausalForest` against EconML's `CausalForestDML`: python -m benchmarks.causal_dml.

Both get the same data, nuisance models, folds and number of trees, and otherwise keep their
defaults. The time is the CPU time, on one thread, to fit and to predict with intervals.
"""

import argparse
import time

import numpy as np
import pandas as pd
from econml.dml import CausalForestDML
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from rfsrc import grf
from rfsrc.sklearn import CausalForest

DESIGNS = ("aw3", "nw1", "nw2", "nw3", "nw4")
ROWS, NEW_ROWS, VARIABLES, TREES, FOLDS = 2000, 500, 6, 500, 3
BOOSTING = {"max_iter": 40, "max_depth": 3, "min_samples_leaf": 40, "random_state": 0}


def ours(x, y, w, new, seed):
    forest = CausalForest(
        outcome_model=HistGradientBoostingRegressor(**BOOSTING),
        propensity_model=HistGradientBoostingClassifier(**BOOSTING),
        cv=FOLDS,
        num_trees=TREES,
        cores=1,
        random_state=seed,
    ).fit(x, y, w)
    return forest.predict(new), *forest.predict_interval(new)


def theirs(x, y, w, new, seed):
    forest = CausalForestDML(
        model_y=HistGradientBoostingRegressor(**BOOSTING),
        model_t=HistGradientBoostingClassifier(**BOOSTING),
        discrete_treatment=True,
        cv=FOLDS,
        n_estimators=TREES,
        n_jobs=1,
        random_state=seed,
    ).fit(y, w, X=x)
    return forest.effect(new), *forest.effect_interval(new, alpha=0.05)


def measure(method, dgp: str, seed: int) -> dict[str, float]:
    data = grf.generate_causal_data(ROWS + NEW_ROWS, VARIABLES, sigma_tau=1, dgp=dgp, seed=seed)
    training, truth = (each[:ROWS] for each in (data.X, data.Y, data.W)), data.tau[ROWS:]
    start = time.process_time()
    estimate, lower, upper = method(*training, data.X[ROWS:], seed)
    return {
        "seconds": time.process_time() - start,
        "error": np.mean((estimate - truth) ** 2),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=2)
    seeds = range(parser.parse_args().data_sets)
    print("| Design | Seconds | EconML | Error | EconML's | Coverage | EconML's |")
    print("|---|" + "--:|" * 6)
    with threadpool_limits(1):
        for method in (ours, theirs):
            measure(method, DESIGNS[0], 0)  # imports are not timed
        for dgp in DESIGNS:
            a, b = (
                pd.DataFrame([measure(method, dgp, seed) for seed in seeds]).mean()
                for method in (ours, theirs)
            )
            figures = f"{a.error:.3f} | {b.error:.3f} | {a.coverage:.0%} | {b.coverage:.0%}"
            print(
                f"| {dgp} | {a.seconds:.2f} | {b.seconds / a.seconds:.1f}x | {figures} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
