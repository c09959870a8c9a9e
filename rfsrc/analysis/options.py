"""Checks of the arguments that the analyses have in common, or pass on to `rfsrc`."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from rfsrc.data import Schema
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.fit import Fit
from rfsrc.forest.settings import check_missing_options
from rfsrc.model.row_arguments import RowArguments, read_training
from rfsrc.model.rows import Rows
from rfsrc.utils import arguments


def check_options(
    function: Callable[..., Any],
    options: Mapping[str, Any],
    receiver: Callable[..., Any],
    without: tuple[str, ...] = (),
) -> None:
    """Refuse an option that `function` cannot pass on to `receiver`."""
    names = [*inspect.signature(function).parameters, *inspect.signature(receiver).parameters]
    known = [name for name in dict.fromkeys(names) if name not in ("options", "shards", *without)]
    arguments.require_known(function.__name__, options, known)


def refuse(function: Callable[..., Any], reason: str, /, **given: Any) -> None:
    """Refuse the first of these that is not its default in `function`, or None if it has none."""
    parameters = inspect.signature(function).parameters
    for name, value in given.items():
        default = parameters[name].default if name in parameters else None
        if value is not None and not (np.isscalar(value) and value == default):
            raise ValueError(f"{name} {reason}.")


def preview(formula: FormulaLike, data: Any, options: Mapping[str, Any]) -> tuple[Schema, Rows]:
    """The variables and rows that `rfsrc` will find."""
    na_action, _ = check_missing_options(options.get("na_action", "na.omit"), 1)
    roles = RowArguments(**{each.name: options.get(each.name) for each in fields(RowArguments)})
    return read_training(formula, data, na_action, roles)[:2]


def require_error(fit: Fit, purpose: str) -> None:
    if fit.error is None:
        reason = "perf_type is 'none'" if fit.yvar_names else "an unsupervised forest has none"
        raise ValueError(f"{purpose} needs a prediction error, and {reason}.")
