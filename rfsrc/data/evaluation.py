"""Compute a term's values from the columns of a table."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import tidy
from rfsrc.data.expressions import Call, Column, Constant, Expression
from rfsrc.data.frames import Table
from rfsrc.data.functions import FUNCTIONS, OPTIONS
from rfsrc.utils.array_types import Floats


def evaluate(expression: Expression, table: Table, term: str) -> pd.Series:
    """A tidy column; of one row, if the expression reads no column. Errors name `term`."""
    if isinstance(expression, Column):
        return table.column(expression.name)
    if isinstance(expression, Constant):
        return tidy(pd.Series([expression.value]), str(expression.value))
    if expression.custom is not None:
        return _evaluate_custom(expression, table, term)
    bound = match_arguments(expression, term)
    for parameter, operand in bound.arguments.items():
        if parameter in OPTIONS:
            bound.arguments[parameter] = operand.value
        elif isinstance(operand, tuple):
            bound.arguments[parameter] = [evaluate(each, table, term) for each in operand]
        else:
            bound.arguments[parameter] = evaluate(operand, table, term)
    try:
        with np.errstate(all="ignore"):
            values: Any = FUNCTIONS[expression.function](*bound.args, **bound.kwargs)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"Cannot compute {term!r}: {error}") from error
    return tidy(pd.Series(values), term)


def basis_at(call: Call, values: Floats) -> Floats:
    """One column of a basis, at these values of its operand."""
    at_values = replace(call, arguments=(Column("x"), *call.arguments[1:]))
    return evaluate(at_values, Table({"x": values}), call.function).to_numpy()


def match_arguments(call: Call, term: str) -> inspect.BoundArguments:
    """Pair the operands of a fixed function with its parameters, and check that they suit."""
    signature = inspect.signature(FUNCTIONS[call.function])
    usage = f"{call.function}({', '.join(signature.parameters)})"
    try:
        bound = signature.bind(*call.arguments, **dict(call.keywords))
    except TypeError as error:
        raise ValueError(f"In {term!r}, {usage} is called wrongly: {error}.") from None
    for parameter, operand in bound.arguments.items():
        operands = operand if isinstance(operand, tuple) else (operand,)
        if parameter in OPTIONS and not isinstance(operand, Constant):
            raise ValueError(f"In {term!r}, {parameter} of {usage} must be a constant.")
        if parameter not in OPTIONS and any(map(_is_list, operands)):
            raise ValueError(
                f"In {term!r}, {parameter} of {usage} must be a column or one value, not a list."
            )
    return bound


def _is_list(expression: Expression) -> bool:
    return isinstance(expression, Constant) and isinstance(expression.value, tuple)


def _evaluate_custom(call: Call, table: Table, term: str) -> pd.Series:
    result = custom_caller(call, table, term)(slice(None))
    if np.shape(result) != (len(table),):
        raise ValueError(
            f"In {term!r}, {call.function}() must give one value a row, {len(table)} in all; "
            f"it gave shape {np.shape(result)}."
        )
    return tidy(pd.Series(result), term)


def custom_caller(call: Call, table: Table, term: str) -> Callable[[slice], Any]:
    """A user's function with its operands computed, ready to be called on a slice of the rows."""
    function = call.custom
    assert function is not None
    operands = [
        operand if isinstance(operand, Constant) else evaluate(operand, table, term)
        for operand in call.operands
    ]

    def run(rows: slice) -> Any:
        values = [_handed_over(operand, rows) for operand in operands]
        count = len(call.arguments)
        keywords = dict(zip(dict(call.keywords), values[count:], strict=True))
        try:
            with np.errstate(all="ignore"):
                return function(*values[:count], **keywords)
        except Exception as error:
            raise ValueError(
                f"Cannot compute {term!r}: {call.function}() raised {error!r}. "
                "It is given each column as a pandas Series."
            ) from error

    return run


def _handed_over(operand: Constant | pd.Series, rows: slice) -> object:
    if isinstance(operand, Constant):
        return list(operand.value) if isinstance(operand.value, tuple) else operand.value
    # A copy, since the function may write to what it is given.
    return operand.iloc[rows].copy().reset_index(drop=True)
