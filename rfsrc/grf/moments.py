"""Forests that predict from means stored in their leaves, and so can estimate variances."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfsrc.grf.base import Forest, chunks
from rfsrc.grf.equations import Equation, LinearEquation, debiased_variance
from rfsrc.grf.errors import SquaredErrors, errors_of_means
from rfsrc.grf.prediction import Prediction, traced
from rfsrc.grf.sample import columns
from rfsrc.model.interface import CurveAt, FlatTrees
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import Table
from rfsrc.native.neighbours import little_bags
from rfsrc.native.queries import Query, mean_values
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats


@dataclass(eq=False, repr=False)
class MomentForest(Forest):
    """A forest that solves an equation from the statistics that its leaves store."""

    @property
    @abstractmethod
    def _equation(self) -> Equation: ...

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        estimate_variance: bool = False,
        num_threads: int | None = None,
        do_trace: bool | float | None = None,
    ) -> Prediction:
        """Compute the forest's estimates for new rows, or for the training rows out of bag.

        Args:
            newdata: Rows with the columns of X. Without it the training rows are used.
            estimate_variance: Also estimate the variance of each estimate. This needs many trees.
            num_threads, do_trace: As in `regression_forest`.

        Returns:
            A `Prediction`, with `predictions` and, if asked for, `variance_estimates`.

        Examples:
            >>> import rfsrc as rf
            >>> iris = rf.datasets.load("iris")
            >>> X, Y = iris.drop(columns="Species"), iris["Species"]
            >>> forest = rf.grf.probability_forest(X, Y, num_trees=100, seed=1)
            >>> forest.predict(X.iloc[[70]]).predictions.round(2)
                setosa  versicolor  virginica
            70    0.01        0.36       0.63
        """
        runner, wants_variance = self._runner(num_threads, do_trace), self._wants(estimate_variance)
        if newdata is None and not wants_variance and "predictions" in vars(self):
            return traced(self, Prediction(self.predictions.copy()), None)
        return traced(self, self._solve(runner, newdata, wants_variance), newdata)

    def _wants(self, estimate_variance: Any) -> bool:
        wanted = arguments.flag("estimate_variance", estimate_variance)
        if wanted and self._setup.options.ci_group_size < 2:
            raise ValueError(
                "estimate_variance needs a forest that was grown with ci_group_size of 2 or more."
            )
        return wanted

    def _moments(self) -> Table:
        moments, weights = self._equation.moments(), self._setup.sample.relative_weights
        return columns(moments if weights is None else moments * weights[:, None])

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        if not isinstance(equation := self._equation, LinearEquation):
            return super()._flat_trees(rows, curve)
        return FlatTrees(self._query_of(rows, False), finish=equation.attribute)

    def _errors_against(self, y: Any, exposure: Any = 1.0) -> SquaredErrors:
        """For a forest whose estimates, times `exposure`, predict `y`."""
        observed = np.asarray(y, np.float64).reshape(len(y), -1)
        query, _ = self._query(None)
        return errors_of_means(self._setup.runner, query, self._equation, observed, exposure)

    def _predict_out_of_bag(self) -> Any:
        return self._solve(self._setup.runner, None, False).predictions

    def _solve(self, runner: Runner, newdata: Any, wants_variance: bool) -> Prediction:
        query, labels = self._query(newdata)
        estimates, variances = self._solved(runner, query, wants_variance)
        return Prediction(
            self._labelled(estimates, labels),
            None if variances is None else self._labelled(variances, labels, "variance_estimates"),
        )

    def _solved(
        self, runner: Runner, query: Query, wants_variance: bool, sums: Floats | None = None
    ) -> tuple[Floats, Floats | None]:
        """The estimates, or the `sums` of them that a matrix's rows give; and their variances."""
        equation, means = self._equation, mean_values(runner, query)
        estimates = equation.solve(means)
        estimates = estimates if sums is None else np.einsum("nk,jk->nj", estimates, sums)
        if not wants_variance:
            return estimates, None
        variances, group_size = np.empty_like(estimates), self._setup.options.ci_group_size
        for rows, part in chunks(query, estimates.shape[1] * means.shape[1]):
            influence = equation.influence(means[rows])
            influence = influence if sums is None else np.einsum("nkm,jk->njm", influence, sums)
            spreads = little_bags(runner, part, group_size, influence)
            variances[rows] = debiased_variance(spreads, group_size)
        return estimates, variances
