"""How often the 90% intervals of `subsample` cover the mean importance across data sets.

Run `python -m benchmarks.coverage` from the project's root. It prints a Markdown table.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import rfsrc as rf

ALPHA = 0.1
EFFECTS = np.array([1.0, 0.7, 0.4, 0, 0, 0])
FORMULAS = {"regression": "y ~ .", "classification": "y ~ .", "survival": "Surv(time, status) ~ ."}


def simulate(family: str, n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Independent normal predictors, with linear effects on the mean, log odds or log hazard."""
    x = rng.standard_normal((n, len(EFFECTS)))
    data, signal = pd.DataFrame(x).add_prefix("x"), x @ EFFECTS
    if family == "regression":
        return data.assign(y=signal + rng.standard_normal(n))
    if family == "classification":
        return data.assign(y=2 * signal + rng.logistic(size=n) > 0)
    event, censoring = rng.exponential(np.exp(-signal)), rng.exponential(3, n)
    return data.assign(time=np.minimum(event, censoring), status=event <= censoring)


def limits_by_method(fit: rf.Fit, B: int, alpha: float, **options) -> dict[str, pd.DataFrame]:
    """By variable, the estimate and its limits. The options are those of `subsample`."""
    subsampled, bootstrapped = (
        rf.extract_subsample(
            rf.subsample(fit, B, bootstrap=bootstrap, do_trace=False, **options),
            alpha,
            standardize=False,
        )
        for bootstrap in (False, True)
    )
    tables = {
        "Nonparametric": subsampled.var_sel,
        "Normal": subsampled.var_sel_Z,
        "Normal, jackknife": subsampled.var_jk_sel_Z,
        "Bootstrap, percentile": bootstrapped.var_sel,
        "Bootstrap, normal": bootstrapped.var_sel_Z,
    }
    return {name: each.assign(estimate=subsampled.vmp) for name, each in tables.items()}


def intervals(family: str, seed: int, options: argparse.Namespace) -> pd.DataFrame:
    """For one data set: by method and variable, the estimate and its limits."""
    data = simulate(family, options.rows, np.random.default_rng(seed))
    fit = rf.rfsrc(FORMULAS[family], data, options.ntree, seed=seed, do_trace=False)
    tables, kinds = limits_by_method(fit, options.B, ALPHA), np.where(EFFECTS, "signal", "noise")
    return pd.concat(
        {name: each.assign(kind=kinds) for name, each in tables.items()},
        names=["method", "variable"],
    )


def coverage(family: str, options: argparse.Namespace) -> pd.Series:
    """By kind of variable and method, the share of intervals that hold the mean estimate."""
    found = pd.concat(intervals(family, seed, options) for seed in range(options.data_sets))
    truth = found.groupby("variable")["estimate"].transform("mean")
    found = found.assign(covers=(found["lower"] <= truth) & (truth <= found["upper"]))
    return found.groupby(["kind", "method"], sort=False)["covers"].mean()


def table(options: argparse.Namespace) -> Iterator[str]:
    for number, family in enumerate(FORMULAS):
        shares = coverage(family, options)
        if number == 0:
            methods = shares["signal"].index
            yield f"| Family | Variables | {' | '.join(methods)} |"
            yield "|---|---|" + "---:|" * len(methods)
        for kind in ("signal", "noise"):
            yield f"| {family} | {kind} | {' | '.join(f'{each:.0%}' for each in shares[kind])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100, help="for each family")
    parser.add_argument("--rows", type=int, default=400)
    parser.add_argument("--ntree", type=int, default=50)
    parser.add_argument("--B", type=int, default=50, help="replicates for each interval")
    for line in table(parser.parse_args()):
        print(line, flush=True)


if __name__ == "__main__":
    main()
