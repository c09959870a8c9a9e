"""Coverage and width of `predict_interval`: python -m benchmarks.prediction_intervals.

The expected prediction, and the ideal width of 3.92 standard deviations, come from default forests
on many samples. The matched-sample estimator of Formentini, Liang and Zhu (arXiv 2204.12038) gets
as many trees as the half-samples use. It is judged against its own forest, whose trees each see
half of the rows.
"""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import rfsrc as rf
from benchmarks.inference.results import Z

TIMES, POINTS, VALUES, MATCHED_PAIRS = np.array([0.3, 0.7, 1.2]), 20, [0.1, 0.5, 0.9], 5000
FORMULAS = {
    "Survival": "Surv(time, status)",
    "Cumulative incidence": "Surv(time, cause)",
    "Class probability": "factor(early)",
    "Mean": "y",
    "Partial effect on the mean": "y",
}
QUIET = {"cores": 1, "do_trace": False}


def log_hazard(x: pd.DataFrame) -> np.ndarray:
    return (1.5 * x["a"] + 4 * (x["b"] - 0.5) ** 2 + x["a"] * x["c"] - 1.3).to_numpy()


def cohort(n: int, seed: int) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    x = pd.DataFrame(random.random((n, 5)), columns=list("abcde"))
    event, lost = random.exponential(np.exp(-log_hazard(x))), random.exponential(3, n)
    status = (event <= lost) * 1
    return x.assign(
        time=np.minimum(event, lost),
        status=status,
        cause=status * (1 + (random.random(n) < 0.3)),
        early=event < TIMES[1],
        y=log_hazard(x) + random.normal(size=n),
    )


NEW = cohort(POINTS, 10**6)


def truth(name: str) -> np.ndarray:
    spared = np.exp(-np.exp(log_hazard(NEW))[:, None] * TIMES)
    population = cohort(100_000, 10**6)
    return {
        "Survival": spared,
        "Cumulative incidence": 0.7 * (1 - spared),
        "Class probability": 1 - spared[:, 1:2],
        "Mean": log_hazard(NEW)[:, None],
    }.get(name, np.array([[log_hazard(population.assign(a=a)).mean()] for a in VALUES]))


def grow(name: str, n: int, seed: int, **options) -> rf.Fit:
    formula = f"{FORMULAS[name]} ~ a + b + c + d + e"
    return rf.rfsrc(formula, cohort(n, seed), perf_type="none", seed=seed, **QUIET | options)


def prediction(name: str, fit: rf.Fit) -> np.ndarray:
    if name.startswith("Partial"):
        return rf.partial(fit, "a", VALUES).regr_output["y"].mean(axis=0)[:, None]
    if not fit.family.startswith("surv"):
        return pd.DataFrame(fit.predict(NEW[list("abcde")]).predicted).to_numpy()[:, -1:]
    found = fit.predict(NEW[list("abcde")], times=TIMES)
    return found.survival.to_numpy() if name == "Survival" else found.cif[:, :, 0]


def half_samples(name: str, n: int, seed: int, simultaneous: bool = False) -> list[np.ndarray]:
    fit, options = grow(name, n, seed), {"newdata": NEW}
    if name.startswith("Partial"):
        options = {"partial_xvar": "a", "partial_values": VALUES}
    elif name != "Mean":
        options |= {"times": TIMES} if fit.family.startswith("surv") else {"target": True}
    found = rf.predict_interval(fit, **options, simultaneous=simultaneous, **QUIET)
    return [pd.DataFrame(each).to_numpy() for each in (found.lower, found.upper)]


def matched_samples(name: str, n: int, seed: int) -> list[np.ndarray]:
    """Trees on complementary halves: their covariance is minus the variance of the forest."""
    halves = np.random.default_rng(seed).permuted(
        np.tile(np.arange(n) % 2, (MATCHED_PAIRS, 1)), axis=1
    )
    inbag = np.vstack([halves, 1 - halves]).T
    fit = grow(
        name, n, seed, ntree=2 * MATCHED_PAIRS, bootstrap="by.user", samp=inbag, membership=True
    )
    reached = np.asarray(fit.predict(NEW[list("abcde")], membership=True).membership)
    data, leaves = cohort(n, seed), np.asarray(fit.membership)
    by_tree = []
    for own in reached:
        members = inbag * (leaves == own)
        if name == "Mean":
            by_tree.append([data["y"].to_numpy() @ members / members.sum(axis=0)])
            continue
        order = data["time"].argsort().to_numpy()
        at_risk = members[order][::-1].cumsum(axis=0)[::-1].clip(min=1)
        curves = np.cumprod(1 - (members * data[["status"]].to_numpy())[order] / at_risk, axis=0)
        by_tree.append(curves[np.searchsorted(data["time"].to_numpy()[order], TIMES) - 1])
    estimate = np.mean(by_tree, axis=2)
    first, second = np.split(by_tree - estimate[..., None], 2, axis=2)
    margin = Z * np.sqrt((-first * second).mean(axis=2).clip(min=0))
    return [estimate - margin, estimate + margin]


def figures(
    name: str, limits: Callable, n: int, data_sets: int, whole: bool = False, **forest
) -> str:
    fits = (grow(name, n, seed, **forest) for seed in range(1000, 1000 + 4 * data_sets))
    predictions = np.array([prediction(name, each) for each in fits])
    lower, upper = np.swapaxes([limits(name, n, seed) for seed in range(data_sets)], 0, 1)
    covers = [(lower <= each) & (each <= upper) for each in (predictions.mean(axis=0), truth(name))]
    expected, true = (np.mean(each.all(axis=2) if whole else each) for each in covers)
    width = ((upper - lower).mean(axis=0) / (2 * Z * predictions.std(axis=0, ddof=1))).mean()
    return f"{expected:.0%} | {width:.2f} | {true:.0%}"


def table(n: int, data_sets: int) -> Iterator[str]:
    yield "| Prediction | Method | Covers the expected prediction | Width | Covers the truth |"
    yield "|---|---|--:|--:|--:|"
    for name in FORMULAS:
        yield f"| {name} | Half-samples | {figures(name, half_samples, n, data_sets)} |"
    band = figures("Survival", lambda *each: half_samples(*each, True), n, data_sets, whole=True)
    yield f"| Survival at three times at once | Half-samples | {band} |"
    for name in ("Survival", "Mean"):
        found = figures(name, matched_samples, n, data_sets, sampsize=n // 2, ntree=2000)
        yield f"| {name} | Matched samples | {found} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=400)
    parser.add_argument("--data-sets", type=int, default=50)
    options = parser.parse_args()
    for line in table(options.rows, options.data_sets):
        print(line, flush=True)


if __name__ == "__main__":
    main()
