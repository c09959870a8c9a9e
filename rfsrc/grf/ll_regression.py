"""Local linear forests, for smooth conditional means."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from rfsrc.grf.base import Forest
from rfsrc.grf.local_linear import linear_variables
from rfsrc.grf.losses import mean_where_known
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.regression import RegressionForest
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.tuning import FOR_MEANS
from rfsrc.native.growing import Relabelling
from rfsrc.utils import arguments


@dataclass(eq=False, repr=False)
class LLRegressionForest(RegressionForest):
    """Estimates E[Y | X], and by default corrects for a local line in every variable."""

    _name = "ll_regression_forest"
    ll_split_variables: tuple[int, ...]
    ll_split_lambda: float
    ll_split_weight_penalty: bool
    ll_split_cutoff: int

    def _rule(self) -> Rule:
        if not self.ll_split_variables:
            return super()._rule()
        y, x = self.Y_orig.to_numpy(), self._setup.sample.x.values[:, self.ll_split_variables]
        centred = x - x.mean(axis=0)
        gram = np.einsum("ij,ik->jk", centred, centred) + self.ll_split_lambda * np.eye(x.shape[1])
        slopes = np.linalg.lstsq(gram, np.einsum("ij,i->j", centred, y - y.mean()), rcond=None)[0]
        settings = self.ll_split_lambda, self.ll_split_weight_penalty, self.ll_split_cutoff
        return Rule(columns(y, x), Relabelling("ridge", parameters=[*settings, *slopes]))

    def _usual_variables(self) -> tuple[int, ...]:
        return linear_variables("linear_correction_variables", None, self._setup.sample)

    _flat_trees = Forest._flat_trees  # it predicts from a line, and not from means

    def _squared_errors(self) -> None:
        """Those of the leaves' means are not those of its local lines."""

    def _mean_error(self) -> float:
        """Tuning goes by the leaves' means, as local lines would take far longer."""
        errors = self._errors_against(self.Y_orig).debiased[:, 0]
        return mean_where_known(errors, self._setup.sample.averaging_weights())

    def _predict_out_of_bag(self) -> Any:
        return self.predict().predictions


@shares_arguments(
    without=(
        "sample_weights",
        "compute_oob_predictions",
    ),
    **FOR_MEANS,
)
def ll_regression_forest(
    X: Any,
    Y: Any,
    *,
    enable_ll_split: bool = False,
    ll_split_weight_penalty: bool = False,
    ll_split_lambda: float = 0.1,
    ll_split_variables: Any = None,
    ll_split_cutoff: int | None = None,
    **shared: Unpack[SharedArguments],
) -> LLRegressionForest:
    """Grow a local linear forest (Friedberg and others, 2021), for a smooth E[Y | X].

    It predicts by a local linear regression that is weighted by the forest.

    Args:
        enable_ll_split: Split on the residuals of a ridge regression that is fitted in each node.
        ll_split_weight_penalty: Scale the penalty on each slope by its own variable's sum of
            squares.
        ll_split_lambda: The ridge penalty of that regression.
        ll_split_variables: The variables of that regression, by name or position. The default is
            all but unordered factors.
        ll_split_cutoff: Nodes with fewer rows than this use the slopes fitted to all the data. The
            default is sqrt(n).

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose predictions have a local linear correction in every variable by default.

    Examples:
        >>> from rfsrc import datasets, grf
        >>> air = datasets.load("airquality")
        >>> X, Y = air[["Wind", "Month"]], air["Temp"]
        >>> forest = grf.ll_regression_forest(X, Y, num_trees=100, seed=1)
        >>> forest.predict(X.head(2)).predictions.round().tolist()
        [70.0, 69.0]
    """
    setup = Setup.checked({"X": X, **shared})
    sample, variables = setup.sample, tuple[int, ...]()
    by_term = arguments.flag("ll_split_weight_penalty", ll_split_weight_penalty)
    penalty = arguments.within("ll_split_lambda", ll_split_lambda, 0)
    if arguments.flag("enable_ll_split", enable_ll_split):
        variables = linear_variables("ll_split_variables", ll_split_variables, sample)
    elif by_term or penalty != 0.1 or ll_split_variables is not None or ll_split_cutoff is not None:
        raise ValueError("The ll_split_ arguments need enable_ll_split=True.")
    cutoff = math.isqrt(len(sample)) if ll_split_cutoff is None else ll_split_cutoff
    cutoff = arguments.whole("ll_split_cutoff", cutoff, 0, len(sample))
    outcome = sample.outcome("Y", Y)
    return LLRegressionForest(setup, outcome, variables, penalty, by_term, cutoff)._grown()
