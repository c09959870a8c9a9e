"""A learnt imputer: a forest for each target column, with which it completes new rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema, as_frame, decode, encode_new
from rfsrc.data.codes import Codes, round_to_codes
from rfsrc.data.columns import missing
from rfsrc.data.frames import Table
from rfsrc.data.labels import listing
from rfsrc.forest.model import Forest
from rfsrc.model.rows import Rows
from rfsrc.native.progress import Progress
from rfsrc.native.queries import mean_values
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.messages import suggest, warn


@dataclass(frozen=True, eq=False)
class Learner:
    """A forest that predicts the column `target` from the columns `predictors`."""

    forest: Forest
    target: int
    predictors: Integers

    def values(self, runner: Runner, x: Floats) -> Floats:
        """For complete rows: the mean, or the probability of each level."""
        rows = Rows(x[:, self.predictors], x[:, :0], pd.RangeIndex(len(x)))
        return mean_values(runner, self.forest.query(rows))


@dataclass(frozen=True, eq=False)
class Columns:
    """What is known of each training column: its mean or mode, its spread, and if it is whole.

    `codes` is None in an imputer that was saved without them.
    """

    schema: Schema
    typical: Floats
    scales: Floats
    is_integer: Mask
    codes: Codes | None = None

    def status_codes(self, learner: Learner) -> Floats | None:
        """Those of a numeric column that the learner predicts as classes."""
        levels = learner.forest.model.schema.outcomes[0].levels
        is_status = levels and not self.schema.predictors[learner.target].levels
        return np.array(levels, dtype=np.float64) if is_status else None

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.schema.predictors]

    def frame(self, x: Floats, index: pd.Index, restore_integer: bool = True) -> pd.DataFrame:
        frame = decode(self.schema.predictors, x, index)
        for at in np.flatnonzero(self.is_integer & restore_integer):
            if not (x[:, at] % 1).any() and np.abs(x[:, at]).max() < 2**63:
                frame[self.names[at]] = x[:, at].astype(np.int64)
        return frame


@dataclass(frozen=True, eq=False)
class NewRows:
    """Rows in the training columns. `x` is NaN where a value is missing or its level is unseen."""

    table: Table
    x: Floats
    unseen: Mask


@dataclass(frozen=True, eq=False, repr=False)
class Imputer(Printable):
    """A fitted imputation model, as `impute_learn` returns it.

    Use its `predict` method, or pass it to `impute_ood` or `save`.

    Attributes:
        seed: The seed that reproduces it.
    """

    _columns: Columns
    _learners: tuple[Learner, ...]
    _references: Floats | None  # quantiles of each learner's discrepancies, then of rows' scores
    _completed: tuple[Floats, pd.Index] | None
    seed: int

    @property
    def columns(self) -> list[str]:
        """The names of the training columns."""
        return self._columns.names

    @property
    def targets(self) -> list[str]:
        """The columns that have a forest to impute them."""
        return list(self.learners)

    @property
    def learners(self) -> dict[str, Forest]:
        """Each target column's forest, which `rfsrc.predict` accepts."""
        names = self.columns
        return {names[each.target]: each.forest for each in self._learners}

    @property
    def ximp(self) -> pd.DataFrame | None:
        """The completed training rows, if `keep_ximp` kept them."""
        return None if self._completed is None else self._columns.frame(*self._completed)

    @arguments.checks_names
    def predict(
        self,
        newdata: Any,
        *,
        max_predict_iter: int = 3,
        eps: float = 1e-3,
        targets: Any = None,
        restore_integer: bool = True,
        cores: int | None = None,
        do_trace: bool | float | None = None,
    ) -> pd.DataFrame:
        """Impute the missing values of new rows. No row affects another.

        A missing value starts as its column's training mean or mode, and each target's forest then
        updates its column in turn. An absent column, and a level that training did not have, count
        as missing.

        Args:
            newdata: The rows to complete.
            max_predict_iter, eps: A row is finished after `max_predict_iter` passes, or after a
                pass that changed its imputed values by less than `eps` standard deviations on
                average.
            targets: The columns whose forests are used. The default is all of them.
            restore_integer: Round the imputed values of columns that were integers in training, and
                give the nearest code in a column of codes, such as 0 and 1.
            cores, do_trace: As in `rfsrc.rfsrc`.

        Returns:
            A data frame of the completed rows, with the training columns.

        Examples:
            >>> import rfsrc as rf
            >>> airquality = rf.datasets.load("airquality")
            >>> imputer = rf.impute_learn(airquality, ntree=20, seed=1)
            >>> imputer.predict(airquality.iloc[[4, 5]]).round()
               Ozone  Solar.R  Wind  Temp  Month  Day
            4   18.0    135.0  14.0    56      5    5
            5   28.0    241.0  15.0    66      5    6
        """
        restore_integer = arguments.flag("restore_integer", restore_integer)
        rows, runner = self._read(newdata), Runner.checked(cores, do_trace)
        x = self._complete(runner, rows.x, self._chosen(targets), max_predict_iter, eps)
        if restore_integer:
            x = round_to_codes(x, np.isnan(rows.x), self._columns.codes or {})
            x = np.where(np.isnan(rows.x) & self._columns.is_integer, x.round(), x)
        frame = self._columns.frame(x, rows.table.index, restore_integer)
        for name in frame.columns:  # a float cannot hold every large integer, or nanoseconds
            if frame[name].dtype.kind in "imM" and name in rows.table:
                given = rows.table.column(name)
                if given.dtype.kind == frame[name].dtype.kind:
                    known = np.flatnonzero(~missing(given))
                    column = frame[name].copy()
                    column.iloc[known] = given.iloc[known].astype(column.dtype).array
                    frame[name] = column.array
        return frame

    def _chosen(self, targets: Any) -> list[Learner]:
        if targets is None:
            return list(self._learners)
        places = arguments.positions("targets", targets, self.targets, "imputer's targets")
        return [self._learners[at] for at in sorted(places)]

    def _read(self, newdata: Any) -> NewRows:
        frame = as_frame(newdata)
        table, names = Table(frame), self.columns
        absent = [name for name in names if name not in table]
        needed = {names[at] for each in self._learners for at in each.predictors}
        spare = [name for name in table.names if name not in names]
        if len(absent) == len(names):
            raise ValueError(f"newdata has none of the imputer's columns: {listing(names)}.")
        if lacking := [name for name in absent if name in needed]:
            warn(
                f"newdata has no {listing(lacking)}, which is imputed.{suggest(lacking[0], spare)}"
            )
        blank = pd.DataFrame(np.nan, pd.RangeIndex(len(table)), absent)
        whole = pd.concat([frame.reset_index(drop=True), blank], axis=1)
        x = encode_new(self._columns.schema, whole, omit_missing=False).x
        unseen = np.zeros(x.shape, dtype=bool)
        for at, variable in enumerate(self._columns.schema.predictors):
            if variable.levels and variable.name in table:
                unseen[:, at] = np.isnan(x[:, at]) & ~missing(table.column(variable.name))
        return NewRows(table, x, unseen)

    def _complete(
        self, runner: Runner, given: Floats, learners: Sequence[Learner], passes: Any, eps: Any
    ) -> Floats:
        passes = arguments.whole("max_predict_iter", passes, 0)
        eps = arguments.within("eps", eps, 0)
        wanted, variables = np.isnan(given), self._columns.schema.predictors
        x = np.where(wanted, self._columns.typical, given)
        n_cells = wanted[:, [each.target for each in learners]].sum(axis=1)
        with Progress("Imputing", runner.do_trace) as progress:
            for done in range(passes):
                change = np.zeros(len(x))
                for learner in learners:
                    at = learner.target
                    if len(rows := np.flatnonzero(wanted[:, at])):
                        values = learner.values(runner, x[rows])
                        new = values.argmax(axis=1) if variables[at].levels else values[:, 0]
                        if (codes := self._columns.status_codes(learner)) is not None:
                            new = codes[values.argmax(axis=1)]
                        moved = np.abs(new - x[rows, at]) / self._columns.scales[at]
                        change[rows] += moved > 0 if variables[at].levels else moved
                        x[rows, at] = new
                wanted[change <= eps * n_cells] = False
                progress.show(done + 1, passes)
        return x

    def _facts(self) -> Facts:
        return {
            "Imputer for": f"{len(self.columns)} columns",
            "Targets": listing(self.targets, 10),
            "Trees for each target": len(self._learners[0].forest.trees),
            "Reference for impute_ood": "no" if self._references is None else "yes",
        }

    def _tables(self) -> Tables:
        return []
