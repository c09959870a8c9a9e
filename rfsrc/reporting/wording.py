"""Numbers and lists as a manuscript writes them."""

import math
from collections.abc import Iterable

import numpy as np

ABSENT = "\N{EN DASH}"


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, without rounding a whole part."""
    if not math.isfinite(value):
        return ABSENT
    if value and not 1e-5 < abs(value) < 1e12:
        return f"{value:.{digits}g}"
    if abs(value) >= 10**digits:
        return f"{value:,.0f}"
    return np.format_float_positional(value + 0.0, digits, False, False, "-")


def interval(estimate: float, lower: float, upper: float, decimals: int | None = None) -> str:
    if math.isnan(estimate):
        return "not estimable"
    texts = [
        number(each) if decimals is None else f"{each:z.{decimals}f}"
        for each in (estimate, lower, upper)
    ]
    return texts[0] if math.isnan(lower) else "{} ({} to {})".format(*texts)


def share(count: int, total: int) -> str:
    return f"{count:,} ({100 * count / total:.1f}%)" if total else ABSENT


def p_value(value: float) -> str:
    if math.isnan(value):
        return ABSENT
    return "<0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"


def series(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
