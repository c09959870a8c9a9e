"""Generalized random forests (Athey, Tibshirani and Wager, 2019), with the names of R's grf."""

from rfsrc.grf.averages import average_treatment_effect
from rfsrc.grf.base import Forest, Prediction
from rfsrc.grf.causal import causal_forest, instrumental_forest
from rfsrc.grf.causal_survival import causal_survival_forest
from rfsrc.grf.inspection import (
    get_forest_weights,
    get_tree,
    split_frequencies,
    variable_importance,
)
from rfsrc.grf.ll_regression import ll_regression_forest
from rfsrc.grf.merging import merge_forests
from rfsrc.grf.probability import probability_forest
from rfsrc.grf.projections import best_linear_projection, test_calibration
from rfsrc.grf.quantile import quantile_forest
from rfsrc.grf.ranking import rank_average_treatment_effect
from rfsrc.grf.regression import multi_regression_forest, regression_forest
from rfsrc.grf.scores import get_scores
from rfsrc.grf.slopes import lm_forest, multi_arm_causal_forest
from rfsrc.grf.survival import survival_forest

__all__ = [
    "Forest",
    "Prediction",
    "average_treatment_effect",
    "best_linear_projection",
    "causal_forest",
    "causal_survival_forest",
    "get_forest_weights",
    "get_scores",
    "get_tree",
    "instrumental_forest",
    "ll_regression_forest",
    "lm_forest",
    "merge_forests",
    "multi_arm_causal_forest",
    "multi_regression_forest",
    "probability_forest",
    "quantile_forest",
    "rank_average_treatment_effect",
    "regression_forest",
    "split_frequencies",
    "survival_forest",
    "test_calibration",
    "variable_importance",
]
