"""A predicted quantity against one variable at a time: the numbers of `plot_variable`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfsrc.analysis.choices import rows_of_result
from rfsrc.analysis.dependence.partial_dependence import sweep_rows, typical_values
from rfsrc.analysis.predictions import has_oob
from rfsrc.analysis.quantities import Quantity
from rfsrc.array_types import Floats, Integers
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.filling import completed
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.forest.rows import Rows
from rfsrc.lazy import cached_property
from rfsrc.metrics.classification import votes
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner


@dataclass(frozen=True, eq=False)
class Profiles:
    """Tables with the encoded value "x" and the prediction "yhat", for the `chosen` rows."""

    result: Result
    quantity: Quantity
    chosen: Integers
    oob: bool
    runner: Runner

    @cached_property
    def rows(self) -> Rows:
        """With what "na.impute" filled in."""
        rows = rows_of_result(self.result, "plot_variable")
        return (rows if rows.imputed is None else completed(rows, rows.imputed)).take(self.chosen)

    @cached_property
    def _estimates(self) -> Floats:
        return self.quantity.estimates(self.result, self.oob)

    @cached_property
    def _query(self) -> Query:
        rows = rows_of_result(self.result, "plot_variable").take(self.chosen)
        bag = "oob" if self.oob and has_oob(self.result) else "all"
        return forest_of(self.result).query(rows, bag)

    def _yhat(self, estimates: Floats) -> Floats:
        if self.quantity.is_class:
            return np.where(np.isnan(estimates[:, 0]), np.nan, votes(estimates))
        return estimates[:, self.quantity.column] / self.quantity.scale(self.result, self.oob)

    def marginal(self, variable: int) -> pd.DataFrame:
        """Each row's own value and prediction; and its "status", for survival."""
        columns = {"x": self.rows.x[:, variable], "yhat": self._yhat(self._estimates[self.chosen])}
        if self.quantity.part.family.causes and self.rows.y.size:
            columns["status"] = self.rows.y[:, 1]
        return pd.DataFrame(columns, self.rows.index).dropna(subset=["x", "yhat"])

    def partial(self, variable: int, npts: int) -> pd.DataFrame:
        """The mean prediction at each value, and "se": the rows' deviation over sqrt(n)."""
        forest, quantity = forest_of(self.result), self.quantity
        predictor = forest.model.schema.predictors[variable]
        values = typical_values(predictor, self.rows.x[:, variable], npts)
        estimates = quantity.own(
            sweep_rows(
                self.runner, forest, self._query, variable, values, quantity.kind, quantity.times
            )
        )
        if quantity.is_class:
            return pd.DataFrame({"x": values, "yhat": self._yhat(mean_of_known(estimates).T)})
        by_row = pd.DataFrame(self._yhat(estimates))
        return pd.DataFrame({"x": values, "yhat": by_row.mean(), "se": by_row.sem()})
