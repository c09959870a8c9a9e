"""A model's estimates with variables set by hand: the work behind partial dependence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.effects import Sweep
from rfsrc.data import Schema, Variable
from rfsrc.data.evaluation import basis_at
from rfsrc.data.expressions import Column
from rfsrc.data.labels import listing, match_levels
from rfsrc.data.variables import read_numeric
from rfsrc.model.interface import CurveAt, FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

DEFAULT_POINTS = 25


def find_term(schema: Schema, name: str, value: Any) -> int:
    """The position of a predictor; of a basis, the first. A basis also goes by its operand."""
    if isinstance(value, str) and value not in schema.terms:
        value = next((v.term for v in schema.predictors if settable(v).name == value), value)
    found = {schema.terms[schema.predictors[at].term][0] for at in schema.columns(name, value)}
    if len(found) > 1:
        raise ValueError(f"{name} must name one of the variables; got {len(found)}.")
    return found.pop()


def settable(variable: Variable) -> Variable:
    """The variable itself, or the x of bs(x): setting one column of a basis would mean nothing."""
    if variable.basis is None:
        return variable
    operand = variable.basis.arguments[0]
    return Variable(operand.name if isinstance(operand, Column) else variable.term, "numeric")


def typical_sweep(schema: Schema, at: int, column: Floats, most: int) -> Sweep:
    """Every level that occurs, or at most so many distinct values, evenly by rank."""
    variable = schema.predictors[at]
    if variable.basis is not None:
        bounds: Any = dict(variable.basis.keywords)["bounds"]
        return Sweep(
            at,
            settable(variable),
            np.linspace(bounds.value[0], bounds.value[1], most),
            has_axis=True,
        )
    distinct = np.unique(column[~np.isnan(column)])
    if not len(distinct):
        raise ValueError(f"{variable.name!r} is missing in every row, so it has no values to try.")
    if variable.kind == "numeric" and len(distinct) > most:
        distinct = distinct.take(np.linspace(0, len(distinct) - 1, most).astype(np.intp))
    return Sweep(at, variable, distinct, has_axis=True)


def given_sweep(schema: Schema, at: int, name: str, values: Any, has_axis: bool) -> Sweep:
    variable, values = settable(schema.predictors[at]), arguments.unmasked(values)
    column = pd.Series(list(values) if pd.api.types.is_list_like(values) else [values], name=name)
    if column.empty or column.isna().any():
        raise ValueError(f"{name} must hold at least one value, and none that is missing.")
    if variable.kind == "numeric":
        encoded = arguments.numbers(name, read_numeric(variable, column))
    elif np.isnan(encoded := match_levels(column, variable.levels)).any():
        raise ValueError(
            f"{name} must hold labels of {variable.name!r}, which are "
            f"{listing(variable.levels, 10)}; got {listing(column[np.isnan(encoded)].tolist())}."
        )
    return Sweep(at, variable, np.unique(encoded), has_axis)


def estimates_over(
    model: FittedModel,
    rows: Rows,
    sweeps: Sequence[Sweep],
    curve: CurveAt | None,
    oob: bool,
    runner: Runner,
) -> Floats:
    """The estimates at every combination of the sweeps' values, with a last axis for each."""
    *inner, last = sweeps
    columns = columns_at(model._schema, last)
    if not inner and len(columns) == 1:
        return model._sweep(rows, last.position, last.values, curve, oob, runner)
    results = None
    for step in range(len(last.values)):
        changed = rows.with_columns({at: values[step] for at, values in columns.items()})
        if inner:
            part = estimates_over(model, changed, inner, curve, oob, runner)
        else:
            part = model._estimate(changed, curve, oob, runner)
        results = np.empty((*part.shape, len(last.values))) if results is None else results
        results[..., step] = part
    assert results is not None
    return results


def columns_at(schema: Schema, sweep: Sweep) -> dict[int, Floats]:
    """By predictor, its value at each step."""
    places = schema.terms[schema.predictors[sweep.position].term]
    calls = {at: schema.predictors[at].basis for at in places}
    return {
        at: sweep.values if call is None else basis_at(call, sweep.values)
        for at, call in calls.items()
    }
