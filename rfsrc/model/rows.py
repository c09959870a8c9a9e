"""Encoded rows, with what a model knows about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.data import Encoded, Schema, decode
from rfsrc.data.alignment import RowLabels
from rfsrc.utils.array_types import Counts, Floats, Integers, Keys
from rfsrc.utils.compact import Matrix, as_doubles, take_rows

ROW_ROLES = ("case_weights", "weights", "clusters", "subjects")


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
        stored_x, y: Row x variable, in Fortran order. `y` has no columns if there is no outcome.
        keys: Seed the way of missing values. None for training rows, which use their positions.
        inbag: Tree x row counts, for the rows that the leaves were estimated from.
        case_weights: Their relative probabilities of being drawn, if not equal.
        weights: Their weights in splits and leaves, if not equal.
        clusters: Numbers, from 0 up, for the groups of rows that are drawn together.
        subjects: Numbers, from 0 up, for the subjects whose episodes the rows are.
    """

    stored_x: Matrix
    y: Floats
    index: pd.Index
    n_omitted: int = 0
    keys: Keys | None = None
    inbag: Counts | None = None
    case_weights: Floats | None = None
    imputed: Imputed | None = None
    weights: Floats | None = None
    clusters: Integers | None = None
    subjects: Integers | None = None

    def __len__(self) -> int:
        return len(self.index)

    @property
    def x(self) -> Floats:
        """As doubles. The engine takes `stored_x`, which may be far smaller."""
        return as_doubles(self.stored_x)

    @property
    def labels(self) -> RowLabels:
        return RowLabels(self.index, n_omitted=self.n_omitted)

    @property
    def scored_y(self) -> Floats:
        """What predictions are compared with. As in R, imputed training outcomes count."""
        if self.imputed is None or self.inbag is None:
            return self.y
        y = self.y.copy(order="F")
        y[self.imputed.positions] = self.imputed.y
        return y

    def outcome(self, schema: Schema) -> pd.Series | pd.DataFrame | None:
        """With the data's labels, if the rows have one."""
        if not self.y.size:
            return None
        frame = decode(schema.outcomes, self.y, self.index, schema.causes)
        return frame.iloc[:, 0] if len(schema.outcomes) == 1 else frame

    def take(self, which: slice | Integers) -> Self:
        """Some of the rows, which go down the trees as they did before."""
        keys = np.arange(len(self), dtype=np.uint64) if self.keys is None else self.keys
        return replace(
            self,
            stored_x=take_rows(self.stored_x, which),
            y=np.asfortranarray(self.y[which]),
            index=self.index[which],
            keys=keys[which],
            inbag=None if self.inbag is None else np.ascontiguousarray(self.inbag[:, which]),
            imputed=None,
            **self._roles(which),
        )

    def with_columns(self, columns: Mapping[int, Any]) -> Self:
        """The same rows, with other values for some predictors."""
        x = self.x.copy(order="F")
        for at, values in columns.items():
            x[:, at] = values
        return replace(self, stored_x=x)

    def sample(self, which: slice | Integers) -> "Rows":
        """Some of the rows to grow on anew, without labels or ties to any trees."""
        x, y = take_rows(self.stored_x, which), np.asfortranarray(self.y[which])
        return Rows(x, y, pd.RangeIndex(len(x)), **self._roles(which))

    def _roles(self, which: slice | Integers) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in ROW_ROLES if getattr(self, name) is not None}
        return {
            name: pd.factorize(values[which])[0] if values.dtype.kind == "i" else values[which]
            for name, values in given.items()
        }

    @property
    def frequencies(self) -> Floats:
        """The sample weights, or ones."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def units(self) -> Integers:
        """By row, the number of what is drawn: its cluster, or else the row itself."""
        return np.arange(len(self)) if self.clusters is None else self.clusters

    @property
    def unit_weights(self) -> Floats | None:
        """Each unit's relative probability of being drawn, if not equal."""
        if self.case_weights is None or self.clusters is None:
            return self.case_weights
        return self.case_weights.take(np.unique(self.clusters, return_index=True)[1])

    @property
    def n_units(self) -> int:
        return len(self) if self.clusters is None else int(self.clusters.max()) + 1

    def cases_in(self, n_units: float) -> int:
        """What so many units come to on average, in the terms of `nodesize`: rows, or subjects."""
        n_cases = len(self) if self.subjects is None else int(self.subjects.max()) + 1
        return round(n_units * (n_cases / self.n_units))


def rows_of(encoded: Encoded) -> Rows:
    y = np.empty((len(encoded.index), 0), order="F") if encoded.y is None else encoded.y
    return Rows(encoded.stored_x, y, encoded.index, encoded.n_omitted)
