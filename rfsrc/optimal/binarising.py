"""Turning predictors into the binary features that the search chooses among."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Variable
from rfsrc.data.labels import listing, match_levels
from rfsrc.data.variables import read_numeric
from rfsrc.optimal.rules import Among, Rule, Threshold, describe
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.messages import warn

N_QUANTILES = 10
MOST_LEVELS = 10
RAREST_SHARE = 0.01
_MOST_DECIMALS = 30


@dataclass(frozen=True, eq=False)
class Features:
    """Rules, and where each holds (feature x row). No two divide the rows alike."""

    rules: tuple[Rule, ...]
    holds: Mask


def check_thresholds(thresholds: Any, predictors: Sequence[Variable]) -> dict[int, list[float]]:
    """The user's thresholds, encoded, by the position of their predictor."""
    if thresholds is None:
        return {}
    if not isinstance(thresholds, Mapping):
        raise TypeError(
            "thresholds must map predictors' names to their thresholds, as in "
            f"{{'age': [50, 65]}}; got {thresholds!r:.80}."
        )
    names, checked = [each.name for each in predictors], {}
    for key, given in thresholds.items():
        (at,) = arguments.positions("thresholds", [key], names, "predictors")
        values = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        checked[at] = sorted(set(_encode_cuts(predictors[at], values).tolist()))
    return checked


def _encode_cuts(variable: Variable, values: list[Any]) -> Floats:
    name = f"thresholds[{variable.name!r}]"
    if not values:
        return np.empty(0)
    if variable.kind == "factor":
        raise ValueError(
            f"{name} is for an unordered factor, which has no thresholds. Make it an ordered "
            "categorical, or give the grouping you want as a 0/1 column."
        )
    if variable.kind == "ordered":
        cuts = match_levels(pd.Series(values), variable.levels)
        if np.isnan(cuts).any():
            raise ValueError(
                f"{name} must hold its levels, {listing(variable.levels)}; got {values!r:.80}."
            )
        return cuts
    if variable.dtype != "float64":
        values = list(read_numeric(variable, pd.Series(values)))
    return arguments.numbers(name, values).ravel()


def binarise(
    predictors: Sequence[Variable], x: Floats, thresholds: Mapping[int, list[float]]
) -> Features:
    """The features of complete rows. Those that the user made are kept, however rare."""
    distinct: dict[bytes, tuple[Rule, Mask]] = {}
    for at, variable in enumerate(predictors):
        values = x[:, at]
        if at in thresholds:
            rules: list[Rule] = [Threshold(at, cut) for cut in thresholds[at]]
        else:
            rules = _usual_rules(at, variable, values)
        as_given = at in thresholds or _is_binary(variable, values)
        for rule in rules:
            holds = rule.holds(values)
            fewer = min(count := np.count_nonzero(holds), len(x) - count)
            if fewer >= (1 if as_given else RAREST_SHARE * len(x)):
                distinct.setdefault(np.packbits(holds ^ holds[0]).tobytes(), (rule, holds))
            elif at in thresholds:
                warn(f"The threshold {describe(rule, predictors)} has every row on one side.")
    matrix = np.array([holds for _, holds in distinct.values()], dtype=bool)
    return Features(tuple(rule for rule, _ in distinct.values()), matrix.reshape(-1, len(x)))


def _is_binary(variable: Variable, values: Floats) -> bool:
    if variable.kind == "numeric":
        return bool(((values == 0) | (values == 1)).all())
    return variable.levels == (False, True)


def _usual_rules(at: int, variable: Variable, values: Floats) -> list[Rule]:
    if variable.kind == "factor":
        return [Among(at, levels) for levels in _level_groups(values, len(variable.levels))]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= N_QUANTILES + 1:
        places = np.arange(len(distinct) - 1)
    else:
        ranks = (np.arange(N_QUANTILES) + 0.5) * len(values) / N_QUANTILES  # 5%, 15%, ..., 95%
        places = np.unique(np.searchsorted(np.cumsum(counts), ranks).clip(max=len(distinct) - 2))
    gaps = zip(distinct[places].tolist(), distinct[places + 1].tolist(), strict=True)
    is_plain = variable.kind == "numeric" and variable.dtype == "float64"
    return [Threshold(at, _roundest(low, high) if is_plain else low) for low, high in gaps]


def _level_groups(values: Floats, n_levels: int) -> list[tuple[int, ...]]:
    """Each level alone; or, if there are too many, the commonest alone and the rest together."""
    if n_levels <= MOST_LEVELS:
        return [(level,) for level in range(n_levels)]
    counts = np.bincount(values.astype(np.intp), minlength=n_levels)
    order = np.argsort(-counts, kind="stable").tolist()
    common, rare = sorted(order[: MOST_LEVELS - 1]), sorted(order[MOST_LEVELS - 1 :])
    return [*((level,) for level in common), tuple(rare)]


def _roundest(low: float, high: float) -> float:
    """A cut from `low` to just under `high` with few decimals, so that it prints in full."""
    for decimals in range(_MOST_DECIMALS):
        nearest = round(low, decimals)
        cut = nearest if nearest >= low else round(nearest + 10.0**-decimals, decimals)
        if low <= cut < high:
            return cut
    return low
