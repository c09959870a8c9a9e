"""A candidate forest's error, and its standard error by the jackknife over groups of rows."""

import math
from typing import NamedTuple

import numpy as np

from rfsrc.analysis.extraction import error_scales
from rfsrc.forest.ensemble import Ensemble, mean_of_known
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.prediction import Prediction
from rfsrc.model.folds import assign_folds
from rfsrc.native.queries import mean_values
from rfsrc.utils.array_types import Floats

_GROUPS = 20


class Trial(NamedTuple):
    """The error is standardized, and averaged over outcomes or causes.

    Attributes:
        without_groups: The error with each group of rows left out. Candidates share the groups.
    """

    error: float
    leaf_count: float
    without_groups: Floats

    @classmethod
    def of(cls, ensemble: Ensemble) -> "Trial":
        rows, family = ensemble.rows, ensemble.forest.model.family
        predicted, loss = mean_values(ensemble.runner, ensemble.scored_query), ensemble.loss
        count = min(_GROUPS, rows.n_units)
        groups = assign_folds(rows.units, count, 0, "jackknife")[:, None]
        sets = (np.where(groups == each, np.nan, predicted) for each in range(-1, count))
        errors = np.array([loss.errors(each) for each in sets])
        scales = error_scales(Prediction(Outputs.of(ensemble)), True)
        columns = [
            errors[:, at] / scale
            for part, scale in zip(family.parts(), scales, strict=True)
            for at in (range(family.n_errors) if family.causes else [part.errors.start])
        ]
        means = mean_of_known(np.array(columns))
        if math.isnan(means[0]):
            raise ValueError(
                f"The error is undefined on the {len(rows)} rows that tuning measures it on: "
                "their outcome is constant, or none of them is out of bag. Change sampsize."
            )
        return cls(float(means[0]), float(ensemble.forest.trees.leaf_counts.mean()), means[1:])


def jackknife_error(without_groups: Floats) -> float:
    return float(np.sqrt((len(without_groups) - 1) * without_groups.var()))
