"""Look up the names in a term that are not columns: R's constants and the caller's variables."""

import contextlib
import datetime
import math
import sys
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar

import numpy as np
import pandas as pd

from rfsrc.data.labels import plain
from rfsrc.utils.messages import first_outside_frame

Scope = Mapping[str, object]

_RESERVED = {"TRUE": True, "FALSE": False, "True": True, "False": False, "Inf": math.inf}
_RESERVED_MISSING = ("NA", "NaN", "NULL", "None")
_DEFAULTS = {"T": True, "F": False, "pi": math.pi, "np.pi": math.pi, "np.inf": math.inf}
_SCALARS = (str, int, float, datetime.date, datetime.timedelta)
_NOT_FOUND = object()
_has_caller = ContextVar("has_caller", default=True)


def caller_scope() -> Scope:
    """The variables of the code that called into the package."""
    if not _has_caller.get():
        return {}
    frame, _ = first_outside_frame()
    return ChainMap(dict(frame.f_locals), frame.f_globals)


@contextlib.contextmanager
def without_caller_scope() -> Iterator[None]:
    """For a formula that came with no code: it must not reach the modules of Python's launcher."""
    token = _has_caller.set(False)
    try:
        yield
    finally:
        _has_caller.reset(token)


def find_function(name: str, scope: Scope) -> Callable[..., object] | None:
    found = _look_up(name, scope)
    return found if callable(found) else None


def find_constant(name: str, scope: Scope) -> Hashable:
    """A scalar, None for a missing value, or a tuple of those. KeyError if there is none."""
    if name in _RESERVED_MISSING:
        return None
    if name in _RESERVED:
        return _RESERVED[name]
    found = _look_up(name, scope)
    if isinstance(found, np.ndarray):
        found = found.tolist()
    if is_scalar(found):
        return as_constant(found)
    if isinstance(found, list | tuple | set | frozenset) and all(map(is_scalar, found)):
        values = sorted(found, key=str) if isinstance(found, set | frozenset) else found
        return tuple(map(as_constant, values))
    return _DEFAULTS[name]


def is_scalar(value: object) -> bool:
    return value is None or value is pd.NA or isinstance(plain(value), _SCALARS)


def as_constant(value: object) -> Hashable:
    """Missing values become None, which unlike NaN equals itself."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError("The formula uses a number that is too large for a float.")
    return None if pd.isna(np.array([value], dtype=object))[0] else plain(value)


def _look_up(name: str, scope: Scope) -> object:
    if name in scope:
        return scope[name]
    first, *attributes = name.split(".")
    found = scope.get(first, _NOT_FOUND)
    for attribute in attributes:
        if found is not _NOT_FOUND:
            found = getattr(found, attribute, _NOT_FOUND)
    return found
