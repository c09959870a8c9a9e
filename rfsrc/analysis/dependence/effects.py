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
    """What `partial` returns: arrays whose first axis is the row, and whose last is the value.

    Each list in `partial_values2` adds one more axis at the end. What does not apply is None.

    Attributes:
        index: The rows' labels.
        oob: Whether each row was predicted only by the trees that left it out.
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
        """For each numeric outcome, row x value."""
        return {name: means[:, 0] for name, means in self._by_outcome("regr").items()} or None

    @property
    def class_output(self) -> dict[str, Floats] | None:
        """For each factor outcome, row x class x value."""
        return self._by_outcome("class") or None

    @property
    def surv_output(self) -> Floats | None:
        """Row x time x cause x value, without the axes that the type or the family lacks."""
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
    """Partial dependence as a long table: the mean prediction `yhat` at each value `x`.

    Further variables are in `x2`, `x3` and so on, and the times of a curve in `partial_time`.

    Args:
        target: The class, or the cause's status code. The first by default.
        m_target: The outcome of a multivariate forest. The first by default.
        granule: Give each row's prediction in place of the mean, indexed by the row's label.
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
