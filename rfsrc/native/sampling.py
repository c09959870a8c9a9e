"""Drawing the rows that each tree is grown on. A draw is a tree x row array, fixed by the keys."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfsrc.native.arrays import Pins, at_most_one, narrowed
from rfsrc.native.library import lib
from rfsrc.native.runner import Runner
from rfsrc.native.trees import starts
from rfsrc.utils.array_types import Counts, Floats, Integers, Keys

ESTIMATES = lib.RF_ESTIMATES


class Draw(Protocol):
    @property
    def group_size(self) -> int:
        """How many trees must be drawn together."""

    def __call__(self, runner: Runner, keys: Keys) -> Counts: ...


@dataclass(frozen=True, eq=False)
class Resample:
    """In-bag counts of `size` units: rows, or the `clusters` that number them from 0 up."""

    n_units: int
    size: int
    replace: bool
    weights: Floats | None = None
    clusters: Integers | None = None
    group_size = 1

    def __call__(self, runner: Runner, keys: Keys) -> Counts:
        if self.size == self.n_units and not self.replace:
            n_rows = self.n_units if self.clusters is None else len(self.clusters)
            return np.ones((len(keys), n_rows), dtype=np.uint8)
        pins, most = Pins(), self.size if self.replace else 1
        inbag = np.zeros((len(keys), self.n_units), dtype=np.min_scalar_type(most))
        sampling = {"n_rows": self.n_units, "size": self.size, "replace": self.replace}
        runner.run(
            lib.rf_resample,
            pins.struct(
                "RfSampling", sampling | {"weights": pins.array(at_most_one(self.weights))}
            ),
            len(keys),
            pins.array(keys, np.uint64),
            pins.struct("RfNarrow", pins.counts(inbag)),
            work=len(keys) * max(self.n_units, self.size) / 4,
        )
        counts = narrowed(inbag) if self.replace else inbag
        return counts if self.clusters is None else counts.take(self.clusters, axis=1)


@dataclass(frozen=True, eq=False)
class Subsample:
    """Roles, as RfSubsampling of rfsrc.h draws them. `clusters` numbers each row's, from 0 up."""

    clusters: Integers
    group_size: int
    n_drawn: int
    n_splitting: int
    most_rows: int

    def __call__(self, runner: Runner, keys: Keys) -> Counts:
        pins, sizes = Pins(), np.bincount(self.clusters)
        pool = len(sizes) // 2 if self.group_size > 1 else len(sizes)
        if not 0 < self.n_splitting <= self.n_drawn <= pool or len(keys) % self.group_size:
            raise ValueError(
                "Trees come in whole groups, and draw no more clusters than there are."
            )
        roles = np.zeros((len(keys), len(self.clusters)), dtype=np.uint8)
        counts = {
            name: getattr(self, name)
            for name in ("group_size", "n_drawn", "n_splitting", "most_rows")
        }
        clusters = {
            "n_clusters": len(sizes),
            "start": pins.array(starts(sizes), np.int64),
            "members": pins.array(np.argsort(self.clusters, kind="stable"), np.int32),
        }
        runner.run(
            lib.rf_subsample,
            pins.struct("RfSubsampling", counts | clusters),
            len(keys),
            pins.array(keys, np.uint64),
            pins.output(roles),
            work=roles.size / 4,
        )
        return roles
