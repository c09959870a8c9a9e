"""A predicted quantity against one variable at a time: the numbers of `plot_variable`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.sweeps import estimates_over, typical_sweep
from rfsrc.analysis.quantities import Quantity
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.imputation import completed
from rfsrc.metrics.classification import votes
from rfsrc.model.interface import FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property


@dataclass(frozen=True, eq=False)
class Profiles:
    """Tables with the encoded value "x" and the prediction "yhat", for the `chosen` rows."""

    model: FittedModel
    quantity: Quantity
    chosen: Integers
    oob: bool
    runner: Runner

    @cached_property
    def rows(self) -> Rows:
        """With what "na.impute" filled in."""
        rows = self.model._require_rows("plot_variable")
        return (rows if rows.imputed is None else completed(rows, rows.imputed)).take(self.chosen)

    @cached_property
    def _estimates(self) -> Floats:
        return self.quantity.estimates(self.model, self.oob)

    def _yhat(self, estimates: Floats) -> Floats:
        if self.quantity.is_class:
            return np.where(np.isnan(estimates[:, 0]), np.nan, votes(estimates))
        return estimates[:, self.quantity.column] / self.quantity.scale(self.model, self.oob)

    def marginal(self, variable: int) -> pd.DataFrame:
        """Each row's own value and prediction; and its "status", for survival."""
        columns = {"x": self.rows.x[:, variable], "yhat": self._yhat(self._estimates[self.chosen])}
        if self.quantity.part.family.causes and self.rows.y.size:
            columns["status"] = self.rows.y[:, 1]
        return pd.DataFrame(columns, self.rows.index).dropna(subset=["x", "yhat"])

    def partial(self, variable: int, npts: int) -> pd.DataFrame:
        """The mean prediction at each value, and "se": the rows' deviation over sqrt(n)."""
        model, quantity = self.model, self.quantity
        sweep = typical_sweep(model._schema, variable, self.rows.x[:, variable], npts)
        rows, oob = (
            model._require_rows("plot_variable").take(self.chosen),
            self.oob and model._has_oob,
        )
        values = sweep.values
        estimates = quantity.own(
            estimates_over(model, rows, [sweep], quantity.curve, oob, self.runner)
        )
        if quantity.is_class:
            return pd.DataFrame({"x": values, "yhat": self._yhat(mean_of_known(estimates).T)})
        by_row = pd.DataFrame(self._yhat(estimates))
        return pd.DataFrame({"x": values, "yhat": by_row.mean(), "se": by_row.sem()})
