"""Build the matrix of a list of variables, a few columns at a time, with no full-size temporary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from rfsrc.data.columns import as_numbers, missing
from rfsrc.data.evaluation import evaluate, match_arguments
from rfsrc.data.expressions import Call, Column, Constant, columns_of, walk
from rfsrc.data.factor_warnings import warn_if_categories_are_measured
from rfsrc.data.formula import Term
from rfsrc.data.frames import Table
from rfsrc.data.labels import as_tuple, known_levels, own_levels
from rfsrc.data.narrow_columns import choose_storages, read_compact
from rfsrc.data.survival import read_status
from rfsrc.data.variables import BOOL_LEVELS, Variable, learn, read_levels, read_numeric
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.compact import FLOAT64, CompactMatrix, Matrix, column_of, columns_not_finite
from rfsrc.utils.messages import warn

_CELLS_A_BLOCK = 1 << 18
_ROWS_A_TILE = 1 << 13


def learn_matrix(
    terms: Sequence[Term], table: Table, *, survival: bool = False
) -> tuple[list[Variable], Floats]:
    """The variables that terms make of the training rows, and their values."""
    matrix = np.empty((len(table), len(terms)), order="F")
    variables: list[Variable] = []
    plain: dict[int, str] = {}
    for at, (name, expression) in enumerate(terms):
        transform = None if isinstance(expression, Column) else expression
        if not survival and transform is None and table.dtype_kind(name) in "iufb":
            plain[at] = name
            variables.append(_plain_variable(name, table))
            continue
        if not survival and transform is None and (factor := table.categorical(name)) is not None:
            levels, matrix[:, at] = own_levels(factor)
            if not factor.ordered and name not in table.known_text:
                warn_if_categories_are_measured(name, levels, matrix[:, at])
            variables.append(Variable(name, "ordered" if factor.ordered else "factor", levels))
            continue
        column = evaluate(expression, table, name)
        variable = Variable(name, "numeric", (), transform)
        if survival and at == 1:
            variable, values = replace(variable, dtype="status"), read_status(name, column)
        elif survival and column.dtype.kind not in "mM":
            values = as_numbers(column)
        else:
            variable, values = learn(
                name, transform, column, is_known_text=name in table.known_text
            )
        _store(values, matrix[:, at])
        _warn_if_undefined(variable, np.isnan(values), table)
        variables.append(variable)
    _copy_plain(plain, table, matrix)
    return variables, matrix


def read_matrix(variables: Sequence[Variable], table: Table) -> tuple[Floats, Mask]:
    """The values of variables in new rows, and which rows lack one (an unseen level aside)."""
    matrix = np.empty((len(table), len(variables)), order="F")
    unseen_cells: dict[int, Mask] = {}
    plain: dict[int, str] = {}
    for at, variable in enumerate(variables):
        if _is_plain(variable, table):
            plain[at] = variable.name
            continue
        if (positions := _as_known_factor(variable, table)) is not None:
            matrix[:, at] = positions
            continue
        column = evaluate(variable.expression, table, variable.name)
        unseen = _unseen_inside(variable, table)
        if variable.kind != "numeric":
            values, unmatched = read_levels(variable.name, variable.levels, column)
            unseen |= unmatched
        elif variable.dtype == "status":
            values = read_status(variable.name, column)
        else:
            values = read_numeric(variable, column)
        _store(values, matrix[:, at])
        _warn_if_undefined(variable, np.isnan(values) & ~unseen, table)
        if unseen.any():
            unseen_cells[at] = unseen
    _copy_plain(plain, table, matrix)
    return matrix, incomplete_rows(matrix, variables, unseen_cells)


def learn_compact(terms: Sequence[Term], table: Table) -> tuple[list[Variable], Matrix]:
    """As `learn_matrix`, but narrow and sparse columns stay so."""
    names = [name if isinstance(expression, Column) else None for name, expression in terms]
    if (storages := choose_storages(table, names)) is None:
        return learn_matrix(terms, table)
    pairs = list(zip(terms, storages.tolist(), strict=True))
    learnt, doubles = learn_matrix([term for term, storage in pairs if storage == FLOAT64], table)
    others = iter(learnt)
    variables = [
        next(others) if storage == FLOAT64 else _plain_variable(name, table)
        for (name, _), storage in pairs
    ]
    return variables, read_compact(table, [name for name, _ in terms], storages, doubles)


def read_compact_matrix(variables: Sequence[Variable], table: Table) -> tuple[Matrix, Mask]:
    """As `read_matrix`, but narrow and sparse columns stay so."""
    names = [each.name if _is_plain(each, table) else None for each in variables]
    if (storages := choose_storages(table, names)) is None:
        return read_matrix(variables, table)
    doubles, incomplete = read_matrix(list(compress(variables, storages == FLOAT64)), table)
    matrix = read_compact(table, [each.name for each in variables], storages, doubles)
    judged = dict.fromkeys(np.flatnonzero(storages == FLOAT64).tolist(), np.True_)
    return matrix, incomplete | incomplete_rows(matrix, variables, judged)


def _plain_variable(name: str, table: Table) -> Variable:
    is_bool = table.dtype_kind(name) == "b"
    return Variable(name, "factor", BOOL_LEVELS) if is_bool else Variable(name, "numeric")


def _is_plain(variable: Variable, table: Table) -> bool:
    if variable.transform is not None:
        return False
    kind = table.dtype_kind(variable.name)
    if variable.kind == "numeric":
        return kind in "iufb" and variable.dtype == "float64"
    return kind == "b" and variable.levels == BOOL_LEVELS


def _as_known_factor(variable: Variable, table: Table) -> Floats | None:
    if variable.transform is not None or variable.kind == "numeric":
        return None
    factor = table.categorical(variable.name)
    return None if factor is None else known_levels(factor, variable.levels)


def _unseen_inside(variable: Variable, table: Table) -> Mask:
    """Rows where a term that reads a factor's order, such as as.numeric(f), meets a new level."""
    unseen = np.zeros(len(table), dtype=bool)
    for node, _ in walk(variable.expression):
        if isinstance(node, Call) and node.function == "level.number" and columns_of(node):
            factor, levels = match_arguments(node, variable.name).args
            column = evaluate(factor, table, variable.name)
            unseen |= read_levels(str(column.name), as_tuple(levels.value), column)[1]
    return unseen


def _warn_if_undefined(variable: Variable, absent: Mask, table: Table) -> None:
    """Say so when arithmetic, such as log(-1), makes a missing value out of present ones."""
    transform = variable.transform
    if transform is None or variable.kind != "numeric" or not absent.any():
        return
    if any(node == Constant(None) for node, _ in walk(transform)):
        return
    for name in columns_of(transform):
        absent = absent & ~missing(table.column(name))
    if absent.any():
        warn(
            f"{variable.name!r} is undefined in {absent.sum()} of {len(table)} rows, "
            "where it is treated as missing."
        )


def _store(values: Floats, destination: Floats) -> None:
    np.add(values, 0.0, out=destination)  # adding zero turns -0.0 into 0.0


def _copy_plain(names: dict[int, str], table: Table, matrix: Floats) -> None:
    """Copy columns that need no encoding in tiles, which suit wide, tall and row-major data."""
    places, height = list(names), min(len(table), _ROWS_A_TILE)
    for block in _blocks(height, len(places)):
        part = places[block]
        read = table.columns([names[at] for at in part])
        for top in range(0, len(table), height):
            rows = slice(top, top + height)
            values = read(rows)
            if part[-1] - part[0] + 1 == len(part):
                _store(values, matrix[rows, part[0] : part[-1] + 1])
            else:
                matrix[rows, part] = values + 0.0


def incomplete_rows(
    matrix: Matrix, variables: Sequence[Variable], excused: Mapping[int, Any] | None = None
) -> Mask:
    """Which rows have a NaN, leaving aside the cells `excused`. Infinite values are refused."""
    incomplete = np.zeros(len(matrix), dtype=bool)
    for at in columns_not_finite(matrix).tolist():
        if (infinite := np.isinf(column := column_of(matrix, at))).any():
            raise ValueError(
                f"{variables[at].name!r} is infinite in {infinite.sum()} of {len(matrix)} "
                f"rows, first at position {infinite.argmax()}. Values must be finite or NaN."
            )
        absent = np.isnan(column)
        incomplete |= absent & ~excused[at] if excused and at in excused else absent
    return incomplete


def keep_rows(matrix: Matrix, kept: Mask) -> Matrix:
    """The rows kept, moved to the front of the matrix's own memory, which this may overwrite."""
    if kept.all():
        return matrix
    if isinstance(matrix, CompactMatrix):
        return matrix.take(np.flatnonzero(kept))
    rows, width = np.flatnonzero(kept), matrix.shape[1]
    packed = matrix.reshape(-1, order="F")[: len(rows) * width].reshape(-1, width, order="F")
    for block in _blocks(*matrix.shape):
        packed[:, block] = matrix[:, block].T.take(rows, axis=1).T
    return packed


def _blocks(n_rows: int, n_columns: int) -> Iterator[slice]:
    width = max(1, _CELLS_A_BLOCK // n_rows)
    return (slice(start, start + width) for start in range(0, n_columns, width))
