"""The schema and the training rows of R's forest."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rfsrc import limits
from rfsrc.data import Schema, Variable, quote_name, survival
from rfsrc.data.formula import Response
from rfsrc.data.readers.r_columns import as_numbers
from rfsrc.data.readers.r_objects import RObject
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.model.rows import Imputed, Rows
from rfsrc.native.validation import check_sizes
from rfsrc.utils import arguments
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Floats

_RESPONSES: dict[str, Response] = {
    **dict.fromkeys(("regr", "class"), "single"),
    **dict.fromkeys(("surv", "surv-CR"), "survival"),
    **dict.fromkeys(("regr+", "class+", "mix+"), "multivariate"),
    "unsupv": "unsupervised",
}
_LEFT_SIDES = {
    "single": "{}",
    "survival": "Surv({})",
    "multivariate": "Multivar({})",
    "unsupervised": "Unsupervised()",
}


def read_schema(forest: Components) -> Schema:
    """R ignores a formula's functions, so the formula is written anew from the columns' names."""
    if (family := forest.text("family")) not in _RESPONSES:
        raise UnsupportedError(f"its forest is of the family {family!r:.40}, which rfsrc lacks.")
    response, causes = _RESPONSES[family], tuple[int, ...]()
    names = [] if response == "unsupervised" else forest.texts("yvar.names")
    outcomes = list(map(_variable, names, _columns(forest, "yvar", names)))
    if response == "survival":
        require(len(names) == 2, "the outcome is not a time and a status")
        if outcomes[1].levels:
            raise UnsupportedError(
                f"its status {names[1]!r} is a factor, whose level numbers R took for causes, with "
                "no row censored. In R, code it as 0 and 1 and fit again."
            )
        outcomes[1], codes = replace(outcomes[1], dtype="status"), forest.part("yvar")
        survival.check_codes(outcomes[1], codes.numbers(names[1]))
        causes = survival.find_causes(outcomes[1], codes.numbers(names[1]))
        if family == "surv" and len(causes) > 1:
            raise UnsupportedError(
                f"R treated its {len(causes)} competing risks as one outcome, as it does with "
                'splitrule="logrankscore". In R, recode the status or use another rule.'
            )
    predictors = _predictors(forest)
    left, right = ([quote_name(each.name) for each in side] for side in (outcomes, predictors))
    formula = f"{_LEFT_SIDES[response].format(', '.join(left))} ~ {' + '.join(right)}"
    schema = Schema(formula, response, tuple(outcomes), tuple(predictors), causes)
    limits.check_schema(schema)
    return Schema.from_json(schema.to_json())


def _columns(owner: Components, table: str, names: list[str]) -> list[RObject]:
    if names and owner[table].type != "list":  # a single outcome is a bare vector
        require(len(names) == 1, f"{table!r} is not a data frame")
        return [owner[table]]
    columns = owner.part(table)
    return [columns[name] for name in names]


def _variable(name: str, column: RObject) -> Variable:
    if not column.inherits("factor"):
        return Variable(name, "numeric")
    return _factor(name, column.strings("levels"), column.inherits("ordered"))


def _factor(name: str, levels: list[str | None], is_ordered: bool) -> Variable:
    """Levels that no training row has are kept, since R's splits send them somewhere."""
    labels = tuple("NA" if each is None else each for each in levels)
    return Variable(name, "ordered" if is_ordered else "factor", labels)


def _predictors(forest: Components) -> list[Variable]:
    names = forest.texts("xvar.names")
    if "xvar.factor" not in forest:  # before 2.10
        return list(map(_variable, names, _columns(forest, "xvar", names)))
    record, factors = forest.part("xvar.factor"), {}
    for kind, key in (("factor", "levels"), ("order", "order.levels")):
        for at, name in enumerate(record.texts(kind)):
            levels = record[key].value[at]
            require(levels.type == "character", "a factor's levels are not text")
            factors[name] = _factor(name, levels.value, kind == "order")
    return [factors.get(name) or Variable(name, "numeric") for name in names]


def count_rows(forest: Components, schema: Schema) -> int:
    table, variables = (
        ("xvar", schema.predictors) if "xvar" in forest else ("yvar", schema.outcomes)
    )
    if not variables:
        return arguments.whole("n", forest.number("n"), 1)
    return _columns(forest, table, [variables[0].name])[0].length


def read_rows(fit: Components, forest: Components, schema: Schema, n: int) -> Rows:
    """An anonymous forest's rows have their outcomes, and no predictors."""
    y = _outcomes(forest, "yvar", schema, n)
    check_sizes(y, limits.LARGEST_ESTIMATE, "an outcome")
    if "xvar" not in forest:
        return Rows(np.empty((n, 0), order="F"), y, pd.RangeIndex(n))
    x, imputed = _matrix(forest, "xvar", schema.predictors, n), None
    if "imputed.data" in fit:
        positions = fit.integers("imputed.indv") - 1
        imputed = Imputed(
            positions,
            _matrix(fit, "imputed.data", schema.predictors, len(positions)),
            _outcomes(fit, "imputed.data", schema, len(positions)),
        )
    return Rows(x, y, _row_labels(forest["xvar"], n), imputed=imputed)


def _outcomes(owner: Components, table: str, schema: Schema, n: int) -> Floats:
    y = _matrix(owner, table, schema.outcomes, n)
    if schema.causes:
        y[:, 1] = survival.number_causes(schema.outcomes[1], y[:, 1], schema.causes)
    return y


def _matrix(owner: Components, table: str, variables: tuple[Variable, ...], n: int) -> Floats:
    columns = _columns(owner, table, [each.name for each in variables])
    require(all(each.length == n for each in columns), f"the columns of {table!r} are uneven")
    if any(each.type == "character" for each in columns):
        raise UnsupportedError(
            "R turned its training columns into text, as it does when one holds dates or "
            "durations, which it then cannot use. In R, apply as.numeric to those and fit again."
        )
    matrix = np.empty((n, len(columns)), order="F")
    for at, (variable, column) in enumerate(zip(variables, columns, strict=True)):
        matrix[:, at] = as_numbers(column)
        if variable.kind != "numeric":
            matrix[:, at] = _positions(variable, column, matrix[:, at])
        elif np.isinf(matrix[:, at]).any():
            raise UnsupportedError(
                f"its training column {variable.name!r} holds an infinite value, which rfsrc does "
                "not accept. In R, replace it and fit again."
            )
    return matrix


def _positions(variable: Variable, column: RObject, codes: Floats) -> Floats:
    """By label, because R's copy of a column can have other levels than the splits count."""
    known = {level: at for at, level in enumerate(variable.levels)}
    labels = _factor(variable.name, column.strings("levels"), False).levels
    positions = np.array([np.nan, *(known.get(each, np.nan) for each in labels)])
    codes = np.nan_to_num(codes)
    require(((codes >= 0) & (codes < len(positions))).all(), "a factor's code has no level")
    found: Floats = positions[codes.astype(np.intp)]
    return found


def _row_labels(table: RObject, n: int) -> pd.Index:
    """As `read_data` labels the data's rows. R's fit holds even the automatic names as text."""
    names = table.strings("row.names")
    if len(names) != n or None in names or names == [str(at) for at in range(1, n + 1)]:
        return pd.RangeIndex(n)
    are_numbers = all(re.fullmatch(r"[1-9][0-9]{0,9}", each) for each in names)
    return pd.Index([int(each) for each in names] if are_numbers else names)
