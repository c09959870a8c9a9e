"""Checks of a treatment or an instrument, and of the expected value that it is centred on."""

from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import tidy
from rfsrc.grf.inputs import is_unordered
from rfsrc.grf.sample import Sample
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

_ROUNDING = 1e-6
_WORST_FIT = 1.25  # the mean square of W - W_hat, as a multiple of the variance of W


def read_treatment(sample: Sample, name: str, value: Any) -> pd.DataFrame:
    """Columns of numbers. Unordered levels are seldom meant as doses, so they get a warning."""
    columns = (tidy(column, name) for _, column in sample.rows.align(name, value).items())
    if not (n_levels := [each.nunique() for each in columns if is_unordered(each)]):
        return sample.matrix(name, value)
    advice = (
        "To compare unordered arms, use multi_arm_causal_forest, or take two at a time as 0 and 1."
    )
    try:
        values = sample.matrix(name, value)
    except ValueError as error:
        raise ValueError(f"{error} {advice}") from None
    warn(
        f"{name} holds {n_levels[0]} unordered categories, whose labels are taken as numbers on "
        f"one scale, like doses. If that is meant, convert them to numbers. {advice}"
    )
    return values


def require_possible_mean(
    name: str, observed: pd.Series, mean: pd.Series, sample: Sample, *, allow_shift: bool = False
) -> str | None:
    """Refuse a mean that lies beyond a treatment's two values and fits it worse than a constant.

    Percentages and log odds do that. A linear probability model also goes beyond them, but it
    fits, and what does not divide by it is still right.

    Args:
        allow_shift: The estimate has an intercept, which absorbs a constant added to the mean.

    Returns:
        What is impossible about a mean that is let through, if anything.
    """
    weights = sample.averaging_weights()
    w, w_hat, weights = (np.asarray(each)[weights > 0] for each in (observed, mean, weights))
    low, high = w.min(), w.max()
    least, most = w_hat.min(), w_hat.max()
    margin = _ROUNDING * (high - low)
    if not np.isin(w, (low, high)).all() or low - margin <= least <= most <= high + margin:
        return None
    span = f"is {least:.3g}" if least == most else f"runs from {least:.3g} to {most:.3g}"
    fault = (
        f"{name}_hat {span}, but the mean of {name} given X must lie between {low:g} and {high:g}."
    )

    def centred(values: Floats) -> Floats:
        return values - float(np.average(values, weights=weights))

    residual = centred(w - w_hat) if allow_shift and most - least <= high - low else w - w_hat
    if weights @ residual**2 > _WORST_FIT * (weights @ centred(w) ** 2):
        raise ValueError(
            f"{fault} For a {name} of 0 and 1, give probabilities, not percentages or log odds."
        )
    return fault


def check_mean(
    name: str, observed: pd.Series, mean: pd.Series, sample: Sample, *, allow_shift: bool = True
) -> None:
    """For a forest that is about to be grown: refuse that mean, or warn if it is only suspect."""
    if fault := require_possible_mean(name, observed, mean, sample, allow_shift=allow_shift):
        warn(f"{fault} Check its scale: average effects that divide by it cannot be estimated.")
