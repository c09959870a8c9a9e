"""The fixed set of functions that a term may use and still be saved.

Each works row by row, in time and memory proportional to its input. It takes tidy columns (a
constant is a column of one row), but for the parameters in OPTIONS, which take plain values.
"""

import functools
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.bases import BASES, STATE
from rfsrc.data.columns import as_numbers, has_labels, missing
from rfsrc.data.elementary import ELEMENTARY, log_to, power
from rfsrc.data.labels import Levels, as_categorical, as_tuple, find_levels, match_levels
from rfsrc.utils.array_types import Floats

OPTIONS = frozenset(
    {"breaks", "digits", "include_lowest", "labels", "levels", "ordered", "right", "table"} | STATE
)


def numbers(x: pd.Series) -> Floats:
    """An operand as floats. Text may spell a date, so that `visit > "2020-01-31"` works."""
    if has_labels(x) and (parsed := dates.from_text(x, "datetime")) is not None:
        x = parsed
    return as_numbers(x)


def _logical(value: object, unknown: object) -> pd.Series:
    values, mask = np.broadcast_arrays(np.asarray(value), np.asarray(unknown))
    return pd.Series(pd.arrays.BooleanArray(values.copy(), mask.copy()))


def _unary(operation: Callable[[Floats], object]) -> Callable[..., object]:
    return lambda x: operation(numbers(x))


def _binary(operation: Callable[[Floats, Floats], object]) -> Callable[..., object]:
    return lambda x, y: operation(numbers(x), numbers(y))


def _across(operation: np.ufunc) -> Callable[..., object]:
    return lambda x, *others: functools.reduce(operation, map(numbers, others), numbers(x))


def _comparison(operation: np.ufunc) -> Callable[..., pd.Series]:
    def compare(x: pd.Series, y: pd.Series) -> pd.Series:
        left, right = numbers(x), numbers(y)
        return _logical(operation(left, right), np.isnan(left) | np.isnan(right))

    return compare


def _equal(x: pd.Series, y: pd.Series) -> pd.Series:
    if not (has_labels(x) or has_labels(y)):
        return _comparison(np.equal)(x, y)
    levels, positions = find_levels(y)
    return _logical(match_levels(x, levels) == positions, missing(x) | missing(y))


def _within(x: pd.Series, table: Hashable) -> pd.Series:
    found = ~np.isnan(match_levels(x, as_tuple(table)))
    absent = missing(x)
    return _logical(found | absent, absent & (None not in as_tuple(table)))


def _not(x: Floats) -> pd.Series:
    return _logical(x == 0, np.isnan(x))


def _and(x: Floats, y: Floats) -> pd.Series:
    false = (x == 0) | (y == 0)  # as in R, FALSE settles it even if the other side is missing
    return _logical(~false, ~false & (np.isnan(x) | np.isnan(y)))


def _or(x: Floats, y: Floats) -> pd.Series:
    true = (np.abs(x) > 0) | (np.abs(y) > 0)
    return _logical(true, ~true & (np.isnan(x) | np.isnan(y)))


def _ifelse(test: pd.Series, yes: pd.Series, no: pd.Series) -> object:
    truth = numbers(test)
    if has_labels(yes) or has_labels(no):
        chosen = np.where(truth != 0, yes.to_numpy(dtype=object), no.to_numpy(dtype=object))
        chosen[np.broadcast_to(np.isnan(truth), chosen.shape)] = None
        return chosen
    values = np.where(np.isnan(truth), np.nan, np.where(truth != 0, numbers(yes), numbers(no)))
    if yes.dtype.kind == no.dtype.kind == "b":
        return _logical(values != 0, np.isnan(values))
    return values


def _log(x: pd.Series, base: pd.Series | None = None) -> Floats:
    return ELEMENTARY["log"](numbers(x)) if base is None else log_to(numbers(x), numbers(base))


def _round(x: pd.Series, digits: int = 0) -> Floats:
    if digits not in range(-100, 101):
        raise ValueError(f"digits must be a whole number from -100 to 100; got {digits!r}.")
    return np.round(numbers(x), int(digits))


def _factor(
    x: pd.Series, levels: Hashable = None, labels: Hashable = None, ordered: bool | None = None
) -> pd.Categorical:
    if ordered is None:
        ordered = bool(getattr(x.dtype, "ordered", False))
    if levels is None:
        if labels is not None:
            raise ValueError("labels needs levels too, to say which label goes with which value.")
        found, positions = find_levels(x.mask(missing(x)))
        return as_categorical(positions, tuple(map(_whole_as_int, found)), bool(ordered))
    positions = match_levels(x, as_tuple(levels))
    return as_categorical(positions, _names_for(as_tuple(levels), labels), bool(ordered))


def _whole_as_int(level: Hashable) -> Hashable:
    """One missing value turns a column of codes to floats; that should not rename its levels."""
    return int(level) if isinstance(level, float) and level.is_integer() else level


def _cut(
    x: pd.Series,
    breaks: Hashable,
    labels: Hashable = None,
    include_lowest: bool = False,
    right: bool = True,
) -> pd.Categorical:
    edges = np.sort(np.array(as_tuple(breaks), dtype=np.float64))
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ValueError(
            "breaks must list different cut points, as in c(0, 50, Inf). "
            "A count of intervals would put a row in different ones from batch to batch."
        )
    values = numbers(x)
    positions = np.searchsorted(edges, values, side="left" if right else "right").astype(float) - 1
    if include_lowest:
        positions[values == edges[0]] = 0
        positions[values == edges[-1]] = len(edges) - 2
    positions[(positions < 0) | (positions > len(edges) - 2)] = np.nan
    intervals = pd.IntervalIndex.from_breaks(edges, closed="right" if right else "left")
    return as_categorical(positions, _names_for(tuple(intervals), labels), ordered=False)


def _names_for(levels: Levels, labels: Hashable) -> Levels:
    if labels is None:
        return levels
    if len(as_tuple(labels)) != len(levels):
        raise ValueError(f"labels must name {len(levels)} levels; got {labels!r}.")
    return as_tuple(labels)


_SAME_IN_NUMPY = ("abs", "sign", "negative", "positive", "floor", "trunc", "sqrt")

FUNCTIONS: dict[str, Callable[..., object]] = {
    "+": _binary(np.add),
    "-": _binary(np.subtract),
    "*": _binary(np.multiply),
    "/": _binary(np.divide),
    "^": _binary(power),
    "%%": _binary(np.mod),
    "%/%": _binary(np.floor_divide),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _equal,
    "!=": lambda x, y: ~_equal(x, y),
    "%in%": _within,
    "!": _unary(_not),
    "&": _binary(_and),
    "|": _binary(_or),
    **{name: _unary(getattr(np, name)) for name in _SAME_IN_NUMPY},
    **{name: _unary(function) for name, function in ELEMENTARY.items()},
    "ceiling": _unary(np.ceil),
    "square": _unary(np.square),
    "log": _log,
    "round": _round,
    "pmin": _across(np.minimum),
    "pmax": _across(np.maximum),
    "clip": lambda x, a_min, a_max: np.clip(numbers(x), numbers(a_min), numbers(a_max)),
    "ifelse": _ifelse,
    "is.na": lambda x: missing(x),
    "I": lambda x: x,
    "as.numeric": _unary(np.asarray),
    "as.integer": _unary(np.trunc),
    "as.logical": _unary(lambda x: ~_not(x)),
    "factor": _factor,
    "ordered": lambda x, levels=None, labels=None: _factor(x, levels, labels, ordered=True),
    "cut": _cut,
    "level.number": lambda x, levels: match_levels(x, as_tuple(levels)) + 1,
    **BASES,
}

_NUMPY_NAMES = {
    **{name: name for name in (*_SAME_IN_NUMPY, *ELEMENTARY, "clip", "round", "square")},
    "absolute": "abs",
    "arccos": "acos",
    "arcsin": "asin",
    "arctan": "atan",
    "ceil": "ceiling",
    "isnan": "is.na",
    "maximum": "pmax",
    "minimum": "pmin",
    "mod": "%%",
    "power": "^",
    "where": "ifelse",
}
ALIASES = {
    "C": "factor",
    "as.factor": "factor",
    "as.ordered": "ordered",
    "as.double": "as.numeric",
    **{f"{np_}.{name}": own for np_ in ("np", "numpy") for name, own in _NUMPY_NAMES.items()},
}
