"""Random forests for survival, competing risks, regression and classification, with R's names."""

import pkgutil

# In a checkout this folder shadows the installed one, which holds the compiled engine.
__path__ = pkgutil.extend_path(__path__, __name__)

from rfsrc import datasets, grf
from rfsrc import kinds as _kinds  # noqa: F401
from rfsrc import old_names as _old_names
from rfsrc.analysis.accuracy.blocks import get_mv_error_block
from rfsrc.analysis.accuracy.survival import get_auc_survival, get_brier_survival, get_calibration
from rfsrc.analysis.clustering.fitting import sid_clustering
from rfsrc.analysis.clustering.purity import sid_perf_metric
from rfsrc.analysis.dependence.effects import get_partial_plot_data
from rfsrc.analysis.dependence.partial_dependence import partial
from rfsrc.analysis.depth.interactions import find_interaction
from rfsrc.analysis.depth.minimal_depth import max_subtree
from rfsrc.analysis.depth.selection import var_select
from rfsrc.analysis.extraction import (
    get_mv_cserror,
    get_mv_csvimp,
    get_mv_error,
    get_mv_formula,
    get_mv_predicted,
    get_mv_vimp,
)
from rfsrc.analysis.imbalance.fitting import imbalanced
from rfsrc.analysis.imbalance.thresholds import (
    get_imbalanced_optimize,
    get_imbalanced_performance,
    get_rfq_threshold,
)
from rfsrc.analysis.importance.holdout import holdout_vimp
from rfsrc.analysis.importance.intervals import extract_bootsample, extract_subsample
from rfsrc.analysis.importance.subsampling import subsample
from rfsrc.analysis.importance.vimp import vimp
from rfsrc.analysis.imputation.frames import impute
from rfsrc.analysis.imputation.learning import impute_learn
from rfsrc.analysis.imputation.out_of_distribution import impute_ood
from rfsrc.analysis.presets import rfsrc_cart, rfsrc_fast
from rfsrc.analysis.quantiles.accessors import (
    extract_quantile,
    get_quantile,
    get_quantile_crps,
    get_quantile_stat,
)
from rfsrc.analysis.quantiles.fitting import quantreg
from rfsrc.analysis.shapley.attribution import shap_values
from rfsrc.analysis.time_varying import predict_path
from rfsrc.analysis.trees import get_tree
from rfsrc.analysis.tuning.searches import tune, tune_nodesize
from rfsrc.auto.fitting import rfsrc_auto
from rfsrc.auto.model import AutoModel
from rfsrc.data.readers import read_data
from rfsrc.exporting.writing import export
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import rfsrc, rfsrc_anonymous
from rfsrc.forest.merging import add_trees, merge_forests
from rfsrc.forest.prediction import Prediction
from rfsrc.generics import plot, predict
from rfsrc.linear.cox import CoxModel, cox
from rfsrc.metrics.classifiers import (
    get_auc,
    get_bayes_rule,
    get_brier_error,
    get_confusion,
    get_logloss,
    get_misclass_error,
    get_pr_auc,
    get_pr_curve,
)
from rfsrc.metrics.concordance import get_cindex
from rfsrc.metrics.harrell import harrell_c
from rfsrc.metrics.integrated_brier import integrated_brier_score
from rfsrc.model.prediction import ModelPrediction
from rfsrc.native.custom import compile_split_rules
from rfsrc.optimal.fitting import optimal_survival_tree
from rfsrc.optimal.results import OptimalSurvivalTree, OptimalTreePrediction
from rfsrc.plots.quantiles import plot_quantreg
from rfsrc.plots.ranking import plot_minimal_depth, plot_subsample
from rfsrc.plots.survival import plot_competing_risk, plot_survival
from rfsrc.plots.tree import plot_tree
from rfsrc.plots.variables import plot_variable
from rfsrc.reporting.writing import report
from rfsrc.saving import load, save
from rfsrc.validation.intervals import predict_interval
from rfsrc.validation.validating import validate

_old_names.install()

__version__ = "0.1.0"

__all__ = [
    "AutoModel",
    "CoxModel",
    "Fit",
    "ModelPrediction",
    "OptimalSurvivalTree",
    "OptimalTreePrediction",
    "Prediction",
    "add_trees",
    "compile_split_rules",
    "cox",
    "datasets",
    "export",
    "extract_bootsample",
    "extract_quantile",
    "extract_subsample",
    "find_interaction",
    "get_auc",
    "get_auc_survival",
    "get_bayes_rule",
    "get_brier_error",
    "get_brier_survival",
    "get_calibration",
    "get_cindex",
    "get_confusion",
    "get_imbalanced_optimize",
    "get_imbalanced_performance",
    "get_logloss",
    "get_misclass_error",
    "get_mv_cserror",
    "get_mv_csvimp",
    "get_mv_error",
    "get_mv_error_block",
    "get_mv_formula",
    "get_mv_predicted",
    "get_mv_vimp",
    "get_partial_plot_data",
    "get_pr_auc",
    "get_pr_curve",
    "get_quantile",
    "get_quantile_crps",
    "get_quantile_stat",
    "get_rfq_threshold",
    "get_tree",
    "grf",
    "harrell_c",
    "holdout_vimp",
    "imbalanced",
    "impute",
    "impute_learn",
    "impute_ood",
    "integrated_brier_score",
    "load",
    "max_subtree",
    "merge_forests",
    "optimal_survival_tree",
    "partial",
    "plot",
    "plot_competing_risk",
    "plot_minimal_depth",
    "plot_quantreg",
    "plot_subsample",
    "plot_survival",
    "plot_tree",
    "plot_variable",
    "predict",
    "predict_interval",
    "predict_path",
    "quantreg",
    "read_data",
    "report",
    "rfsrc",
    "rfsrc_anonymous",
    "rfsrc_auto",
    "rfsrc_cart",
    "rfsrc_fast",
    "save",
    "shap_values",
    "sid_clustering",
    "sid_perf_metric",
    "subsample",
    "tune",
    "tune_nodesize",
    "validate",
    "var_select",
    "vimp",
]
