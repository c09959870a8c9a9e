"""Every kind of model, registered once for `predict`, `plot`, `save` and `load`."""

from rfsrc.analysis.imbalance.thresholds import ImbalancedPerformance
from rfsrc.analysis.importance.intervals import Subsample
from rfsrc.analysis.imputation.imputer import Imputer
from rfsrc.analysis.imputation.storage import pack_imputer, unpack_imputer
from rfsrc.analysis.quantiles.results import QuantileFit
from rfsrc.analysis.quantiles.storage import pack_quantile_fit, unpack_quantile_fit
from rfsrc.analysis.shapley.explanations import ShapValues
from rfsrc.auto.model import AutoModel
from rfsrc.auto.storage import pack_auto, unpack_auto
from rfsrc.forest.fit import Fit
from rfsrc.forest.results import Result
from rfsrc.forest.storage import pack_fit, unpack_fit
from rfsrc.grf import Forest, Prediction
from rfsrc.grf.arm_survival import AverageSurvival
from rfsrc.grf.boosting import BoostedRegressionForest
from rfsrc.grf.estimates import Estimates
from rfsrc.grf.inspection import Tree
from rfsrc.grf.policy import PolicyTree, pack_policy, unpack_policy
from rfsrc.grf.qini import QiniCurve
from rfsrc.grf.ranking import RankedEffect
from rfsrc.grf.storage import pack_boosted, pack_generalized, unpack_boosted, unpack_generalized
from rfsrc.linear.cox import CoxModel
from rfsrc.linear.storage import pack_cox, unpack_cox
from rfsrc.model.prediction import ModelPrediction
from rfsrc.model.registry import Kind, register, register_plot
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.storage import pack_tree, unpack_tree
from rfsrc.plots import intervals, overview, validation
from rfsrc.plots.effects import plot_average_survival, plot_estimates, plot_qini, plot_toc
from rfsrc.plots.generalized_trees import plot_generalized_tree, plot_policy_tree
from rfsrc.plots.hazard_ratios import plot_hazard_ratios
from rfsrc.plots.optimal_tree import draw_tree
from rfsrc.plots.ranking import plot_subsample
from rfsrc.plots.shap_summary import draw_summary
from rfsrc.plots.thresholds import plot_sweep
from rfsrc.plots.variables import plot_variable
from rfsrc.validation.interval_results import PredictionInterval
from rfsrc.validation.results import Validation

register(Kind("forest", Fit, pack_fit, unpack_fit, overview.plot))
register(Kind("quantile forest", QuantileFit, pack_quantile_fit, unpack_quantile_fit))
register(Kind("generalized forest", Forest, pack_generalized, unpack_generalized, plot_variable))
register(Kind("optimal survival tree", OptimalSurvivalTree, pack_tree, unpack_tree, draw_tree))
register(Kind("cox", CoxModel, pack_cox, unpack_cox, plot_hazard_ratios, version=2))
register(Kind("auto", AutoModel, pack_auto, unpack_auto, plot_variable, version=2))
register(
    Kind(
        "boosted forest",
        BoostedRegressionForest,
        pack_boosted,
        unpack_boosted,
        plot_variable,
        version=2,
    )
)
register(Kind("policy tree", PolicyTree, pack_policy, unpack_policy, plot_policy_tree, version=2))
register(Kind("imputer", Imputer, pack_imputer, unpack_imputer))

register_plot(Result, overview.plot)
register_plot(Prediction, plot_variable)
register_plot(ModelPrediction, plot_variable)
register_plot(Tree, plot_generalized_tree)
register_plot(Estimates, plot_estimates)
register_plot(RankedEffect, plot_toc)
register_plot(QiniCurve, plot_qini)
register_plot(AverageSurvival, plot_average_survival)
register_plot(Subsample, plot_subsample)
register_plot(ShapValues, draw_summary)
register_plot(ImbalancedPerformance, plot_sweep)
register_plot(Validation, validation.plot)
register_plot(PredictionInterval, intervals.plot)
