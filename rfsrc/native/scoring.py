"""Prediction error, and how much it rises when variables are perturbed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rfsrc.native.arrays import Pins, Table
from rfsrc.native.library import lib
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.trees import starts
from rfsrc.native.workers import share_out, shares
from rfsrc.utils.array_types import Floats, Integers

_CLASS_LOSSES = {"default": lib.RF_MISCLASS, "brier": lib.RF_BRIER, "gmean": lib.RF_GMEAN}
_NOISES = {"permute": lib.RF_PERMUTE, "random": lib.RF_RANDOM, "anti": lib.RF_ANTI}
_NOISES["negate"] = lib.RF_ANTI


@dataclass(frozen=True, eq=False)
class Loss:
    """RfLoss of rfsrc.h."""

    y: Table
    width: int
    n_errors: int
    class_loss: str = "default"
    survival: bool = False
    censoring_weights: Floats | None = None
    rare_class: int = 0
    threshold: float = 0.0
    brier_times: Floats | None = None
    brier_weights: Floats | None = None

    def struct(self, pins: Pins) -> Any:
        return pins.struct(
            "RfLoss",
            {
                "y": pins.table(self.y),
                "survival": self.survival,
                "class_loss": _CLASS_LOSSES[self.class_loss],
                "censoring_weights": pins.array(self.censoring_weights),
                "brier_times": pins.array(self.brier_times),
                "brier_weights": pins.array(self.brier_weights),
                "width": self.width,
                "n_errors": self.n_errors,
                "rare_class": self.rare_class,
                "threshold": self.threshold,
            },
        )

    def errors(self, predicted: Floats) -> Floats:
        """For one set of predictions, row x width."""
        errors: Floats = self.errors_of_sets(Runner(), predicted[None])[0]
        return errors

    def errors_of_sets(self, runner: Runner, predicted: Floats) -> Floats:
        """Set x error, for set x row x width."""
        pins, errors = Pins(), np.empty((len(predicted), self.n_errors))
        arguments = (self.struct(pins), len(predicted), pins.array(predicted), pins.output(errors))
        runner.run(lib.rf_errors, *arguments, work=predicted.size)
        return errors


def weight_below(ranks: Integers, weights: Floats, lengths: Integers, own: Integers) -> Floats:
    """For each i, the weight of the first lengths[i] items below own[i]; ties count half."""
    if (lengths[1:] < lengths[:-1]).any():
        order, totals = np.argsort(lengths, kind="stable"), np.empty(len(own))
        totals[order] = weight_below(ranks, weights, lengths[order], own[order])
        return totals
    pins, totals = Pins(), np.empty(len(own))
    Runner().run(
        lib.rf_weight_below,
        1 + max(ranks.max(initial=0), own.max(initial=0)),
        pins.array(ranks, np.int32),
        pins.array(weights),
        len(own),
        pins.array(lengths, np.int32),
        pins.array(own, np.int32),
        pins.output(totals),
        work=0,  # one thread does it, in well under a second for a million rows
    )
    return totals


@dataclass(frozen=True)
class Perturbation:
    """RfPerturbation of rfsrc.h. `noise` is "permute", "random", or "anti" or "negate"."""

    noise: str
    key: int
    groups: Sequence[Sequence[int]]

    def struct(self, pins: Pins) -> Any:
        sizes = np.array([len(group) for group in self.groups], dtype=np.int64)
        return pins.struct(
            "RfPerturbation",
            {
                "noise": _NOISES[self.noise],
                "key": self.key,
                "n_groups": len(self.groups),
                "group_start": pins.array(starts(sizes), np.int64),
                "variables": pins.array(
                    [each for group in self.groups for each in group], np.int32
                ),
            },
        )


def block_rises(
    runner: Runner, query: Query, perturbation: Perturbation, loss: Loss, block_size: int
) -> tuple[Floats, Floats]:
    """The rises in error (block x group x error), and the errors before (block x error)."""
    if (executor := runner.executor) is None:
        return _block_rises(query, perturbation, loss, block_size, runner)
    if len(query.trees) < 2 * block_size:  # a single block is shared out by its groups
        of_groups = partial(_rises_of_groups, query, perturbation, loss, block_size)
        groups = shares(executor, len(perturbation.groups))
        found = share_out(executor, runner, "Importance", of_groups, groups)
        return np.concatenate([rises for rises, _ in found], axis=1), found[0][1]
    parts = map(query.of_trees, shares(executor, len(query.trees), block_size))
    of_trees = partial(_rises_of_trees, query.of_trees(slice(0, 0)), perturbation, loss, block_size)
    items = [(each.trees, each.inbag) for each in parts]
    rises, errors = zip(*share_out(executor, runner, "Importance", of_trees, items), strict=True)
    return np.concatenate(rises), np.concatenate(errors)


def _rises_of_groups(
    query: Query, whole: Perturbation, loss: Loss, block_size: int, runner: Runner, groups: slice
) -> tuple[Floats, Floats]:
    return _block_rises(
        query, replace(whole, groups=whole.groups[groups]), loss, block_size, runner
    )


def _rises_of_trees(
    rows: Query, perturbation: Perturbation, loss: Loss, block_size: int, runner: Runner, own: Any
) -> tuple[Floats, Floats]:
    query = replace(rows, trees=own[0], inbag=own[1])
    return _block_rises(query, perturbation, loss, block_size, runner)


def _block_rises(
    query: Query, perturbation: Perturbation, loss: Loss, block_size: int, runner: Runner
) -> tuple[Floats, Floats]:
    pins, n_blocks = Pins(), len(query.trees) // block_size
    rises = np.empty((n_blocks, len(perturbation.groups), loss.n_errors))
    errors = np.empty((n_blocks, loss.n_errors))
    runner.run(
        lib.rf_importance,
        query.struct(pins),
        perturbation.struct(pins),
        loss.struct(pins),
        block_size,
        pins.output(rises),
        pins.output(errors),
        work=query.work * (1 + len(perturbation.groups)),
        label="Importance",
    )
    return rises, errors


def row_rises(
    runner: Runner, query: Query, perturbation: Perturbation, loss: Loss
) -> tuple[Floats, Floats]:
    """Means over trees: the rise in loss (group x row x outcome), and the loss (row x outcome)."""
    pins, y = Pins(), loss.y
    rises, losses = np.zeros((len(perturbation.groups), *y.values.shape)), np.zeros(y.values.shape)
    counts = np.zeros(query.n_rows, dtype=np.int32)
    runner.run(
        lib.rf_row_importance,
        query.struct(pins),
        perturbation.struct(pins),
        loss.struct(pins),
        pins.output(rises),
        pins.output(losses),
        pins.output(counts),
        work=query.work * (1 + len(perturbation.groups)),
    )
    n_trees = np.where(np.isnan(y.values) | (counts[:, None] == 0), np.nan, counts[:, None])
    return rises / n_trees, losses / n_trees
