"""Forests for conditional quantiles."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from rfsrc.grf.base import Forest, Prediction
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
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
        """Predict new rows, or with none the training rows out of bag.

        A quantile is the least outcome at which the forest weights add up to its probability.

        Args:
            quantiles: By default those that the forest was grown for.
        """
        wanted = self.quantiles if quantiles is None else _checked_quantiles(quantiles)
        return Prediction(self._quantiles(self._runner(num_threads, do_trace), newdata, wanted))

    def _rule(self) -> Rule:
        cuts = sorted(set(self.quantiles))
        bands = Relabelling("quantile", len(cuts) + 1, parameters=cuts)
        return Rule(
            columns(self.Y_orig), Relabelling("none") if self.regression_splitting else bands
        )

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
    """Grow a forest that estimates quantiles of Y given X.

    Args:
        quantiles: The splits look for changes in these.
        regression_splitting: Look for changes in the mean instead, as Meinshausen (2006) does.

    The other arguments are those of `regression_forest`.
    """
    setup = Setup.checked({"X": X, **shared})
    on_means = arguments.flag("regression_splitting", regression_splitting)
    outcome = setup.sample.vector("Y", Y)
    return QuantileForest(setup, outcome, _checked_quantiles(quantiles), on_means)._grown()


def _checked_quantiles(quantiles: Any) -> tuple[float, ...]:
    values = np.atleast_1d(arguments.numbers("quantiles", quantiles))
    if values.ndim > 1 or values.size == 0 or values.min() <= 0 or values.max() >= 1:
        raise ValueError(f"quantiles must be numbers between 0 and 1; got {quantiles!r:.80}.")
    return tuple(values.tolist())
