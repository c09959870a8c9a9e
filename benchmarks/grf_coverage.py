"""How often the 95% interval for the average treatment effect covers the truth.

Run `python -m benchmarks.grf_coverage` from the project's root.
"""

import argparse

import numpy as np

from benchmarks.grf_designs import DESIGNS, draw
from rfsrc import grf

WITH_EFFECTS = ("causal", "instrumental", "multi_arm", "causal_survival")
POPULATION = 1_000_000


def coverage(name: str, data_sets: int, n: int, trees: int) -> float:
    design, covered = DESIGNS[name], []
    truth = draw(design, POPULATION, seed=0)[1].mean(axis=0)
    for seed in range(data_sets):
        data, _ = draw(design, n, seed)
        forest = getattr(grf, design.forest)(**data, **design.grow, num_trees=trees, seed=seed)
        effect = grf.average_treatment_effect(forest, num_trees_for_weights=trees)
        covered.append(np.abs(effect.estimate - truth) <= 1.96 * effect.std_err)
    return float(np.mean(covered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=f"{', '.join(WITH_EFFECTS)} (default: all)")
    parser.add_argument("--data-sets", type=int, default=200)
    parser.add_argument("--n", type=int, default=1000)
    parser.add_argument("--trees", type=int, default=200)
    options = parser.parse_args()
    print("| Design | Coverage |\n|---|--:|")
    for name in options.designs or WITH_EFFECTS:
        share = coverage(name, options.data_sets, options.n, options.trees)
        print(f"| {name} | {share:.3f} |", flush=True)


if __name__ == "__main__":
    main()
