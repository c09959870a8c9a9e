"""What `predict_interval` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.model.families.base import Labelled
from rfsrc.model.registry import draw
from rfsrc.utils.display import Facts, Printable, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PredictionInterval(Printable):
    """Predictions with confidence limits.

    Attributes:
        estimate, lower, upper, std_err: Row x time for curves, row x class for probabilities, and a
            Series for means. A partial effect has a row for each value of its variable.
        level: The confidence level.
        simultaneous: Whether the limits are a band.
        quantity: What is predicted.
        partial_xvar: The variable of a partial effect.
        cause: The status code of a cumulative incidence.
    """

    estimate: Labelled
    lower: Labelled
    upper: Labelled
    std_err: Labelled
    level: float
    simultaneous: bool
    quantity: str
    partial_xvar: str | None
    cause: int | None
    _schema: Schema

    def to_frame(self) -> pd.DataFrame:
        """Give the intervals as one long table.

        Returns:
            A frame with the `row`'s label or the variable's `value`, any `time` or `class`, and the
            `estimate`, `lower`, `upper` and `std_err`.

        Examples:
            >>> import rfsrc as rf
            >>> cars = rf.datasets.load("mtcars")
            >>> fit = rf.rfsrc("mpg ~ wt + hp", cars, ntree=100, seed=1)
            >>> rf.predict_interval(fit, cars[:3], B=10).to_frame().shape
            (3, 5)
        """
        table = pd.DataFrame(self.estimate)
        rows, outputs = np.divmod(np.arange(table.size), table.shape[1])
        keys: dict[Any, Any] = {
            "value" if self.partial_xvar else "row": table.index.to_flat_index()[rows]
        }
        if isinstance(self.estimate, pd.DataFrame):
            keys[table.columns.name] = table.columns[outputs]
        names = ("estimate", "lower", "upper", "std_err")
        return pd.DataFrame(keys | {name: np.ravel(getattr(self, name)) for name in names})

    def plot(
        self, *, subset: Any = None, time_unit: Any = None, cause_names: Any = None
    ) -> "Figure":
        """Draw the predictions with their intervals.

        Curves are drawn with their bands. Class probabilities, means and up to four times have a
        line for each row. A partial effect is drawn against its variable, with a panel for each
        class or time.

        Args:
            subset: The rows to draw, as a mask, positions or labels. The default is the first 12
                curves, or the first 40 rows.
            time_unit, cause_names: How times and causes are named, as in `rfsrc.plot_survival`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted rows of `to_frame` as "intervals".

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran, penalty=0)
            >>> band = rf.predict_interval(model, veteran[:2], times=range(10, 200, 10), B=20)
            >>> band.plot(time_unit="days").frames["intervals"].shape
            (38, 6)
        """
        return draw(self, subset=subset, time_unit=time_unit, cause_names=cause_names)

    def _facts(self) -> Facts:
        what = self.quantity + ("" if self.cause is None else f", cause {self.cause}")
        kind = "simultaneous band" if self.simultaneous else "pointwise intervals"
        facts = {"Prediction": what, "Confidence": f"{100 * self.level:g}% {kind}"}
        return facts | ({"Partial effect of": self.partial_xvar} if self.partial_xvar else {})

    def _tables(self) -> Tables:
        return [("Intervals:", self.to_frame())]
