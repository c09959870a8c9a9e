"""Random forests for survival, competing risks, regression and classification, with R's names."""

import pkgutil

# In a checkout this folder shadows the installed one, which holds the compiled engine.
__path__ = pkgutil.extend_path(__path__, __name__)

from rfsrc import datasets
from rfsrc.analysis.extraction import (
    get_mv_cserror,
    get_mv_csvimp,
    get_mv_error,
    get_mv_formula,
    get_mv_predicted,
    get_mv_vimp,
)
from rfsrc.analysis.holdout import holdout_vimp
from rfsrc.analysis.importance import vimp
from rfsrc.analysis.imputation import impute
from rfsrc.analysis.interactions import find_interaction
from rfsrc.analysis.intervals import extract_bootsample, extract_subsample
from rfsrc.analysis.minimal_depth import max_subtree
from rfsrc.analysis.paths import predict_path
from rfsrc.analysis.selection import var_select
from rfsrc.analysis.subsampling import subsample
from rfsrc.analysis.trees import get_tree
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import rfsrc, rfsrc_anonymous
from rfsrc.forest.merging import add_trees, merge_forests
from rfsrc.forest.prediction import Prediction, predict
from rfsrc.native.custom import compile_split_rules
from rfsrc.saving import load, save

__version__ = "0.1.0"

__all__ = [
    "Fit",
    "Prediction",
    "add_trees",
    "compile_split_rules",
    "datasets",
    "extract_bootsample",
    "extract_subsample",
    "find_interaction",
    "get_mv_cserror",
    "get_mv_csvimp",
    "get_mv_error",
    "get_mv_formula",
    "get_mv_predicted",
    "get_mv_vimp",
    "get_tree",
    "holdout_vimp",
    "impute",
    "load",
    "max_subtree",
    "merge_forests",
    "predict",
    "predict_path",
    "rfsrc",
    "rfsrc_anonymous",
    "save",
    "subsample",
    "var_select",
    "vimp",
]
