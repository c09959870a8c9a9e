"""A variable of a model: how it is learnt from a training column, and read from a new one."""

from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.bases import BASES
from rfsrc.data.columns import as_numbers, has_labels, is_categorical, missing
from rfsrc.data.expressions import Call, Column, Expression
from rfsrc.data.factor_warnings import warn_if_text_is_measured
from rfsrc.data.labels import Levels, find_levels, listing, match_levels
from rfsrc.utils.array_types import Floats, Mask
from rfsrc.utils.messages import warn

BOOL_LEVELS = (False, True)


@dataclass(frozen=True)
class Variable:
    """An outcome or a predictor.

    Attributes:
        name: The column's name, or the term as written, such as "log(x)".
        kind: How it splits: by value, by the order of its levels, or by subsets of them.
        levels: A level is encoded as its position here, from 0. Empty for a numeric variable.
        transform: How it is computed; None if it is simply the column of that name.
        dtype: What numeric values stand for: "float64", "status", or a date or duration dtype.
        timezone: The zone in which to show its dates.
    """

    name: str
    kind: Literal["numeric", "ordered", "factor"]
    levels: Levels = ()
    transform: Expression | None = None
    dtype: str = "float64"
    timezone: str | None = None

    @property
    def expression(self) -> Expression:
        return self.transform or Column(self.name)

    @property
    def basis(self) -> Call | None:
        """Its call, if it is one of the columns of a spline or a polynomial."""
        call = self.transform
        is_one = isinstance(call, Call) and call.function in BASES and call.custom is None
        return cast(Call, call) if is_one and self.name.endswith("]") else None

    @property
    def term(self) -> str:
        """The term as written, which the columns of a basis share."""
        return self.name if self.basis is None else self.name.rpartition("[")[0]

    @property
    def n_levels(self) -> int | None:
        """None for numbers. A factor that is always missing has 0."""
        return None if self.kind == "numeric" else len(self.levels)


def learn(
    name: str, transform: Expression | None, column: pd.Series, *, is_known_text: bool
) -> tuple[Variable, Floats]:
    """The variable that a training column makes, and the column encoded."""
    if has_labels(column):
        levels, positions = find_levels(column)
        if not (is_categorical(column) or is_known_text):
            warn_if_text_is_measured(name, levels, positions)
        ordered = getattr(column.dtype, "ordered", False)
        return Variable(name, "ordered" if ordered else "factor", levels, transform), positions
    variable = Variable(name, "numeric", (), transform)
    if column.dtype.kind == "b":
        variable = replace(variable, kind="factor", levels=BOOL_LEVELS)
    elif column.dtype.kind in "mM":
        timezone = dates.timezone_name(getattr(column.dtype, "tz", None))
        variable = replace(variable, dtype=dates.dtype_name(column), timezone=timezone)
    return variable, as_numbers(column)


def drop_unused_levels(variable: Variable, positions: Floats) -> Variable:
    """Keep the levels of an unordered predictor that occur, and renumber `positions` in place."""
    if variable.kind != "factor" or all(isinstance(level, bool) for level in variable.levels):
        return variable
    present = ~np.isnan(positions)
    codes = positions[present].astype(np.intp)
    used = np.bincount(codes, minlength=len(variable.levels)) > 0
    if used.all():
        return variable
    positions[present] = (np.cumsum(used) - 1)[codes]
    return replace(variable, levels=tuple(variable.levels[at] for at in np.flatnonzero(used)))


def read_numeric(variable: Variable, column: pd.Series) -> Floats:
    """A new column for a numeric variable. Dates must still be dates, and numbers numbers."""
    expected = np.dtype(variable.dtype).kind
    if missing(column).all():
        return np.full(len(column), np.nan)
    if expected in "mM" and has_labels(column):
        parsed = dates.from_text(column, variable.dtype)
        column = column if parsed is None else parsed
    if expected != (column.dtype.kind if column.dtype.kind in "mM" else "f"):
        held = {"M": "dates", "m": "durations", "f": "numbers"}[expected]
        raise ValueError(
            f"{variable.name!r} held {held} in the training data, but here it holds "
            f"{listing(column.dropna().iloc[:1].tolist())}. Convert it to {held}."
        )
    return as_numbers(column)


def read_levels(name: str, levels: Levels, column: pd.Series) -> tuple[Floats, Mask]:
    """A new column as positions among the levels, and which rows hold an unseen level."""
    positions = match_levels(column, levels)
    unseen = np.isnan(positions) & ~missing(column)
    if unseen.any():
        warn(
            f"{name!r} has levels that the training data did not: "
            f"{listing(column[unseen].drop_duplicates().tolist())}. They are treated as missing."
        )
    return positions, unseen
