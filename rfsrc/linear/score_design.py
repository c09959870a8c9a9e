"""A design matrix for prediction, which skewed variables and outliers do not upset."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.data import Schema
from rfsrc.linear.design import Design, layout
from rfsrc.utils.array_types import Floats

N_KNOTS = 11
_MOST_LEVELS = 100  # of one factor; the rarer ones share the baseline
_WIDE = 200  # variables, from which on each has one column


@dataclass(frozen=True, eq=False)
class ScoreDesign(Design):
    """A number has two columns: itself, and its normal score, as a broken line through quantiles.

    Both are flat beyond the outer knots.

    Attributes:
        knots, heights: Column x knot. They mean nothing for the indicator of a level.
    """

    knots: Floats
    heights: Floats

    @classmethod
    def trimmed(cls, schema: Schema, x: Floats, weights: Floats, trim: float) -> Self:
        """`trim` is the share of the rows beyond each outer knot."""
        from scipy.special import ndtri

        columns, none = [], np.zeros(N_KNOTS)
        for at, level in zip(*layout(schema), strict=True):
            known = x[~np.isnan(x[:, at]) & (weights > 0), at]
            if level >= 0:
                counts = np.bincount(known.astype(np.intp), minlength=level + 1)
                if (counts >= counts[level]).sum() <= _MOST_LEVELS:
                    columns.append((at, level, none, none, 1.0))
                continue
            known = np.sort(known) if len(known) else none
            knots = known[
                np.rint(np.linspace(trim, 1 - trim, N_KNOTS) * (len(known) - 1)).astype(int)
            ]
            if knots[0] == knots[-1]:
                knots[[0, -1]] = known[[0, -1]]
            if len(schema.predictors) >= _WIDE or len(set(knots)) < 3:
                columns.append((at, level, knots, knots, 1.0))
                continue
            ranks = np.searchsorted(known, knots) + np.searchsorted(known, knots, side="right")
            scores = ndtri(ranks / (2 * len(known)))
            columns += [(at, level, knots, heights, 2**0.5) for heights in (knots, scores)]
        columns = columns or [(0, -1, none, none, 1.0)]
        variables, levels, knots, heights, dilutions = map(np.array, zip(*columns, strict=True))
        zeros = np.zeros(len(levels))
        design = cls(variables, levels, zeros, zeros, knots, heights)._standardised(x, weights)
        design.scales[:] *= dilutions  # two columns are penalised as one would be
        return design

    def _raw(self, x: Floats) -> Floats:
        raw = np.asfortranarray(super()._raw(x))
        for at in np.flatnonzero(self.levels < 0):
            raw[:, at] = np.interp(raw[:, at], self.knots[at], self.heights[at])
        return raw
