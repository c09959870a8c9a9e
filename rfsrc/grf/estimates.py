"""Estimates with standard errors, and the intervals and p-values that follow from them."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from rfsrc.model import registry
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.display import Facts, Printable, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_LEVEL = 0.95
_LEAST_P_SHOWN = 2e-16  # as in R


def critical_value(level: Any, freedom: float = math.inf) -> float:
    """The multiple of a standard error that a two-sided interval reaches."""
    tail = (1 - arguments.between("level", level, 0, 1)) / 2
    if freedom == math.inf:
        return -NormalDist().inv_cdf(tail)
    from scipy.stats import t

    return float(t.isf(tail, freedom))


def two_sided_p_value(estimate: Any, std_err: Any) -> Any:
    from scipy.special import ndtr

    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * ndtr(-np.abs(np.divide(estimate, std_err)))


def p_value_text(p_value: float) -> str:
    """By significant digits, since a table's few decimals would show a small one as 0."""
    return f"<{_LEAST_P_SHOWN}" if p_value < _LEAST_P_SHOWN else f"{p_value:.3g}"


def each_with_each(rows: pd.Index, columns: pd.Index) -> pd.MultiIndex:
    outer, inner = rows.repeat(len(columns)), columns[np.tile(np.arange(len(columns)), len(rows))]
    levels = [each.get_level_values(at) for each in (outer, inner) for at in range(each.nlevels)]
    return pd.MultiIndex.from_arrays(levels)


class WithIntervals(Printable):
    """A result whose `estimate` and `std_err` are both numbers, or both series."""

    estimate: Any
    std_err: Any

    def _limits(self, level: Any) -> tuple[Any, Any]:
        margin = critical_value(level) * self.std_err
        return self.estimate - margin, self.estimate + margin

    def _tests(self) -> dict[str, Any]:
        """The columns that follow the interval."""
        return {"p_value": two_sided_p_value(self.estimate, self.std_err)}

    def _index(self) -> Any:
        return self.estimate.index

    @property
    def lower(self) -> Any:
        """The lower limit of the 95% confidence interval."""
        return self._limits(USUAL_LEVEL)[0]

    @property
    def upper(self) -> Any:
        """The upper limit of the 95% confidence interval."""
        return self._limits(USUAL_LEVEL)[1]

    @arguments.checks_names
    def to_frame(self, level: float = USUAL_LEVEL) -> pd.DataFrame:
        """Put the estimates in a table.

        Args:
            level: The confidence level of the intervals.

        Returns:
            A data frame with `estimate`, `std_err`, `lower`, `upper` and, where a test against 0
            makes sense, `p_value`.

        Examples:
            >>> from rfsrc import grf
            >>> data = grf.generate_causal_data(500, 3, dgp="nw3", seed=1)  # the effect is 1
            >>> forest = grf.causal_forest(data.X, data.Y, data.W, num_trees=100, seed=1)
            >>> grf.average_treatment_effect(forest, "overlap").to_frame(level=0.9).round(2)
                     estimate  std_err  lower  upper  p_value
            overlap      0.89     0.11   0.71   1.07      0.0
        """
        lower, upper = self._limits(level)
        table = {"estimate": self.estimate, "std_err": self.std_err, "lower": lower, "upper": upper}
        arrays = {name: np.ravel(values) for name, values in (table | self._tests()).items()}
        return pd.DataFrame(arrays, self._index())

    def _shown(self) -> pd.DataFrame:
        table = self.to_frame()
        if "p_value" in table:
            table["p_value"] = table["p_value"].map(p_value_text)
        return table


class Drawable:
    """A result that rfsrc/kinds.py has a plot for."""

    def plot(self, **options: Any) -> "Figure":
        """Draw it. Estimates take the `level` of their intervals, and trees a `max_depth`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values.

        Examples:
            >>> from rfsrc import grf
            >>> rate = grf.rank_average_treatment_effect_fit(range(20), range(20), seed=1)
            >>> rate.plot(level=0.9).frames["TOC"]["estimate"].head(3).round(1).tolist()
            [9.0, 8.0, 7.0]
        """
        return registry.draw(self, **options)


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(WithIntervals, Drawable):
    """Several estimates that can be compared, such as the mean outcomes of the treatment arms.

    Attributes:
        estimate, std_err: The estimates and their standard errors, as series.
        differences: Differences between them, as another `Estimates`. Their standard errors allow
            for the correlation between the estimates.
    """

    estimate: pd.Series
    std_err: pd.Series
    differences: "Estimates | None"
    _title: str
    _about: Facts = field(default_factory=dict)
    _is_effect: bool = True
    _bounds: tuple[float, float] = (-math.inf, math.inf)

    @property
    def p_value(self) -> pd.Series | None:
        """For effects and differences, the two-sided p-value against 0. Otherwise None."""
        return self._tests().get("p_value")

    def _limits(self, level: Any) -> tuple[Any, Any]:
        lower, upper = super()._limits(level)
        return lower.clip(*self._bounds), upper.clip(*self._bounds)

    def _tests(self) -> dict[str, Any]:
        return super()._tests() if self._is_effect else {}

    def _facts(self) -> Facts:
        return {**self._about, "Confidence level": f"{USUAL_LEVEL:.0%}"}

    def _tables(self) -> Tables:
        others = [] if self.differences is None else self.differences._tables()
        return [(self._title, self._shown()), *others]


@dataclass(frozen=True, eq=False)
class Means:
    """Weighted means, with each row's or cluster's part in their errors: unit x mean."""

    values: Floats
    influence: Floats

    @classmethod
    def of(cls, scores: Floats, weights: Floats, units: Integers) -> Self:
        """The mean of each column of `scores`. A unit without weight does not count."""
        numbers, shares = np.unique(units, return_inverse=True)[1], weights / weights.sum()
        values = np.average(scores, axis=0, weights=weights)
        totals = [np.bincount(numbers, shares * column) for column in (scores - values).T]
        count = np.count_nonzero(np.bincount(numbers, weights))
        influence = np.column_stack(totals).astype(np.float64, copy=False)
        return cls(values, influence * math.sqrt(count / (count - 1)))

    @property
    def std_err(self) -> Floats:
        errors: Floats = np.sqrt((self.influence**2).sum(axis=0))
        return errors

    def differences(self, these: Any, those: Any) -> Self:
        """Between the means at two lists of positions."""
        influence = self.influence[:, these] - self.influence[:, those]
        return type(self)(self.values[these] - self.values[those], influence)

    def labelled(self, index: pd.Index) -> tuple[pd.Series, pd.Series]:
        estimate = pd.Series(self.values, index, name="estimate")
        return estimate, pd.Series(self.std_err, index, name="std_err")

    def against_first(self, index: pd.Index) -> Estimates:
        """Each entry of the first level of a product index, less the first entry."""
        first, *others = index.unique(0)
        width = len(index) // (len(others) + 1)
        these, names = np.arange(width, len(index)), [f"{each} - {first}" for each in others]
        labels = pd.Index(names, name="difference")
        if index.nlevels > 1:
            inner = index[width:].to_frame(index=False).iloc[:, 1:]
            inner.insert(0, "difference", labels.repeat(width))
            labels = pd.MultiIndex.from_frame(inner)
        estimate, std_err = self.differences(these, these % width).labelled(labels)
        return Estimates(estimate, std_err, None, "Differences")
