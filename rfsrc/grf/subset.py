"""The training rows that a summary of effects is taken over."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.array_types import Floats, Integers
from rfsrc.grf.base import Forest
from rfsrc.grf.centring import require_out_of_bag
from rfsrc.grf.inputs import as_columns


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of a forest's training rows."""

    forest: Forest
    rows: Integers

    @classmethod
    def checked(cls, forest: Forest, subset: Any) -> Self:
        """From a mask or from positions."""
        sample = forest._setup.sample
        given = np.arange(len(sample)) if subset is None else np.asarray(subset)
        if given.dtype.kind == "b":
            given = np.flatnonzero(sample.vector("subset", subset))
        if given.size == 0:
            raise ValueError("subset holds no rows.")
        is_positions = given.ndim == 1 and given.dtype.kind in "iu"
        if not is_positions or given.min() < 0 or given.max() >= len(sample):
            raise ValueError(
                f"subset must be a mask of the {len(sample)} rows, or their positions from 0; "
                f"got {subset!r:.80}."
            )
        return cls(forest, given)

    @property
    def weights(self) -> Floats:
        return self.forest._setup.sample.averaging_weights()[self.rows]

    @property
    def units(self) -> Integers:
        return self.forest._setup.sample.units[self.rows]

    @property
    def clusters(self) -> Integers | None:
        return None if self.forest._setup.sample.clusters is None else self.units

    def of(self, values: Any) -> Floats:
        return np.asarray(values, np.float64)[self.rows]

    def predictions(self) -> Floats:
        values = self.of(self.forest.predictions)
        require_out_of_bag("The forest's prediction", values)
        return values

    def where(self, kept: Any) -> Self:
        """The rows of these that are kept and have weight: two units at least."""
        subset = replace(self, rows=self.rows[kept & (self.weights > 0)])
        if len(np.unique(subset.units)) < 2:
            raise ValueError("The subset must hold at least two rows or clusters with weight.")
        return subset

    def spread_out(self, name: str, value: Any) -> pd.DataFrame:
        """Columns that were given for every row or for these, with a row for each training row."""
        sample, frame = self.forest._setup.sample, as_columns(name, value)
        if len(frame) == len(sample):
            return sample.frame(name, value)
        if len(frame) != len(self.rows):
            raise ValueError(
                f"{name} needs a value for each of the {len(sample)} rows, or for each row of the "
                f"subset; got {len(frame)}."
            )
        places = np.zeros(len(sample), np.int64)
        places[self.rows] = np.arange(len(frame))
        return frame.iloc[places].set_axis(sample.index)
