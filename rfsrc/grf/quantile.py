"""Forests for conditional quantiles."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from rfsrc.grf.base import Forest
from rfsrc.grf.losses import pinball_loss
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.model.interface import OwnLoss
from rfsrc.native.growing import Relabelling
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments


@dataclass(eq=False, repr=False)
class QuantileForest(Forest):
    """Estimates quantiles of Y given X."""

    _name = "quantile_forest"
    Y_orig: pd.Series
    quantiles: tuple[float, ...]
    regression_splitting: bool

    @arguments.checks_names
    def predict(
        self,
        newdata: Any = None,
        *,
        quantiles: Any = None,
        num_threads: int | None = None,
        do_trace: bool | float | None = None,
    ) -> Prediction:
        """Estimate conditional quantiles for new rows, or for the training rows out of bag.

        A quantile is the smallest outcome at which the cumulative forest weight reaches its
        probability level.

        Args:
            newdata: Rows with the columns of X. Without it the training rows are used.
            quantiles: The probability levels. The default is those that the forest was grown for.
            num_threads, do_trace: As in `regression_forest`.

        Returns:
            A `Prediction`, whose `predictions` have a column for each level.

        Examples:
            >>> from rfsrc import datasets, grf
            >>> air = datasets.load("airquality")
            >>> X, Y = air[["Wind", "Month"]], air["Temp"]
            >>> forest = grf.quantile_forest(X, Y, num_trees=100, seed=1)
            >>> forest.predict(X.head(2), quantiles=[0.25, 0.75]).predictions
            quantile  0.25  0.75
            0         65.0  76.0
            1         64.0  76.0
        """
        wanted = self.quantiles if quantiles is None else _checked_quantiles(quantiles)
        return Prediction(self._quantiles(self._runner(num_threads, do_trace), newdata, wanted))

    def _rule(self) -> Rule:
        cuts = sorted(set(self.quantiles))
        bands = Relabelling("quantile", len(cuts) + 1, parameters=cuts)
        return Rule(
            columns(self.Y_orig), Relabelling("none") if self.regression_splitting else bands
        )

    def _own_loss(self) -> OwnLoss:
        weights = self._setup.sample.averaging_weights()
        return pinball_loss(self.Y_orig.to_numpy(), self.quantiles, weights)

    def _estimand(self) -> list[Hashable]:
        return [f"quantile {level:g}" for level in self.quantiles]

    def _predict_out_of_bag(self) -> pd.DataFrame:
        return self._quantiles(self._setup.runner, None, self.quantiles)

    def _quantiles(self, runner: Runner, newdata: Any, wanted: tuple[float, ...]) -> pd.DataFrame:
        query, labels = self._query(newdata)
        increasing, places = np.unique(wanted, return_inverse=True)
        values = self._neighbours(runner, query).quantiles(self.Y_orig.to_numpy(), increasing)
        return labels.mark(
            pd.DataFrame(values[:, places], labels.index, pd.Index(wanted, name="quantile"))
        )


@shares_arguments(
    without=(
        "sample_weights",
        "ci_group_size",
    ),
    compute_oob_predictions=False,
)
def quantile_forest(
    X: Any,
    Y: Any,
    *,
    quantiles: Any = (0.1, 0.5, 0.9),
    regression_splitting: bool = False,
    **shared: Unpack[SharedArguments],
) -> QuantileForest:
    """Grow a forest that estimates the conditional quantiles of Y given X.

    Args:
        quantiles: The probability levels of the quantiles in which the splits look for differences.
        regression_splitting: Split on differences in the mean instead, as Meinshausen (2006) does.

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag quantiles, with a column for each level.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> grf.quantile_forest(X, Y, num_trees=100, seed=1).predictions.head(2)
        quantile   0.1   0.5   0.9
        0         58.0  73.0  83.0
        1         58.0  67.0  79.0
    """
    setup = Setup.checked({"X": X, **shared})
    on_means = arguments.flag("regression_splitting", regression_splitting)
    outcome = setup.sample.outcome("Y", Y)
    return QuantileForest(setup, outcome, _checked_quantiles(quantiles), on_means)._grown()


def _checked_quantiles(quantiles: Any) -> tuple[float, ...]:
    values = np.atleast_1d(arguments.numbers("quantiles", quantiles))
    if values.ndim > 1 or values.size == 0 or values.min() <= 0 or values.max() >= 1:
        raise ValueError(f"quantiles must be numbers between 0 and 1; got {quantiles!r:.80}.")
    return tuple(values.tolist())
