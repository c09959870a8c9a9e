"""Doubly robust scores: a number for each row, whose mean over a group is its average effect."""

from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, Self

import numpy as np
import pandas as pd

from rfsrc.data.alignment import only_column
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal import CausalForest, InstrumentalForest
from rfsrc.grf.causal_survival import CausalSurvivalForest
from rfsrc.grf.inputs import indicators, is_binary, numeric
from rfsrc.grf.options import Setup
from rfsrc.grf.regression import RegressionForest
from rfsrc.grf.slopes import MultiArmCausalForest
from rfsrc.grf.subset import Subset
from rfsrc.grf.treatments import require_possible_mean
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

# The forests that estimate one effect for each row.
ONE_EFFECT: tuple[type[Forest], ...] = (CausalForest, InstrumentalForest, CausalSurvivalForest)
_LEAST_PROPENSITY = 0.05


@dataclass(frozen=True, eq=False)
class Scoring:
    """The user's options for scores. What is not given, small forests estimate."""

    debiasing_weights: pd.DataFrame | None
    compliance_score: pd.DataFrame | None
    auxiliary: Setup
    warns_of_overlap: bool = True

    @classmethod
    def checked(cls, subset: Subset, debiasing: Any, compliance: Any, num_trees: Any) -> Self:
        forest = subset.forest
        if debiasing is not None:
            types: tuple[type[Forest], ...] = CausalForest, InstrumentalForest
            require_type("debiasing_weights", forest, *types)
            debiasing = subset.spread_out("debiasing_weights", debiasing)
        if compliance is not None:
            require_type("compliance_score", forest, InstrumentalForest)
            if debiasing is not None:
                raise ValueError("Give debiasing_weights or compliance_score, and not both.")
            compliance = subset.spread_out("compliance_score", compliance)
        num_trees = arguments.whole("num_trees_for_weights", num_trees, 1)
        return cls(debiasing, compliance, forest._setup.with_defaults(num_trees))

    def scores(self, subset: Subset) -> Floats:
        """By row, or row x estimate."""
        require_possible_centring(subset.forest)
        # Called directly, so that no frame of functools hides the user's line from a warning.
        return _scores.dispatch(type(subset.forest))(subset.forest, subset, self)

    def inverse_weights(self, subset: Subset, name: str, w: pd.Series, w_hat: pd.Series) -> Floats:
        """The centred treatment over its variance given X."""
        if is_binary(w):
            propensity = subset.of(w_hat)
            if self.warns_of_overlap:
                check_overlap(name, np.column_stack([1 - propensity, propensity]))
            return subset.of(w - w_hat) / (propensity * (1 - propensity))
        variance = RegressionForest(self.auxiliary, (w - w_hat) ** 2)._grown(auxiliary=True)
        return subset.of(w - w_hat) / _predicted(f"The variance of {name}", variance, subset)


@arguments.checks_names
def get_scores(
    forest: Forest,
    *,
    subset: Any = None,
    debiasing_weights: Any = None,
    compliance_score: Any = None,
    num_trees_for_weights: int = 500,
) -> Any:
    """Compute each row's doubly robust score, whose mean in a group estimates its average effect.

    Args:
        forest: A causal, multi-arm causal, causal survival or instrumental forest.
        subset: The training rows to use, as a mask, positions or labels.
        debiasing_weights: The multiplier of each row's residual. The default is (W - W_hat) / Var[W
            | X].
        compliance_score: For an instrumental forest, the effect of Z on W given X.
        num_trees_for_weights: The number of trees in the forests that estimate the last two, where
            that is needed.

    Returns:
        A series of scores or, for several treatment arms, a data frame with a column for each
        contrast.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> grf.get_scores(forest).groupby(X[:, 0] > 0.5).mean().round(1).to_dict()
        {False: 0.4, True: 1.5}
    """
    require_type("get_scores", forest, *ONE_EFFECT, MultiArmCausalForest)
    rows = Subset.checked(forest, subset)
    scoring = Scoring.checked(rows, debiasing_weights, compliance_score, num_trees_for_weights)
    labels = forest._setup.sample.rows
    labels = replace(labels, index=labels.index[rows.rows])
    return forest._labelled(scoring.scores(rows), labels, "scores")


def require_possible_centring(forest: Forest, *, allow_shift: bool = False) -> None:
    """Summaries ask more of W_hat and Z_hat than predictions do, and forests may be loaded."""
    sample = forest._setup.sample
    if isinstance(forest, InstrumentalForest):
        require_possible_mean("Z", forest.Z_orig, forest.Z_hat, sample)
        require_possible_mean("W", forest.W_orig, forest.W_hat, sample, allow_shift=True)
    elif isinstance(forest, CausalForest | CausalSurvivalForest):
        require_possible_mean("W", forest.W_orig, forest.W_hat, sample, allow_shift=allow_shift)


def check_overlap(name: str, chances: Floats) -> None:
    """`chances` are the probabilities that the estimate divides by."""
    advice = 'Leave such rows out with subset, or for one treatment use target_sample="overlap".'
    if not chances.any():
        raise ValueError(f"{name}_hat is 0 throughout. Grow the forest with propensity scores.")
    if chances.min() <= 0:
        raise ValueError(f"{name}_hat has propensities of 0 or 1, or beyond. {advice}")
    if chances.min() <= _LEAST_PROPENSITY:
        warn(
            f"The propensities in {name}_hat come within {chances.min():.2g} of 0 or 1, so some "
            f"effects are poorly identified. {advice}"
        )


def _predicted(what: str, forest: Forest, subset: Subset) -> Floats:
    values = subset.of(forest.predictions)
    if not (np.abs(values) > 0).all():
        raise ValueError(
            f"{what} is estimated as 0, or not at all, for some rows. Raise num_trees_for_weights, "
            "or leave those rows out with subset."
        )
    return values


def _given(name: str, frame: pd.DataFrame, subset: Subset) -> Floats:
    return only_column(name, numeric(name, frame.iloc[subset.rows])).to_numpy()


def _debiased(subset: Subset, y: pd.Series, w: pd.Series, weights: Floats) -> Floats:
    effect = subset.predictions()
    return effect + weights * (subset.of(y) - effect * subset.of(w))


@singledispatch
def _scores(forest: Forest, subset: Subset, scoring: Scoring) -> Floats:
    raise TypeError(f"{type(forest).__name__} has no doubly robust scores.")


@_scores.register
def _causal(forest: CausalForest, subset: Subset, scoring: Scoring) -> Floats:
    if scoring.debiasing_weights is None:
        weights = scoring.inverse_weights(subset, "W", forest.W_orig, forest.W_hat)
    else:
        weights = _given("debiasing_weights", scoring.debiasing_weights, subset)
    return _debiased(subset, forest.Y_orig - forest.Y_hat, forest.W_orig - forest.W_hat, weights)


@_scores.register
def _survival(forest: CausalSurvivalForest, subset: Subset, scoring: Scoring) -> Floats:
    weights = scoring.inverse_weights(subset, "W", forest.W_orig, forest.W_hat)
    return _debiased(subset, forest._residual, forest.W_orig - forest.W_hat, weights)


@_scores.register
def _instrumental(forest: InstrumentalForest, subset: Subset, scoring: Scoring) -> Floats:
    if not is_binary(forest.Z_orig):
        raise ValueError("The scores of an instrumental forest need an instrument of 0 and 1.")
    if scoring.debiasing_weights is None:
        weights = scoring.inverse_weights(subset, "Z", forest.Z_orig, forest.Z_hat)
        weights /= _compliance(forest, subset, scoring)
    else:
        weights = _given("debiasing_weights", scoring.debiasing_weights, subset)
    return _debiased(subset, forest.Y_orig - forest.Y_hat, forest.W_orig - forest.W_hat, weights)


def _compliance(forest: InstrumentalForest, subset: Subset, scoring: Scoring) -> Floats:
    if scoring.compliance_score is None:
        first_stage = forest._first_stage(scoring.auxiliary)
        compliance = _predicted("The compliance score", first_stage, subset)
    elif not (compliance := _given("compliance_score", scoring.compliance_score, subset)).all():
        raise ValueError("compliance_score must not be 0.")
    if (weakest := np.abs(compliance).min()) <= 0.01 * forest.W_orig.std():
        warn(f"The instrument is weak: some compliance scores are as near to 0 as {weakest:.2g}.")
    return compliance


@_scores.register
def _multi_arm(forest: MultiArmCausalForest, subset: Subset, scoring: Scoring) -> Floats:
    propensities = subset.of(forest.W_hat)
    check_overlap("W", propensities)
    inverses = subset.of(indicators(forest.W_orig)) / propensities
    weights = inverses[:, 1:] - inverses[:, :1]
    effects = subset.predictions().reshape(len(weights), -1, weights.shape[1])
    explained = (effects * subset.of(forest._regressors())[:, None]).sum(axis=2)
    residuals = subset.of(forest.Y_orig - forest.Y_hat) - explained
    scores: Floats = effects + weights[:, None] * residuals[:, :, None]
    return scores.reshape(len(scores), -1)
