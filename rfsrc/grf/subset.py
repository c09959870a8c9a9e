"""The training rows that a summary of effects is taken over."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.data.subsets import read_subset
from rfsrc.grf.base import Forest
from rfsrc.grf.centring import require_out_of_bag
from rfsrc.grf.prediction import labelled_values
from rfsrc.utils.array_types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of a forest's training rows."""

    forest: Forest
    rows: Integers

    @classmethod
    def checked(cls, forest: Forest, subset: Any) -> Self:
        return cls(forest, read_subset(subset, forest._setup.sample.rows, repeats=True))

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
        sample = self.forest._setup.sample
        frame = sample.rows.align(name, labelled_values(value), self.rows, strict=True)
        places = np.zeros(len(sample), np.int64)
        places[self.rows] = np.arange(len(frame))
        return frame.iloc[places].set_axis(sample.index)
