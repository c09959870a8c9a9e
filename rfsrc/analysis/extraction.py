"""R's get.mv functions: a result's outputs in one shape, whatever its family."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import outcomes_of, require_result
from rfsrc.data import quote_name
from rfsrc.forest.request import require_row_losses
from rfsrc.forest.results import Performance, Result
from rfsrc.model.families.base import Labelled, Part
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats


def get_mv_formula(ynames: str | Iterable[str]) -> str:
    """The formula for these outcomes against every other column."""
    names = [ynames] if isinstance(ynames, str) else list(ynames)
    if not names:
        raise ValueError("get_mv_formula needs the name of at least one outcome.")
    return f"Multivar({', '.join(quote_name(str(name)) for name in names)}) ~ ."


@arguments.checks_names
def get_mv_predicted(obj: Result, oob: bool = True) -> pd.DataFrame:
    """Every outcome's predictions side by side: out of bag if `oob` and there are any."""
    labels = [label for part in _parts(obj).values() for label in part.family.flat_labels()]
    values = obj._own_estimates(None, arguments.flag("oob", oob))
    return pd.DataFrame(values, obj._outputs.index, labels, copy=True)


@arguments.checks_names
def get_mv_error(obj: Result, standardize: bool = False, pretty: bool = True) -> Any:
    """The error for each outcome, or None if the result has none.

    Args:
        standardize: Divide a numeric outcome's error by its variance.
        pretty: Give a Series of the overall errors (by cause for competing risks). Otherwise give a
            dict, by outcome, that has the errors by class too.
    """
    errors = _by_outcome(obj, "error", standardize)
    if errors is None or not arguments.flag("pretty", pretty):
        return errors
    if obj.family == "surv-CR":
        return next(iter(errors.values()))
    return pd.Series({name: np.ravel(error)[0] for name, error in errors.items()}, name="error")


@arguments.checks_names
def get_mv_vimp(obj: Result, standardize: bool = False, pretty: bool = True) -> Any:
    """Importance, variable x outcome, if the result has any. Options as in `get_mv_error`."""
    tables = _by_outcome(obj, "importance", standardize)
    if tables is None or not arguments.flag("pretty", pretty):
        return tables
    if obj.family == "surv-CR":
        return next(iter(tables.values()))
    return pd.DataFrame({name: pd.DataFrame(table).iloc[:, 0] for name, table in tables.items()})


@arguments.checks_names
def get_mv_cserror(obj: Result, standardize: bool = False) -> Labelled:
    """Each row's squared error or rate of wrong votes, averaged over single trees.

    A Series for one outcome, else a frame with a column for each.
    """
    losses, names = _by_row(obj, "row_errors", standardize), list(_parts(obj))
    frame = pd.DataFrame(losses, index=obj._outputs.index, columns=names)
    return frame if len(names) > 1 else frame[names[0]]


@arguments.checks_names
def get_mv_csvimp(obj: Result, standardize: bool = False) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Row x variable: how much perturbing the variable raises that row's `get_mv_cserror`.

    This is the perturbed error less the unperturbed one, so it is 0 for a variable that no tree
    uses. R's `get.mv.csvimp` gives the perturbed error itself: add `get_mv_cserror` to get that.

    It perturbs as the result's importance did, or else by permuting. Several outcomes give a dict.
    """
    rises, outputs = _by_row(obj, "row_importance", standardize), obj._outputs
    groups = [name for name, _ in outputs.request.named_groups(outputs.model)]
    frames = {
        name: pd.DataFrame(rises[:, :, at].T, index=outputs.index, columns=groups)
        for at, name in enumerate(_parts(obj))
    }
    return frames if len(frames) > 1 else next(iter(frames.values()))


def _parts(obj: object) -> dict[str, Part]:
    return outcomes_of(require_result(obj, "A get_mv function")._family)


def error_scales(obj: Result, standardize: bool) -> list[float]:
    """What each outcome's errors are divided by."""
    parts, rows = list(_parts(obj).values()), obj._outputs.rows
    if not arguments.flag("standardize", standardize):
        return [1.0] * len(parts)
    if rows is None:
        raise ValueError("standardize needs the outcome's variance, which an anonymous fit lacks.")
    return [part.family.error_scale(rows.y[:, at]) for at, part in enumerate(parts)]


def _by_outcome(obj: Result, attribute: str, standardize: bool) -> dict[str, Any] | None:
    parts = _parts(obj)
    if getattr(obj, attribute) is None:
        return None
    return {
        name: getattr(Performance(obj._outputs, part), attribute) / scale
        for (name, part), scale in zip(parts.items(), error_scales(obj, standardize), strict=True)
    }


def _by_row(obj: Result, name: str, standardize: bool) -> Floats:
    _parts(obj)
    require_row_losses(obj._outputs.model)
    values = obj._outputs.get(name)
    if values is None:
        obj._outputs.at_work("Without cse=True or csv=True at the time, a result by row")
        raise ValueError("A result by row needs a prediction error, and this result has none.")
    scaled: Floats = values / error_scales(obj, standardize)
    return scaled
