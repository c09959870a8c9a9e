"""Partial dependence (Friedman, 2001): what the forest predicts when a variable is set by hand."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.analysis.choices import one_position, outcomes_of, require_result, rows_of_result
from rfsrc.analysis.dependence.effects import Partial, Sweep
from rfsrc.analysis.quantities import CURVES, check_survival_type
from rfsrc.array_types import Floats
from rfsrc.data import Variable
from rfsrc.data.labels import listing, match_levels
from rfsrc.data.variables import read_numeric
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.prediction import forest_of, tree_numbers
from rfsrc.forest.results import Result
from rfsrc.memory import require_memory
from rfsrc.native.partial import sweep
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner

DEFAULT_POINTS = 25


@arguments.checks_names
def partial(
    fit: Result,
    partial_xvar: str | int,
    partial_values: Any = None,
    *,
    partial_xvar2: Any = None,
    partial_values2: Any = None,
    partial_type: str | None = None,
    partial_time: Any = None,
    oob: bool = True,
    get_tree: int | Sequence[int] | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> Partial:
    """Each row's prediction with a variable set to each of some values, and all else as it is.

    `get_partial_plot_data` averages these over the rows.

    Args:
        fit: A fit, or a prediction to use its rows.
        partial_xvar: The variable's name or position.
        partial_values: Numbers, dates or a factor's labels, which are sorted and taken once each.
            By default every level, or up to 25 of the training values, evenly by rank.
        partial_xvar2, partial_values2: Further variables to set, and a value for each. A list in
            place of a value is crossed with `partial_values`, and adds an axis to the result.
        partial_type: For survival "mort", "surv" or "chf"; for competing risks "years.lost", "cif"
            or "chf". The first by default.
        partial_time: The times of "surv", "cif" and "chf". `time_interest` by default.
        oob: Use only the trees that left each row out, if the rows are ones that trees left out.
        get_tree: The trees to use, counted from 0.
    """
    rows_of_result(require_result(fit, "partial"), "partial")
    forest, runner = forest_of(fit), Runner.checked(cores, do_trace)
    ensemble, model = fit._outputs.at_work("partial"), forest.model
    outcomes_of(model.family)
    kind, times = _check_type(fit, partial_type, partial_time)
    at = one_position("partial_xvar", partial_xvar, model.xvar_names, "variables")
    variable = model.schema.predictors[at]
    if partial_values is None:
        values = typical_values(
            variable, (forest.training or ensemble.rows).x[:, at], DEFAULT_POINTS
        )
    else:
        values = _encode("partial_values", variable, partial_values)
    first = Sweep(at, variable, values, has_axis=True)
    others = _other_sweeps(model, at, partial_xvar2, partial_values2)
    bag = ensemble.scored_bag if arguments.flag("oob", oob) else "all"
    query = _query(ensemble, bag, get_tree)

    shape = [query.n_rows, *([] if times is None else [len(times)]), model.family.width]
    shape += [len(each.values) for each in (first, *others) if each.has_axis]
    require_memory(
        8.0 * math.prod(shape),
        f"Partial dependence of shape {tuple(shape)}",
        "Use fewer values or times, or a prediction for fewer rows.",
    )
    results = _cross(runner, forest, query, first, others, kind, times).reshape(shape)
    return Partial(model.family, ensemble.rows.index, first, others, kind, times, bag, results)


def typical_values(variable: Variable, column: Floats, most: int) -> Floats:
    """Every level that occurs, or at most so many distinct values, evenly by rank."""
    distinct = np.unique(column[~np.isnan(column)])
    if not len(distinct):
        raise ValueError(f"{variable.name!r} is missing in every row, so it has no values to try.")
    if variable.kind != "numeric" or len(distinct) <= most:
        return distinct
    return distinct.take(np.linspace(0, len(distinct) - 1, most).astype(np.intp))


def sweep_rows(
    runner: Runner,
    forest: Forest,
    query: Query,
    variable: int,
    values: Floats,
    kind: str | None,
    times: Floats | None,
) -> Floats:
    """Row (x time) x width x value, for increasing values and times in any order."""
    if times is None:
        return sweep(runner, query, variable, values)
    assert forest.model.clock is not None and kind is not None
    grid, places = np.unique(times, return_inverse=True)
    curve = (CURVES[kind], forest.model.clock.event_times, grid)
    results = sweep(runner, query, variable, values, curve)
    return results if np.array_equal(grid, times) else results[:, places]


def _cross(
    runner: Runner,
    forest: Forest,
    query: Query,
    first: Sweep,
    others: tuple[Sweep, ...],
    kind: str | None,
    times: Floats | None,
) -> Floats:
    """Sweeps the first variable at each setting of the others, whose axes come last."""
    if not others:
        return sweep_rows(runner, forest, query, first.position, first.values, kind, times)
    x, sizes = query.x.values.copy(order="F"), [len(each.values) for each in others]
    query, results = replace(query, x=forest.model.predictors(x)), None
    for setting in np.ndindex(*sizes):
        for other, at in zip(others, setting, strict=True):
            x[:, other.position] = other.values[at]
        part = sweep_rows(runner, forest, query, first.position, first.values, kind, times)
        results = np.empty((*part.shape, *sizes)) if results is None else results
        results[(..., *setting)] = part
    assert results is not None
    return results


def _query(ensemble: Ensemble, bag: str, get_tree: Any) -> Query:
    query = ensemble.forest.query(ensemble.rows, bag)
    if get_tree is None:
        return query
    numbers = tree_numbers(get_tree, len(query.trees))
    inbag = None if query.inbag is None else query.inbag[numbers]
    return replace(query, trees=query.trees.take(numbers), inbag=inbag)


def _check_type(fit: Result, kind: Any, times: Any) -> tuple[str | None, Floats | None]:
    # R asks for the times even where they play no part, so its scripts pass `time_interest`.
    has_times = times is not None and not np.array_equal(times, np.asarray(fit.time_interest))
    kind = check_survival_type(fit._family, kind, has_times, "partial_type", "partial_time")
    if kind not in CURVES:
        return kind, None
    return kind, fit._times_or_own("partial_time", times if has_times else None)


def _other_sweeps(model: Model, first: int, names: Any, values: Any) -> tuple[Sweep, ...]:
    if names is None and values is None:
        return ()
    if names is None or values is None:
        raise ValueError("partial_xvar2 and partial_values2 go together; got only one of them.")
    if not pd.api.types.is_list_like(names):
        names, values = [names], [values]
    names, values = list(names), list(values) if pd.api.types.is_list_like(values) else [values]
    places = arguments.positions("partial_xvar2", names, model.xvar_names, "variables")
    if first in places or len(places) < len(names):
        raise ValueError("partial_xvar and partial_xvar2 must not name a variable twice.")
    if len(values) != len(places):
        raise ValueError(
            "partial_values2 needs a value, or a list, for each variable of partial_xvar2; "
            f"got {len(values)} for {len(places)}."
        )
    variables = [model.schema.predictors[at] for at in places]
    return tuple(
        Sweep(at, each, _encode("partial_values2", each, own), pd.api.types.is_list_like(own))
        for at, each, own in zip(places, variables, values, strict=True)
    )


def _encode(name: str, variable: Variable, values: Any) -> Floats:
    values = arguments.unmasked(values)
    column = pd.Series(list(values) if pd.api.types.is_list_like(values) else [values], name=name)
    if column.empty or column.isna().any():
        raise ValueError(f"{name} must hold at least one value, and none that is missing.")
    if variable.kind == "numeric":
        return np.unique(arguments.numbers(name, read_numeric(variable, column)))
    positions = match_levels(column, variable.levels)
    if np.isnan(positions).any():
        raise ValueError(
            f"{name} must hold labels of {variable.name!r}, which are "
            f"{listing(variable.levels, 10)}; got {listing(column[np.isnan(positions)].tolist())}."
        )
    return np.unique(positions)
