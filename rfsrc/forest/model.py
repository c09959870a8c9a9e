"""A forest: its description, its trees, and the rows that it was grown on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.data import Schema
from rfsrc.forest.settings import Settings
from rfsrc.limits import LARGEST_ESTIMATE
from rfsrc.model.families import Family, TimeAxis, family_of
from rfsrc.model.families.rfq import QuantileClassifier
from rfsrc.model.interface import CurveAt
from rfsrc.model.rows import Rows
from rfsrc.native import queries
from rfsrc.native.arrays import Table
from rfsrc.native.partial import sweep
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.scoring import Loss
from rfsrc.native.trees import Trees
from rfsrc.native.validation import check_sizes, read_trees
from rfsrc.utils.archive import Archive
from rfsrc.utils.array_types import Floats
from rfsrc.utils.compact import Matrix
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import require_memory


@dataclass(frozen=True, eq=False)
class Model:
    """What is predicted from what, and how."""

    schema: Schema
    settings: Settings
    time_axis: TimeAxis | None

    @cached_property
    def family(self) -> Family:
        if self.settings.rfq:
            return QuantileClassifier(self.schema.outcomes[0], self.settings.rfq)
        return family_of(self.schema, self.time_axis)

    @cached_property
    def xvar_names(self) -> list[str]:
        return [each.name for each in self.schema.predictors]

    @cached_property
    def n_levels(self) -> NDArray[np.int32]:
        return self.schema.n_levels

    def predictors(self, x: Matrix) -> Table:
        return Table(x, self.n_levels)

    def for_workers(self) -> Self:
        """For rows that are encoded already. A formula's own functions might not pickle."""
        outcomes, predictors = (
            tuple(replace(each, transform=None) if each.transform else each for each in variables)
            for variables in (self.schema.outcomes, self.schema.predictors)
        )
        return replace(self, schema=replace(self.schema, outcomes=outcomes, predictors=predictors))

    def read_trees(self, stored: Archive) -> Trees:
        n_event_times = None if self.time_axis is None else len(self.time_axis.event_times)
        oblique = self.settings.splitting.oblique
        trees = read_trees(stored, self.n_levels, self.family.width, n_event_times, oblique)
        check_sizes(trees.values, LARGEST_ESTIMATE, "a leaf")
        return trees

    def require_single_variable_splits(self, purpose: str, instead: str = "vimp") -> None:
        if self.settings.splitting.oblique:
            raise ValueError(
                f"{purpose} needs splits on single variables, and this forest's are oblique. Use "
                f"{instead}, or grow a forest without oblique=True."
            )

    def timed_by(self, y: Floats, *, same_grid: bool = False) -> Self:
        """The same model, with the event times of other outcomes."""
        if self.time_axis is None:
            return self
        grid = self.time_axis.grid if same_grid else None
        return replace(
            self, time_axis=TimeAxis.of(y, self.settings.ntime, self.settings.use_uno, grid)
        )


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
        x = self.model.predictors(rows.stored_x)
        return Query(self.trees, x, rows.keys, rows.inbag, bag, weights)

    def scored_query(self, rows: Rows, bag: str, loss: Loss, runner: Runner) -> Query:
        """Its leaves hold what the loss scores."""
        query = self.query(rows, bag)
        if loss.brier_times is None or self.model.time_axis is None:
            return query
        require_memory(
            8.0 * len(self.trees.values) * loss.width,
            f"The curves of {len(self.trees.values):,} leaves",
            'Raise nodesize, or leave out perf_type="brier".',
        )
        event_times = self.model.time_axis.event_times
        return queries.with_leaf_incidences(runner, query, event_times, loss.brier_times)

    def estimate(self, rows: Rows, curve: CurveAt | None, bag: str, runner: Runner) -> Floats:
        if curve is None:
            return queries.mean_values(runner, self.query(rows, bag))
        require_memory(
            8.0 * len(rows) * len(curve.times) * self.model.family.width,
            f"Curves for {len(rows):,} rows at {len(curve.times):,} times",
            "Read them in chunks with curves(rows=...), or at fewer times.",
        )
        return self._at_any_times(
            curve, lambda *on: queries.curves(runner, self.query(rows, bag), *on)
        )

    def sweep(
        self, rows: Rows, at: int, values: Floats, curve: CurveAt | None, bag: str, runner: Runner
    ) -> Floats:
        query = self.query(rows, bag)
        if curve is None:
            return sweep(runner, query, at, values)
        return self._at_any_times(curve, lambda *on: sweep(runner, query, at, values, on))

    def _at_any_times(self, curve: CurveAt, compute: Callable[..., Floats]) -> Floats:
        """The engine takes increasing times."""
        assert self.model.time_axis is not None
        grid, places = np.unique(curve.times, return_inverse=True)
        results = compute(curve.kind, self.model.time_axis.event_times, grid)
        return results if np.array_equal(grid, curve.times) else results[:, places]

    def span(self, first: int, end: int) -> Self:
        """A forest of trees `first` to `end - 1`, which shares their memory."""
        rows = self.training_rows("A part of a forest")
        inbag = None if rows.inbag is None else rows.inbag[first:end]
        return replace(self, trees=self.trees.span(first, end), training=replace(rows, inbag=inbag))

    def take(self, numbers: Sequence[int]) -> Self:
        """A forest of some of the trees."""
        training = self.training
        if training is not None and training.inbag is not None:
            training = replace(training, inbag=training.inbag[list(numbers)])
        return replace(self, trees=self.trees.take(numbers), training=training)
