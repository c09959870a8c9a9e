"""All that a fitted tree consists of. It holds no training rows."""

from dataclasses import dataclass

import numpy as np

from rfsrc.data import Schema
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.model.interface import CurveAt
from rfsrc.optimal.nodes import Node, thetas_of
from rfsrc.optimal.rules import Rule
from rfsrc.utils.array_types import Floats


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

    def leaf_estimates(self, curve: CurveAt | None) -> Floats:
        """Leaf x time; or without a curve, each leaf's theta."""
        if curve is None:
            return thetas_of(self.root)[:, None]
        hazards = np.outer(thetas_of(self.root), self.baseline.at(curve.times))
        return hazards if curve.kind == "chf" else np.exp(-hazards)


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
