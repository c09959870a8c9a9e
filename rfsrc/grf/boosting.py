"""Boosted regression forests: each forest is grown on the residuals of those before it."""

from dataclasses import dataclass, replace
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.grf.centring import require_out_of_bag
from rfsrc.grf.options import Setup
from rfsrc.grf.prediction import Prediction, traced
from rfsrc.grf.regression import RegressionForest
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.tuning import FOR_MEANS
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt, Estimator, FittedModel, FlatTrees
from rfsrc.model.rows import Rows
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables

_FEWEST_FOR_RESIDUALS = 50  # trees, so that every row is out of bag in some


@dataclass(frozen=True)
class Boosting:
    """The arguments that begin with `boost_`."""

    steps: int | None
    error_reduction: float
    max_steps: int
    trees_tune: int

    @classmethod
    def checked(cls, steps: Any, error_reduction: Any, max_steps: Any, trees_tune: Any) -> Self:
        return cls(
            None if steps is None else arguments.whole("boost_steps", steps, 1),
            arguments.within("boost_error_reduction", error_reduction, 0, 1),
            arguments.whole("boost_max_steps", max_steps, 1),
            arguments.whole("boost_trees_tune", trees_tune, 2),
        )

    def after(self, first: RegressionForest, runner: Runner) -> "BoostedRegressionForest":
        forests, setup = [first], replace(first._setup.with_options(), runner=runner)
        trial = setup.with_options(num_trees=self.trees_tune, ci_group_size=1)
        while len(forests) < (self.steps or self.max_steps):
            residuals = residuals_of(forests[-1])
            if self.steps is None:
                error = RegressionForest(trial, residuals)._grown(auxiliary=True)._mean_error()
                if not error <= self.error_reduction * forests[-1]._mean_error():
                    break
            forests.append(RegressionForest(setup, residuals)._grown(auxiliary=True))
        return BoostedRegressionForest(tuple(forests), self)


def residuals_of(forest: RegressionForest) -> pd.Series:
    require_out_of_bag("The residual", forest.predictions)
    residuals: pd.Series = forest.Y_orig - forest.predictions.to_numpy()
    return residuals


@dataclass(frozen=True, eq=False, repr=False)
class BoostedRegressionForest(FittedModel, Printable):
    """A sum of regression forests, as `boosted_regression_forest` returns it.

    Attributes:
        forests: The forest of each step. The first has the training data and any `tuning_output`.
    """

    forests: tuple[RegressionForest, ...]
    _boosting: Boosting

    @property
    def predictions(self) -> pd.Series:
        """The sum of the steps' out-of-bag predictions."""
        total: pd.Series = self.predict().predictions
        return total

    @property
    def error(self) -> pd.Series:
        """The mean debiased out-of-bag error after each step."""
        steps = pd.RangeIndex(1, len(self.forests) + 1, name="step")
        return pd.Series([each._mean_error() for each in self.forests], steps, name="error")

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        boost_predict_steps: int | None = None,
        num_threads: int | None = None,
        do_trace: bool | float | None = None,
    ) -> Prediction:
        """Estimate the mean outcome of new rows, or of the training rows out of bag.

        Args:
            newdata: Rows with the columns of X. Without it the training rows are used.
            boost_predict_steps: Use at most this many steps. The default is all of them.
            num_threads, do_trace: As in `regression_forest`.

        Returns:
            A `Prediction`. It has no variances: use `rfsrc.predict_interval` for intervals.

        Examples:
            >>> from rfsrc import datasets, grf
            >>> air = datasets.load("airquality")
            >>> X, Y = air[["Wind", "Month"]], air["Temp"]
            >>> forest = grf.boosted_regression_forest(X, Y, boost_steps=2, num_trees=100, seed=1)
            >>> forest.predict(X.head(2)).predictions.round().tolist()
            [69.0, 68.0]
        """
        first, n_steps = self.forests[0], len(self.forests)
        if boost_predict_steps is not None:
            n_steps = min(n_steps, arguments.whole("boost_predict_steps", boost_predict_steps, 1))
        query, labels = first._query(newdata)
        total = self._sum(query, n_steps, first._runner(num_threads, do_trace))
        prediction = Prediction(first._labelled(total, labels))
        return prediction if n_steps < len(self.forests) else traced(self, prediction, newdata)

    def _sum(self, query: Query, n_steps: int, runner: Runner) -> Floats:
        """The steps share a seed, so each tree has the same rows out of bag in all of them."""
        steps = [
            each._solved(runner, replace(query, trees=each._trees), False)[0]
            for each in self.forests[:n_steps]
        ]
        total: Floats = np.sum(steps, axis=0)
        return total

    @property
    def _schema(self) -> Schema:
        return self.forests[0]._schema

    @property
    def _family(self) -> Family:
        return self.forests[0]._family

    @property
    def _seed(self) -> int:
        return self.forests[0].seed

    @property
    def _training_rows(self) -> Rows:
        return self.forests[0]._training_rows

    @property
    def _has_oob(self) -> bool:
        return True

    @property
    def _is_tuned(self) -> bool:
        """A later step learns from residuals that a row's own outcome helped to make."""
        return len(self.forests) > 1 or self.forests[0]._is_tuned

    @property
    def _usual_na_action(self) -> None:
        return None

    @property
    def _ntree(self) -> int:
        return self.forests[0].num_trees

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        return self.forests[0]._encode(newdata, na_action, seed, runner)

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        return self._sum(self.forests[0]._query_of(rows, oob), len(self.forests), runner)

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        n_trees = max(ntree or self._ntree, _FEWEST_FOR_RESIDUALS)
        boosted = self._boosting.after(
            self.forests[0]._regrown(rows, seed, runner, n_trees), runner
        )
        return lambda new, curve: boosted._estimate(new, curve, False, runner)

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        """All the trees as one forest, in which each step has two leaf values of its own."""
        own, parts = [each._flat_trees(rows, curve) for each in self.forests], []
        for at, each in enumerate(self.forests):
            values = each._trees.values
            blocks = values[:, None] * (np.arange(len(own)) == at)[:, None]
            parts.append(replace(each._trees, values=blocks.reshape(len(values), -1)))

        def finish(base: Floats, shares: Floats) -> tuple[Floats, Floats]:
            blocks = zip(own, np.split(base, len(own)), np.split(shares, len(own), 2), strict=True)
            steps = [each.finish(*means) for each, *means in blocks if each.finish]
            bases, values = (np.sum(each, axis=0) for each in zip(*steps, strict=True))
            return bases, values

        return FlatTrees(replace(own[0].query, trees=Trees.join(parts)), finish=finish)

    def _facts(self) -> Facts:
        facts = dict(self.forests[0]._facts())
        del facts["Average no. of leaves"]
        name = {"Generalized random forest": "boosted_regression_forest"}
        return facts | name | {"Boosting steps": len(self.forests)}

    def _tables(self) -> Tables:
        return [("Debiased out-of-bag error", self.error)]


@shares_arguments(without=("compute_oob_predictions",), **FOR_MEANS)
def boosted_regression_forest(
    X: Any,
    Y: Any,
    *,
    boost_steps: int | None = None,
    boost_error_reduction: float = 0.97,
    boost_max_steps: int = 5,
    boost_trees_tune: int = 10,
    **shared: Unpack[SharedArguments],
) -> BoostedRegressionForest:
    """Estimate E[Y | X] by a sum of forests, each grown on the out-of-bag residuals so far.

    Boosting removes much of a forest's bias where the signal is strong (Ghosal and Hooker, 2021).

    Args:
        boost_steps: The number of forests. By default the next three arguments decide it.
        boost_error_reduction: A step is taken if a trial forest's debiased error is at most this
            proportion of the error so far.
        boost_max_steps: The largest number of steps that is then taken.
        boost_trees_tune: The number of trees in that trial forest.
        tune_parameters: As in `regression_forest`. The first step's choice serves for all.

    The other arguments are as in `regression_forest`.

    Returns:
        A `BoostedRegressionForest`, with out-of-bag `predictions` and each step's `error`.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X = rng.normal(size=(500, 3))
        >>> Y = X.sum(axis=1) + rng.normal(scale=0.5, size=500)
        >>> grf.boosted_regression_forest(X, Y, num_trees=100, seed=1).error.round(2).tolist()
        [0.57, 0.4, 0.4]
    """
    setup = Setup.checked({"X": X, **shared})
    boosting = Boosting.checked(
        boost_steps, boost_error_reduction, boost_max_steps, boost_trees_tune
    )
    first = RegressionForest(setup, setup.sample.outcome("Y", Y))._grown()
    return boosting.after(first, setup.runner)
