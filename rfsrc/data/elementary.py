"""Logarithms, powers and trigonometry from the C library, as in R.

NumPy's own round by version and by processor. A cut point is a training value, so one bit's
difference would send that value down the other branch when a saved forest is opened elsewhere.
"""

import math
from collections.abc import Callable

import numpy as np

from rfsrc.utils.array_types import Floats

_SAFELY_FINITE = 1e308


def _elementwise(estimate: np.ufunc, scalar: Callable[..., float]) -> Callable[..., Floats]:
    """`math` raises where a result is undefined or infinite; there, NumPy's stands."""

    def apply(*operands: Floats) -> Floats:
        values: Floats = estimate(*operands)
        ordinary = np.abs(values) < _SAFELY_FINITE
        columns = (each[ordinary].tolist() for each in np.broadcast_arrays(*operands))
        values[ordinary] = np.fromiter(map(scalar, *columns), np.float64)
        return values

    return apply


_NAMED_ALIKE = ("exp", "expm1", "log", "log10", "log1p", "log2", "sin", "cos", "tan", "tanh")

ELEMENTARY = {
    **{name: _elementwise(getattr(np, name), getattr(math, name)) for name in _NAMED_ALIKE},
    "acos": _elementwise(np.arccos, math.acos),
    "asin": _elementwise(np.arcsin, math.asin),
    "atan": _elementwise(np.arctan, math.atan),
}


def power(base: Floats, exponent: Floats) -> Floats:
    """As in R, a square is a product."""
    is_square = exponent == 2
    others = np.nan if is_square.all() else _elementwise(np.power, math.pow)(base, exponent)
    return np.where(is_square, base * base, others)


def log_to(x: Floats, base: Floats) -> Floats:
    """As in R, the powers of 2 and of 10 come out whole."""
    values: Floats = ELEMENTARY["log"](x) / ELEMENTARY["log"](base)
    for own in (2, 10):
        if (base == own).any():
            values = np.where(base == own, ELEMENTARY[f"log{own}"](x), values)
    return values
