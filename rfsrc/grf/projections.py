"""Linear summaries of a forest: of its effects on covariates, and of its own calibration."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.columns import has_labels, missing, tidy
from rfsrc.data.labels import listing
from rfsrc.grf.base import Forest, require_type
from rfsrc.grf.causal import CausalForest
from rfsrc.grf.causal_survival import CausalSurvivalForest
from rfsrc.grf.inputs import is_binary, numeric
from rfsrc.grf.local_linear import CorrectableForest
from rfsrc.grf.regression import RegressionForest
from rfsrc.grf.robust import Coefficients, Regression, checked_vcov_type
from rfsrc.grf.scores import ONE_EFFECT, Scoring, require_possible_centring
from rfsrc.grf.subset import Subset
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Mask
from rfsrc.utils.messages import warn


@arguments.checks_names
def best_linear_projection(
    forest: Forest,
    A: Any = None,
    *,
    subset: Any = None,
    debiasing_weights: Any = None,
    compliance_score: Any = None,
    num_trees_for_weights: int = 500,
    vcov_type: str = "HC3",
    target_sample: str = "all",
) -> Coefficients:
    """Estimate the best linear approximation of the treatment effect by the covariates A.

    The doubly robust scores are regressed on A (Semenova and Chernozhukov, 2021).

    Args:
        A: Covariates, for every training row or for those of `subset`. A factor has a term for each
            level but its first. Without A, the intercept is the average effect. Rows with a missing
            value are left out, and are counted in a warning and in the summary.
        vcov_type: The heteroskedasticity-consistent standard errors, "HC0" to "HC3". With clusters,
            their cluster-robust forms are used.
        target_sample: "all", or "overlap" to weight the rows by W_hat (1 - W_hat).

    The other arguments are as in `get_scores`.

    Returns:
        A `Coefficients`, with each term's estimate, standard error, t statistic and p-value.

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> projection = grf.best_linear_projection(forest, X)
        >>> projection.estimate.iloc[1:].round(1).tolist()  # the true slopes are 2 and 0
        [2.1, -0.1]
    """
    require_type("best_linear_projection", forest, *ONE_EFFECT)
    vcov_type, given = checked_vcov_type(vcov_type), Subset.checked(forest, subset)
    scoring = Scoring.checked(given, debiasing_weights, compliance_score, num_trees_for_weights)
    on_overlap = arguments.choice("target_sample", target_sample, ("all", "overlap")) == "overlap"
    tilt = _overlap(forest) if on_overlap else np.ones(len(forest._setup.sample))
    rows = given.where(given.of(tilt) > np.finfo(np.float64).eps)
    terms, left_out = [], {}
    if A is not None:
        covariates = given.spread_out("A", A)
        complete = _complete(covariates.iloc[rows.rows])
        if not complete.all():
            left_out = {
                "Rows left out for missing values": f"{(~complete).sum()} of {len(complete)}"
            }
        rows = rows.where(complete)
        terms = _terms(covariates.iloc[rows.rows])
    design = pd.concat([pd.DataFrame({"(Intercept)": np.ones(len(rows.rows))}), *terms], axis=1)
    scores = replace(scoring, warns_of_overlap=not on_overlap).scores(rows)
    regression = Regression(scores, design, rows.weights * rows.of(tilt), rows.clusters)
    result = regression.coefficients("best linear projection of the effect", vcov_type)
    return replace(result, _about={**result._about, **left_out})


def _overlap(forest: Forest) -> Any:
    types: tuple[type[Any], ...] = CausalForest, CausalSurvivalForest
    causal = require_type('target_sample="overlap"', forest, *types)
    if not is_binary(causal.W_orig):
        raise ValueError('target_sample="overlap" needs a treatment of 0 and 1.')
    require_possible_centring(causal)
    return causal.W_hat * (1 - causal.W_hat)


def _complete(covariates: pd.DataFrame) -> Mask:
    absent = [missing(tidy(raw, str(label))) for label, raw in covariates.items()]
    complete: Mask = ~np.logical_or.reduce(absent)
    if not complete.all():
        names = listing(covariates.columns[[bool(each.any()) for each in absent]].tolist())
        if not complete.any():
            raise ValueError(f"Every row of A has a missing value, in {names}.")
        warn(
            f"{(~complete).sum()} of {len(complete)} rows are left out of the projection, because "
            f"A has missing values in {names}."
        )
    return complete


def _terms(covariates: pd.DataFrame) -> list[pd.DataFrame]:
    terms = []
    for label, raw in covariates.items():
        column = tidy(raw, str(label))
        frame = column.to_frame().set_axis(covariates.index)
        if has_labels(column):
            levels = column.astype("category").cat.remove_unused_categories()
            frame = pd.get_dummies(levels, str(label), "=", drop_first=True, dtype=np.float64)
            frame = frame.set_axis(covariates.index)
        if frame.shape[1]:
            terms.append(numeric("A", frame).reset_index(drop=True))
    return terms


@arguments.checks_names
def test_calibration(forest: Forest, vcov_type: str = "HC3") -> Coefficients:
    """Test whether a forest's predictions are calibrated, and whether they detect heterogeneity.

    The outcome is regressed on the mean out-of-bag prediction and on each row's deviation from that
    mean. Both coefficients are 1 for a well calibrated forest. The one-sided p-value of the second
    is a test for heterogeneity (Chernozhukov, Demirer, Duflo and Fernandez-Val, 2018).

    Args:
        forest: A regression forest or a causal forest.
        vcov_type: The kind of standard errors, as in `best_linear_projection`.

    Returns:
        A `Coefficients`, with the terms "mean_forest_prediction" and
        "differential_forest_prediction".

    Examples:
        >>> import numpy as np
        >>> from rfsrc import grf
        >>> rng = np.random.default_rng(1)
        >>> X, W = rng.random((1000, 2)), rng.integers(2, size=1000)
        >>> Y = 2 * X[:, 0] * W + rng.normal(size=1000)  # the effect is 2 X[:, 0], with mean 1
        >>> forest = grf.causal_forest(X, Y, W, W_hat=0.5, num_trees=200, seed=1)
        >>> grf.test_calibration(forest).estimate.round(1).to_dict()
        {'mean_forest_prediction': 1.0, 'differential_forest_prediction': 1.0}
    """
    types: tuple[type[CorrectableForest], ...] = RegressionForest, CausalForest
    outcome, treatment = require_type("test_calibration", forest, *types)._outcome_and_treatment()
    require_possible_centring(forest)
    vcov_type, rows = checked_vcov_type(vcov_type), Subset.checked(forest, None).where(True)
    predictions = rows.predictions()
    mean = np.average(predictions, weights=rows.weights)
    exposure = np.ones(len(predictions)) if treatment is None else rows.of(treatment)
    terms = {
        "mean_forest_prediction": exposure * mean,
        "differential_forest_prediction": exposure * (predictions - mean),
    }
    regression = Regression(rows.of(outcome), pd.DataFrame(terms), rows.weights, rows.clusters)
    return regression.coefficients("calibration out of bag", vcov_type, one_sided=True)


vars(test_calibration)["__test__"] = False  # pytest would run it in a module that imports it
