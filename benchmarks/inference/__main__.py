"""The bias and coverage of every estimator that has a standard error or an interval.

Run `python -m benchmarks.inference` from the project's root. It prints Markdown tables, which
docs/coverage.md explains.
"""

import argparse
import warnings
from collections.abc import Iterator

import pandas as pd

from benchmarks.inference import effects, forests, policies, validation
from benchmarks.inference.results import Experiment, summary

SECTIONS = {
    "effects": effects.SUMMARIES,
    "variances": effects.VARIANCES,
    "policies": policies.POLICIES,
    "scores": forests.SCORES,
    "validation": validation.MEASURES,
    "importance": forests.IMPORTANCE,
}
_FORMATS = {"bias": "{:+.2f}", "width": "{:.2f}", "coverage": "{:.0%}"}


def measure(experiment: Experiment, condition: str, data_sets: int) -> pd.DataFrame:
    """By estimator: the figures of `summary`, and the share of the data sets with a warning.

    A warning counts against the next result that the experiment yields.
    """
    results = []
    for seed in range(data_sets):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for found in experiment.run(condition, seed):
                results.append(found.assign(warned=bool(caught)))
                caught.clear()
    groups = pd.concat(results, ignore_index=True).groupby("estimator", sort=False)
    figures = pd.DataFrame({name: summary(own) for name, own in groups}).T
    return figures.assign(warned=groups["warned"].mean())


def _cell(figures: pd.Series) -> str:
    known = figures.dropna()
    text = ", ".join(form.format(known[name]) for name, form in _FORMATS.items() if name in known)
    return (text or "NaN") + (f" (warns in {known['warned']:.0%})" if known["warned"] else "")


def table(experiments: list[Experiment], scale: float) -> Iterator[str]:
    conditions = list(dict.fromkeys(name for each in experiments for name in each.conditions))
    yield f"| Estimator | {' | '.join(name.capitalize() for name in conditions)} |"
    yield "|---|" + "--:|" * len(conditions)
    for each in experiments:
        data_sets = max(2, round(scale * each.data_sets))
        cells = {
            condition: measure(each, condition, data_sets).apply(_cell, axis=1)
            for condition in each.conditions
        }
        rows = pd.concat(cells, axis=1).reindex(columns=conditions, fill_value="")
        for name, row in rows.iterrows():
            yield f"| {name} | {' | '.join(row)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"{', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the data sets")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    for section in options.sections or SECTIONS:
        print(f"\n## {section.capitalize()}\n")
        for line in table(SECTIONS[section], options.scale):
            print(line, flush=True)


if __name__ == "__main__":
    main()
