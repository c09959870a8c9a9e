"""Permutation importance for any model: the rise in its error when a variable is shuffled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.forest.request import Groups
from rfsrc.model.families.base import Labelled
from rfsrc.model.interface import CurveAt, FittedModel, OwnLoss
from rfsrc.model.rows import Rows
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables

_REPEATS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Importance(Printable):
    """Permutation importance, as `vimp` returns it for a model that is not from `rfsrc`.

    Attributes:
        importance: For each variable, the increase in error, averaged over ten permutations.
        error: The error with no variable permuted.
        measure: The name of the error measure.
        n: The number of rows.
        oob: Whether those are the training rows, predicted out of bag.
    """

    importance: Labelled
    error: float | pd.Series
    measure: str
    n: int
    oob: bool

    def _facts(self) -> Facts:
        rows = f"{self.n}, out of bag" if self.oob else self.n
        return {
            "Rows": rows,
            "Error measure": self.measure,
            "Error": np.round(self.error, 4).tolist(),
        }

    def _tables(self) -> Tables:
        return [("Importance:", self.importance)]


def permutation_importance(
    model: FittedModel, groups: Groups, perf_type: str, seed: int, runner: Runner
) -> Importance:
    rows, family, oob = model._require_rows("vimp without newdata"), model._family, model._has_oob
    if not model._schema.outcomes:
        raise ValueError(
            "The importance of a forest of effects or quantiles is measured on its training rows, "
            "out of bag. Pass the forest, without newdata."
        )
    if not rows.y.size:
        names = ", ".join(repr(each.name) for each in model._schema.outcomes)
        raise ValueError(
            f"importance needs the outcome that the model predicts, and these rows lack it. Add "
            f"the column(s) {names}."
        )
    loss = family.loss(rows.y, perf_type)

    def errors_of(permuted: Rows) -> Floats:
        if loss.brier_times is None:
            return loss.errors(model._estimate(permuted, None, oob, runner))
        curves = model._estimate(permuted, CurveAt(family.curves[0], loss.brier_times), oob, runner)
        return loss.errors((1 - curves if family.name == "surv" else curves).reshape(len(rows), -1))

    before, rises = _rises(rows, groups, errors_of, seed)
    importance = family.label_errors(rises, pd.Index([name for name, _ in groups]), "importance")
    error = family.label_errors(before[None], pd.RangeIndex(1), "error").iloc[0]
    error = error.rename("error") if isinstance(error, pd.Series) else float(error)
    return Importance(importance, error, family.measure(perf_type), len(rows), oob)


def importance_by_own_loss(
    model: FittedModel, groups: Groups, loss: OwnLoss, seed: int, runner: Runner
) -> Importance:
    def error_of(permuted: Rows) -> float:
        return loss.error(model._estimate(permuted, None, True, runner))

    rows = model._require_rows("vimp")
    before, rises = _rises(rows, groups, error_of, seed)
    importance = pd.Series(rises, [name for name, _ in groups], name="importance")
    return Importance(importance, before, loss.name, len(rows), True)


def _rises(
    rows: Rows, groups: Groups, error_of: Callable[[Rows], Any], seed: int
) -> tuple[Any, Floats]:
    """The error with nothing permuted, and by group its mean rise."""
    orders = [
        np.argsort(numbered_keys(seed_key(seed, f"permutation {number}"), 0, len(rows)))
        for number in range(_REPEATS)
    ]
    before = error_of(rows)
    rises = [
        [
            error_of(rows.with_columns({at: rows.x[order, at] for at in group})) - before
            for order in orders
        ]
        for _, group in groups
    ]
    return before, np.array([np.mean(each, axis=0) for each in rises])
