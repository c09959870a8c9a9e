"""Sending rows down trees, and what can be read off their leaves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.native.arrays import Pins, Table
from rfsrc.native.library import lib
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.utils.array_types import Counts, Floats, Keys, Mask

_CELLS_A_CALL = 1 << 21
_BAGS = {
    "all": lib.RF_ALL_ROWS,
    "inbag": lib.RF_IN_BAG,
    "oob": lib.RF_OUT_OF_BAG,
    "estimating": lib.RF_ESTIMATING,
}
CURVES = {"chf": lib.RF_HAZARD, "cif": lib.RF_INCIDENCE, "survival": lib.RF_SURVIVAL}
_PAIRINGS = {"proximity": lib.RF_PROXIMITY, "forest_wt": lib.RF_WEIGHT, "distance": lib.RF_DISTANCE}


@dataclass(frozen=True, eq=False)
class Query:
    """RfQuery of rfsrc.h. `bag` is "all", "inbag", "oob" or "estimating"."""

    trees: Trees
    x: Table
    row_keys: Keys | None
    inbag: Counts | None
    bag: str
    weights: Floats | None = None

    @property
    def n_rows(self) -> int:
        return len(self.x.stored)

    @property
    def work(self) -> int:
        return self.n_rows * len(self.trees)

    def of_trees(self, run: slice) -> Self:
        inbag = None if self.inbag is None else self.inbag[run]
        return replace(self, trees=self.trees.span(run.start, run.stop), inbag=inbag)

    def struct(self, pins: Pins, first_tree: int = 0, end_tree: int | None = None) -> Any:
        if self.bag != "all" and getattr(self.inbag, "shape", ()) != (len(self.trees), self.n_rows):
            raise ValueError("Only the rows that trees were grown on are in or out of bag.")
        return pins.struct(
            "RfQuery",
            {
                "forest": self.trees.struct(pins),
                "first_tree": first_tree,
                "end_tree": len(self.trees) if end_tree is None else end_tree,
                "x": pins.table(self.x),
                "row_keys": pins.array(self.row_keys, np.uint64),
                "inbag": pins.counts(None if self.bag == "all" else self.inbag),
                "weights": pins.array(self.weights),
                "bag": _BAGS[self.bag],
            },
        )


def membership(runner: Runner, query: Query) -> NDArray[np.int32]:
    """Each row's leaf, row x tree."""
    pins, leaves = Pins(), np.empty((len(query.trees), query.n_rows), dtype=np.int32)
    runner.run(lib.rf_membership, query.struct(pins), pins.output(leaves), work=query.work)
    return leaves.T


def running_means(
    runner: Runner, query: Query, step: int, label: str | None = None
) -> Iterator[Floats]:
    """Each row's mean leaf values after every `step` trees and after the last; NaN if it has none.

    They come a few at a time, as arrays of step x row x width.
    """
    ntree, sums = len(query.trees), np.zeros((query.n_rows, query.trees.values.shape[1]))
    counts = np.zeros(query.n_rows, np.int32)
    trees_a_call = step * max(1, _CELLS_A_CALL // sums.size)
    for first in range(0, ntree, trees_a_call):
        pins, end = Pins(), min(first + trees_a_call, ntree)
        means = np.empty((math.ceil((end - first) / step), *sums.shape))
        runner.run(
            lib.rf_add_values,
            query.struct(pins, first, end),
            pins.output(sums),
            pins.output(counts),
            step,
            pins.output(means),
            work=query.n_rows * (end - first),
            label=label if trees_a_call >= ntree else None,
        )
        yield means


def mean_values(runner: Runner, query: Query) -> Floats:
    """Row x width, over all the trees."""
    (means,) = running_means(runner, query, len(query.trees))
    return means.reshape(means.shape[1:])


def sum_values(runner: Runner, query: Query) -> tuple[Floats, NDArray[np.int32]]:
    """Row x width, and the number of trees that gave each row a value."""
    pins, sums = Pins(), np.zeros((query.n_rows, query.trees.values.shape[1]))
    counts, means = np.zeros(query.n_rows, np.int32), np.empty_like(sums)
    outputs = pins.output(sums), pins.output(counts), len(query.trees), pins.output(means)
    runner.run(lib.rf_add_values, query.struct(pins), *outputs, work=query.work)
    return sums, counts


def grid_struct(pins: Pins, query: Query, kind: str, event_times: Floats, times: Floats) -> Any:
    grid = {
        "curve": CURVES[kind],
        "n_times": len(times),
        "n_causes": query.trees.values.shape[1],
        "first_time": pins.array(np.searchsorted(times, event_times), np.int32),
    }
    return pins.struct("RfGrid", grid)


def curves(runner: Runner, query: Query, kind: str, event_times: Floats, times: Floats) -> Floats:
    """Ensemble "survival", "chf" or "cif" at increasing times: row x time x cause."""
    pins = Pins()
    result = np.zeros((query.n_rows, len(times), query.trees.values.shape[1]))
    runner.run(
        lib.rf_curves,
        query.struct(pins),
        grid_struct(pins, query, kind, event_times, times),
        pins.output(result),
        work=query.work + result.size / 10,
    )
    return result


def with_leaf_incidences(runner: Runner, query: Query, event_times: Floats, times: Floats) -> Query:
    """The same query, of trees whose leaves hold their incidences at increasing times."""
    pins, (n_leaves, n_causes) = Pins(), query.trees.values.shape
    values = np.zeros((n_leaves, len(times) * n_causes))
    grid = grid_struct(pins, query, "cif", event_times, times)
    runner.run(
        lib.rf_leaf_curves,
        query.trees.struct(pins),
        grid,
        pins.output(values),
        work=values.size / 10,
    )
    return replace(query, trees=replace(query.trees, values=values))


def pair_sums(
    runner: Runner,
    pairing: str,
    rows: Query,
    others: Query,
    marginal: tuple[int, ...] | None = None,
) -> Floats:
    """ "proximity", "distance" or "forest_wt", summed over the trees that take both rows."""
    pins, sums = Pins(), np.zeros((rows.n_rows, others.n_rows))
    flags = None if marginal is None else np.isin(np.arange(len(rows.x.n_levels)), marginal)
    runner.run(
        lib.rf_pairs,
        _PAIRINGS[pairing],
        rows.struct(pins),
        others.struct(pins),
        pins.array(flags, np.uint8),
        pins.output(sums),
        work=rows.n_rows * others.work,
        label=pairing.capitalize(),
    )
    return sums


def impute(runner: Runner, donors: Query, values: Table, receivers: Query, wanted: Mask) -> Floats:
    """The mean, or the likeliest level, of each `wanted` cell (receiver x column); else NaN."""
    pins = Pins()
    n_sums = np.where(values.n_levels > 0, values.n_levels, 2).astype(np.int64)
    sizes = wanted.T * n_sums[:, None]
    cells = np.where(wanted.T, sizes.cumsum().reshape(sizes.shape) - sizes, -1)
    sums = np.zeros(sizes.sum())
    runner.run(
        lib.rf_impute,
        donors.struct(pins),
        pins.struct("RfTable", pins.table(values)),
        receivers.struct(pins),
        pins.array(cells, np.int64),
        pins.output(sums),
        work=(donors.work + receivers.work) * len(n_sums),
    )
    filled = np.full(wanted.shape, np.nan)
    by_column = np.split(sums, sizes.sum(axis=1).cumsum()[:-1])
    for column, own in enumerate(by_column):
        own = own.reshape(-1, n_sums[column])
        if values.n_levels[column]:
            filled[wanted[:, column], column] = np.where(
                own.any(axis=1), own.argmax(axis=1), np.nan
            )
        else:
            filled[wanted[:, column], column] = own[:, 0] / np.where(own[:, 1], own[:, 1], np.nan)
    return filled
