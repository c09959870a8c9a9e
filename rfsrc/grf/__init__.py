"""Generalized random forests (Athey, Tibshirani and Wager, 2019), with the names of R's grf."""

from rfsrc.grf.arm_survival import average_survival, expected_survival
from rfsrc.grf.arms import average_outcomes, expected_outcomes, get_arm_scores
from rfsrc.grf.averages import average_treatment_effect
from rfsrc.grf.base import Forest
from rfsrc.grf.boosting import boosted_regression_forest
from rfsrc.grf.causal import causal_forest, instrumental_forest
from rfsrc.grf.causal_survival import causal_survival_forest
from rfsrc.grf.groups import effects_by_group
from rfsrc.grf.inspection import (
    get_forest_weights,
    get_leaf_node,
    get_tree,
    split_frequencies,
    variable_importance,
)
from rfsrc.grf.ll_regression import ll_regression_forest
from rfsrc.grf.merging import merge_forests
from rfsrc.grf.policy import policy_tree
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.probability import probability_forest
from rfsrc.grf.projections import best_linear_projection, test_calibration
from rfsrc.grf.qini import qini_curve
from rfsrc.grf.quantile import quantile_forest
from rfsrc.grf.ranking import rank_average_treatment_effect, rank_average_treatment_effect_fit
from rfsrc.grf.regression import multi_regression_forest, regression_forest
from rfsrc.grf.scores import get_scores
from rfsrc.grf.simulation import generate_causal_data
from rfsrc.grf.slopes import lm_forest, multi_arm_causal_forest
from rfsrc.grf.survival import survival_forest
from rfsrc.grf.survival_simulation import generate_causal_survival_data

__all__ = [
    "Forest",
    "Prediction",
    "average_outcomes",
    "average_survival",
    "average_treatment_effect",
    "best_linear_projection",
    "boosted_regression_forest",
    "causal_forest",
    "causal_survival_forest",
    "effects_by_group",
    "expected_outcomes",
    "expected_survival",
    "generate_causal_data",
    "generate_causal_survival_data",
    "get_arm_scores",
    "get_forest_weights",
    "get_leaf_node",
    "get_scores",
    "get_tree",
    "instrumental_forest",
    "ll_regression_forest",
    "lm_forest",
    "merge_forests",
    "multi_arm_causal_forest",
    "multi_regression_forest",
    "policy_tree",
    "probability_forest",
    "qini_curve",
    "quantile_forest",
    "rank_average_treatment_effect",
    "rank_average_treatment_effect_fit",
    "regression_forest",
    "split_frequencies",
    "survival_forest",
    "test_calibration",
    "variable_importance",
]
