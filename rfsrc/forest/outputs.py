"""The store behind a result: arrays that are at hand, and the means of getting the others."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.alignment import RowLabels
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Forest, Model
from rfsrc.forest.request import Request
from rfsrc.forest.summary import summarise_fit
from rfsrc.model.rows import Rows
from rfsrc.utils.array_types import Arrays, Floats
from rfsrc.utils.display import Summary

_LARGE = ("survival", "chf", "cif")
_ON_FIRST_USE = ("values", "inbag", "row_", *_LARGE)


@dataclass(eq=False)
class Outputs:
    """Without an `ensemble`, which needs both the trees and the rows, nothing more can be had.

    The arrays named in `fixed` came with a forest from R, whose random draws cannot be repeated.
    """

    model: Model
    request: Request
    index: pd.Index
    leaf_counts: NDArray[np.int64]
    forest: Forest | None
    rows: Rows | None
    ensemble: Ensemble | None
    arrays: Arrays = field(default_factory=dict)
    summary: Summary | None = None
    fixed: tuple[str, ...] = ()

    @classmethod
    def of(cls, ensemble: Ensemble) -> Self:
        forest, rows = ensemble.forest, ensemble.rows
        leaf_counts = forest.trees.leaf_counts
        return cls(forest.model, ensemble.request, rows.index, leaf_counts, forest, rows, ensemble)

    @property
    def labels(self) -> RowLabels:
        return RowLabels(self.index, named=False) if self.rows is None else self.rows.labels

    def get(self, name: str) -> NDArray[Any] | None:
        if name not in self.arrays and self.ensemble is not None and name in self.ensemble.recipes:
            self.arrays.update(self.ensemble.compute(name))
        return self.arrays.get(name)

    def final_errors(self) -> Floats | None:
        """The last row of the errors, as a table of one row."""
        errors = self.get("errors")
        return None if errors is None else errors[-1:]

    def compute_requested(self, also: Iterable[str] = ()) -> Self:
        """Work out now what was asked for by name, so that its errors are raised now."""
        for name in [*self._offered(without=_ON_FIRST_USE), *also]:
            self.get(name)
        if self.ensemble is not None:
            self.ensemble = replace(self.ensemble, runner=self.ensemble.runner.for_later())
        return self

    def summarise(self, summariser: Callable[[Ensemble, Arrays], Summary]) -> Summary:
        if self.summary is None:
            self.summary = summariser(self.at_work("The summary"), self.arrays)
        return self.summary

    def at_work(self, purpose: str) -> Ensemble:
        if self.ensemble is None:
            lacks = "forest=False kept no trees" if self.forest is None else "the fit is anonymous"
            raise ValueError(f"{purpose} needs the trees and the training rows, but {lacks}.")
        return self.ensemble

    def without_forest(self) -> Self:
        self.summarise(summarise_fit)
        for name in self._offered(without=("row_",)):
            self.get(name)
        return replace(self, forest=None, ensemble=None)

    def without_rows(self) -> Self:
        """Predictions for the rows stay, but not their curves or their labels."""
        self.summarise(summarise_fit)
        forest = replace(self.at_work("An anonymous fit").forest, training=None)
        for name in self._offered(without=("row_", *_LARGE)):
            self.get(name)
        index = pd.RangeIndex(len(self.index))
        return replace(self, index=index, forest=forest, rows=None, ensemble=None)

    def _offered(self, without: tuple[str, ...]) -> list[str]:
        names = self.ensemble.recipes if self.ensemble else ()
        return [name for name in names if not name.startswith(without)]
