"""`predict` and `plot`, which like R's serve every kind of object that has them."""

import inspect
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from rfsrc import grf
from rfsrc.analysis.imbalance.thresholds import ImbalancedPerformance
from rfsrc.analysis.importance.intervals import Subsample
from rfsrc.analysis.imputation.imputer import Imputer
from rfsrc.analysis.quantiles.results import QuantileFit
from rfsrc.analysis.trees import TreeTable
from rfsrc.forest import prediction
from rfsrc.forest.model import Forest
from rfsrc.forest.results import Result
from rfsrc.optimal.results import OptimalSurvivalTree, OptimalTreePrediction
from rfsrc.plots import overview

if TYPE_CHECKING:
    from rfsrc.plots.figure import Plot

_WITH_OWN_PREDICT: tuple[type[Any], ...] = (Imputer, OptimalSurvivalTree, QuantileFit, grf.Forest)


@overload
def predict(fit: Result | Forest, newdata: Any = None, **options: Any) -> prediction.Prediction: ...
@overload
def predict(fit: OptimalSurvivalTree, newdata: Any, **options: Any) -> OptimalTreePrediction: ...
@overload
def predict(fit: Imputer, newdata: Any, **options: Any) -> pd.DataFrame: ...
@overload
def predict(fit: grf.Forest, newdata: Any = None, **options: Any) -> Any: ...
def predict(fit: Any, newdata: Any = None, **options: Any) -> Any:
    if isinstance(fit, _WITH_OWN_PREDICT):
        return fit.predict(newdata, **options)
    return prediction.predict(fit, newdata, **options)


def plot(obj: Any, *args: Any, **options: Any) -> "Plot":
    if isinstance(obj, Subsample | ImbalancedPerformance | OptimalSurvivalTree):
        return obj.plot(*args, **options)
    if isinstance(obj, TreeTable):
        raise TypeError("plot cannot draw a table of nodes. Use plot_tree(fit, tree_id).")
    return overview.plot(obj, *args, **options)


def _document(generic: Any, for_forests: Any, others: str) -> None:
    """Help and completion show the arguments for a forest."""
    generic.__signature__ = inspect.signature(for_forests)
    generic.__doc__ = f"{inspect.getdoc(for_forests)}\n\n{others}"


_document(
    predict,
    prediction.predict,
    "An imputer, a quantile fit, an optimal tree and a generalized forest go to their own\n"
    "`predict`, with its arguments.",
)
_document(
    plot,
    overview.plot,
    "An optimal tree and the results of `subsample` and `get_imbalanced_optimize` go to their own\n"
    "`plot`, with its arguments.",
)
