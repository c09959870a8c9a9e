"""Staggered interaction data (Mantero and Ishwaran, 2021).

The features are moved to positive ranges that do not overlap, so that a product tells which two it
came from and keeps their order.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Variable
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory

_GAP = 1  # between ranges


def sid_features(
    variables: Sequence[Variable], x: Floats, index: pd.Index, taken: Iterable[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The main features and their products, under names that are not `taken`.

    A feature with two values is a factor, and so is the product of two such. No variable may be
    constant.
    """
    names, columns = zip(*_as_numbers(variables, x), strict=True)
    n_pairs = math.comb(len(names), 2)
    way_out = "Use reduce=True, or fewer variables and levels."
    require_memory(24.0 * len(x) * n_pairs, f"{n_pairs:,} interactions", way_out)
    staggered, floor = [], 0
    for column in columns:
        staggered.append(column + floor + _GAP)
        floor = math.ceil(staggered[-1].max())

    is_binary = [len(np.unique(column)) <= 2 for column in columns]
    is_high = [column > column.min() for column in columns]
    main = [(name, _flag_if_binary(values)) for name, values in zip(names, staggered, strict=True)]
    products: list[tuple[str, Any]] = []
    for a, b in itertools.combinations(range(len(names)), 2):
        if np.ptp(columns[a] * columns[b]) == 0:  # as for two levels of one factor
            continue
        if is_binary[a] and is_binary[b]:
            product = _factor(2 * is_high[a] + is_high[b], ["FF", "FT", "TF", "TT"])
        else:
            product = staggered[a] * staggered[b]
        products.append((f"{names[a]}_{names[b]}", product))
    used = set(taken)
    return _frame(main, index, used), _frame(products, index, used)


def _as_numbers(variables: Sequence[Variable], x: Floats) -> list[tuple[str, Floats]]:
    """Widest first. Numbers are moved to share their largest value; a factor becomes indicators."""
    ranges = np.where([bool(each.levels) for each in variables], 1, np.ptp(x, axis=0))
    lifted = x - np.minimum(x.min(axis=0), 0)
    top = max((lifted[:, at].max() for at, v in enumerate(variables) if not v.levels), default=0)
    columns = []
    for at in np.argsort(-ranges, kind="stable"):
        variable, values = variables[at], lifted[:, at]
        codes = np.unique(values).astype(np.intp) if variable.levels else np.empty(0, np.intp)
        if len(codes) == 0:
            columns.append((variable.name, values + (top - values.max())))
        elif len(codes) == 2:
            columns.append((variable.name, 1.0 + (values == codes[1])))
        else:
            columns += [
                (f"{variable.name}{variable.levels[k]}", 1.0 * (values == k)) for k in codes
            ]
    return columns


def _flag_if_binary(values: Floats) -> Any:
    return _factor(values > values.min(), ["F", "T"]) if len(np.unique(values)) == 2 else values


def _factor(codes: Any, levels: list[str]) -> Any:
    return pd.Categorical.from_codes(codes.astype(np.int8), pd.Index(levels))


def _frame(columns: list[tuple[str, Any]], index: pd.Index, used: set[str]) -> pd.DataFrame:
    return pd.DataFrame({unused_name(name, used): values for name, values in columns}, index=index)


def unused_name(name: str, used: set[str]) -> str:
    """The name, with a number after it if need be, which is then added to `used`."""
    numbered = (f"{name}.{number}" for number in itertools.count(1))
    found = next(each for each in itertools.chain([name], numbered) if each not in used)
    used.add(found)
    return found
