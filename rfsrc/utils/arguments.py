"""Checks of users' arguments, made once, at the door."""

import functools
import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import suggest

LARGEST_COUNT = 2**31 - 1
_ONLY_IN_R = {
    "save_memory": " Leave it out: leaves are always stored compactly, and curves are computed when"
    " they are first used. To read them a few rows at a time, use curves(rows=...).",
    "show_plots": " Leave it out: a plot returns its figure without showing it. Call its show() to"
    " see it, or read the numbers in its frames.",
}

_P = ParamSpec("_P")
_R = TypeVar("_R")


def checks_names(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make an unknown keyword an error that suggests the nearest known one."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        require_known(function.__name__, kwargs, known)
        return function(*args, **kwargs)

    return checked


def require_known(function: str, names: Iterable[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            advice = _ONLY_IN_R.get(name.replace(".", "_")) or suggest(name, known)
            raise TypeError(f"{function}() has no argument {name!r}.{advice}")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int, most: int = LARGEST_COUNT) -> int:
    """A whole number from `least` to `most`. 5.0 will do, as it would in R."""
    if not is_number(value):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if not (least <= value <= most and value == int(value)):
        limits = f"at least {least}" if most == LARGEST_COUNT >= value else f"{least} to {most}"
        raise ValueError(f"{name} must be a whole number, {limits}; got {value!r}.")
    return int(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A number strictly between two others."""
    if not is_number(value):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if not low < value < high:
        limits = f"above {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be a number {limits}; got {value!r}.")
    return float(value)


def within(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if not is_number(value):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if not (low <= value <= high and math.isfinite(value)):
        limits = f"{low} or more" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a number {limits}; got {value!r}.")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str], context: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        hint = suggest(value, choices) if isinstance(value, str) else ""
        raise ValueError(f"{name}{context} must be one of {listed}; got {value!r}.{hint}")
    return value


def switch(name: str, value: object, choices: Sequence[str]) -> str | None:
    """One of `choices`, the first of them for True, or None for False."""
    if value is None or isinstance(value, bool | np.bool_):
        return choices[0] if value else None
    return None if isinstance(value, str) and value == "none" else choice(name, value, choices)


def as_seed(seed: object) -> int:
    """Any integer, or a fresh one for None."""
    if seed is None:
        return int(np.random.default_rng().integers(LARGEST_COUNT))
    if not isinstance(seed, Integral) or isinstance(seed, bool):
        raise TypeError(f"seed must be an integer; got {seed!r}.")
    return int(seed)


def unmasked(value: Any) -> Any:
    """A masked array as a plain one, with a missing value in each masked cell."""
    if not isinstance(value, np.ma.MaskedArray):
        return value
    if not np.ma.is_masked(value):
        return np.ma.getdata(value)
    if value.dtype.kind in "mM":
        return value.filled(value.dtype.type("NaT"))
    return np.ma.filled(value.astype(np.float64 if value.dtype.kind in "iuf" else object), np.nan)


def numbers(name: str, value: Any) -> Floats:
    """An array of finite numbers, which is the caller's no longer."""
    try:
        array = np.array(unmasked(value), dtype=np.float64)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers; got {value!r:.80}.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not hold missing or infinite values.")
    return array


def weights(name: str, value: Any, count: int, owners: str) -> Floats:
    """One weight for each of `count` owners, none negative and not all 0."""
    array = numbers(name, value)
    if array.shape != (count,):
        raise ValueError(
            f"{name} needs one weight for each of the {count} {owners}; got shape {array.shape}."
        )
    if (array < 0).any():
        raise ValueError(f"{name} must not be negative; got {array.min()}.")
    if not array.any():
        raise ValueError(f"{name} must have a weight above 0.")
    return array


def labelled_weights(
    name: str, value: Any, labels: Sequence[Hashable], owners: str
) -> tuple[float, ...] | None:
    """Weights in the order of `labels`, or a mapping from some of them; the others get 1."""
    if value is None:
        return None
    if isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
        value = value.to_dict()
    if isinstance(value, Mapping):
        known = set(labels)
        if unknown := [label for label in value if label not in known]:
            raise _unknown(name, unknown[0], labels, owners)
        value = [value.get(label, 1.0) for label in labels]
    return tuple(weights(name, value, len(labels), owners).tolist())


def positions(name: str, value: Any, labels: Sequence[str], owners: str) -> tuple[int, ...]:
    """The distinct positions of one or more names or positions."""
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not items:
        raise ValueError(f"{name} must name at least one of the {owners}.")
    place = {label: at for at, label in enumerate(labels)}
    if unknown := [item for item in items if isinstance(item, str) and item not in place]:
        raise _unknown(name, unknown[0], labels, owners)
    found = (
        place[item] if isinstance(item, str) else whole(name, item, 0, len(labels) - 1)
        for item in items
    )
    return tuple(dict.fromkeys(found))


def _unknown(name: str, label: object, labels: Sequence[Hashable], owners: str) -> ValueError:
    hint = suggest(str(label), map(str, labels))
    return ValueError(f"{name} names {label!r}, which is not among the {owners}.{hint}")
