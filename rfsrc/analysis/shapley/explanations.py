"""SHAP values with their labels, as users see them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.quantities import Quantity
from rfsrc.data import Variable, decode
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.model.families.base import Labelled
from rfsrc.model.registry import draw
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Explained:
    """The rows, and the outputs: every combination of the `axes`' labels, each with a title."""

    predictors: Sequence[Variable]
    x: Floats
    index: pd.Index
    n_omitted: int
    axes: Sequence[pd.Index]
    titles: Sequence[str]
    quantities: Sequence[Quantity] = ()  # an earlier release's pickle has none

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.predictors]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))


class ShapValues(Printable):
    """The variables' contributions to each prediction, as `shap_values` returns them.

    `values.sum(axis=1) + base_values` is the prediction.
    """

    def __init__(self, explained: Explained, values: Floats, base_values: Floats) -> None:
        self._explained = explained
        self._values, self._base_values = values, base_values  # each with one axis of outputs

    @cached_property
    def values(self) -> pd.DataFrame | Floats:
        """The SHAP values, as a row x variable data frame.

        With several times, or several classes, causes or outcomes, it is an array with a further
        axis for each, in that order.
        """
        explained = self._explained
        if explained.axes:
            return self._values.reshape(*explained.x.shape, *explained.shape)
        return pd.DataFrame(self._values[:, :, 0], explained.index, explained.names)

    @cached_property
    def base_values(self) -> Labelled | Floats:
        """The prediction when no variable is known. It is the same for every row.

        It has the labels of `values`, without the axis of variables.
        """
        index, axes = self._explained.index, self._explained.axes
        by_row = np.tile(self._base_values, (len(index), 1))
        if not axes:
            return pd.Series(by_row[:, 0], index, name="base_values")
        if len(axes) == 1:
            return pd.DataFrame(by_row, index, axes[0])
        return by_row.reshape(len(index), *self._explained.shape)

    @cached_property
    def data(self) -> pd.DataFrame:
        """The predictors of the explained rows, after the formula's transformations."""
        explained = self._explained
        return decode(explained.predictors, explained.x, explained.index)

    @cached_property
    def outputs(self) -> pd.Index:
        """The label of each output: a class, cause, outcome or time, or a time and a cause."""
        axes = self._explained.axes
        if len(axes) > 1:
            return pd.MultiIndex.from_product(axes)
        return axes[0] if axes else pd.Index(self._explained.titles)

    @cached_property
    def importance(self) -> Labelled:
        """Each variable's mean absolute SHAP value, for each output."""
        means, names = mean_of_known(np.abs(self._values)), self._explained.names
        if self._explained.axes:
            return pd.DataFrame(means, names, self.outputs)
        return pd.Series(means[:, 0], names, name="importance")

    def to_explanation(self) -> Any:
        """Convert the values for the plots of the shap package, which must be installed.

        Returns:
            A `shap.Explanation` with at most one axis of outputs. Its `data` are numbers, in which
            a factor's level is its position, and its `display_data` are the labels.

        Examples:
            >>> import rfsrc as rf
            >>> mtcars = rf.datasets.load("mtcars")
            >>> fit = rf.rfsrc("mpg ~ wt + hp + qsec", mtcars, ntree=50, seed=1)
            >>> import shap
            >>> isinstance(rf.shap_values(fit).to_explanation(), shap.Explanation)
            True
        """
        try:
            import shap
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError(
                "to_explanation() needs the shap package: pip install shap", name="shap"
            ) from error
        explained = self._explained
        outputs = slice(None) if explained.axes else 0
        return shap.Explanation(
            self._values[:, :, outputs].copy(),
            np.tile(self._base_values, (len(explained.index), 1))[:, outputs],
            explained.x.copy(),
            display_data=self.data.to_numpy(dtype=object),
            feature_names=explained.names,
            output_names=list(explained.titles) if explained.axes else None,
        )

    @arguments.checks_names
    def plot(
        self, output: Any = None, *, nvar: int = 20, time_unit: Any = None, cause_names: Any = None
    ) -> "Figure":
        """Draw the summary plot, with a dot for each row and variable, coloured by its value.

        Args:
            output: One of `outputs`, or its position. The default is the first.
            nvar: The largest number of variables to draw. The most important are kept.
            time_unit, cause_names: How times and causes are named, as in `rfsrc.plot_survival`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values as "values" and
            "importance".

        Examples:
            >>> import rfsrc as rf
            >>> mtcars = rf.datasets.load("mtcars")
            >>> fit = rf.rfsrc("mpg ~ wt + hp + qsec", mtcars, ntree=50, seed=1)
            >>> rf.shap_values(fit).plot().frames["importance"].round(1)
                      importance
            variable
            hp               1.6
            wt               1.6
            qsec             1.1
        """
        return draw(self, output, nvar=nvar, time_unit=time_unit, cause_names=cause_names)

    def _facts(self) -> Facts:
        explained, n_outputs = self._explained, len(self._base_values)
        facts = {
            "SHAP values of": explained.titles[0] + f", and {n_outputs - 1} more" * (n_outputs > 1),
            "Rows": len(explained.index),
        }
        if explained.n_omitted:
            facts["Rows omitted for missing values"] = explained.n_omitted
        if n_outputs == 1:
            facts["Base value"] = f"{self._base_values[0]:.8g}"
        return facts

    def _tables(self) -> Tables:
        order = np.argsort(-pd.DataFrame(self.importance).sum(axis=1).to_numpy(), kind="stable")
        return [("Mean absolute SHAP value:", self.importance.iloc[order])]
