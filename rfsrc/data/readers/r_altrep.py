"""Vectors that R saves as a recipe (ALTREP): sequences, numbers as text, and wrapped vectors."""

import math
from typing import Any

import numpy as np

from rfsrc.data.readers.r_objects import NA_INTEGER, Allowance, Deferred, RObject, number_text

_BYTES_A_STRING = 64
_VECTORS = ("logical", "integer", "double", "complex", "raw", "character", "list")


def from_recipe(info: RObject, state: RObject, allowance: Allowance) -> RObject:
    """The vector, without attributes, that a class named in `info` makes of its `state`."""
    name, package = (each.value for _, each in info.value[:2])
    if package == "arrow" and state.type in _VECTORS:  # which saves the plain vector
        return state.without_attributes()
    if package == "base" and name in ("compact_intseq", "compact_realseq"):
        return _sequence("integer" if name == "compact_intseq" else "double", state, allowance)
    if package == "base" and name == "deferred_string":
        (_, numbers), (_, scipen) = state.value
        return _as_character(numbers, scipen, allowance)
    if package == "base" and name.startswith("wrap_"):
        wrapped: RObject = state.value[0] if state.type == "list" else state.value[0][1]
        return wrapped.without_attributes()
    return RObject("altrep", f"{package}::{name}")


def _sequence(kind: str, state: RObject, allowance: Allowance) -> RObject:
    length, first, step = map(int, state.value)
    largest = max(abs(first), abs(first + step * (length - 1)))
    if length < 0 or abs(step) != 1 or largest >= 2 ** (31 if kind == "integer" else 63):
        raise ValueError("a sequence is impossible")

    def expand() -> Any:
        allowance.take(8 * length)
        values: Any = np.arange(length, dtype=np.int32 if kind == "integer" else np.float64)
        values *= step
        values += first
        return values

    return RObject(kind, Deferred(length, expand))


def _as_character(numbers: RObject, scipen: RObject, allowance: Allowance) -> RObject:
    """The recipe holds the options `scipen` and `OutDec` as they were."""
    if numbers.type not in ("integer", "double"):
        raise ValueError("text is made of something other than numbers")
    penalty, mark = int(scipen.value[0]), next(iter(scipen.strings("OutDec")), ".")[:1]

    def expand() -> list[str | None]:
        allowance.take(_BYTES_A_STRING * numbers.length)
        values = numbers.value.tolist()
        if numbers.type == "integer":
            return [None if each == NA_INTEGER else str(each) for each in values]
        low_words = numbers.value.view(np.int64).astype(np.int32).tolist()  # NA's is 1954
        return [
            None if math.isnan(x) and low == 1954 else number_text(x, penalty).replace(".", mark)
            for x, low in zip(values, low_words, strict=True)
        ]

    return RObject("character", Deferred(numbers.length, expand))
