"""The numeric functions of formulas, in the few operations that ONNX runtimes have for doubles."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

from rfsrc.exporting.program import Operand, Value


def unless_missing(result: Value, *operands: Value) -> Value:
    for each in operands:
        result = each.is_missing.choose(math.nan, result)
    return result


def smaller(x: Value, y: Operand) -> Value:
    return (x.is_missing + (x < y)).choose(x, y)


def larger(x: Value, y: Operand) -> Value:
    return (x.is_missing + (x > y)).choose(x, y)


def clip(x: Value, lower: Operand, upper: Operand) -> Value:
    return smaller(larger(x, lower), upper)


def _wraps(rest: Value, y: Value) -> Value:
    """Whether C's remainder has the other sign than the divisor."""
    return (rest < 0) * (y > 0) + (rest > 0) * (y < 0)


def modulo(x: Value, y: Value) -> Value:
    rest = x.apply("fmod", y)
    return _wraps(rest, y).choose(rest + y, rest)


def _quotient(x: Value, y: Value) -> Value:
    rest = x.apply("fmod", y)
    return y.equals(0).choose(x / y, ((x - rest) / y - _wraps(rest, y)).apply("rint"))


def power(x: Value, exponent: Value) -> Value:
    step = x.program.steps[exponent.at]
    if step.operation == "constant":
        return x * x if step.table == (2,) else x.apply("pow", exponent)
    return exponent.equals(2).choose(x * x, x.apply("pow", exponent))


def _ceiling(x: Value) -> Value:
    return 0 - (0 - x).apply("floor")


def _trunc(x: Value) -> Value:
    return (x < 0).choose(_ceiling(x), x.apply("floor"))


def _round(x: Value, digits: int = 0) -> Value:
    unit = 10.0 ** abs(digits)
    return (x * unit).apply("rint") / unit if digits >= 0 else (x / unit).apply("rint") * unit


def _log(x: Value, base: Operand | None = None) -> Value:
    if base is None:
        return x.apply("log")
    base = x.program.value(base)
    ratio = x.apply("log") / base.apply("log")
    whole = ratio.apply("rint")  # the powers of 2 and of 10 come out whole
    is_whole = (base.equals(2) + base.equals(10)) * (abs(ratio - whole) < abs(whole) * 5e-16)
    return is_whole.choose(whole, ratio)


def _log1p(x: Value) -> Value:
    """Kahan's form, in which the rounding of 1 + x cancels."""
    near = x + 1
    return near.equals(1).choose(x, near.apply("log") * (x / (near - 1)))


def _expm1(x: Value) -> Value:
    near = x.apply("exp")
    small = near.equals(1).choose(x, (near - 1) * x / near.apply("log"))
    return (abs(x) < 1).choose(small, near - 1)


def _tanh(x: Value) -> Value:
    rise = _expm1(clip(x, -20, 20) * 2)
    return rise / (rise + 2)


def _cos(x: Value) -> Value:
    """In this form it keeps its relative precision near its zeros."""
    return x.equals(0).choose(1, (x * 2).apply("sin") / (x.apply("sin") * 2))


def _atan(x: Value) -> Value:
    """The angle is halved four times, after which its series is short."""
    x = clip(x, -1e100, 1e100)
    for _ in range(4):
        x = x / ((x * x + 1).apply("sqrt") + 1)
    series = x.program.value(0)
    for odd in range(17, 0, -2):
        series = 1 / odd - x * x * series
    return replace(x * series * 16, is_exact=False)


def _asin(x: Value) -> Value:
    return _atan(x / (((1 - x) * (x + 1)).apply("sqrt") + 1)) * 2


def _and(x: Value, y: Value) -> Value:
    return (x.equals(0) + y.equals(0)).choose(0, unless_missing(x.program.value(1), x, y))


def _or(x: Value, y: Value) -> Value:
    return ((abs(x) > 0) + (abs(y) > 0)).choose(1, unless_missing(x.program.value(0), x, y))


# Their parameters are in the order of those of rfsrc.data.functions.
ARITHMETIC: dict[str, Callable[..., Value]] = {
    "+": lambda x, y: x + y,
    "-": lambda x, y: x - y,
    "*": lambda x, y: x * y,
    "/": lambda x, y: x / y,
    "^": power,
    "%%": modulo,
    "%/%": _quotient,
    "<": lambda x, y: unless_missing(x < y, x, y),
    "<=": lambda x, y: unless_missing(x.at_most(y), x, y),
    ">": lambda x, y: unless_missing(x > y, x, y),
    ">=": lambda x, y: unless_missing(x.at_least(y), x, y),
    "!": lambda x: unless_missing(x.equals(0), x),
    "&": _and,
    "|": _or,
    "abs": abs,
    "sign": lambda x: unless_missing((x > 0) - (x < 0), x),
    "negative": lambda x: x * -1,
    "positive": lambda x: x,
    "floor": lambda x: x.apply("floor"),
    "ceiling": _ceiling,
    "trunc": _trunc,
    "round": _round,
    "sqrt": lambda x: x.apply("sqrt"),
    "square": lambda x: x * x,
    "exp": lambda x: x.apply("exp"),
    "expm1": _expm1,
    "log": _log,
    "log2": lambda x: _log(x, 2),
    "log10": lambda x: _log(x, 10),
    "log1p": _log1p,
    "sin": lambda x: x.apply("sin"),
    "cos": _cos,
    "tan": lambda x: x.apply("sin") / _cos(x),
    "tanh": _tanh,
    "asin": _asin,
    "acos": lambda x: _atan(((1 - x) / (x + 1)).apply("sqrt")) * 2,
    "atan": _atan,
    "pmin": lambda *operands: functools.reduce(smaller, operands),
    "pmax": lambda *operands: functools.reduce(larger, operands),
    "clip": clip,
    "as.numeric": lambda x: x,
    "as.integer": _trunc,
    "as.logical": lambda x: unless_missing(abs(x) > 0, x),
}
