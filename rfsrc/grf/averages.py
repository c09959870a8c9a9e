"""Average treatment effects, and their estimates by augmented inverse-propensity weighting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal import CausalForest, InstrumentalForest
from rfsrc.grf.estimates import WithIntervals
from rfsrc.grf.inputs import is_binary
from rfsrc.grf.robust import Regression
from rfsrc.grf.scores import ONE_EFFECT, Scoring, check_overlap, require_possible_centring
from rfsrc.grf.slopes import MultiArmCausalForest
from rfsrc.grf.subset import Subset
from rfsrc.grf.targeting import targeted_effect
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Tables
from rfsrc.utils.messages import warn


@dataclass(frozen=True, eq=False, repr=False)
class AverageEffect(WithIntervals):
    """An average treatment effect, as `average_treatment_effect` returns it.

    Attributes:
        estimate, std_err: The estimate and its standard error. With several treatment arms they are
            series, indexed by contrast.
        target_sample: The population that the effect is averaged over.
    """

    estimate: Any
    std_err: Any
    target_sample: str

    @property
    def p_value(self) -> Any:
        """The two-sided p-value for an effect of 0."""
        return self._tests()["p_value"]

    def _index(self) -> Any:
        return getattr(self.estimate, "index", [self.target_sample])

    def _facts(self) -> Facts:
        return {"Target sample": self.target_sample}

    def _tables(self) -> Tables:
        return [("Average treatment effect", self._shown())]


@arguments.checks_names
def average_treatment_effect(
    forest: Forest,
    target_sample: str = "all",
    *,
    method: str = "AIPW",
    subset: Any = None,
    debiasing_weights: Any = None,
    compliance_score: Any = None,
    num_trees_for_weights: int = 500,
) -> AverageEffect:
    """Estimate the average treatment effect (ATE) and its standard error.

    The estimate is doubly robust.

    Args:
        target_sample: The population to average over. It is "all" or, for a causal forest,
            "treated", "control" or "overlap". The last weights each row by Var[W | X], and so
            remains stable where propensity scores are near 0 or 1.
        method: "AIPW" for augmented inverse-propensity weighting or, for a causal forest with a
            treatment of 0 and 1, "TMLE" for targeted maximum likelihood estimation. The two are
            the same for "overlap".

    The other arguments are as in `get_scores`.

    Returns:
        An `AverageEffect`, with `estimate`, `std_err`, `lower`, `upper` and `p_value`.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> effect = grf.average_treatment_effect(forest)
        >>> round(effect.estimate, 2), round(float(effect.std_err), 2)
        (0.94, 0.07)
    """
    require_type("average_treatment_effect", forest, *ONE_EFFECT, MultiArmCausalForest)
    arguments.choice("target_sample", target_sample, ("all", "treated", "control", "overlap"))
    given = Subset.checked(forest, subset)
    scoring = Scoring.checked(given, debiasing_weights, compliance_score, num_trees_for_weights)
    rows = given.where(True)
    if arguments.choice("method", method, ("AIPW", "TMLE")) == "AIPW" or target_sample == "overlap":
        estimate, std_err = _average(rows, scoring, target_sample)
    elif debiasing_weights is None:
        causal = require_type('method="TMLE"', forest, CausalForest)
        estimate, std_err = targeted_effect(causal, rows, target_sample)
    else:
        raise ValueError('debiasing_weights are only for method="AIPW".')
    return AverageEffect(estimate, std_err * _nan_for_a_lone_arm(rows), target_sample)


def _average(rows: Subset, scoring: Scoring, target_sample: str) -> tuple[Any, Any]:
    forest = rows.forest
    if target_sample == "all":
        scores = scoring.scores(rows).reshape(len(rows.rows), -1)
        means = np.average(scores, axis=0, weights=rows.weights)
        errors = np.sqrt([_variance_of_mean(each, rows) for each in (scores - means).T])
        if (labels := forest._columns()) is not None:
            return pd.Series(means, labels), pd.Series(errors, labels)
        return float(means[0]), float(errors[0])
    causal = require_type(f"target_sample={target_sample!r}", forest, CausalForest)
    if scoring.debiasing_weights is not None:
        raise ValueError('debiasing_weights are only for target_sample="all".')
    require_possible_centring(causal, allow_shift=target_sample == "overlap")
    if target_sample == "overlap":
        return _on_overlap(causal, rows)
    return _on_arm(causal, rows, int(target_sample == "treated"))


def _nan_for_a_lone_arm(rows: Subset) -> Any:
    """By estimate: NaN if an arm that it compares lies in one cluster, and otherwise 1."""
    forest: Any = rows.forest
    several = isinstance(forest, MultiArmCausalForest)
    arms = forest.Z_orig if isinstance(forest, InstrumentalForest) else forest.W_orig
    if rows.clusters is None or not (several or arms.nunique() == 2):
        return 1.0
    own = arms.iloc[rows.rows].reset_index(drop=True)
    counts = pd.Series(rows.clusters).groupby(own, observed=False).nunique()
    if not (lone := (counts == 1).to_numpy()).any():
        return 1.0
    warn(
        f"The rows with {arms.name} = {listing(counts.index[lone].tolist())} lie in a single "
        "cluster, whose own effect cannot be told from the treatment's. The standard error is NaN."
    )
    if not several:
        return np.nan
    return np.tile(np.where(lone[0] | lone[1:], np.nan, 1), forest.Y_orig.shape[1])


def _variance_of_mean(deviations: Floats, rows: Subset) -> float:
    groups = np.unique(rows.units, return_inverse=True)[1]
    totals = np.bincount(groups, deviations * rows.weights) / rows.weights.sum()
    return float((totals**2).sum() * len(totals) / (len(totals) - 1))


def _on_overlap(forest: CausalForest, rows: Subset) -> tuple[float, float]:
    """The slope of one residual on the other (Robinson, 1988)."""
    y, w = map(rows.of, forest._outcome_and_treatment())
    design = pd.DataFrame({"(Intercept)": 1.0, "W - W_hat": w})
    regression = Regression(y, design, rows.weights, rows.clusters)
    fit = regression.coefficients("overlap", "HC3" if rows.clusters is None else "HC1")
    return float(fit.estimate.iloc[1]), float(fit.std_err.iloc[1])


def _on_arm(forest: CausalForest, rows: Subset, arm: int) -> tuple[float, float]:
    """The arm's mean prediction, and a correction in which the other arm is weighted to match."""
    treatment, weights = rows.of(forest.W_orig), rows.weights
    inside = treatment == arm
    if not is_binary(forest.W_orig) or inside.all() or not inside.any():
        raise ValueError(
            "The effect on the treated or the controls needs a treatment of 0 and 1, with both "
            "in the subset."
        )
    chance_outside = rows.of(1 - forest.W_hat if arm else forest.W_hat)
    check_overlap("W", chance_outside)
    effect, (y, w) = rows.predictions(), map(rows.of, forest._outcome_and_treatment())
    shares = weights * inside / weights[inside].sum()
    plug_in = (shares * effect).sum()

    odds = ~inside * (1 - chance_outside) / chance_outside
    balancing = inside / weights[inside].sum() + odds / (weights * odds).sum()
    corrections = (2 * treatment - 1) * balancing * weights.sum() * (y - effect * w)
    estimate = plug_in + np.average(corrections, weights=weights)
    if rows.clusters is None:
        variance = ((shares * (effect - plug_in)) ** 2).sum() + _variance_of_mean(corrections, rows)
    else:  # a cluster's predictions and corrections move together, so they are summed first
        own = inside * (effect - estimate) * weights.sum() / weights[inside].sum()
        variance = _variance_of_mean(own + corrections, rows)
    return float(estimate), float(np.sqrt(variance))
