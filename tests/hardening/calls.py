"""A small call of every public function, on a study. A new public function needs a line here."""

import inspect
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from hardening.grf_calls import GRF_CALLS

import rfsrc as rf
from rfsrc.plots.figure import Plot

TAKE_NO_DATA = {
    "compile_split_rules",
    "datasets.load",
    "datasets.names",
    "read_data",
    "datasets.simulate_survival_tree",
    "get_mv_formula",
}
EVERY_OUTPUT = dict.fromkeys(
    ("membership", "proximity", "distance", "forest_wt", "var_used", "split_depth", "case_depth"),
    True,
)
QUICK_TUNING = {"nodesize_try": [1, 3], "ntree_try": 2, "without": ["nodesize"]}
BEYOND_IMPUTE = ["na_action", "sample_weights", "case_wt", "clusters", "id"]


def public_functions(module=rf, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public_functions(value, f"{prefix}{name}.")
        elif inspect.isfunction(value):
            yield prefix + name


def reported(study):
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Plot, "savefig"):  # it is slow
        return rf.report(study.fit, Path(folder, "report.html"), nvar=1).read_text("utf-8")


def exported(study):
    with tempfile.TemporaryDirectory() as folder:
        return rf.export(study.fit, Path(folder, "calculator.html")).read_text("utf-8")


def reloaded(model):
    with tempfile.TemporaryDirectory() as folder:
        rf.save(model, Path(folder, "model"))
        return rf.load(Path(folder, "model"))


def optimal_tree(s, **options):
    return rf.optimal_survival_tree(s.formula, s.data, 3, seed=1, **options)


def linear(function, s, **options):
    roles = {name: s.options[name] for name in ("sample_weights", "clusters") if name in s.options}
    return function(s.formula, s.data, **roles | options)


def on_fit(*names):
    return {name: lambda s, name=name: getattr(rf, name)(s.fit) for name in names}


def on_quantiles(*names):
    return {name: lambda s, name=name: getattr(rf, name)(s.quantiles) for name in names}


def on_shares(*names):
    return {name: lambda s, name=name: getattr(rf, name)(s.data.flag, s.shares) for name in names}


# What follows a colon tells apart several calls of one function.
CALLS = {
    "rfsrc": lambda s: s.fit,
    "rfsrc: every output": lambda s: s.grow(rf.rfsrc, 2, **EVERY_OUTPUT),
    "rfsrc: Uno": lambda s: s.grow(rf.rfsrc, 2, use_uno=True),
    "rfsrc: oblique": lambda s: rf.partial(s.grow(rf.rfsrc, 2, oblique=True, importance=True), 0),
    "rfsrc: Brier": lambda s: s.grow(rf.rfsrc, 2, perf_type="brier", importance=True),
    "rfsrc_auto": lambda s: linear(rf.rfsrc_auto, s, ntree=4, seed=1).predicted_oob,
    "rfsrc_anonymous": lambda s: s.grow(rf.rfsrc_anonymous, 2).predict(s.data),
    "rfsrc_cart": lambda s: s.grow(rf.rfsrc_cart),
    "rfsrc_fast": lambda s: s.grow(rf.rfsrc_fast, 2),
    "add_trees": lambda s: rf.add_trees(s.fit, 2),
    "merge_forests": lambda s: rf.merge_forests(s.fit, s.grow(rf.rfsrc, 2, seed=2)),
    "predict": lambda s: rf.predict(s.fit, s.data, importance="random", seed=1, **EVERY_OUTPUT),
    "predict: new outcomes": lambda s: rf.predict(s.fit, s.data[::2], outcome="test"),
    "predict: pruned": lambda s: rf.predict(s.fit, s.data[:1], ptn_count=2),
    "predict_path": lambda s: rf.predict_path(s.fit, s.data, "person"),
    "save": lambda s: reloaded(s.fit),
    "load": lambda s: reloaded(s.imputer),
    # Importance and structure
    "vimp": lambda s: rf.vimp(s.fit, importance="anti", seed=1),
    "holdout_vimp": lambda s: s.grow(rf.holdout_vimp, 12, block_size=1),
    "find_interaction: vimp": lambda s: rf.find_interaction(s.fit, method="vimp", nvar=2, seed=1),
    "var_select": lambda s: s.grow(rf.var_select, ntree=4),
    "subsample": lambda s: s.subsamples,
    "extract_subsample": lambda s: rf.extract_subsample(s.subsamples),
    "extract_bootsample": lambda s: rf.extract_bootsample(
        rf.subsample(s.fit, 2, bootstrap=True, seed=1)
    ),
    "get_tree": lambda s: rf.get_tree(s.fit, 0),
    "partial": lambda s: s.partial,
    "get_partial_plot_data": lambda s: rf.get_partial_plot_data(s.partial),
    **on_fit("find_interaction", "max_subtree", "get_mv_vimp", "get_mv_csvimp", "shap_values"),
    # Other forests and trees
    "tune": lambda s: s.grow(rf.tune, max_iter=1, **QUICK_TUNING),
    "tune_nodesize": lambda s: s.grow(rf.tune_nodesize, **QUICK_TUNING),
    "imbalanced": lambda s: s.grow(rf.imbalanced, 3),
    "imbalanced: balanced": lambda s: s.grow(rf.imbalanced, 3, method="brf"),
    "quantreg": lambda s: s.quantiles,
    "quantreg: new rows": lambda s: rf.quantreg(object=s.quantiles, newdata=s.data, method="local"),
    **on_quantiles("extract_quantile", "get_quantile", "get_quantile_crps", "get_quantile_stat"),
    "impute": lambda s: s.grow(rf.impute, 2, without=BEYOND_IMPUTE),
    "impute: by turns": lambda s: rf.impute(data=s.x, ntree=2, mf_q=1, max_iter=2, seed=1),
    "impute_learn": lambda s: s.imputer.predict(s.data.assign(y=np.nan)),
    "impute_ood": lambda s: rf.impute_ood(s.imputer, s.data),
    "sid_clustering": lambda s: rf.sid_clustering(s.x, k=2, ntree=3, reduce=False, seed=1),
    "sid_clustering: made-up rows": lambda s: rf.sid_clustering(s.x, "sh2", 2, ntree=3, seed=1),
    "sid_perf_metric": lambda s: rf.sid_perf_metric(s.data.label, s.data.group),
    "optimal_survival_tree": lambda s: optimal_tree(s).predict(s.data),
    "optimal_survival_tree: tuned": lambda s: optimal_tree(s, tune=True, folds=2),
    **GRF_CALLS,
    "cox": lambda s: linear(rf.cox, s, folds=2, seed=1).predict(s.data).chf,
    "cox: unpenalised": lambda s: linear(rf.cox, s, penalty=0).hazard_ratios,
    # Validation
    "validate": lambda s: rf.validate(s.fit),
    "validate: refits": lambda s: rf.validate(s.fit, folds=2, cens_model="cox"),
    "predict_interval": lambda s: rf.predict_interval(s.fit, s.data[:2], B=10, simultaneous=True),
    "report": reported,
    "export": exported,
    # Measures
    **on_fit("get_mv_error", "get_mv_error_block", "get_mv_cserror", "get_mv_predicted"),
    **on_fit("get_auc_survival", "get_brier_survival", "get_calibration"),
    **on_shares("get_auc", "get_brier_error", "get_logloss", "get_confusion"),
    **on_shares("get_pr_auc", "get_pr_curve"),
    **on_shares("get_imbalanced_performance", "get_imbalanced_optimize"),
    "get_bayes_rule": lambda s: rf.get_bayes_rule(s.shares),
    "get_misclass_error": lambda s: rf.get_misclass_error(s.data.flag, s.data.flag[::-1].array),
    "get_rfq_threshold": lambda s: rf.get_rfq_threshold(s.data.flag),
    "get_cindex": lambda s: rf.get_cindex(s.data.time, s.data.status, s.data.smooth),
    "harrell_c": lambda s: rf.harrell_c(s.data.time, s.data.status, s.data.smooth),
    "integrated_brier_score": lambda s: rf.integrated_brier_score(
        s.data.time, s.data.status, -np.sort(-s.shares), times=[1, 9]
    ),
    # Plots
    **on_fit("plot", "plot_survival", "plot_competing_risk"),
    **on_quantiles("plot_quantreg"),
    "plot_minimal_depth": lambda s: rf.plot_minimal_depth(rf.max_subtree(s.fit)),
    "plot_subsample": lambda s: rf.plot_subsample(s.subsamples),
    "plot_tree": lambda s: rf.plot_tree(s.fit, 0, max_depth=2),
    "plot_variable": lambda s: rf.plot_variable(s.fit, ["smooth", "group"]),
    "plot_variable: partial": lambda s: rf.plot_variable(s.fit, "smooth", partial=True, npts=3),
}
