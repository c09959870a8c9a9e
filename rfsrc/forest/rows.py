"""Encoded rows, with what a forest knows about them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rfsrc.data import Encoded
from rfsrc.native.arrays import Counts, Floats, Integers, Keys


@dataclass(frozen=True, eq=False)
class Imputed:
    """The rows that had missing values, by position, with those values filled in."""

    positions: Integers
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows to grow on or to predict.

    Attributes:
        x, y: Row x variable, in Fortran order. `y` has no columns if there is no outcome.
        keys: Seed the way of missing values. None for training rows, which use their positions.
        inbag: Tree x row counts, for the rows that the leaves were estimated from.
        case_weights: Their chances of being drawn, if not equal.
    """

    x: Floats
    y: Floats
    index: pd.Index
    n_omitted: int = 0
    keys: Keys | None = None
    inbag: Counts | None = None
    case_weights: Floats | None = None
    imputed: Imputed | None = None

    def __len__(self) -> int:
        return len(self.index)

    @property
    def scored_y(self) -> Floats:
        """What predictions are compared with. As in R, imputed training outcomes count."""
        if self.imputed is None or self.inbag is None:
            return self.y
        y = self.y.copy(order="F")
        y[self.imputed.positions] = self.imputed.y
        return y

    def take(self, which: slice | Integers) -> Self:
        """Some of the rows, which go down the trees as they did before."""
        keys = np.arange(len(self), dtype=np.uint64) if self.keys is None else self.keys
        return replace(
            self,
            x=np.asfortranarray(self.x[which]),
            y=np.asfortranarray(self.y[which]),
            index=self.index[which],
            keys=keys[which],
            inbag=None if self.inbag is None else np.ascontiguousarray(self.inbag[:, which]),
            case_weights=None if self.case_weights is None else self.case_weights[which],
            imputed=None,
        )


def rows_of(encoded: Encoded, case_weights: Floats | None = None) -> Rows:
    y = np.empty((len(encoded.x), 0), order="F") if encoded.y is None else encoded.y
    return Rows(encoded.x, y, encoded.index, encoded.n_omitted, case_weights=case_weights)
