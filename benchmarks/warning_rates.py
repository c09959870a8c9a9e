"""How often the statistical warnings fire on data that gives no cause for them.

python -m benchmarks.warning_rates [REPLICATES]
"""

import sys
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import rfsrc as rf

SIZES = (60, 200, 1000)


def cohort(rng: np.random.Generator, n: int, censoring: float, end: float) -> pd.DataFrame:
    """Two causes, each of which depends on a predictor of its own."""
    x = rng.normal(size=(n, 3))
    first, second = rng.exponential([[10], [20]] * np.exp(-x.T[:2]))
    left = np.minimum(rng.exponential(censoring, n), rng.uniform(end / 2, end, n))
    time = np.minimum.reduce([first, second, left])
    cause = np.select([time == first, time == second], [1, 2])
    return pd.DataFrame(x, columns=list("abc")).assign(time=time, cause=cause)


def warns(function: Callable[..., object], *args: object, **options: object) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        printed = repr(function(*args, **options))
    return bool(caught) or "Warning:" in printed


def trial(seed: int) -> Iterator[tuple[str, bool]]:
    rng, n = np.random.default_rng(seed), SIZES[seed % len(SIZES)]
    design = rng.choice([8, 20, 100]), rng.choice([15, 1000])
    train, test = cohort(rng, n, *design), cohort(rng, n // 2, *design)
    options = {"ntree": 50, "nodesize": 5, "seed": seed, "cores": 1}
    fit = rf.rfsrc("Surv(time, cause > 0) ~ .", train, **options)
    for rows, result in {"out of bag": fit, "new rows": fit.predict(test)}.items():
        yield f"summary, {rows}", warns(str, result)
        yield f"Brier score, {rows}", warns(rf.get_brier_survival, result)
        yield f"AUC, {rows}", warns(rf.get_auc_survival, result)
    yield "competing risks", warns(rf.rfsrc, "Surv(time, cause) ~ .", train, **options)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    fired = pd.DataFrame([dict(trial(seed)) for seed in range(count)])
    print(f"Per cent of {count} clean cohorts:\n{(100 * fired.mean()).round(1).to_string()}")
