"""`rfsrc` with other defaults, and what the functions that are built on it share."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from rfsrc import arguments
from rfsrc.data import Schema, as_frame
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import DEFAULT_NTREE, rfsrc
from rfsrc.forest.roles import Roles, read_training
from rfsrc.forest.rows import Rows
from rfsrc.forest.settings import check_missing_options

_FAST_NTIME = 50


def rfsrc_fast(
    formula: str | None = None, data: Any = None, ntree: int = DEFAULT_NTREE, **options: Any
) -> Fit:
    """A quick, approximate forest: `rfsrc` on small subsamples, keeping no trees.

    Three defaults differ. `sampsize` is n^(3/4), but at least 150 and at most 63.2% of the rows;
    `ntime` is 50; and `forest` is False, so set it to True in order to predict or to save.
    """
    check_options(rfsrc_fast, options, rfsrc)
    if data is None and formula is not None and not isinstance(formula, str):
        formula, data = None, formula
    bootstrap = "by.root" if options.get("samp") is None else "by.user"
    chosen = {"forest": False, "bootstrap": bootstrap, **options}
    if chosen["bootstrap"] == "by.root" and chosen.get("sampsize") is None:
        chosen["sampsize"] = small_sample
    data = data if data is None else as_frame(data)
    if formula is not None and "ntime" not in chosen and preview(formula, data, options)[0].causes:
        chosen["ntime"] = _FAST_NTIME
    return rfsrc(formula, data, ntree, **chosen)


def rfsrc_cart(formula: str | None = None, data: Any = None, ntree: int = 1, **options: Any) -> Fit:
    """One CART tree: `rfsrc` on all the rows, trying every variable and every split point."""
    check_options(rfsrc_cart, options, rfsrc)
    defaults: dict[str, Any] = {"mtry": arguments.LARGEST_COUNT, "bootstrap": "none", "nsplit": 0}
    return rfsrc(formula, data, ntree, **defaults | options)


def small_sample(n: int, power: float = 3 / 4) -> float:
    return max(1.0, min(0.632 * n, max(150.0, float(n**power))))


def grow(formula: str, data: Any, fast: object, options: Mapping[str, Any]) -> Fit:
    """A forest that keeps its trees unless told otherwise, whether or not it is a fast one."""
    if arguments.flag("fast", fast):
        return rfsrc_fast(formula, data, **{"forest": True, **options})
    return rfsrc(formula, data, **options)


def preview(formula: str, data: Any, options: Mapping[str, Any]) -> tuple[Schema, Rows]:
    """The variables and rows that `rfsrc` will find."""
    na_action, _ = check_missing_options(options.get("na_action", "na.omit"), 1)
    roles = Roles(**{each.name: options.get(each.name) for each in fields(Roles)})
    return read_training(formula, data, na_action, roles)[:2]


def check_options(
    function: Callable[..., Any],
    options: Mapping[str, Any],
    receiver: Callable[..., Any],
    without: tuple[str, ...] = (),
) -> None:
    """Refuse an option that `function` cannot pass on to `receiver`."""
    names = [*inspect.signature(function).parameters, *inspect.signature(receiver).parameters]
    known = [name for name in dict.fromkeys(names) if name not in ("options", *without)]
    arguments.require_known(function.__name__, options, known)


def refuse(reason: str, **given: Any) -> None:
    """Refuse the first of these arguments that is not None."""
    for name, value in given.items():
        if value is not None:
            raise ValueError(f"{name} {reason}.")
