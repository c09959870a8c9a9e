"""The predictions of each kind of saved model, as one flat table."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import grf
from rfsrc.analysis.imputation.imputer import Imputer
from rfsrc.analysis.quantiles.results import QuantilePrediction
from rfsrc.auto.model import AutoModel
from rfsrc.cli.parser import Given, flag_for
from rfsrc.data.labels import as_tuple
from rfsrc.forest.fit import Fit
from rfsrc.forest.prediction import Prediction
from rfsrc.forest.results import Performance
from rfsrc.grf.boosting import BoostedRegressionForest
from rfsrc.grf.policy import PolicyTree
from rfsrc.grf.survival import SurvivalForest
from rfsrc.linear.cox import CoxModel
from rfsrc.model.prediction import ModelPrediction
from rfsrc.optimal.results import OptimalSurvivalTree

Columns = dict[str, pd.Series]


def prediction_table(model: object, data: pd.DataFrame, given: Given) -> pd.DataFrame:
    """A row for each row of `data` that the model predicts, under its label."""
    columns_of = next(own for kind, own in _KINDS.items() if isinstance(model, kind))
    return pd.DataFrame(columns_of(model, data, given))


def _of_forest(fit: Fit, data: pd.DataFrame, given: Given) -> Columns:
    if fit.family == "unsupv":
        raise ValueError("An unsupervised forest has no outcome to predict. Use it from Python.")
    prediction = fit.predict(data, perf_type="none", **given)
    if parts := (prediction.regr_output or {}) | (prediction.class_output or {}):
        columns = {
            f"{name}.{label}": values
            for name in prediction.yvar_names
            for label, values in _of_outcome(parts[name]).items()
        }
    else:
        columns = _of_outcome(prediction)
    if isinstance(prediction, QuantilePrediction):
        columns |= _quantiles(prediction)
    return columns | _curves(prediction) if "times" in given else columns


def _of_outcome(result: Performance | ModelPrediction) -> Columns:
    if result.class_ is None:
        return _named("predicted", result.predicted)
    return {"predicted": result.class_} | _named("probability", result.predicted)


def _quantiles(prediction: QuantilePrediction) -> Columns:
    found = prediction.quantreg
    if not isinstance(found, dict):
        return _columns(found.quantiles)
    return _columns(pd.concat({outcome: own.quantiles for outcome, own in found.items()}, axis=1))


def _curves(prediction: Prediction | ModelPrediction) -> Columns:
    if prediction.cif is None:
        return _by_time("survival", prediction.survival)
    columns: Columns = {}
    for cause in prediction._family.causes:
        columns |= _by_time(f"cif.{cause}", prediction.curves(cause=cause))
    return columns


def _of_optimal_tree(tree: OptimalSurvivalTree, data: pd.DataFrame, given: Given) -> Columns:
    _require_only(given, ("times", "na_action", "seed"), "an optimal tree")
    prediction = tree.predict(data, **given)
    columns = {"predicted": prediction.predicted, "leaf": prediction.leaf}
    return columns | _by_time("survival", prediction.survival) if "times" in given else columns


def _of_model(model: CoxModel | AutoModel, data: pd.DataFrame, given: Given) -> Columns:
    if isinstance(model, CoxModel):
        _require_only(given, ("times", "na_action"), "a Cox model")
    else:
        _require_only(given, ("times", "na_action", "cores"), "a model of rfsrc_auto")
    prediction = model.predict(data, **given)
    return _of_outcome(prediction) | (_curves(prediction) if "times" in given else {})


def _of_imputer(imputer: Imputer, data: pd.DataFrame, given: Given) -> Columns:
    _require_only(given, ("cores",), "an imputer")
    return _columns(imputer.predict(data, **given))


def _of_generalized_survival(forest: SurvivalForest, data: pd.DataFrame, given: Given) -> Columns:
    _require_only(given, ("times", "cores"), "a generalized survival forest")
    times = np.unique(given["times"]) if "times" in given else None
    prediction = forest.predict(data, failure_times=times, num_threads=given.get("cores"))
    return _by_time("survival", prediction.predictions)


def _of_generalized(forest: Any, data: pd.DataFrame, given: Given) -> Columns:
    _require_only(given, ("cores",), "this generalized forest")
    return _named("predicted", forest.predict(data, num_threads=given.get("cores")).predictions)


def _of_policy(policy: PolicyTree, data: pd.DataFrame, given: Given) -> Columns:
    _require_only(given, (), "a policy tree")
    return {"arm": policy.predict(data)}


_KINDS: dict[type, Callable[[Any, pd.DataFrame, Given], Columns]] = {  # a subclass comes first
    Fit: _of_forest,
    OptimalSurvivalTree: _of_optimal_tree,
    CoxModel: _of_model,
    AutoModel: _of_model,
    Imputer: _of_imputer,
    SurvivalForest: _of_generalized_survival,
    grf.Forest: _of_generalized,
    BoostedRegressionForest: _of_generalized,
    PolicyTree: _of_policy,
}


def _require_only(given: Given, allowed: Sequence[str], kind: str) -> None:
    for name in given:
        if name not in allowed:
            raise ValueError(f"{flag_for(name)} does not apply to {kind}.")


def _named(prefix: str, values: pd.Series | pd.DataFrame | None) -> Columns:
    """A frame's columns are called PREFIX.LABEL."""
    assert values is not None
    if isinstance(values, pd.Series):
        return {prefix: values}
    return {f"{prefix}.{label}": column for label, column in _columns(values).items()}


def _by_time(prefix: str, curves: Any) -> Columns:
    return _named(prefix, curves.rename(columns=lambda t: np.format_float_positional(t, trim="-")))


def _columns(frame: pd.DataFrame) -> Columns:
    """The parts of a label are joined by dots."""
    return {".".join(map(str, as_tuple(label))): column for label, column in frame.items()}
