"""Terms of several columns: formulaic's splines and polynomials.

formulaic learns a basis from the training rows, and computes it. What it learnt is kept as plain
numbers in the call of each column, so a model file holds no code and no object of formulaic's.
"""

import inspect
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import as_numbers
from rfsrc.utils.array_types import Floats

MOST_COLUMNS = 100
STATE = frozenset(
    {"alpha", "bounds", "column", "constraints", "cyclic", "degree", "extrapolation"}
    | {"intercept", "knots", "norms"}
)

State = dict[str, Hashable]


def learn_basis(name: str, x: Floats, *args: Any, **options: Any) -> tuple[str, State, list[Any]]:
    """The function that computes a column, its arguments, and the columns' labels."""
    from formulaic.transforms import TRANSFORMS

    transform, learnt = TRANSFORMS[name], dict[str, Any]()
    given = _bound(transform, x, args, options)
    sizes = (given.get("df") or 0, given.get("degree", 0), np.size(given.get("knots", ())))
    if max(sizes) > MOST_COLUMNS:
        raise ValueError(f"a basis has at most {MOST_COLUMNS} columns")
    if name == "poly":
        return "poly", *_learn_polynomial(transform, x, given)
    # As in R, a new value beyond the training range is extrapolated rather than refused.
    given.setdefault("extrapolation", "extend")
    labels = list(transform(x, **given, _state=learnt))
    state: State = {
        "bounds": (float(learnt["lower_bound"]), float(learnt["upper_bound"])),
        "knots": _floats(learnt["knots"]),
        "extrapolation": given["extrapolation"],
    }
    if name == "bs":
        intercept = bool(given.get("include_intercept", False))
        return "bs", state | {"degree": given.get("degree", 3), "intercept": intercept}, labels
    constraints = () if learnt["constraints"] is None else _floats(learnt["constraints"])
    return "cr", state | {"cyclic": bool(learnt["cyclic"]), "constraints": constraints}, labels


def _bound(transform: Any, x: Floats, args: Any, options: Any) -> dict[str, Any]:
    if "_state" in options:
        raise TypeError("got an unexpected keyword argument '_state'")
    _, *given = inspect.signature(transform).bind(x, *args, **options).arguments.items()
    return dict(given)


def _learn_polynomial(transform: Any, x: Floats, given: dict[str, Any]) -> tuple[State, list[Any]]:
    degree, learnt = given.get("degree", 1), dict[str, Any]()
    if not 0 < degree < len(np.unique(x)):
        raise ValueError("degree must be at least 1, and below the number of distinct values")
    transform(x, **given, _state=learnt)
    alpha, norms = (
        _floats([v for _, v in sorted(learnt.get(k, {}).items())]) for k in ("alpha", "norms2")
    )
    state: State = {"bounds": _floats([x.min(), x.max()]), "alpha": alpha, "norms": norms}
    return state, list(range(1, degree + 1))


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, dtype=np.float64).ravel().tolist())


def _where_known(x: pd.Series, compute: Callable[[Floats], Any], *sizes: Any) -> Floats:
    """A stored basis is not trusted, so its size is checked and its faults are ValueErrors."""
    if max(sizes) > 4 * MOST_COLUMNS:
        raise ValueError("the basis is too large")
    values = np.array(as_numbers(x))
    if (known := np.isfinite(values)).any():
        try:
            values[known] = compute(values[known])
        except LookupError:
            raise ValueError("the basis is malformed") from None
    return values


def _spline_state(bounds: Any, knots: Any) -> dict[str, Any]:
    return {"lower_bound": bounds[0], "upper_bound": bounds[1], "knots": list(knots)}


def _b_spline(
    x: pd.Series,
    column: int,
    bounds: Any,
    knots: Any,
    extrapolation: str,
    degree: int,
    intercept: bool,
) -> Floats:
    from formulaic.transforms import basis_spline

    def compute(known: Floats) -> Any:
        options = {"degree": degree, "include_intercept": intercept, "extrapolation": extrapolation}
        return [*basis_spline(known, **options, _state=_spline_state(bounds, knots)).values()][
            column
        ]

    return _where_known(x, compute, len(knots), degree)


def _cubic_spline(
    x: pd.Series,
    column: int,
    bounds: Any,
    knots: Any,
    extrapolation: str,
    cyclic: bool,
    constraints: Any,
) -> Floats:
    from formulaic.transforms import natural_cubic_spline

    def basis(at: Any, constrained: Any) -> list[Floats]:
        state = _spline_state(bounds, knots) | {"cyclic": cyclic, "constraints": constrained}
        return [*natural_cubic_spline(at, extrapolation=extrapolation, _state=state).values()]

    def compute(known: Floats) -> Any:
        free = basis(known, None)
        if not constraints:
            return free[column]
        # A matrix product rounds by the batch, which could move a row across a cut point.
        mixture = basis(np.array(knots[: len(free)]), np.reshape(constraints, (-1, len(free))))
        return sum(share * each for share, each in zip(mixture[column], free, strict=True))

    return _where_known(x, compute, len(knots), len(constraints))


def _polynomial(x: pd.Series, column: int, bounds: Any, alpha: Any, norms: Any) -> Floats:
    from formulaic.transforms import poly

    def compute(known: Floats) -> Any:
        state = {"alpha": dict(enumerate(alpha)), "norms2": dict(enumerate(norms))}
        return np.asarray(poly(known, column + 1, raw=not alpha, _state=state))[:, column]

    return _where_known(x, compute, column)


BASES: dict[str, Callable[..., object]] = {
    "bs": _b_spline,
    "cr": _cubic_spline,
    "poly": _polynomial,
}
BASIS_NAMES = ("bs", "cc", "cr", "cs", "poly")
