"""Forests for several coefficients at once: of a linear model, or of the arms of a treatment."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from rfsrc.grf.centring import expected
from rfsrc.grf.equations import Equation, LinearEquation
from rfsrc.grf.inputs import indicators
from rfsrc.grf.losses import r_loss
from rfsrc.grf.moments import MomentForest
from rfsrc.grf.options import Rule, Setup
from rfsrc.grf.probability import ProbabilityForest
from rfsrc.grf.sample import columns, require_varying
from rfsrc.grf.shared_arguments import SharedArguments, shares_arguments
from rfsrc.grf.treatments import check_mean, read_treatment
from rfsrc.model.interface import OwnLoss
from rfsrc.native.growing import Relabelling
from rfsrc.utils import arguments
from rfsrc.utils.lazy import cached_property


@dataclass(eq=False, repr=False)
class _SlopesForest(MomentForest):
    """Each centred outcome is regressed on the centred regressors."""

    Y_orig: pd.DataFrame
    Y_hat: pd.DataFrame

    @abstractmethod
    def _regressors(self) -> pd.DataFrame: ...

    def _gradient_weights(self) -> list[float]:
        return [1.0] * len(self._columns())

    def _rule(self) -> Rule:
        y, weights = columns(self.Y_orig - self.Y_hat, self._regressors()), self._gradient_weights()
        n_outcomes = self.Y_orig.shape[1]
        relabelling = Relabelling("linear", len(weights), n_outcomes, weights)
        return Rule(y, relabelling, arms=range(n_outcomes, y.values.shape[1]))

    @cached_property
    def _equation(self) -> Equation:
        w = self._regressors()
        return LinearEquation.for_slopes(self.Y_orig - self.Y_hat, w, w)

    def _own_loss(self) -> OwnLoss:
        weights = self._setup.sample.averaging_weights()
        return r_loss(self.Y_orig - self.Y_hat, self._regressors(), weights)

    def _columns(self) -> pd.Index:
        slopes = self._regressors().columns
        if self.Y_orig.shape[1] == 1:
            return slopes
        return pd.MultiIndex.from_product([self.Y_orig.columns, slopes])


@dataclass(eq=False, repr=False)
class LMForest(_SlopesForest):
    """Estimates h(X) in Y = c(X) + h(X) W. With several outcomes, columns are (outcome, slope)."""

    _name = "lm_forest"
    W_orig: pd.DataFrame
    W_hat: pd.DataFrame
    gradient_weights: tuple[float, ...]

    def _regressors(self) -> pd.DataFrame:
        return self.W_orig - self.W_hat

    def _gradient_weights(self) -> list[float]:
        return list(self.gradient_weights) * self.Y_orig.shape[1]


@shares_arguments(stabilize_splits=False)
def lm_forest(
    X: Any,
    Y: Any,
    W: Any,
    *,
    Y_hat: Any = None,
    W_hat: Any = None,
    gradient_weights: Any = None,
    **shared: Unpack[SharedArguments],
) -> LMForest:
    """Grow a forest that estimates how the coefficients of a linear model vary with X.

    It estimates h(X) in the model Y = c(X) + h(X) W.

    Args:
        Y: One or more outcomes.
        W: One or more regressors.
        Y_hat, W_hat: The conditional means E[Y | X] and E[W | X], with a row for each row of X, or
            one row for all.
        gradient_weights: The weight of each regressor's coefficient in the splits.

    The other arguments are as in `causal_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag coefficients. They have a column for each
        regressor or, with several outcomes, for each (outcome, regressor).

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((500, 2)), rng.normal(size=(500, 2))
        >>> Y = W[:, 0] - 2 * W[:, 1] + rng.normal(size=500)
        >>> grf.lm_forest(X, Y, W, num_trees=100, seed=1).predictions.mean().round(1).tolist()
        [1.0, -1.9]
    """
    setup = Setup.checked({"X": X, **shared})
    outcomes, regressors = setup.sample.outcomes("Y", Y), read_treatment(setup.sample, "W", W)
    require_varying("A column of W", regressors, setup.sample)
    _require_independent(regressors)
    names = regressors.columns.tolist()
    weights = arguments.labelled_weights(
        "gradient_weights", gradient_weights, names, "columns of W"
    )
    W_hat = expected(setup, "W_hat", W_hat, regressors)
    require_varying("A column of W - W_hat", regressors - W_hat, setup.sample)
    for at in range(len(names)):
        check_mean("W", regressors.iloc[:, at], W_hat.iloc[:, at], setup.sample)
    Y_hat = expected(setup, "Y_hat", Y_hat, outcomes)
    weights = weights or (1.0,) * len(names)
    return LMForest(setup, outcomes, Y_hat, regressors, W_hat, weights)._grown()


def _require_independent(regressors: pd.DataFrame) -> None:
    standardised = (regressors - regressors.mean()) / regressors.std()
    if np.linalg.matrix_rank(standardised) < regressors.shape[1]:
        raise ValueError(
            "The columns of W are collinear with each other or with the intercept. Leave one out."
        )


@dataclass(eq=False, repr=False)
class MultiArmCausalForest(_SlopesForest):
    """Estimates E[Y(k) - Y(first) | X]. With several outcomes, columns are (outcome, contrast)."""

    _name = "multi_arm_causal_forest"
    W_orig: pd.Series
    W_hat: pd.DataFrame

    def _regressors(self) -> pd.DataFrame:
        first, *others = self.W_orig.cat.categories
        centred = (indicators(self.W_orig) - self.W_hat).iloc[:, 1:]
        return centred.set_axis([f"{arm} - {first}" for arm in others], axis=1)


@shares_arguments(stabilize_splits=True)
def multi_arm_causal_forest(
    X: Any,
    Y: Any,
    W: Any,
    *,
    Y_hat: Any = None,
    W_hat: Any = None,
    **shared: Unpack[SharedArguments],
) -> MultiArmCausalForest:
    """Grow a forest that estimates the effect of each treatment arm against a baseline arm.

    It estimates E[Y(k) - Y(baseline) | X] for each other arm k.

    Args:
        Y: One or more outcomes.
        W: Each row's arm. The baseline is a categorical's first level, or else the smallest label.
        W_hat: Each arm's propensity score, with a row for each row of X, or one row for all. Zeros
            leave the arms uncentred, and the forest then has no average effects.

    The other arguments are as in `causal_forest`.

    Returns:
        A `Forest`, whose `predictions` are the out-of-bag effects. They have a column for each
        contrast or, with several outcomes, for each (outcome, contrast).

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.choice(["A", "B", "C"], 1000)
        >>> Y = (W == "B") + 2 * (W == "C") + rng.normal(size=1000)
        >>> forest = grf.multi_arm_causal_forest(X, Y, W, num_trees=100, seed=1)
        >>> forest.predictions.mean().round(1).to_dict()
        {'B - A': 1.0, 'C - A': 1.9}
    """
    setup = Setup.checked({"X": X, **shared})
    outcomes, arms = setup.sample.outcomes("Y", Y), setup.sample.labels("W", W)
    require_varying("W", indicators(arms), setup.sample)
    model = partial(ProbabilityForest, Y_orig=arms)
    W_hat = expected(setup, "W_hat", W_hat, indicators(arms), model)
    are_probabilities = W_hat.min(axis=None) >= 0 and np.allclose(W_hat.sum(axis=1), 1, atol=0.02)
    if W_hat.to_numpy().any() and not are_probabilities:
        raise ValueError("W_hat must hold the arms' probabilities, which add up to 1 in each row.")
    Y_hat = expected(setup, "Y_hat", Y_hat, outcomes)
    return MultiArmCausalForest(setup, outcomes, Y_hat, arms, W_hat)._grown()
