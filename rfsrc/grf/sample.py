"""The training rows of a generalized forest, and the matching of other columns to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.data import Schema, encode_new
from rfsrc.data.alignment import RowLabels, is_frame, only_column
from rfsrc.data.columns import tidy
from rfsrc.data.labels import find_levels
from rfsrc.grf.inputs import as_predictors, is_unordered, numeric, require_finite
from rfsrc.limits import LEAST_TREATMENT_RANGE, encode_within_limits
from rfsrc.native.arrays import Table
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.compact import Matrix
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.messages import warn


@dataclass(frozen=True, eq=False)
class Predictors:
    """How new rows are read. Unless X was `named`, as a frame is, columns match by position."""

    schema: Schema
    named: bool

    def as_frame(self, newdata: Any, outcomes: Sequence[str] = ()) -> pd.DataFrame:
        """New rows under the names of X's columns, with any of the `outcomes` that they hold."""
        frame, own = as_predictors("newdata", newdata), self.schema.predictors
        if self.named and is_frame(newdata):
            return frame
        others = [label for label in frame.columns if label not in outcomes]
        if len(others) != len(own):
            raise ValueError(f"newdata must have the {len(own)} columns of X; got {len(others)}.")
        names = (variable.name for variable in own)
        return frame.set_axis([each if each in outcomes else next(names) for each in frame], axis=1)

    def encode(self, newdata: Any) -> tuple[Table, RowLabels]:
        encoded = encode_new(self.schema, self.as_frame(newdata), omit_missing=False, compact=True)
        return table_of(self.schema, encoded.stored_x), RowLabels(encoded.index, is_frame(newdata))


@dataclass(frozen=True, eq=False)
class Sample:
    """Predictors, sample weights and clusters.

    Attributes:
        named: Whether X was a frame. If not, its columns and rows match by position alone.
        clusters: Numbers from 0 up.
        equalized: Whether every cluster counts the same, whatever its size.
    """

    schema: Schema
    x: Table
    index: pd.Index
    named: bool
    weights: Floats | None = None
    clusters: Integers | None = None
    equalized: bool = False

    @classmethod
    def checked(cls, X: Any, weights: Any, clusters: Any, equalized: Any) -> Self:
        frame = as_predictors("X", X)
        schema, encoded = encode_within_limits(None, frame, omit_missing=False, compact=True)
        bare = cls(schema, table_of(schema, encoded.stored_x), encoded.index, is_frame(X))
        weights, clusters = read_roles(bare.rows, weights, clusters)
        equalized = arguments.flag("equalize_cluster_weights", equalized)
        if equalized and (clusters is None or weights is not None):
            raise ValueError("equalize_cluster_weights needs clusters, and no sample_weights.")
        return replace(bare, weights=weights, clusters=clusters, equalized=equalized)

    def __len__(self) -> int:
        return len(self.index)

    @property
    def rows(self) -> RowLabels:
        return RowLabels(self.index, self.named, noun="rows of X")

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.schema.predictors]

    @property
    def units(self) -> Integers:
        """By row, the number of what is drawn: its cluster, or else the row itself."""
        return np.arange(len(self)) if self.clusters is None else self.clusters

    @cached_property
    def relative_weights(self) -> Floats | None:
        """The sample weights with mean 1, so that their unit changes nothing."""
        if self.weights is None:
            return None
        shares: Floats = self.weights / self.weights.max()
        return shares / float(shares.mean())

    def averaging_weights(self) -> Floats:
        """What each row counts for in an average over the sample."""
        if self.equalized:
            return 1 / np.bincount(self.units)[self.units]
        return np.ones(len(self)) if self.relative_weights is None else self.relative_weights

    @property
    def predictors(self) -> Predictors:
        return Predictors(self.schema, self.named)

    def take(self, which: Integers) -> Self:
        x = self.x.take(which)
        weights = None if self.weights is None else self.weights[which]
        clusters = None if self.clusters is None else pd.factorize(self.clusters[which])[0]
        return replace(self, x=x, index=self.index[which], weights=weights, clusters=clusters)

    def matrix(self, name: str, value: Any) -> pd.DataFrame:
        """One or more columns of numbers."""
        return numeric(name, self.rows.align(name, value))

    def outcomes(self, name: str, value: Any) -> pd.DataFrame:
        """Columns of numbers, which unordered categories seldom are."""
        frame = self.rows.align(name, value)
        values = numeric(name, frame)
        if any(is_unordered(tidy(column, name)) for _, column in frame.items()):
            warn(
                f"{name} holds unordered categories, whose labels are taken as numbers. If that is "
                "meant, convert them to numbers; for classes, use probability_forest."
            )
        return values

    def outcome(self, name: str, value: Any) -> pd.Series:
        return only_column(name, self.outcomes(name, value))

    def vector(self, name: str, value: Any) -> pd.Series:
        return only_column(name, self.matrix(name, value))

    def labels(self, name: str, value: Any) -> pd.Series:
        return read_labels(self.rows, name, value)


def read_labels(rows: RowLabels, name: str, value: Any) -> pd.Series:
    """A categorical of the levels that occur."""
    column = tidy(rows.column(name, value), name)
    levels, positions = find_levels(column)
    require_finite(name, positions, rows.index)
    used, codes = np.unique(positions.astype(np.int64), return_inverse=True)
    categories = pd.Index([levels[at] for at in used])
    return pd.Series(pd.Categorical.from_codes(codes, categories), rows.index, name=name)


def read_roles(
    rows: RowLabels, weights: Any, clusters: Any
) -> tuple[Floats | None, Integers | None]:
    """The sample weights, and the clusters as numbers from 0 up."""
    if weights is not None:
        weights = rows.column("sample_weights", weights)
        weights = arguments.weights("sample_weights", weights, len(rows), rows.noun)
    if clusters is not None:
        clusters = read_labels(rows, "clusters", clusters).cat.codes.to_numpy(np.int64)
    return weights, clusters


def table_of(schema: Schema, values: Matrix) -> Table:
    return Table(values, schema.n_levels)


def columns(*arrays: Any) -> Table:
    """Numbers for the engine, from vectors and matrices side by side."""
    values = np.asfortranarray(np.column_stack(arrays), np.float64)
    return Table(values, np.zeros(values.shape[1], np.int32))


def require_varying(name: str, values: pd.Series | pd.DataFrame, sample: Sample) -> None:
    counted = values.to_numpy(np.float64)[sample.averaging_weights() > 0]
    least = np.ptp(counted, axis=0).min()
    if least == 0:
        raise ValueError(f"{name} is constant, so no effect can be estimated. It must vary.")
    if least < LEAST_TREATMENT_RANGE:
        raise ValueError(
            f"{name} varies by only {least:.3g}, and below {LEAST_TREATMENT_RANGE:g} the "
            "arithmetic on it would overflow. Rescale it."
        )
