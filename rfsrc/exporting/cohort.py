"""What the calculator says about the training data: their ranges, and the cohort's prediction."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfsrc.data.expressions import Call, Column, Constant, Expression
from rfsrc.exporting.description import Description, Exportable, flat_tree, forests_of
from rfsrc.exporting.parts import TreePart
from rfsrc.metrics.curves import at_risk_after
from rfsrc.model.rows import Rows
from rfsrc.native.trees import LEAF, Trees
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.rules import Threshold
from rfsrc.utils.array_types import Floats

_INVERSES: dict[str, Callable[[Floats], Floats]] = {
    "I": np.positive,
    "exp": np.log,
    "log": np.exp,
    "log1p": np.expm1,
    "log2": np.exp2,
    "log10": lambda x: 10**x,
    "sqrt": np.square,
}
_UNDO = {"+": np.subtract, "-": np.add, "*": np.divide, "/": np.multiply}


class Range(NamedTuple):
    """`basis` says what it is the range of."""

    lower: float
    upper: float
    basis: str


def ranges_of(model: Exportable) -> tuple[dict[str, Range], dict[int, Range]]:
    """By column, where a predictor's range can be traced back to one; and else by predictor."""
    by_column: dict[str, Range] = {}
    by_predictor: dict[int, Range] = {}
    rows = model._training_rows
    for at, variable in enumerate(model._schema.predictors):
        if variable.kind != "numeric":
            continue
        expression, basis = variable.expression, "the training range"
        if variable.basis is not None:
            bounds = dict(variable.basis.keywords)["bounds"]
            assert isinstance(bounds, Constant)
            if traced := _traced(variable.basis.arguments[0], np.array(bounds.value)):
                by_column.setdefault(traced[0], Range(*traced[1:], basis))
                continue
        if rows is None:
            values, basis = _cut_points(model, at), "the range of the model's cut points"
        else:
            values = rows.x[~np.isnan(rows.x[:, at]), at]
        if not len(values) or (rows is None and not np.ptp(values)):
            continue
        ends = np.array([values.min(), values.max()])
        if traced := _traced(expression, ends):
            by_column[traced[0]] = Range(*traced[1:], basis)
        else:
            by_predictor[at] = Range(float(ends[0]), float(ends[1]), basis)
    return by_column, by_predictor


def _traced(expression: Expression, ends: Floats) -> tuple[str, float, float] | None:
    """The column and its range, if the expression is a simple monotone function of one."""
    with np.errstate(all="ignore"):
        match expression:
            case Column(name=name) if np.isfinite(ends).all():
                return name, float(ends.min()), float(ends.max())
            case Call(function, (inner,), ()) if function in _INVERSES:
                return _traced(inner, _INVERSES[function](ends))
            case Call(function, (inner, Constant(int(k) | float(k))), ()) if function in _UNDO:
                return _traced(inner, _UNDO[function](ends, k))
    return None


def _cut_points(model: Exportable, at: int) -> Floats:
    if isinstance(model, OptimalSurvivalTree):
        rules = (each for each in model._model.rules if isinstance(each, Threshold))
        return np.array([each.cut for each in rules if each.variable == at])
    nodes = trees_of(model)[0].nodes
    cuts: Floats = nodes["cut"][nodes["variable"] == at]
    return cuts[np.abs(cuts) < 1e300]


def trees_of(model: Exportable) -> list[Trees]:
    if isinstance(model, OptimalSurvivalTree):
        return [flat_tree(model)]
    return [forest.trees for _, forest in forests_of(model)]


def leaf_sizes(trees: Trees) -> Floats:
    """The in-bag cases of each leaf, in the order of their values."""
    is_leaf = trees.nodes["variable"] == LEAF
    first = np.repeat(trees.leaf_start[:-1], trees.leaf_counts)
    sizes = np.zeros(len(trees.values))
    sizes[first + trees.nodes["next"][is_leaf]] = trees.covers["size"][is_leaf]
    return sizes


def cohort_estimates(model: Exportable, description: Description) -> Floats:
    """Time x cause, or else the outcomes' means. Without training rows, the mean of the leaves."""
    rows, causes = model._training_rows, model._family.causes
    if rows is None:
        part, sizes = description.parts[0], leaf_sizes(trees_of(model)[0])
        assert isinstance(part, TreePart)
        by_leaf = (part.incidences if causes else part.values)[:-1]
        return np.asarray(np.average(by_leaf, axis=0, weights=sizes * part.counts[:-1]))
    if causes:
        return _aalen_johansen(rows, len(causes), description.times)
    means = []
    for outcome, y in zip(model._schema.outcomes, rows.y.T, strict=True):
        known = ~np.isnan(y)
        columns = [y == k for k in range(len(outcome.levels))] or [y]
        means += [np.average(each[known], weights=rows.frequencies[known]) for each in columns]
    return np.array(means)


def _aalen_johansen(rows: Rows, n_causes: int, times: Floats) -> Floats:
    known = ~np.isnan(rows.y).any(axis=1)
    y, weights = rows.y[known], rows.frequencies[known]
    is_event = y[:, 1] > 0
    moments, places = np.unique(y[is_event, 0], return_inverse=True)
    events = np.zeros((len(moments), n_causes))
    np.add.at(events, (places, y[is_event, 1].astype(np.intp) - 1), weights[is_event])
    just_before = np.nextafter(moments, -math.inf)
    at_risk = at_risk_after(y[:, 0], just_before, weights)
    if y.shape[1] == 3:
        at_risk = at_risk - at_risk_after(y[:, 2], just_before, weights)
    hazards = events / np.where(at_risk > 0, at_risk, math.inf)[:, None]
    surviving = np.append(1, np.cumprod(1 - hazards.sum(axis=1))[:-1])
    incidences: Floats = np.insert((surviving[:, None] * hazards).cumsum(axis=0), 0, 0, axis=0)
    return incidences[np.searchsorted(moments, times, side="right")]
