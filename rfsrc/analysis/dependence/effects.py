"""What `partial` returns, and its reduction to a table for plotting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import choose_column, choose_outcome
from rfsrc.data import Variable, decode
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.model.families import Family
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables


@dataclass(frozen=True, eq=False)
class Sweep:
    """A predictor and the encoded values that it is set to."""

    position: int
    variable: Variable
    values: Floats
    has_axis: bool

    @property
    def labels(self) -> pd.Series:
        places = pd.RangeIndex(len(self.values))
        return decode([self.variable], self.values[:, None], places).iloc[:, 0]


class Partial(Printable):
    """Each row's predictions at the values that were set, as `partial` returns them.

    The first axis of each array is the row, and the last is the variable's value. Each list in
    `partial_values2` adds one more axis at the end. An attribute that does not apply is None.

    Attributes:
        family: The model's family.
        index: The rows' labels.
        oob: Whether each row was predicted only by the trees for which it is out of bag.
        partial_xvar, partial_values, partial_xvar2, partial_values2: The variables that were set,
            and their values.
        partial_type, partial_time: The kind of survival prediction, and its times.
    """

    def __init__(
        self,
        family: Family,
        index: pd.Index,
        first: Sweep,
        others: tuple[Sweep, ...],
        kind: str | None,
        times: Floats | None,
        bag: str,
        results: Floats,
    ) -> None:
        self._family, self._first, self._others, self._results = family, first, others, results
        self.family, self.index, self.oob = family.name, index, bag == "oob"
        self.partial_type, self.partial_time = kind, times
        self.partial_xvar, self.partial_values = first.variable.name, first.labels
        self.partial_xvar2 = [each.variable.name for each in others] or None
        self.partial_values2 = [each.labels for each in others] or None

    def __dir__(self) -> list[str]:
        outputs = ("regr_output", "class_output", "surv_output", "partial_time", "partial_type")
        return sorted(
            set(super().__dir__()) - {each for each in outputs if getattr(self, each) is None}
        )

    def _by_outcome(self, family: str) -> dict[str, Floats]:
        return {
            part.name: self._results[:, part.values]
            for part in self._family.parts()
            if part.family.name == family
        }

    @property
    def regr_output(self) -> dict[str, Floats] | None:
        """The predicted means of each numeric outcome, as a row x value array."""
        return {name: means[:, 0] for name, means in self._by_outcome("regr").items()} or None

    @property
    def class_output(self) -> dict[str, Floats] | None:
        """The predicted probabilities of each factor outcome, as a row x class x value array."""
        return self._by_outcome("class") or None

    @property
    def surv_output(self) -> Floats | None:
        """The survival predictions, as a row x time x cause x value array.

        The time axis is present only for curves, and the cause axis only for competing risks.
        """
        if len(self._family.causes) == 1:
            return self._column(0)
        return self._results if self._family.causes else None

    def _column(self, column: int) -> Floats:
        return (
            self._results[:, column] if self.partial_time is None else self._results[:, :, column]
        )

    def _facts(self) -> Facts:
        facts: dict[str, object] = {"Family": self.family, "Rows": len(self.index)}
        facts["Trees"] = "out of bag" if self.oob else "all"
        for number, each in enumerate((self._first, *self._others), start=1):
            values = f"{len(each.values)} values" if len(each.values) > 1 else each.labels.iloc[0]
            facts[f"Variable {number}"] = f"{each.variable.name}: {values}"
        if self.partial_type is not None:
            facts["Partial type"] = self.partial_type
        if self.partial_time is not None:
            facts["Number of times"] = len(self.partial_time)
        return facts

    def _tables(self) -> Tables:
        return []


@arguments.checks_names
def get_partial_plot_data(
    obj: Partial, target: Any = None, m_target: Any = None, granule: bool = False
) -> pd.DataFrame:
    """Average the result of `partial` over the rows, to give the partial dependence function.

    Args:
        obj: A result of `partial`.
        target: The class, or the status code of the cause. The default is the first.
        m_target: The outcome to use, for a multivariate forest. The default is the first.
        granule: Give each row's prediction (its individual conditional expectation) in place of the
            mean, indexed by the row's label.

    Returns:
        A data frame in long form, with the mean prediction "yhat" at each value "x". Further
        variables are in "x2", "x3" and so on, and the times of a curve are in "partial_time".

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> rf.get_partial_plot_data(rf.partial(fit, "wt", [2, 3, 4])).round(1)
             x  yhat
        0  2.0  21.9
        1  3.0  19.8
        2  4.0  19.3
    """
    if not isinstance(obj, Partial):
        raise TypeError(
            f"get_partial_plot_data takes the result of partial(); got {type(obj).__name__}."
        )
    part = choose_outcome(obj._family, m_target)
    yhat = obj._column(part.values.start + choose_column(part.family, target))
    if not arguments.flag("granule", granule):
        yhat = mean_of_known(yhat)[None]
    axes = {
        f"x{number if number > 1 else ''}": each.labels
        for number, each in enumerate((obj._first, *obj._others), start=1)
    }
    if obj.partial_time is not None:
        axes["partial_time"] = pd.Series(obj.partial_time)
        yhat = np.moveaxis(yhat, 1, -1)
    *places, rows = np.unravel_index(np.arange(yhat.size), (*map(len, axes.values()), len(yhat)))
    columns = {
        name: labels.array.take(at) for (name, labels), at in zip(axes.items(), places, strict=True)
    }
    return pd.DataFrame(
        {**columns, "yhat": np.moveaxis(yhat, 0, -1).ravel()}, obj.index[rows] if granule else None
    )
