"""Forests for conditional means: of one outcome or of several."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from rfsrc.data import Schema
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.families import with_outcomes
from rfsrc.grf.local_linear import CorrectableForest
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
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

    def _outcome_and_treatment(self) -> tuple[Floats, None]:
        return self.Y_orig.to_numpy(), None


@shares_arguments()
def regression_forest(
    X: Any,
    Y: Any,
    **shared: Unpack[SharedArguments],
) -> RegressionForest:
    """Grow a forest that estimates E[Y | X]. The other forests share these arguments.

    Args:
        X: A matrix or a data frame; values may be missing. A factor splits as a set of levels.
        Y: A number for each row of X.
        num_trees: It is rounded up to a multiple of `ci_group_size`.
        sample_weights: They count in the splits and in the predictions.
        clusters: A label for each row. A tree draws whole clusters.
        equalize_cluster_weights: Draw as many rows from each cluster as the smallest has.
        sample_fraction: The share of the rows or clusters that a tree draws.
        mtry: The mean number of variables that a node tries; by default sqrt(p) + 20, at most p.
        min_node_size: A node of this many rows or fewer is not split.
        honesty: Split on `honesty_fraction` of a tree's rows, and fill its leaves with the rest.
        honesty_prune_leaves: Remove the leaves that stay empty, rather than skip them.
        alpha: The least share of a node that a daughter keeps.
        imbalance_penalty: A split loses this times the sum of its daughters' inverse sizes.
        ci_group_size: How many trees share a half-sample. Variance estimates need 2 or more.
        compute_oob_predictions: Work out `predictions` now, rather than on first use.
        num_threads, seed, do_trace, executor: As `cores` and the rest are for `rfsrc.rfsrc`.
    """
    setup = Setup.checked({"X": X, **shared})
    return RegressionForest(setup, setup.sample.vector("Y", Y))._grown()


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

    def _columns(self) -> pd.Index:
        return self.Y_orig.columns


@shares_arguments(ci_group_size=1)
def multi_regression_forest(
    X: Any,
    Y: Any,
    **shared: Unpack[SharedArguments],
) -> MultiRegressionForest:
    """Grow one forest for all the columns of Y. Each counts in the splits on its own scale.

    The other arguments are those of `regression_forest`.
    """
    setup = Setup.checked({"X": X, **shared})
    return MultiRegressionForest(setup, setup.sample.matrix("Y", Y))._grown()
