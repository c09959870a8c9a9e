"""What one data set gives, and the summary of many."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

Z = 1.959964


@dataclass(frozen=True)
class Experiment:
    """`run(condition, seed)` analyses one data set, and yields a `result` for each estimator."""

    run: Callable[[str, int], Iterator[pd.DataFrame]]
    conditions: tuple[str, ...]
    data_sets: int


def result(
    name: str, estimate: Any, truth: Any, std_err: Any = np.nan, limits: Any = None
) -> pd.DataFrame:
    """A row for each part of an estimate. A truth of NaN stands for the mean estimate."""
    estimate, truth, std_err = np.broadcast_arrays(*map(np.ravel, (estimate, truth, std_err)))
    lower, upper = (estimate - Z * std_err, estimate + Z * std_err) if limits is None else limits
    columns = {"estimate": estimate, "truth": truth, "lower": lower, "upper": upper}
    table = pd.DataFrame({key: np.ravel(value) for key, value in columns.items()})
    return table.assign(estimator=name, part=table.index)


def summary(results: pd.DataFrame) -> pd.Series:
    """Of one estimator under one condition. Several parts give their root mean square bias.

    The bias and the half width over 1.96 are in standard deviations of the estimate's error.
    """
    part, has_truth = results["part"], results["truth"].notna().any()
    truth = results["truth"] if has_truth else results["estimate"].groupby(part).transform("mean")
    errors = (results["estimate"] - truth).groupby(part)
    biases, widths = errors.mean() / errors.std(), (results["upper"] - results["lower"]) / (2 * Z)
    bias = biases.iloc[0] if len(biases) == 1 else np.sqrt((biases**2).mean())
    covers = (results["lower"] <= truth) & (truth <= results["upper"])
    figures = {
        "bias": bias if has_truth else np.nan,
        "width": (np.sqrt((widths**2).groupby(part).mean()) / errors.std()).mean(),
        "coverage": covers.mean() if widths.notna().any() else np.nan,
    }
    return pd.Series(figures)
