"""Splines and polynomials, in formulaic's order of operations, so that they round as its do."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rfsrc.exporting.arithmetic import clip, modulo, power
from rfsrc.exporting.program import Value


def _bounded(x: Value, bounds: Any, extrapolation: str, compute: Callable[[Value], Value]) -> Value:
    result = compute(clip(x, *bounds) if extrapolation == "clip" else x)
    # An infinite predictor leaves its row without a prediction.
    beyond = {"raise": math.inf, "na": math.nan, "zero": 0.0}.get(extrapolation)
    if beyond is not None:
        result = ((x < bounds[0]) + (x > bounds[1])).choose(beyond, result)
    return (abs(x) < math.inf).choose(result, x)


def _b_spline(
    x: Value, column: int, bounds: Any, knots: Any, extrapolation: str, degree: int, intercept: bool
) -> Value:
    last, extends = len(knots) - degree - 2, extrapolation == "extend"

    def compute(x: Value) -> Value:
        def share(i: int, order: int) -> Value:
            width = knots[i + order] - knots[i]
            return (x - knots[i]) / width if width else x.program.value(0)

        @functools.cache
        def basis(i: int, order: int) -> Value:
            if order:
                left = share(i, order) * basis(i, order - 1)
                return left + (1 - share(i + 1, order)) * basis(i + 1, order - 1)
            started = x.at_least(-math.inf if extends and i == degree else knots[i])
            if i == last:
                return started * x.at_most(math.inf if extends else knots[i + 1])
            return started * (x < float(knots[i + 1]))

        return basis(column + (not intercept), degree)

    return _bounded(x, bounds, extrapolation, compute)


def _free_cubic_splines(x: Value, knots: Any, cyclic: bool) -> Callable[[int], Value]:
    from formulaic.transforms.cubic_spline import _get_cyclic_f, _get_natural_f

    curvatures = (_get_cyclic_f if cyclic else _get_natural_f)(np.array(knots))
    first, last, size = knots[0], knots[-1], len(curvatures)
    if cyclic:
        period = x.program.value(last - first)
        x = (x > last).choose(modulo(x - last, period) + first, x)
        x = (x < first).choose(last - modulo(first - x, period), x)
    piece = sum((x > knot for knot in knots[1:-1]), x.program.value(0))

    def by_piece(table: Any) -> Value:
        return piece.apply("pick", table=table)

    width, ahead, behind = (
        by_piece(np.diff(knots)),
        by_piece(knots[1:]) - x,
        x - by_piece(knots[:-1]),
    )

    def bend(distance: Value, is_beyond: Value) -> Value:
        cubic = is_beyond.choose(0, distance * distance * distance / (width * 6))
        return cubic - width * distance / 6

    starts = np.arange(len(knots) - 1)
    ends = (starts + 1) % size
    return lambda k: (
        ahead / width * by_piece(starts == k)
        + behind / width * by_piece(ends == k)
        + bend(ahead, x > last) * by_piece(curvatures[starts, k])
        + bend(behind, x < first) * by_piece(curvatures[ends, k])
    )


def _cubic_spline(
    x: Value,
    column: int,
    bounds: Any,
    knots: Any,
    extrapolation: str,
    cyclic: bool,
    constraints: Any,
) -> Value:
    from formulaic.transforms import natural_cubic_spline

    def compute(x: Value) -> Value:
        free, size = _free_cubic_splines(x, knots, cyclic), len(knots) - cyclic
        if not constraints:
            return free(column)
        state = {"lower_bound": bounds[0], "upper_bound": bounds[1], "knots": list(knots)}
        state |= {"cyclic": cyclic, "constraints": np.reshape(constraints, (-1, size))}
        shares = [*natural_cubic_spline(np.array(knots[:size]), _state=state).values()][column]
        return sum((free(k) * share for k, share in enumerate(shares)), x.program.value(0))

    return _bounded(x, bounds, extrapolation, compute)


def _polynomial(x: Value, column: int, bounds: Any, alpha: Any, norms: Any) -> Value:
    if not alpha:
        return power(x, x.program.value(column + 1)) if column else x
    before, current = x.program.value(1), x - alpha[0]
    for k in range(1, column + 1):
        before, current = current, (x - alpha[k]) * current - before * (norms[k] / norms[k - 1])
    return (abs(x) < math.inf).choose(current / math.sqrt(norms[column + 1]), x)


BASES: dict[str, Callable[..., Value]] = {
    "bs": _b_spline,
    "cr": _cubic_spline,
    "poly": _polynomial,
}
