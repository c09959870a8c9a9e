"""Forests for the probabilities of classes."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.array_types import Floats
from rfsrc.data import Schema
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.families import with_outcomes
from rfsrc.grf.inputs import indicators
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.lazy import cached_property
from rfsrc.native.arrays import Table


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

    def _columns(self) -> pd.Index:
        return self.Y_orig.cat.categories


@arguments.checks_names
def probability_forest(
    X: Any,
    Y: Any,
    *,
    num_trees: int = 2000,
    sample_weights: Any = None,
    clusters: Any = None,
    equalize_cluster_weights: bool = False,
    sample_fraction: float = 0.5,
    mtry: int | None = None,
    min_node_size: int = 5,
    honesty: bool = True,
    honesty_fraction: float = 0.5,
    honesty_prune_leaves: bool = True,
    alpha: float = 0.05,
    imbalance_penalty: float = 0,
    ci_group_size: int = 2,
    compute_oob_predictions: bool = True,
    num_threads: int | None = None,
    seed: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
) -> ProbabilityForest:
    """Grow a forest that estimates the probability of each label that occurs in Y.

    The other arguments are those of `regression_forest`.
    """
    setup = Setup.checked(locals())
    return ProbabilityForest(setup, setup.sample.labels("Y", Y))._grown()
