"""`predict` and `plot`, which like R's serve every kind of object that has them."""

import inspect
from typing import TYPE_CHECKING, Any

from rfsrc.analysis.trees import TreeTable
from rfsrc.forest import prediction
from rfsrc.model import registry
from rfsrc.plots import overview

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def predict(fit: Any, newdata: Any = None, **options: Any) -> Any:
    if registry.kind_of(fit) is not None:
        return fit.predict(newdata, **options)
    return prediction.predict(fit, newdata, **options)  # a prediction, or a bare `forest`


def plot(obj: Any, *args: Any, **options: Any) -> "Figure":
    if isinstance(obj, TreeTable):
        raise TypeError("plot cannot draw a table of nodes. Use plot_tree(fit, tree_id).")
    return registry.draw(obj, *args, **options)


def _document(generic: Any, for_forests: Any, others: str) -> None:
    """Help and completion show the arguments for a forest."""
    generic.__signature__ = inspect.signature(for_forests)
    summary, _, details = (inspect.getdoc(for_forests) or "").partition("\n\n")
    generic.__doc__ = f"{summary}\n\n{others}\n\n{details}"


_document(
    predict,
    prediction.predict,
    "The arguments below are for a forest from `rfsrc`. Any other kind of model is passed to its\n"
    "own `predict`, and takes that method's arguments.",
)
_document(
    plot,
    overview.plot,
    "The arguments below are for a forest from `rfsrc`. A generalized forest is passed to\n"
    "`plot_variable`, and any other model or result to its own `plot`, with their arguments.",
)
