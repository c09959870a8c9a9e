"""Forests for the effect of one treatment: unconfounded, or with an instrument."""

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from rfsrc.grf.centring import expected_vector, treatment_and_expected
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.local_linear import CorrectableForest
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.sample import columns
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.native.growing import Relabelling
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property

_INSTRUMENT = range(2, 3)  # the rule's columns are the outcome, treatment and instrument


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
    def _equation(self) -> Equation:
        y, w = self._outcome_and_treatment()
        return LinearEquation.for_slopes(y, w, w)

    def _outcome_and_treatment(self) -> tuple[Floats, Floats]:
        return (self.Y_orig - self.Y_hat).to_numpy(), (self.W_orig - self.W_hat).to_numpy()


@shares_arguments(stabilize_splits=True)
def causal_forest(
    X: Any,
    Y: Any,
    W: Any,
    *,
    Y_hat: Any = None,
    W_hat: Any = None,
    **shared: Unpack[SharedArguments],
) -> CausalForest:
    """Grow a forest that estimates how the effect of W on Y varies with X.

    The method is that of Athey, Tibshirani and Wager (2019).

    Args:
        W: The treatment: 0 or 1, or a number.
        Y_hat, W_hat: E[Y | X] and E[W | X], for each row or once for all. By default regression
            forests estimate them out of bag.
        stabilize_splits: Each daughter keeps `min_node_size` rows on either side of the node's
            mean treatment, and `alpha` of the treatment's sum of squares.

    The other arguments are those of `regression_forest`.
    """
    setup = Setup.checked({"X": X, **shared})
    outcome = setup.sample.vector("Y", Y)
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

    def _centred(self) -> tuple[pd.Series, pd.Series, pd.Series]:
        return self.Y_orig - self.Y_hat, self.W_orig - self.W_hat, self.Z_orig - self.Z_hat


@shares_arguments(stabilize_splits=True)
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
    """Grow a forest that estimates the local effect of W on Y, with Z as the instrument.

    Args:
        Z_hat: E[Z | X], as `Y_hat` and `W_hat` are for `causal_forest`.
        reduced_form_weight: From 0 to 1: how far the splits take W for its own instrument.
        stabilize_splits: As for `causal_forest`, with the instrument in the treatment's place.

    The other arguments are those of `regression_forest`.
    """
    setup = Setup.checked({"X": X, **shared})
    share = arguments.within("reduced_form_weight", reduced_form_weight, 0, 1)
    outcome = setup.sample.vector("Y", Y)
    treatment, W_hat = treatment_and_expected(setup, "W", W, W_hat)
    instrument, Z_hat = treatment_and_expected(setup, "Z", Z, Z_hat)
    Y_hat = expected_vector(setup, "Y_hat", Y_hat, outcome)
    observed = outcome, treatment, instrument
    return InstrumentalForest(setup, *observed, Y_hat, W_hat, Z_hat, share)._grown()
