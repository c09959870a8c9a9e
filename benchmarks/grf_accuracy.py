"""Each generalized forest against grf's, on the same simulated data: error and coverage.

Run `python -m benchmarks.grf_accuracy` from the project's root, with R and grf installed.
"""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.grf_designs import DESIGNS, draw
from rfsrc import grf

NEW_ROWS = 500
R_STUDY = Path(__file__).with_suffix(".R")


@dataclass(frozen=True)
class Study:
    n: int = 1000
    trees: int = 1000
    seeds: int = 10

    def ours(self, name: str) -> dict[str, float | None]:
        design, results = DESIGNS[name], []
        variance = {"estimate_variance": True} if design.has_variance else {}
        for seed in range(self.seeds):
            data, _ = draw(design, self.n, seed)
            forest = getattr(grf, design.forest)(
                **data, **design.grow, num_trees=self.trees, seed=seed
            )
            found = forest.predict(
                draw(design, NEW_ROWS, seed)[0]["X"], **design.predict, **variance
            )
            parts = [found.predictions, found.variance_estimates][: 1 + design.has_variance]
            results.append(np.column_stack(parts))
        return _scores(name, results)

    def theirs(self, name: str) -> dict[str, float | None]:
        design = DESIGNS[name]
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(scratch, str(seed)) for seed in range(self.seeds)]
            for seed, folder in enumerate(folders):
                folder.mkdir()
                new = {"newdata": draw(design, NEW_ROWS, seed)[0]["X"]}
                for argument, values in (draw(design, self.n, seed)[0] | new).items():
                    np.savetxt(folder / argument, values)
            subprocess.run(["Rscript", R_STUDY, name, str(self.trees), *folders], check=True)
            return _scores(name, [np.loadtxt(folder / "result", ndmin=2) for folder in folders])


def _scores(name: str, results: list[np.ndarray]) -> dict[str, float | None]:
    """A seed's result has the predictions and then any variances, side by side."""
    design, stacked = DESIGNS[name], np.vstack(results)
    truth = np.vstack([draw(design, NEW_ROWS, seed)[1] for seed in range(len(results))])
    squares, variances = (stacked[:, : truth.shape[1]] - truth) ** 2, stacked[:, truth.shape[1] :]
    coverage = float(np.mean(squares <= 1.96**2 * variances)) if design.has_variance else None
    return {"error": float(squares.mean()), "coverage": coverage}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", help=f"{', '.join(DESIGNS)} (default: all)")
    for size, default in vars(Study()).items():
        parser.add_argument(f"--{size}", type=int, default=default)
    parser.add_argument("--json", type=Path, help="where to keep the sizes and grf's figures")
    options = parser.parse_args()
    if options.n == NEW_ROWS:
        parser.error(f"with --n {NEW_ROWS} the new rows would be the training rows")
    study, kept = Study(options.n, options.trees, options.seeds), {}
    print("| Design | Error | grf's | Ratio | Coverage | grf's |\n|---|--:|--:|--:|--:|--:|")
    for name in options.designs or DESIGNS:
        ours, kept[name] = study.ours(name), study.theirs(name)
        errors = [each["error"] for each in (ours, kept[name])]
        cells = [*(f"{error:.5f}" for error in errors), f"{errors[0] / errors[1]:.3f}"]
        cells += [
            f"{each['coverage']:.3f}" if each["coverage"] else "-" for each in (ours, kept[name])
        ]
        print(f"| {' | '.join([name, *cells])} |", flush=True)
    if options.json:
        options.json.write_text(json.dumps({"study": vars(study), "grf": kept}, indent=1) + "\n")


if __name__ == "__main__":
    main()
