"""Resampling rows, growing trees and filling their leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rfsrc.native.arrays import Counts, Floats, Keys, Pins, Table, narrowed
from rfsrc.native.custom import CustomRule
from rfsrc.native.library import ffi, lib
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.trees import COVER, JUMP, NODE, Trees

_GROWING_COST = 30  # of a row in a tree, next to sending it down


@dataclass(frozen=True)
class Splitting:
    """RfSplitting of rfsrc.h."""

    rule: str
    mtry: int
    ytry: int
    nsplit: int
    nodesize: int
    max_depth: int
    variable_weights: Sequence[float] | None = None
    split_weights: Sequence[float] | None = None
    outcome_weights: Sequence[float] | None = None
    cause_weights: Sequence[float] | None = None
    custom: Sequence[CustomRule] = ()

    def fields(self, pins: Pins) -> dict[str, Any]:
        rules = {rule.family: rule.pointer() for rule in self.custom}
        counts = ("mtry", "ytry", "nsplit", "nodesize", "max_depth")
        weights = ("variable_weights", "split_weights", "outcome_weights", "cause_weights")
        return {
            "rule": pins.text(self.rule),
            "custom": [rules.get(family, ffi.NULL) for family in range(4)],
            **{name: getattr(self, name) for name in counts},
            **{name: pins.array(_at_most_one(getattr(self, name))) for name in weights},
        }


@dataclass(frozen=True, eq=False)
class Leaves:
    """RfLeaves of rfsrc.h. Only a survival outcome has `reach`."""

    estimator: str
    width: int
    reach: Floats | None = None

    def fields(self, pins: Pins) -> dict[str, Any]:
        return {
            "estimator": pins.text(self.estimator),
            "survival": self.reach is not None,
            "width": self.width,
            "reach": pins.array(self.reach),
        }


def _at_most_one(weights: Sequence[float] | Floats | None) -> Floats | None:
    """Only the ratios of weights matter, and on this scale their sums cannot overflow."""
    return None if weights is None else np.divide(weights, np.max(weights))


def resample(
    runner: Runner, keys: Keys, n_rows: int, size: int, replace: bool, weights: Floats | None
) -> Counts:
    """In-bag counts, tree x row."""
    pins = Pins()
    inbag = np.zeros((len(keys), n_rows), dtype=np.min_scalar_type(size if replace else 1))
    chances = pins.array(_at_most_one(weights))
    sampling = {"n_rows": n_rows, "size": size, "replace": replace, "weights": chances}
    runner.run(
        lib.rf_resample,
        pins.struct("RfSampling", sampling),
        len(keys),
        pins.array(keys, np.uint64),
        pins.counts(inbag),
        work=len(keys) * max(n_rows, size) / 4,
    )
    return narrowed(inbag) if replace else inbag


def grow(
    runner: Runner,
    x: Table,
    y: Table,
    keys: Keys,
    inbag: Counts,
    splitting: Splitting,
    leaves: Leaves,
) -> Trees:
    pins, harvest = Pins(), _Harvest(len(keys))
    growth = {
        "x": pins.table(x),
        "y": pins.table(y),
        "keys": pins.array(keys, np.uint64),
        "inbag": pins.counts(inbag),
        "max_cases": int(inbag.sum(axis=1).max()) if splitting.custom else 0,
        "splitting": splitting.fields(pins),
        "leaves": leaves.fields(pins),
    }
    work = np.inf if splitting.custom else _GROWING_COST * inbag.size + x.values.size
    runner.run(
        lib.rf_grow, pins.struct("RfGrowth", growth), harvest.handle, work=work, label="Trees"
    )
    leaf_counts = (harvest.counts(lib.RF_NODES, NODE) + 1) // 2
    return Trees(
        keys,
        leaf_counts,
        harvest.counts(lib.RF_SUBSETS, np.uint32),
        harvest.take(lib.RF_NODES, NODE),
        harvest.take(lib.RF_COVERS, COVER),
        harvest.take(lib.RF_SUBSETS, np.uint32),
        **harvest.take_leaves(leaf_counts.sum(), leaves.width),
    )


def refill(runner: Runner, in_bag: Query, y: Table, leaves: Leaves) -> Trees:
    """The query's trees, with leaves estimated from its rows."""
    pins, trees = Pins(), in_bag.trees
    harvest = _Harvest(len(trees))
    runner.run(
        lib.rf_refill,
        in_bag.struct(pins),
        pins.struct("RfTable", pins.table(y)),
        pins.struct("RfLeaves", leaves.fields(pins)),
        harvest.handle,
        work=in_bag.work + len(trees.nodes),
        label="Leaves",
    )
    return replace(trees, **harvest.take_leaves(len(trees.values), leaves.width))


class _Harvest:
    """New trees, on their way from the engine's memory to NumPy's."""

    def __init__(self, n_trees: int) -> None:
        handle = lib.rf_harvest_new(n_trees)
        if not handle:
            raise MemoryError(f"There is no room for {n_trees} trees.")
        self.handle, self._n_trees = ffi.gc(handle, lib.rf_harvest_free), n_trees

    def counts(self, part: int, dtype: DTypeLike) -> NDArray[np.int64]:
        sizes = np.empty(self._n_trees, dtype=np.int64)
        lib.rf_harvest_sizes(self.handle, part, Pins().output(sizes))
        return sizes // np.dtype(dtype).itemsize

    def take(self, part: int, dtype: DTypeLike) -> NDArray[Any]:
        array = np.empty(self.counts(part, dtype).sum(), dtype=dtype)
        lib.rf_harvest_take(self.handle, part, Pins().output(array))
        return array

    def take_leaves(self, n_leaves: int, width: int) -> dict[str, NDArray[Any]]:
        return {
            "values": self.take(lib.RF_VALUES, np.float64).reshape(n_leaves, width),
            "jump_counts": self.take(lib.RF_JUMP_COUNTS, np.int32),
            "jumps": self.take(lib.RF_JUMPS, JUMP),
        }
