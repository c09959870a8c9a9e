"""What tuning and boosting do to a generalized forest's error: python -m benchmarks.grf_tuning.

The error is the mean squared difference from the truth at new rows.
"""

import argparse
import time
from functools import partial

import numpy as np

from benchmarks.grf_designs import DESIGNS, Design, Random, Simulated, draw
from rfsrc import grf

ROWS, NEW_ROWS, TREES = 1000, 1000, 500


def step(x: np.ndarray, random: Random) -> Simulated:
    mean = 0.5 * (x[:, 0] > 0.5)
    return {"Y": random.normal(mean)}, mean


def linear(x: np.ndarray, random: Random) -> Simulated:
    mean = 3 * x.sum(axis=1)
    return {"Y": random.normal(mean)}, mean


def weak_effect(x: np.ndarray, random: Random) -> Simulated:
    w, effect = random.integers(0, 2, len(x)), 0.1 * (x[:, 0] > 0.5)
    return {"Y": random.normal(effect * (w - 0.5), 2), "W": w}, effect


CASES = {
    "Mean: one small step": Design("regression_forest", step),
    "Mean: a smooth step and a slope": DESIGNS["regression"],
    "Mean: six steep slopes": Design("regression_forest", linear),
    "Effect: weak": Design("causal_forest", weak_effect),
    "Effect: strong": DESIGNS["causal"],
    "Effect, with an instrument": DESIGNS["instrumental"],
}


def measure(design: Design, seed: int, grow) -> tuple[float, float]:
    (data, _), (new, truth) = draw(design, ROWS, seed), draw(design, NEW_ROWS, seed + 1000)
    start = time.process_time()
    forest = grow(**data, num_trees=TREES, seed=seed, num_threads=1, do_trace=False)
    seconds = time.process_time() - start
    return np.mean((np.ravel(forest.predict(new["X"])) - truth.ravel()) ** 2), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=4)
    seeds = range(parser.parse_args().data_sets)
    print("| Design | Error | Tuned | Its range | Seconds | Boosted |\n|---|" + "--:|" * 5)
    for name, design in CASES.items():
        grow = getattr(grf, design.forest)
        methods = [grow, partial(grow, tune_parameters="all")]
        methods += [grf.boosted_regression_forest] * (grow is grf.regression_forest)
        found = np.array([[measure(design, seed, each) for seed in seeds] for each in methods])
        errors = found[:, :, 0]
        _, tuned, *boosted = (f"{each:.2f}" for each in errors.mean(axis=1) / errors[0].mean())
        ratios = errors[1] / errors[0]
        spread, seconds = f"{ratios.min():.2f} to {ratios.max():.2f}", found[1, :, 1].mean()
        cells = name, f"{errors[0].mean():.3f}", tuned, spread, f"{seconds:.1f}", "".join(boosted)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
