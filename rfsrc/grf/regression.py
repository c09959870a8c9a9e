"""Forests for conditional means: of one outcome or of several."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from rfsrc.data import Schema
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.errors import SquaredErrors
from rfsrc.grf.families import with_outcomes
from rfsrc.grf.local_linear import CorrectableForest
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.tuning import FOR_MEANS
from rfsrc.native.growing import Relabelling
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property


@dataclass(eq=False, repr=False)
class RegressionForest(CorrectableForest):
    """Estimates E[Y | X]."""

    _name = "regression_forest"
    Y_orig: pd.Series

    def _rule(self) -> Rule:
        return Rule(columns(self.Y_orig), Relabelling("none"))

    @cached_property
    def _equation(self) -> Equation:
        return LinearEquation.for_means(self.Y_orig)

    def _observed(self) -> tuple[Schema, Floats]:
        return with_outcomes(self._setup.sample.schema, self.Y_orig)

    def _squared_errors(self) -> SquaredErrors | None:
        return self._errors_against(self.Y_orig)

    def _outcome_and_treatment(self) -> tuple[Floats, None]:
        return self.Y_orig.to_numpy(), None


@shares_arguments(**FOR_MEANS)
def regression_forest(
    X: Any,
    Y: Any,
    **shared: Unpack[SharedArguments],
) -> RegressionForest:
    """Grow a forest that estimates the conditional mean E[Y | X].

    The other generalized forests share these arguments.

    Args:
        X: The predictors, as a matrix or a data frame. Values may be missing. A factor is split
            into two sets of levels.
        Y: The outcome, with a number for each row of X.
        num_trees: The number of trees. It is rounded up to a multiple of `ci_group_size`.
        sample_weights: The rows' weights in the splits and in the predictions.
        clusters: Each row's cluster. A tree draws whole clusters.
        equalize_cluster_weights: Draw as many rows from each cluster as the smallest cluster has.
        sample_fraction: The proportion of the rows or clusters that is drawn for each tree.
        mtry: The mean number of variables tried at each node. The default is sqrt(p) + 20, but at
            most p, the number of predictors.
        min_node_size: A node with this many rows or fewer is not split.
        honesty, honesty_fraction: An honest tree chooses its splits on the proportion
            `honesty_fraction` of its rows, and estimates its leaves from the rest.
        honesty_prune_leaves: Prune the leaves that this leaves empty, rather than skip them in
            predictions.
        alpha: The smallest proportion of a node's rows that each daughter must have.
        imbalance_penalty: A split's score is reduced by this number times the sum of the
            reciprocals of its daughters' sizes.
        ci_group_size: The number of trees that share a half-sample. Variance estimates need at
            least 2.
        tune_parameters: The options to choose by their debiased out-of-bag error: "none", "all",
            or some of "sample_fraction", "mtry", "min_node_size", "honesty_fraction",
            "honesty_prune_leaves", "alpha" and "imbalance_penalty". The given values stay unless
            the chosen ones do better. The result is in the forest's `tuning_output`.
        tune_num_trees, tune_num_reps: The size and the number of the forests that tuning tries.
        tune_num_draws: The number of random settings, among which it picks the one with the
            smallest smoothed error.
        compute_oob_predictions: Compute `predictions` now, rather than on first use.
        num_threads, seed, do_trace, executor: As in `rfsrc.rfsrc`, where `num_threads` is called
            `cores`.

    Returns:
        A `Forest`, whose `predictions` are the training rows' out-of-bag means.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.regression_forest(X, Y, num_trees=100, seed=1)
        >>> forest.predictions.head(2).round().tolist()
        [69.0, 66.0]
    """
    setup = Setup.checked({"X": X, **shared})
    return RegressionForest(setup, setup.sample.outcome("Y", Y))._grown()


@dataclass(eq=False, repr=False)
class MultiRegressionForest(MomentForest):
    """Estimates E[Y | X] for each column of Y."""

    _name = "multi_regression_forest"
    Y_orig: pd.DataFrame

    def _rule(self) -> Rule:
        return Rule(columns(self.Y_orig), Relabelling("none", self.Y_orig.shape[1]))

    @cached_property
    def _equation(self) -> Equation:
        return LinearEquation.for_means(self.Y_orig)

    def _observed(self) -> tuple[Schema, Floats]:
        return with_outcomes(self._setup.sample.schema, self.Y_orig)

    def _squared_errors(self) -> SquaredErrors:
        return self._errors_against(self.Y_orig)

    def _columns(self) -> pd.Index:
        return self.Y_orig.columns


@shares_arguments(ci_group_size=1)
def multi_regression_forest(
    X: Any,
    Y: Any,
    **shared: Unpack[SharedArguments],
) -> MultiRegressionForest:
    """Grow one forest that estimates the conditional means of several outcomes.

    Args:
        Y: The outcomes, one in each column. They are not standardized, so each counts in the splits
            on its own scale.

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag means, with a column for each outcome.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Month", "Day"]], air[["Temp", "Wind"]]
        >>> grf.multi_regression_forest(X, Y, num_trees=100, seed=1).predictions.head(2).round()
           Temp  Wind
        0  66.0  11.0
        1  66.0  11.0
    """
    setup = Setup.checked({"X": X, **shared})
    return MultiRegressionForest(setup, setup.sample.outcomes("Y", Y))._grown()
