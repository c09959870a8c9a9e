"""Translate a formula's terms into a program."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rfsrc.data import Variable
from rfsrc.data.evaluation import match_arguments
from rfsrc.data.expressions import Call, Column, Constant, Expression, walk
from rfsrc.data.functions import FUNCTIONS, OPTIONS, numbers
from rfsrc.data.labels import Levels, as_tuple, match_levels
from rfsrc.exporting.arithmetic import ARITHMETIC, unless_missing
from rfsrc.exporting.bases import BASES
from rfsrc.exporting.inputs import Input
from rfsrc.exporting.program import Program, Value

_OTHER = object()  # stands for any text that the model does not know


class Labels(NamedTuple):
    """Text or a factor, as a position among its levels."""

    position: Value
    levels: Levels


Term = Value | Labels


class _NotExportableError(Exception):
    pass


def require_built_in(variable: Variable) -> None:
    for node, _ in walk(variable.expression):
        if isinstance(node, Call) and node.custom is not None:
            raise _refusal(variable, f"{node.function}() is not a built-in function")


def _refusal(variable: Variable, reason: object) -> ValueError:
    return ValueError(
        f"The term {variable.term!r} cannot be exported, because {reason}. Compute it as a column, "
        "and fit the model again."
    )


class Translator:
    def __init__(self, inputs: list[Input]) -> None:
        self.program = Program()
        self._columns: dict[str, Term] = {}
        for at, each in enumerate(inputs):
            value = self.program.add("input", table=[at])
            is_text = each.kind == "text"
            self._columns[each.name] = Labels(value, (*each.levels, _OTHER)) if is_text else value

    def predictor(self, variable: Variable) -> Value:
        """As the model encodes it."""
        try:
            term = self._term(variable.expression)
        except _NotExportableError as reason:
            raise _refusal(variable, reason) from None
        return _number(term) if variable.kind == "numeric" else _position(term, variable.levels)

    def _term(self, expression: Expression) -> Term:
        if isinstance(expression, Column):
            return self._columns[expression.name]
        if isinstance(expression, Constant):
            if isinstance(value := expression.value, int | float | None):
                return self.program.value(math.nan if value is None else value)
            return Labels(self.program.value(0), (value,))
        function, bound = expression.function, match_arguments(expression, expression.function)
        operands: list[Term] = []
        options: dict[str, Any] = {}
        for name, given in bound.arguments.items():
            if name in OPTIONS:
                options[name] = given.value
            else:
                operands += map(self._term, given if isinstance(given, tuple) else (given,))
        if numeric := (ARITHMETIC | BASES).get(function):
            return numeric(*map(_number, operands), **options)
        return _with_labels(function, operands, options)


def _with_labels(function: str, operands: list[Term], options: dict[str, Any]) -> Term:
    x = operands[0]
    match function:
        case "I":
            return x
        case "is.na":
            return _coded(x).is_missing
        case "==":
            return _equal(*operands)
        case "!=":
            return 1 - _equal(*operands)
        case "%in%":
            table = as_tuple(options["table"])
            found = 1 - _position(x, table).is_missing
            return _coded(x).is_missing.choose(1 if None in table else math.nan, found)
        case "ifelse":
            return _ifelse(_number(x), *operands[1:])
        case "level.number":
            return _position(x, as_tuple(options["levels"])) + 1
        case "factor" | "ordered":
            if options.get("levels") is None:
                return x
            levels, labels = as_tuple(options["levels"]), options.get("labels")
            return Labels(_position(x, levels), levels if labels is None else as_tuple(labels))
        case "cut":
            return _cut(_number(x), options)
    raise _NotExportableError(f"{function}() has no exported form")


def _coded(term: Term) -> Value:
    return term.position if isinstance(term, Labels) else term


def _as_number(label: Hashable) -> float:
    try:
        return float(numbers(pd.Series([label]))[0])
    except (TypeError, ValueError):
        return math.nan


def _number(term: Term) -> Value:
    if isinstance(term, Value):
        return term
    return term.position.apply("pick", table=map(_as_number, term.levels))


def _position(term: Term, levels: Levels) -> Value:
    """Among these levels; NaN if it is missing or matches none."""
    if isinstance(term, Labels):
        table = match_levels(pd.Series(term.levels, dtype=object), levels)
        return term.position.apply("pick", table=[*table, math.nan])
    values = np.array([_as_number(level) for level in levels] or [math.nan])
    _, first, counts = np.unique(values, return_index=True, return_counts=True)
    # A number that two levels spell matches neither.
    is_distinct = np.isin(np.arange(len(values)), first[counts == 1])
    return term.apply("match", table=np.where(is_distinct, values, math.nan))


def _equal(x: Term, y: Term) -> Value:
    if not (isinstance(x, Labels) and isinstance(y, Labels)):
        return unless_missing(_number(x).equals(_number(y)), _coded(x), _coded(y))
    if _OTHER in x.levels and _OTHER in y.levels:
        raise _NotExportableError("it compares two columns of text")
    return unless_missing(_position(x, y.levels).equals(y.position), x.position, y.position)


def _ifelse(test: Value, yes: Term, no: Term) -> Term:
    if isinstance(yes, Value) and isinstance(no, Value):
        return unless_missing(test.equals(0).choose(no, yes), test)
    first, second = _as_labels(yes), _as_labels(no)
    levels = tuple(dict.fromkeys((*first.levels, *second.levels)))
    own, other = (
        each.position.apply("pick", table=map(levels.index, each.levels))
        for each in (first, second)
    )
    return Labels(unless_missing(test.equals(0).choose(other, own), test), levels)


def _as_labels(term: Term) -> Labels:
    if isinstance(term, Labels):
        return term
    step = term.program.steps[term.at]
    if step.operation != "constant":
        raise _NotExportableError("ifelse() chooses between text and a computed number")
    return Labels(term if math.isnan(step.table[0]) else term.program.value(0), step.table)


def _cut(x: Value, options: dict[str, Any]) -> Labels:
    edges = sorted(np.array(as_tuple(options["breaks"]), dtype=np.float64).tolist())
    closed_right = options.get("right", True)
    passed = (x > edge if closed_right else x.at_least(edge) for edge in edges)
    position = sum(passed, x.program.value(-1))
    if options.get("include_lowest"):
        position = x.equals(edges[0]).choose(
            0, x.equals(edges[-1]).choose(len(edges) - 2, position)
        )
    intervals: Any = FUNCTIONS["cut"](pd.Series([0.0]), **options)
    inside = position.apply("match", table=range(len(edges) - 1))
    return Labels(inside, tuple(intervals.categories.tolist()))
