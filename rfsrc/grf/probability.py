"""Forests for the probabilities of classes."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.errors import SquaredErrors
from rfsrc.grf.families import with_outcomes
from rfsrc.grf.inputs import indicators
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.native.arrays import Table
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property


@dataclass(eq=False, repr=False)
class ProbabilityForest(MomentForest):
    """Estimates P[Y = k | X] for each class k."""

    _name = "probability_forest"
    Y_orig: pd.Series

    def _rule(self) -> Rule:
        n_levels = np.array([len(self._columns())], np.int32)
        return Rule(Table(columns(self.Y_orig.cat.codes).values, n_levels), name="purity")

    @cached_property
    def _equation(self) -> Equation:
        return LinearEquation.for_ratios(indicators(self.Y_orig), np.ones(len(self.Y_orig)))

    def _observed(self) -> tuple[Schema, Floats]:
        return with_outcomes(self._setup.sample.schema, self.Y_orig)

    def _squared_errors(self) -> SquaredErrors:
        return self._errors_against(indicators(self.Y_orig))

    def _columns(self) -> pd.Index:
        return self.Y_orig.cat.categories


@shares_arguments()
def probability_forest(
    X: Any,
    Y: Any,
    **shared: Unpack[SharedArguments],
) -> ProbabilityForest:
    """Grow a forest that estimates the class probabilities P[Y = k | X].

    Args:
        Y: Each row's class. A probability is estimated for each label that occurs.

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag probabilities, with a column for each
        class.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> iris = datasets.load("iris")
        >>> X, Y = iris.drop(columns="Species"), iris["Species"]
        >>> forest = grf.probability_forest(X, Y, num_trees=100, seed=1)
        >>> forest.predictions.iloc[[0, 70]].round(2)
            setosa  versicolor  virginica
        0     1.00        0.00       0.00
        70    0.01        0.26       0.73
    """
    setup = Setup.checked({"X": X, **shared})
    return ProbabilityForest(setup, setup.sample.labels("Y", Y))._grown()
