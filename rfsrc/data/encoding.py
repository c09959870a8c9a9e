"""Encode training rows, which fixes a schema, and new rows, which must follow one."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd

from rfsrc.data import survival
from rfsrc.data.expressions import columns_of
from rfsrc.data.formula import read_formula
from rfsrc.data.formula_objects import FormulaLike, formula_text
from rfsrc.data.frames import Table
from rfsrc.data.labels import listing
from rfsrc.data.matrices import (
    incomplete_rows,
    keep_rows,
    learn_compact,
    learn_matrix,
    read_compact_matrix,
    read_matrix,
)
from rfsrc.data.schema import Schema
from rfsrc.data.scope import Scope
from rfsrc.data.variables import Variable, drop_unused_levels
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.compact import Matrix, as_doubles, column_of
from rfsrc.utils.messages import suggest, warn

_IMPUTE = 'Use na_action="na.impute" to keep them'


@dataclass(frozen=True)
class Encoded:
    """Rows as the engine takes them: Fortran-ordered floats of their own, NaN where missing.

    Attributes:
        stored_x: Row by predictor, compact if that was asked for. A factor holds the positions of
            its levels.
        y: Row by outcome, or None if there is none. A status is 0 or j + 1 for causes[j].
        index: The labels of the rows kept.
        kept: Which of the caller's rows were kept.
    """

    stored_x: Matrix
    y: Floats | None
    index: pd.Index
    kept: Mask

    @property
    def x(self) -> Floats:
        return as_doubles(self.stored_x)

    @property
    def n_omitted(self) -> int:
        return len(self.kept) - len(self.index)


def encode_training(
    formula: "FormulaLike | None",
    data: object,
    *,
    omit_missing: bool | Literal["outcome"],
    scope: Scope | None = None,
    reserved: Collection[str] = (),
    compact: bool = False,
) -> tuple[Schema, Encoded]:
    """Learn the schema of a formula on the data, and encode the rows.

    With `omit_missing`, rows that lack any of the formula's variables are dropped, or those that
    lack an outcome. Terms may use the functions and constants in `scope`. `.` leaves out the
    `reserved` columns. With `compact`, narrow and sparse predictors stay so.
    """
    text = "Unsupervised() ~ ." if formula is None else formula_text(formula)
    table = Table(data)
    terms = read_formula(text, table, scope or {}, reserved)
    is_survival = terms.response == "survival"
    outcomes, y = learn_matrix(terms.outcomes, table, survival=is_survival)
    predictors, x = (learn_compact if compact else learn_matrix)(terms.predictors, table)
    no_outcome, no_predictor = incomplete_rows(y, outcomes), incomplete_rows(x, predictors)
    incomplete = no_outcome if omit_missing == "outcome" else no_outcome | no_predictor
    if empty := _all_missing(outcomes, y):
        hint = "" if not omit_missing else ' Even na_action="na.impute" needs some values.'
        raise ValueError(f"The outcome {empty[0]!r} is missing in every row.{hint}")
    if is_survival:
        survival.warn_if_dated(outcomes)
        survival.check_training_status(outcomes[0], outcomes[1], y)
        survival.check_intervals(outcomes, y, table.index)

    kept = ~incomplete if omit_missing else np.ones(len(table), dtype=bool)
    if not kept.any():
        raise _no_rows_left(predictors, x)
    if 2 * kept.sum() < len(table):
        _warn_most_omitted(kept, [*outcomes, *predictors], chain(y.T, _columns(x)))
    x = keep_rows(x, kept)
    predictors = [
        drop_unused_levels(each, column_of(x, at)) if each.kind == "factor" else each
        for at, each in enumerate(predictors)
    ]
    y = np.asfortranarray(y[kept])

    causes: tuple[int, ...] = ()
    if is_survival:
        causes = survival.find_causes(outcomes[1], y[:, 1])
        y[:, 1] = survival.number_causes(outcomes[1], y[:, 1], causes)
    schema = Schema(text, terms.response, tuple(outcomes), tuple(predictors), causes, terms.ytry)
    return schema, Encoded(x, y if outcomes else None, _kept_index(table, kept), kept)


def encode_new(
    schema: Schema, data: object, *, omit_missing: bool, warns: bool = False, compact: bool = False
) -> Encoded:
    """Encode rows as the training rows were, matching columns by name and levels by label.

    With `omit_missing`, rows that lack a predictor are dropped, with a warning if it
    `warns`. A missing outcome or an unseen level is NaN, and drops nothing.
    """
    table = Table(data)
    _require_predictors(schema, table)
    x, incomplete = (read_compact_matrix if compact else read_matrix)(schema.predictors, table)
    kept = ~incomplete if omit_missing else np.ones(len(table), dtype=bool)
    if not kept.any():
        raise _no_rows_left(schema.predictors, x)
    if warns and not kept.all():
        warn(
            f"{(~kept).sum()} of the {len(kept)} new rows lack a predictor and are left out: "
            f"{listing(table.index[~kept].tolist(), 3)}. {_IMPUTE}, or "
            'na_action="na.omit" to leave them out without this warning.'
        )
    y = _new_outcomes(schema, table, kept)
    return Encoded(keep_rows(x, kept), y, _kept_index(table, kept), kept)


def encode_outcomes(schema: Schema, data: object) -> Floats | None:
    """The outcomes of new rows, whether or not they have the predictors."""
    table = Table(data)
    return _new_outcomes(schema, table, np.ones(len(table), dtype=bool))


def encode_entry(schema: Schema, data: object) -> Floats:
    """The entry times of new rows, whether or not they have the rest of the outcome."""
    return read_matrix(schema.outcomes[2:], Table(data))[0][:, 0]


def _require_predictors(schema: Schema, table: Table) -> None:
    needed = {name: None for each in schema.predictors for name in columns_of(each.expression)}
    if absent := [name for name in needed if name not in table]:
        spare = (name for name in table.names if name not in needed)
        raise ValueError(
            f"The new data has no column {listing(absent)}, which the model needs as a predictor."
            f"{suggest(absent[0], spare)}"
        )


def _new_outcomes(schema: Schema, table: Table, kept: Mask) -> Floats | None:
    present = [
        at
        for at, outcome in enumerate(schema.outcomes)
        if all(name in table for name in columns_of(outcome.expression))
    ]
    if len(present) < (len(schema.outcomes) if schema.response == "survival" else 1):
        return None
    y = np.full((kept.sum(), len(schema.outcomes)), np.nan, order="F")
    y[:, present] = read_matrix([schema.outcomes[at] for at in present], table)[0][kept]
    if schema.response == "survival":
        survival.check_codes(schema.outcomes[1], y[:, 1])
        survival.check_intervals(schema.outcomes, y, table.index[kept])
        y[:, 1] = survival.number_causes(schema.outcomes[1], y[:, 1], schema.causes)
    return None if np.isnan(y).all() else y


def _kept_index(table: Table, kept: Mask) -> pd.Index:
    return table.index.copy() if kept.all() else table.index[kept]


def _columns(matrix: Matrix) -> Iterator[Floats]:
    return (column_of(matrix, at) for at in range(matrix.shape[1]))


def _all_missing(variables: Sequence[Variable], matrix: Matrix) -> list[str]:
    pairs = zip(variables, _columns(matrix), strict=True)
    return [variable.name for variable, values in pairs if np.isnan(values).all()]


def _no_rows_left(predictors: Sequence[Variable], x: Matrix) -> ValueError:
    empty = _all_missing(predictors, x)
    culprits = f" Missing in every row: {listing(empty)}." if empty else ""
    return ValueError(f"No rows are left: each has a missing value.{culprits} {_IMPUTE}.")


def _warn_most_omitted(kept: Mask, variables: list[Variable], columns: Iterable[Floats]) -> None:
    counts = [np.isnan(values).sum() for values in columns]
    worst = int(np.argmax(counts))
    warn(
        f"na.omit drops {(~kept).sum()} of {len(kept)} rows, over half, for missing values; "
        f"{variables[worst].name!r} lacks the most ({counts[worst]}). {_IMPUTE}."
    )
