"""Numeric columns that hold codes, such as 0 and 1, which imputation must fill with codes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfsrc.data.variables import Variable
from rfsrc.utils.array_types import Floats, Mask

Codes = Mapping[int, Floats]  # by the position of a column, its distinct values in order

_MOST_CODES = 10
_FEWEST_ROWS_A_CODE = 3  # on average; in fewer rows, any measurement has few distinct values


def find_codes(variables: Sequence[Variable], values: Floats) -> Codes:
    """The columns of 0 and 1, and those of a few whole numbers that recur, whatever their dtype."""
    found = {}
    for at, variable in enumerate(variables):
        if len(codes := whole_values(variable, values[:, at])) > 1:
            recur = np.isfinite(values[:, at]).sum() >= _FEWEST_ROWS_A_CODE * len(codes)
            if codes.tolist() == [0, 1] or (recur and len(codes) <= _MOST_CODES):
                found[at] = codes
    return found


def whole_values(variable: Variable, column: Floats) -> Floats:
    """The distinct values of a column of whole numbers; none for any other column."""
    known = column[~np.isnan(column)]
    is_number = variable.kind == "numeric" and variable.dtype == "float64"
    return np.unique(known) if is_number and (known == known.round()).all() else np.empty(0)


def round_to_codes(values: Floats, cells: Mask, codes: Codes) -> Floats:
    """A copy of the values, with each of these cells moved to its column's nearest code."""
    result = values.copy()
    for at, own in codes.items():
        means = values[cells[:, at], at]
        nearest = own[np.searchsorted((own[:-1] + own[1:]) / 2, means)]
        # A half goes the way that it does in a column of integers.
        is_settled = np.isin(means.round(), own) | np.isnan(means)
        result[cells[:, at], at] = np.where(is_settled, means.round() + 0.0, nearest)
    return result


def as_factor(variable: Variable, codes: Floats) -> Variable:
    return replace(variable, kind="factor", levels=tuple(map(int, codes)))


def to_levels(column: Floats, codes: Floats) -> Floats:
    """Each value's position among the codes; NaN if it has none."""
    return np.where(np.isin(column, codes), codes.searchsorted(column), np.nan)


def from_levels(levels: Floats, codes: Floats) -> Floats:
    return np.append(codes, np.nan)[np.nan_to_num(levels, nan=len(codes)).astype(np.intp)]
