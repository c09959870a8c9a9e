"""The design matrix of a linear model: centred and scaled numbers, and indicators of levels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rfsrc.data import Schema, Variable
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.memory import require_memory


@dataclass(frozen=True, eq=False)
class Design:
    """Every level has a column, except the first of two. A missing value is put at the mean.

    Attributes:
        variables: By column, its predictor.
        levels: By column, the level that it indicates; -1 for a number.
    """

    variables: Integers
    levels: Integers
    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, schema: Schema, x: Floats, weights: Floats) -> Self:
        variables, levels = layout(schema)
        zeros = np.zeros(len(levels))
        return cls(variables, levels, zeros, zeros)._standardised(x, weights)

    def _standardised(self, x: Floats, weights: Floats) -> Self:
        require_memory(
            24.0 * len(x) * len(self.levels),
            f"A design matrix of {len(x):,} rows and {len(self.levels):,} columns",
            "Leave out factors with many levels.",
        )
        raw = self._raw(x)
        shares = weights[:, None] * ~np.isnan(raw)
        shares /= np.where((totals := shares.sum(axis=0)) > 0, totals, 1)
        centres = np.nansum(shares * raw, axis=0)
        spreads = np.sqrt(np.nansum(shares * (raw - centres) ** 2, axis=0))
        # Indicators share one scale, so that a penalty shrinks a rare level the most.
        scales = np.where(self.levels < 0, spreads, 0.5)
        is_constant = spreads <= 1e-12 * np.abs(centres)
        return replace(self, centres=centres, scales=np.where(is_constant, np.inf, scales))

    def matrix(self, x: Floats) -> Floats:
        """A column that was constant in training is 0."""
        return np.nan_to_num((self._raw(x) - self.centres) / self.scales, copy=False)

    def predictor(self, x: Floats, coefficients: Floats) -> Floats:
        """Row x outcome. Unlike a matrix product, this rounds alike in every batch."""
        matrix = np.ascontiguousarray(self.matrix(x))
        return np.column_stack([(matrix * each).sum(axis=1) for each in coefficients.T])

    def _raw(self, x: Floats) -> Floats:
        raw, is_level = x[:, self.variables], self.levels >= 0
        codes = raw[:, is_level]
        raw[:, is_level] = np.where(np.isnan(codes), np.nan, codes == self.levels[is_level])
        return raw

    def names(self, schema: Schema) -> list[str]:
        pairs = zip(self.variables, self.levels, strict=True)
        return [_name(schema.predictors[at], level) for at, level in pairs]


def layout(schema: Schema) -> tuple[Integers, Integers]:
    pairs = [
        (at, level)
        for at, each in enumerate(schema.predictors)
        for level in (
            [-1] if each.kind == "numeric" else range(len(each.levels) == 2, len(each.levels))
        )
    ]
    variables, levels = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return variables, levels


def _name(variable: Variable, level: int) -> str:
    return variable.name if level < 0 else f"{variable.name}={variable.levels[level]}"
