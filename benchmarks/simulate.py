"""Seeded data with real signal, and columns that are continuous, binary or heavily tied."""

import numpy as np
import pandas as pd

from benchmarks.job import Family

MEAN_EVENT_DAYS = 700
MEAN_CENSORING_DAYS = 1550  # Censors about 35% of rows.
STUDY_DAYS = 3650
MIN_COLUMNS = 6


def simulate(
    family: Family,
    n: int,
    p: int,
    *,
    seed: int,
    levels: int = 0,
    missing: float = 0,
    ties: bool = True,
) -> pd.DataFrame:
    """Outcomes and `p` predictors, of which the first six matter.

    With `levels`, the last predictor is a factor that matters too. A share `missing` of the
    predictors' cells is blanked at random. Without `ties`, predictors and times are continuous.
    """
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((p, n))
    if ties:
        x[1::3] = x[1::3] > 0.3
        x[2::3] = np.round(2 * x[2::3]).clip(-4, 4)
    signal = 0.7 * x[0] + 0.8 * x[1] + 0.2 * x[2] + 0.8 * x[3] * x[4] - 0.3
    other_signal = 0.6 * np.abs(x[3]) - 0.8 * x[4] + 0.3 * x[5] - 0.2
    if missing:
        x[rng.random(x.shape) < missing] = np.nan
    predictors = pd.DataFrame(x.T, columns=[f"x{j + 1}" for j in range(p)], copy=False)
    if levels:
        level = rng.permutation(n) % levels
        signal += np.sin(level)
        predictors[f"x{p}"] = pd.Categorical(level)
    outcomes = _outcomes(family, signal, other_signal, rng)
    if not ties and "time" in outcomes:
        outcomes["time"] -= rng.random(n)
    return pd.concat([outcomes, predictors], axis=1)


def genotypes(n: int, p: int, *, seed: int) -> pd.DataFrame:
    """A trait that the first 20 markers shift, and their counts of the minor allele as bytes."""
    rng = np.random.default_rng(seed)
    limits = rng.integers(13, 128, (p, 1), dtype=np.uint8)
    x = sum((rng.integers(0, 256, (p, n), np.uint8) < limits).view(np.int8) for _ in "ab")
    markers = pd.DataFrame(x.T, columns=[f"x{j + 1}" for j in range(p)], copy=False)
    trait = pd.DataFrame({"y": x[:20].sum(axis=0) / 2 + rng.standard_normal(n)})
    return pd.concat([trait, markers], axis=1)


def _outcomes(
    family: Family, signal: np.ndarray, other_signal: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    noise = rng.standard_normal((3, len(signal)))
    match family:
        case "survival":
            return _follow_up(np.exp([signal]), rng)
        case "competing":
            return _follow_up(np.exp([signal, other_signal]) * 0.42, rng)
        case "regression":
            return pd.DataFrame({"y": signal + other_signal + noise[0]})
        case "classification":
            appeal = 2 * np.array([signal, other_signal, np.zeros_like(signal)]) + noise
            return pd.DataFrame({"y": pd.Categorical(appeal.argmax(axis=0))})
        case "multivariate":
            values = np.array([signal, other_signal, signal - other_signal]) + noise
            return pd.DataFrame(values.T, columns=["y1", "y2", "y3"])
        case "causal":
            treated = noise[1] < other_signal / 2
            outcome = other_signal + treated * signal + noise[0]
            return pd.DataFrame({"y": outcome, "w": treated.astype(float), "effect": signal})


def _follow_up(hazard_ratios: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Whole days to the first of censoring and the causes, given a row of ratios for each cause."""
    events = rng.exponential(MEAN_EVENT_DAYS / hazard_ratios)
    censoring = np.minimum(rng.exponential(MEAN_CENSORING_DAYS, events.shape[1]), STUDY_DAYS)
    days = np.vstack([censoring, events])
    return pd.DataFrame({"time": np.ceil(days.min(axis=0)), "status": days.argmin(axis=0)})
