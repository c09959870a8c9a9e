"""Growing trees and filling their leaves."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rfsrc.native.arrays import Pins, Table, at_most_one
from rfsrc.native.custom import CustomRule
from rfsrc.native.library import ffi, lib
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.sampling import Draw
from rfsrc.native.tree_buffer import TreeBuffer
from rfsrc.native.trees import Trees
from rfsrc.native.workers import share_out, shares
from rfsrc.utils.array_types import Arrays, Counts, Floats, Integers, Keys

_GROWING_COST = 30  # of a row in a tree, next to sending it down


@dataclass(frozen=True)
class Relabelling:
    """RfRelabelling of rfsrc.h."""

    name: str
    n_responses: int = 1
    n_outcomes: int = 1
    parameters: Sequence[float] = ()


@dataclass(frozen=True)
class Balance:
    """RfBalance of rfsrc.h."""

    alpha: float
    penalty: float
    event: int = -1
    first_arm: int = 0
    n_arms: int = 0
    fewest: int = 0


@dataclass(frozen=True)
class Splitting:
    """RfSplitting of rfsrc.h."""

    rule: str
    mtry: int
    ytry: int
    nsplit: int
    min_size: int
    max_depth: int
    variable_weights: Sequence[float] | None = None
    split_weights: Sequence[float] | None = None
    outcome_weights: Sequence[float] | None = None
    cause_weights: Sequence[float] | None = None
    custom: Sequence[CustomRule] = ()
    parameters: Sequence[float] = ()
    _: KW_ONLY
    place_missing: bool = False
    poisson_mtry: bool = False
    oblique: bool = False
    relabelling: Relabelling | None = None
    balance: Balance | None = None

    def fields(self, pins: Pins) -> dict[str, Any]:
        rules = {rule.family: rule.pointer() for rule in self.custom}
        counts = ["mtry", "ytry", "nsplit", "min_size", "max_depth"]
        counts += ["place_missing", "poisson_mtry", "oblique"]
        weights = ("variable_weights", "split_weights", "outcome_weights", "cause_weights")
        return {
            "rule": pins.text(self.rule),
            "relabelling": self._relabelling(pins),
            "balance": pins.struct("RfBalance", asdict(self.balance)) if self.balance else ffi.NULL,
            "custom": [rules.get(family, ffi.NULL) for family in range(4)],
            "n_parameters": len(self.parameters),
            "parameters": pins.array(self.parameters),
            **{name: getattr(self, name) for name in counts},
            **{name: pins.array(at_most_one(getattr(self, name))) for name in weights},
        }

    def _relabelling(self, pins: Pins) -> Any:
        if (own := self.relabelling) is None:
            return ffi.NULL
        pointers = {"name": pins.text(own.name), "parameters": pins.array(own.parameters)}
        return pins.struct("RfRelabelling", asdict(own) | pointers)


@dataclass(frozen=True, eq=False)
class Leaves:
    """RfLeaves of rfsrc.h. Only a survival outcome has `reach`."""

    estimator: str
    width: int
    reach: Floats | None = None
    pooled_hazard: Floats | None = None
    pooled_reach: Floats | None = None

    def fields(self, pins: Pins) -> dict[str, Any]:
        return {
            "estimator": pins.text(self.estimator),
            "survival": self.reach is not None,
            "width": self.width,
            "reach": pins.array(self.reach),
            "pooled_hazard": pins.array(self.pooled_hazard),
            "pooled_reach": pins.array(self.pooled_reach),
        }


@dataclass(frozen=True, eq=False)
class Growth:
    """RfGrowth of rfsrc.h, less what belongs to single trees. It pickles, to go to a worker."""

    x: Table
    y: Table
    splitting: Splitting
    leaves: Leaves
    _: KW_ONLY
    survival: bool = False
    weights: Floats | None = None
    subjects: Integers | None = None
    moments: Table | None = None
    prune: bool = False

    def struct(self, pins: Pins, keys: Keys, inbag: Counts) -> Any:
        moments = pins.struct("RfTable", pins.table(self.moments)) if self.moments else ffi.NULL
        return pins.struct(
            "RfGrowth",
            {
                "x": pins.table(self.x),
                "y": pins.table(self.y),
                "survival": self.survival,
                "weights": pins.array(self.weights),
                "subjects": pins.array(self.subjects, np.int32),
                "keys": pins.array(keys, np.uint64),
                "inbag": pins.counts(inbag),
                "max_cases": self._max_cases(inbag) if self.splitting.custom else 0,
                "splitting": self.splitting.fields(pins),
                "leaves": self.leaves.fields(pins),
                "moments": moments,
                "prune": self.prune,
            },
        )

    def _max_cases(self, inbag: Counts) -> int:
        weights = 1 if self.weights is None else np.ceil(self.weights)
        return int(max((counts * weights).sum() for counts in inbag))


def as_frequencies(weights: Floats | None) -> Floats | None:
    """Sample weights on the scale of counts, which the log-rank variance takes them for.

    Whole numbers stay as they are. Otherwise the smallest that is not negligible becomes 1.
    """
    if weights is None or (weights.max() < 2**31 and not (weights % 1).any()):
        return weights
    shares = weights / weights.max()
    frequencies: Floats = np.where(shares < 1e-9, 0, shares) / shares[shares >= 1e-9].min()
    return frequencies


def grow(runner: Runner, growth: Growth, keys: Keys, draw: Draw | Counts) -> tuple[Trees, Counts]:
    """A tree for each key, and its row of in-bag counts or roles, which are drawn or given.

    With an executor each worker grows a run of the trees. They depend on their keys alone, so the
    forest is the same.
    """
    if runner.executor is None:
        return _draw_and_grow(growth, runner, (keys, draw))
    runs = shares(
        runner.executor, len(keys), 1 if isinstance(draw, np.ndarray) else draw.group_size
    )
    items = [(keys[run], draw[run] if isinstance(draw, np.ndarray) else draw) for run in runs]
    parts = share_out(
        runner.executor, runner, "Sub-forests", partial(_draw_and_grow, growth), items
    )
    return Trees.join([trees for trees, _ in parts]), np.concatenate([inbag for _, inbag in parts])


def _draw_and_grow(
    growth: Growth, runner: Runner, run: tuple[Keys, Draw | Counts]
) -> tuple[Trees, Counts]:
    keys, draw = run
    inbag = draw if isinstance(draw, np.ndarray) else draw(runner, keys)
    return _grow(runner, growth, keys, inbag), inbag


def _grow(runner: Runner, growth: Growth, keys: Keys, inbag: Counts) -> Trees:
    pins, tree_buffer = Pins(), TreeBuffer(len(keys))
    work = np.inf if growth.splitting.custom else _GROWING_COST * inbag.size + growth.x.stored.size
    runner.run(
        lib.rf_grow, growth.struct(pins, keys, inbag), tree_buffer.handle, work=work, label="Trees"
    )
    leaf_counts = (tree_buffer.counts("nodes") + 1) // 2
    counts: Arrays = {"subset_counts": tree_buffer.counts("subsets")}
    if growth.splitting.oblique:
        counts["term_counts"] = tree_buffer.counts("terms")
    parts = tree_buffer.take(runner, leaf_counts.sum(), growth.leaves.width)
    return Trees(keys, leaf_counts, **counts, **parts)


def refill(runner: Runner, in_bag: Query, y: Table, leaves: Leaves) -> Trees:
    """The query's trees, with leaves estimated from its rows."""
    pins, trees = Pins(), in_bag.trees
    tree_buffer = TreeBuffer(len(trees))
    runner.run(
        lib.rf_refill,
        in_bag.struct(pins),
        pins.struct("RfTable", pins.table(y)),
        pins.struct("RfLeaves", leaves.fields(pins)),
        tree_buffer.handle,
        work=in_bag.work + len(trees.nodes),
        label="Leaves",
    )
    parts = tree_buffer.take(runner, len(trees.values), leaves.width)
    return replace(trees, **{name: parts[name] for name in ("values", "jump_counts", "jumps")})
