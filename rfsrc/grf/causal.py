"""Forests for the effect of one treatment: unconfounded, or with an instrument."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from rfsrc.grf.centring import expected_vector, treatment_and_expected
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.errors import SquaredErrors, errors_of_slope
from rfsrc.grf.local_linear import CorrectableForest
from rfsrc.grf.losses import r_loss
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.tuning import FOR_EFFECTS
from rfsrc.model.interface import OwnLoss
from rfsrc.native.growing import Relabelling
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property

_INSTRUMENT = range(2, 3)  # the rule's columns are the outcome, treatment and instrument
_FIRST_STAGE_TREES = 500


@dataclass(eq=False, repr=False)
class CausalForest(CorrectableForest):
    """Estimates Cov[Y, W | X] / Var[W | X]: for a binary W, E[Y(1) - Y(0) | X]."""

    _name = "causal_forest"
    Y_orig: pd.Series
    W_orig: pd.Series
    Y_hat: pd.Series
    W_hat: pd.Series

    def _rule(self) -> Rule:
        y, w = self._outcome_and_treatment()
        return Rule(columns(y, w, w), Relabelling("instrumental", parameters=[0]), arms=_INSTRUMENT)

    @cached_property
    def _equation(self) -> LinearEquation:
        y, w = self._outcome_and_treatment()
        return LinearEquation.for_slopes(y, w, w)

    def _squared_errors(self) -> SquaredErrors:
        return errors_of_slope(self._setup.runner, self._query(None)[0], self._equation)

    def _own_loss(self) -> OwnLoss:
        return r_loss(*self._outcome_and_treatment(), self._setup.sample.averaging_weights())

    def _outcome_and_treatment(self) -> tuple[Floats, Floats]:
        return (self.Y_orig - self.Y_hat).to_numpy(), (self.W_orig - self.W_hat).to_numpy()


@shares_arguments(stabilize_splits=True, **FOR_EFFECTS)
def causal_forest(
    X: Any,
    Y: Any,
    W: Any,
    *,
    Y_hat: Any = None,
    W_hat: Any = None,
    **shared: Unpack[SharedArguments],
) -> CausalForest:
    """Grow a causal forest, which estimates how the effect of W on Y varies with X.

    For a binary treatment without unmeasured confounding, it estimates the conditional average
    treatment effect (CATE), E[Y(1) - Y(0) | X]. In general it estimates Cov[Y, W | X] / Var[W | X].
    The method is that of Athey, Tibshirani and Wager (2019).

    Args:
        W: The treatment, which is 0 or 1, or continuous.
        Y_hat, W_hat: The conditional means E[Y | X] and E[W | X] (the propensity score), for each
            row or as one number for all. By default regression forests estimate them out of bag.
        stabilize_splits: Require each daughter node to keep `min_node_size` rows on either side of
            the node's mean treatment, and the proportion `alpha` of the treatment's sum of squares.
        tune_parameters: As in `regression_forest`. The forests for `Y_hat` and `W_hat` are tuned
            too.

    The other arguments are as in `regression_forest`.

    Returns:
        A `Forest`, whose `predictions` are the training rows' out-of-bag effects.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> forest.predict([[0.25, 0.5], [0.75, 0.5]]).predictions.round(1).tolist()
        [0.7, 1.5]
    """
    setup = Setup.checked({"X": X, **shared})
    outcome = setup.sample.outcome("Y", Y)
    treatment, W_hat = treatment_and_expected(setup, "W", W, W_hat)
    Y_hat = expected_vector(setup, "Y_hat", Y_hat, outcome)
    return CausalForest(setup, outcome, treatment, Y_hat, W_hat)._grown()


@dataclass(eq=False, repr=False)
class InstrumentalForest(MomentForest):
    """Estimates Cov[Y, Z | X] / Cov[W, Z | X]."""

    _name = "instrumental_forest"
    Y_orig: pd.Series
    W_orig: pd.Series
    Z_orig: pd.Series
    Y_hat: pd.Series
    W_hat: pd.Series
    Z_hat: pd.Series
    reduced_form_weight: float

    def _rule(self) -> Rule:
        relabelling = Relabelling("instrumental", parameters=[self.reduced_form_weight])
        return Rule(columns(*self._centred()), relabelling, arms=_INSTRUMENT)

    @cached_property
    def _equation(self) -> Equation:
        return LinearEquation.for_slopes(*self._centred())

    def _squared_errors(self) -> SquaredErrors:
        """Those of the reduced form, the effect of Z on Y, since Y on W is confounded."""
        setup = self._setup.with_options(compute_oob_predictions=False)
        reduced = CausalForest(setup, self.Y_orig, self.Z_orig, self.Y_hat, self.Z_hat)
        return reduced._filled(self._trees, self._roles)._squared_errors()

    def _own_loss(self) -> OwnLoss:
        """The treatment is replaced by the part of it that the instrument explains."""
        (y, _, z), setup = self._centred(), self._setup
        compliance = self._first_stage(setup.with_defaults(_FIRST_STAGE_TREES)).predictions
        return r_loss(y, compliance.to_numpy() * z, setup.sample.averaging_weights())

    def _first_stage(self, setup: Setup) -> CausalForest:
        """The forest for the effect of Z on W."""
        forest = CausalForest(setup, self.W_orig, self.Z_orig, self.W_hat, self.Z_hat)
        return forest._grown(auxiliary=True)

    def _centred(self) -> tuple[pd.Series, pd.Series, pd.Series]:
        return self.Y_orig - self.Y_hat, self.W_orig - self.W_hat, self.Z_orig - self.Z_hat


@shares_arguments(stabilize_splits=True, **FOR_EFFECTS)
def instrumental_forest(
    X: Any,
    Y: Any,
    W: Any,
    Z: Any,
    *,
    Y_hat: Any = None,
    W_hat: Any = None,
    Z_hat: Any = None,
    reduced_form_weight: float = 0,
    **shared: Unpack[SharedArguments],
) -> InstrumentalForest:
    """Grow a forest that estimates the local effect of W on Y, with Z as an instrumental variable.

    It estimates Cov[Y, Z | X] / Cov[W, Z | X].

    Args:
        Z: The instrument.
        Z_hat: The conditional mean E[Z | X], given or estimated as `Y_hat` and `W_hat` are.
        reduced_form_weight: A number from 0 to 1 that says how far the splits treat W as its own
            instrument, as a causal forest does.
        stabilize_splits: As in `causal_forest`, with the instrument in place of the treatment.

    The other arguments are as in `causal_forest`.

    Returns:
        A `Forest`, whose `predictions` are the training rows' out-of-bag effects.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, Z, U = rng.random((1000, 2)), rng.integers(2, size=1000), rng.normal(size=1000)
        >>> W = 2 * Z + U + rng.normal(size=1000)
        >>> Y = W + U  # the effect is 1, and U is an unmeasured confounder
        >>> forest = grf.instrumental_forest(X, Y, W, Z, num_trees=100, seed=1)
        >>> round(float(forest.predictions.mean()), 1)
        1.0
    """
    setup = Setup.checked({"X": X, **shared})
    share = arguments.within("reduced_form_weight", reduced_form_weight, 0, 1)
    outcome = setup.sample.outcome("Y", Y)
    treatment, W_hat = treatment_and_expected(setup, "W", W, W_hat)
    instrument, Z_hat = treatment_and_expected(setup, "Z", Z, Z_hat)
    Y_hat = expected_vector(setup, "Y_hat", Y_hat, outcome)
    observed = outcome, treatment, instrument
    return InstrumentalForest(setup, *observed, Y_hat, W_hat, Z_hat, share)._grown()
