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
    """Write the formula that predicts several outcomes from every other column.

    Args:
        ynames: The names of the outcomes.

    Returns:
        The formula, as a string.

    Examples:
        >>> import rfsrc as rf
        >>> rf.get_mv_formula(["mpg", "qsec"])
        'Multivar(mpg, qsec) ~ .'
    """
    names = [ynames] if isinstance(ynames, str) else list(ynames)
    if not names:
        raise ValueError("get_mv_formula needs the name of at least one outcome.")
    return f"Multivar({', '.join(quote_name(str(name)) for name in names)}) ~ ."


@arguments.checks_names
def get_mv_predicted(obj: Result, oob: bool = True) -> pd.DataFrame:
    """Collect the predictions for every outcome in one table.

    Args:
        obj: A fit or a prediction.
        oob: Give the out-of-bag predictions, if there are any.

    Returns:
        A data frame with a column for each numeric outcome, class or cause.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("Multivar(mpg, qsec) ~ .", mtcars, ntree=50, seed=1)
        >>> rf.get_mv_predicted(fit).head(2).round(1)
                        mpg  qsec
        car
        Mazda RX4      22.0  17.9
        Mazda RX4 Wag  21.2  17.7
    """
    labels = [label for part in _parts(obj).values() for label in part.family.flat_labels()]
    values = obj._own_estimates(None, arguments.flag("oob", oob))
    return pd.DataFrame(values, obj._outputs.index, labels, copy=True)


@arguments.checks_names
def get_mv_error(obj: Result, standardize: bool = False, pretty: bool = True) -> Any:
    """Collect the prediction error for each outcome.

    Args:
        obj: A fit or a prediction.
        standardize: Divide a numeric outcome's error by its variance.
        pretty: False gives a dict by outcome, which also has the errors by class.

    Returns:
        A series of the overall errors by outcome or, for competing risks, by cause; or None if the
        result has no error.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("Multivar(mpg, qsec) ~ .", mtcars, ntree=50, seed=1)
        >>> rf.get_mv_error(fit, standardize=True).round(2).to_dict()
        {'mpg': 0.31, 'qsec': 0.48}
    """
    errors = _by_outcome(obj, "error", standardize)
    if errors is None or not arguments.flag("pretty", pretty):
        return errors
    if obj.family == "surv-CR":
        return next(iter(errors.values()))
    return pd.Series({name: np.ravel(error)[0] for name, error in errors.items()}, name="error")


@arguments.checks_names
def get_mv_vimp(obj: Result, standardize: bool = False, pretty: bool = True) -> Any:
    """Collect the variable importance for each outcome.

    The arguments are as in `get_mv_error`.

    Returns:
        A variable x outcome data frame, or a dict by outcome with `pretty=False`; or None if the
        result has no importance.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> formula = "Multivar(mpg, qsec) ~ wt + hp"
        >>> fit = rf.rfsrc(formula, mtcars, ntree=50, importance=True, seed=1)
        >>> rf.get_mv_vimp(fit, standardize=True).round(2)
             mpg  qsec
        wt  0.38 -0.04
        hp  0.28  0.33
    """
    tables = _by_outcome(obj, "importance", standardize)
    if tables is None or not arguments.flag("pretty", pretty):
        return tables
    if obj.family == "surv-CR":
        return next(iter(tables.values()))
    return pd.DataFrame({name: pd.DataFrame(table).iloc[:, 0] for name, table in tables.items()})


@arguments.checks_names
def get_mv_cserror(obj: Result, standardize: bool = False) -> Labelled:
    """Compute each row's own (case-specific) error, averaged over the individual trees.

    It is the squared error for a numeric outcome, and the proportion of wrong votes for a factor.
    The arguments are as in `get_mv_error`.

    Returns:
        A series for one outcome, and otherwise a data frame with a column for each.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> rf.get_mv_cserror(fit).nlargest(2).round().to_dict()
        {'Lotus Europa': 61.0, 'Fiat 128': 60.0}
    """
    losses, names = _by_row(obj, "row_errors", standardize), list(_parts(obj))
    frame = pd.DataFrame(losses, index=obj._outputs.index, columns=names)
    return frame if len(names) > 1 else frame[names[0]]


@arguments.checks_names
def get_mv_csvimp(obj: Result, standardize: bool = False) -> pd.DataFrame | dict[str, pd.DataFrame]:
    """Compute each row's own (case-specific) variable importance.

    It is the increase in the row's `get_mv_cserror` when the variable is perturbed, so it is 0 for
    a variable that no tree uses. R's `get.mv.csvimp` gives the perturbed error itself; add
    `get_mv_cserror` to obtain that. Variables are perturbed as they were for the result's
    importance, or else by permutation. The arguments are as in `get_mv_error`.

    Returns:
        A row x variable data frame or, for several outcomes, a dict of such frames.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ wt + hp + qsec", mtcars, ntree=50, seed=1)
        >>> rf.get_mv_csvimp(fit).head(2).round(1)
                         wt   hp  qsec
        car
        Mazda RX4      18.3  2.1   1.8
        Mazda RX4 Wag   1.3  7.3  -4.0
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
