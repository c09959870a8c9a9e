"""A forest: its description, its trees, and the rows that it was grown on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.array_types import Floats
from rfsrc.data import Schema
from rfsrc.data.times import TimeScale
from rfsrc.forest.families import Clock, Family, family_of
from rfsrc.forest.families.rfq import QuantileClassifier
from rfsrc.forest.rows import Rows
from rfsrc.forest.settings import Settings
from rfsrc.lazy import cached_property
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query
from rfsrc.native.trees import Trees


@dataclass(frozen=True, eq=False)
class Model:
    """What is predicted from what, and how."""

    schema: Schema
    settings: Settings
    clock: Clock | None

    @cached_property
    def family(self) -> Family:
        if self.settings.rfq:
            return QuantileClassifier(self.schema.outcomes[0], self.settings.rfq)
        return family_of(self.schema, self.clock)

    @cached_property
    def xvar_names(self) -> list[str]:
        return [each.name for each in self.schema.predictors]

    @cached_property
    def n_levels(self) -> NDArray[np.int32]:
        """By predictor; 0 for one that splits by order."""
        counts = [len(each.levels) * (each.kind == "factor") for each in self.schema.predictors]
        return np.array(counts, dtype=np.int32)

    def time_scale(self, name: str) -> TimeScale:
        """What the argument of this name, a time, is read against."""
        if self.clock is None:
            raise ValueError(f"{name} is for survival and competing risks.")
        end = self.clock.event_times[-1] if self.clock.end is None else self.clock.end
        return TimeScale(self.schema.outcomes[0], max(end, self.clock.grid[-1]))

    def read_times(self, name: str, value: Any) -> Floats:
        return self.time_scale(name).times(name, value)

    def read_time(self, name: str, value: Any, above: float = -np.inf) -> float:
        return self.time_scale(name).time(name, value, above)

    def predictors(self, x: Floats) -> Table:
        return Table(x, self.n_levels)

    def timed_by(self, y: Floats, *, same_grid: bool = False) -> Self:
        """The same model, with the event times of other outcomes."""
        if self.clock is None:
            return self
        grid = self.clock.grid if same_grid else None
        return replace(self, clock=Clock.of(y, self.settings.ntime, self.settings.use_uno, grid))


@dataclass(frozen=True, eq=False, repr=False)
class Forest:
    """The part of a fit that predicts: pass it to `predict`. Its contents are private.

    An anonymous forest has no `training` rows.
    """

    model: Model
    trees: Trees
    training: Rows | None

    def __repr__(self) -> str:
        return f"<rfsrc forest of {len(self.trees)} trees: {self.model.schema.formula:.80}>"

    def training_rows(self, purpose: str) -> Rows:
        if self.training is None:
            raise ValueError(f"{purpose} needs the training rows, which an anonymous forest lacks.")
        return self.training

    def query(self, rows: Rows, bag: str = "all") -> Query:
        weights = rows.weights if bag == "inbag" else None
        return Query(self.trees, self.model.predictors(rows.x), rows.keys, rows.inbag, bag, weights)

    def take(self, numbers: Sequence[int]) -> Self:
        """A forest of some of the trees."""
        training = self.training
        if training is not None and training.inbag is not None:
            training = replace(training, inbag=training.inbag[list(numbers)])
        return replace(self, trees=self.trees.take(numbers), training=training)
