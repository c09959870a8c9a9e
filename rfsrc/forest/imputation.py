"""Filling missing cells with what the training rows in the same leaves hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rfsrc.data import Variable
from rfsrc.data.codes import find_codes, round_to_codes
from rfsrc.forest.model import Forest
from rfsrc.model.rows import Imputed, Rows
from rfsrc.native import queries
from rfsrc.native.arrays import Table
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats


def fill_training(runner: Runner, forest: Forest, given: Rows) -> Imputed:
    """Fill the cells missing in `given`: the training rows, before any round filled them."""
    return _fill_rows(runner, forest, given, given, forest.training_rows("Imputing"))


def fill_new(runner: Runner, forest: Forest, rows: Rows) -> Imputed:
    return _fill_rows(runner, forest, forest.training_rows("Imputing"), rows, rows)


def level_counts(variables: Sequence[Variable]) -> NDArray[np.int32]:
    """An ordered factor is filled with a level, like any other."""
    return np.array([len(each.levels) for each in variables], dtype=np.int32)


def completed(rows: Rows, imputed: Imputed) -> Rows:
    x, y = rows.x.copy(order="F"), rows.y.copy(order="F")
    x[imputed.positions], y[imputed.positions] = imputed.x, imputed.y
    return replace(rows, stored_x=x, y=y, imputed=imputed)


def imputed_values(variables: Sequence[Variable], rows: Rows, training: Rows) -> Floats:
    """The filled rows' outcomes and predictors, with a code for a mean in a column of codes.

    Rows that several rounds completed keep their means, since the forest was grown on those.
    """
    assert rows.imputed is not None
    width, positions = rows.imputed.y.shape[1], rows.imputed.positions
    observed = np.hstack([training.y[:, :width], training.x])
    if training.imputed is not None and not np.isnan(observed).any():
        observed = np.delete(observed, training.imputed.positions, axis=0)
    return round_to_codes(
        np.hstack([rows.imputed.y, rows.imputed.x]),
        np.isnan(np.hstack([rows.y[positions], rows.x[positions]])),
        find_codes(variables, observed),
    )


def _fill_rows(runner: Runner, forest: Forest, donors: Rows, given: Rows, routed: Rows) -> Imputed:
    """Fill the cells of `given` from those of `donors`. The trees see the rows as `routed`."""
    schema, n_outcomes = forest.model.schema, given.y.shape[1]
    positions = np.flatnonzero(np.isnan(given.x).any(axis=1) | np.isnan(given.y).any(axis=1))
    cells = np.hstack([given.y[positions], given.x[positions]])
    n_levels = np.concatenate(
        [forest.model.family.outcome_levels[:n_outcomes], level_counts(schema.predictors)]
    )
    is_survival = bool(schema.causes and n_outcomes)

    columns = np.flatnonzero(np.isnan(cells).any(axis=0))
    sources = [*donors.y.T[:n_outcomes], *donors.x.T]
    observed = Table(np.array([sources[column] for column in columns]).T, n_levels[columns])
    lacks_time = np.isnan(cells[:, 0]) & is_survival
    cells[:, columns] = fill_cells(
        runner, forest, observed, routed.take(positions), cells[:, columns]
    )
    if lacks_time.any():
        cells[lacks_time, 0] = nearest_observed(sources[0], cells[lacks_time, 0])
    return Imputed(positions, cells[:, n_outcomes:], cells[:, :n_outcomes])


def fill_cells(
    runner: Runner, forest: Forest, observed: Table, rows: Rows, cells: Floats, bag: str = "oob"
) -> Floats:
    """The rows' `cells` with their NaNs filled from `observed`, the training rows' same columns.

    A training row is served by the trees that have it in that `bag`, if there are any.
    """
    donors, filled = forest.query(forest.training_rows("Imputing"), "inbag"), cells.copy()
    for serving in ("all",) if rows.inbag is None else (bag, "all"):
        unfilled = np.flatnonzero(np.isnan(filled).any(axis=1))
        if len(unfilled):
            receivers = forest.query(rows.take(unfilled), serving)
            wanted = np.isnan(filled[unfilled])
            offers = queries.impute(runner, donors, observed, receivers, wanted)
            filled[unfilled] = np.where(wanted, offers, filled[unfilled])
    return fill_roughly(filled, observed)


def fill_roughly(cells: Floats, observed: Table) -> Floats:
    """Put each column's mean or mode in its NaNs, unless it was never observed."""
    for column in np.flatnonzero(np.isnan(cells).any(axis=0)):
        known = observed.values[~np.isnan(observed.values[:, column]), column]
        if len(known):
            is_factor = observed.n_levels[column] > 0
            typical = np.bincount(known.astype(np.intp)).argmax() if is_factor else known.mean()
            cells[np.isnan(cells[:, column]), column] = typical
    return cells


def nearest_observed(observed: Floats, means: Floats) -> Floats:
    """As in R, an imputed survival time is one that was observed."""
    times = np.unique(observed[~np.isnan(observed)])
    return times[np.searchsorted((times[:-1] + times[1:]) / 2, means)]
