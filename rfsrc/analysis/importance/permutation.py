"""Permutation importance for any model: the rise in its error when a variable is shuffled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.forest.request import Groups
from rfsrc.model.families.base import Labelled
from rfsrc.model.interface import CurveAt, FittedModel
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
    if not rows.y.size:
        raise ValueError(
            "importance needs the outcome that the model predicts, and these rows have none. "
            "For a forest of effects or quantiles, use grf.variable_importance."
        )
    loss = family.loss(rows.y, perf_type)

    def errors_of(permuted: Rows) -> Floats:
        if loss.brier_times is None:
            return loss.errors(model._estimate(permuted, None, oob, runner))
        curves = model._estimate(permuted, CurveAt(family.curves[0], loss.brier_times), oob, runner)
        return loss.errors((1 - curves if family.name == "surv" else curves).reshape(len(rows), -1))

    orders = [
        np.argsort(numbered_keys(seed_key(seed, f"permutation {number}"), 0, len(rows)))
        for number in range(_REPEATS)
    ]
    before = errors_of(rows)
    rises = [
        np.mean(
            [
                errors_of(rows.with_columns({at: rows.x[order, at] for at in group})) - before
                for order in orders
            ],
            axis=0,
        )
        for _, group in groups
    ]
    importance = family.label_errors(
        np.array(rises), pd.Index([name for name, _ in groups]), "importance"
    )
    error = family.label_errors(before[None], pd.RangeIndex(1), "error").iloc[0]
    error = error.rename("error") if isinstance(error, pd.Series) else float(error)
    return Importance(importance, error, family.measure(perf_type), len(rows), oob)
