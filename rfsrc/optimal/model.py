"""All that a fitted tree consists of. It holds no training rows."""

from dataclasses import dataclass

import numpy as np

from rfsrc.array_types import Floats
from rfsrc.data import Schema
from rfsrc.data.times import TimeScale
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.optimal.nodes import Node
from rfsrc.optimal.rules import Rule


@dataclass(frozen=True, eq=False)
class Model:
    """A tree, and how it was found.

    Attributes:
        rules: The binary features that the search chose among.
        typical: What "na.impute" puts in each predictor's missing cells.
        max_depth, max_nodes: The limits of the search, or those that tuning chose.
        tuning: Size x (depth, splits, held-out loss); no rows if the tree was not tuned.
        seed: Of the folds, and of the way that missing values go.
        end: The longest follow-up, unless the tree is from a release that did not keep it.
    """

    schema: Schema
    rules: tuple[Rule, ...]
    root: Node
    baseline: NelsonAalen
    typical: Floats
    loss: float
    null_loss: float
    optimal: bool
    max_depth: int
    max_nodes: int
    min_leaf_size: int
    tuning: Floats
    n_omitted: int
    n_imputed: int
    seed: int
    end: float | None = None

    @property
    def time_scale(self) -> TimeScale:
        end = self.baseline.times[-1] if self.end is None else self.end
        return TimeScale(self.schema.outcomes[0], end)


def typical_values(schema: Schema, x: Floats) -> Floats:
    """Each factor's commonest level, and otherwise the lower median; 0 if nothing was observed."""
    typical = np.zeros(x.shape[1])
    for at, variable in enumerate(schema.predictors):
        known = x[~np.isnan(x[:, at]), at]
        if len(known) and variable.kind == "factor":
            typical[at] = np.bincount(known.astype(np.intp)).argmax()
        elif len(known):
            typical[at] = np.quantile(known, 0.5, method="lower")
    return typical


def filled(x: Floats, typical: Floats) -> Floats:
    return np.asfortranarray(np.where(np.isnan(x), typical, x))
