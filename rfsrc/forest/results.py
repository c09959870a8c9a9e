"""A forest's outputs for some rows, under R's names and with the data's labels."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data import decode
from rfsrc.forest.curves import Curves
from rfsrc.forest.imputation import imputed_values
from rfsrc.forest.model import Forest
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.pairs import partners
from rfsrc.forest.summary import summarise_outcome
from rfsrc.model.families.base import Family, Labelled, Part
from rfsrc.model.registry import draw
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.lazy import cached_property

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Performance:
    """Predictions, error and importance. What does not apply is None, as it is NULL in R."""

    def __init__(self, outputs: Outputs, part: Part | None = None) -> None:
        self._outputs = outputs
        self._part = part or Part(outputs.model.family, slice(None), slice(None))

    @property
    def _family(self) -> Family:
        return self._part.family

    def __dir__(self) -> list[str]:
        return sorted(set(super().__dir__()) - self._family.lacks)

    def _values(self, name: str) -> Floats | None:
        values = self._outputs.get(name)
        return None if values is None else values[:, self._part.values]

    def _predictions(self, name: str) -> Labelled | None:
        values = self._values(name)
        return None if values is None else self._family.label_values(values, self._outputs.index)

    def _classes(self, name: str) -> pd.Series | None:
        values = self._values(name)
        return None if values is None else self._family.classify(values, self._outputs.index)

    @cached_property
    def predicted(self) -> Labelled | None:
        """Each row's prediction, from all trees.

        It is the mean for regression, and the class probabilities for classification. For survival
        it is mortality, a risk score that is higher for a worse prognosis: the sum of the
        cumulative hazard at the times in `time_interest`. For competing risks it is the expected
        time lost to each cause.
        """
        return self._predictions("values")

    @cached_property
    def predicted_oob(self) -> Labelled | None:
        """`predicted` from the trees for which the row is out of bag, or NaN if there are none."""
        return self._predictions("values_oob")

    @cached_property
    def class_(self) -> pd.Series | None:
        """The predicted class, which is the most probable one unless the forest has `rfq`."""
        return self._classes("values")

    @cached_property
    def class_oob(self) -> pd.Series | None:
        """The predicted class according to `predicted_oob`."""
        return self._classes("values_oob")

    @cached_property
    def err_rate(self) -> Labelled | None:
        """The `error` after every `block_size` trees, and after the last tree."""
        errors, outputs = self._outputs.get("errors"), self._outputs
        if errors is None:
            return None
        index = pd.Index(outputs.request.tree_counts(len(outputs.leaf_counts)), name="ntree")
        return self._family.label_errors(errors[:, self._part.errors], index, "error")

    @cached_property
    def error(self) -> float | pd.Series | None:
        """The forest's prediction error, as one number or by class, cause or outcome.

        By default it is one minus the C-index for survival and competing risks, the mean squared
        error for regression, and the misclassification rate for classification. For training rows
        it is out of bag.
        """
        if (errors := self._outputs.final_errors()) is None:
            return None
        last = self._family.label_errors(errors[:, self._part.errors], pd.RangeIndex(1), "").iloc[0]
        return last.rename("error") if isinstance(last, pd.Series) else float(last)

    @cached_property
    def importance(self) -> Labelled | None:
        """Each variable's importance (VIMP): the increase in error when it is perturbed."""
        rises, outputs = self._outputs.get("importance"), self._outputs
        if rises is None:
            return None
        names = pd.Index([name for name, _ in outputs.request.named_groups(outputs.model)])
        return self._family.label_errors(rises[:, self._part.errors], names, "importance")

    def __repr__(self) -> str:
        if (ensemble := self._outputs.ensemble) is None:
            return f"<rfsrc results for the outcome {self._family.outcomes[0].name!r}>"
        errors = self._outputs.final_errors()
        arrays = self._outputs.arrays | ({} if errors is None else {"errors": errors})
        return summarise_outcome(ensemble, arrays, self._part).text()


class Result(Performance, Curves):
    """What a fit and a prediction have in common."""

    def plot(self, m_target: Any = None, **options: Any) -> "Figure":
        """Plot the error against the number of trees, and the variable importance if any.

        The arguments are as in `rfsrc.plot`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values.

        Examples:
            >>> import rfsrc as rf
            >>> veteran = rf.datasets.load("veteran")
            >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
            >>> list(fit.plot().frames)
            ['error']
        """
        return draw(self, m_target, **options)

    @property
    def family(self) -> str:
        """The kind of outcome, under R's name for it.

        It is "surv" (survival), "surv-CR" (competing risks), "regr", "class" or "unsupv"; or, with
        several outcomes, "regr+", "class+" or "mix+".
        """
        return self._family.name

    @property
    def formula(self) -> str:
        """The model's formula, as text."""
        return self._outputs.model.schema.formula

    @property
    def n(self) -> int:
        """The number of rows, after `na_action`."""
        return len(self._outputs.index)

    @property
    def ntree(self) -> int:
        """The number of trees."""
        return len(self._outputs.leaf_counts)

    @property
    def leaf_count(self) -> NDArray[np.int64]:
        """The number of leaves of each tree."""
        return self._outputs.leaf_counts.copy()

    @property
    def forest(self) -> Forest | None:
        """The trees alone, which `predict` accepts in place of a fit."""
        return self._outputs.forest

    @property
    def perf_type(self) -> str:
        """The error measure that was used."""
        return self._outputs.request.perf_type

    @property
    def block_size(self) -> int | None:
        """The number of trees in a block, for `err_rate` and `importance`."""
        return self._outputs.request.block_size

    @property
    def xvar_names(self) -> list[str]:
        """The names of the predictors."""
        return list(self._outputs.model.xvar_names)

    @property
    def yvar_names(self) -> list[str]:
        """The names of the outcome's columns."""
        return [each.name for each in self._family.outcomes]

    @cached_property
    def xvar(self) -> pd.DataFrame | None:
        """The predictors, after the formula's transformations."""
        rows, schema = self._outputs.rows, self._outputs.model.schema
        return None if rows is None else decode(schema.predictors, rows.x, rows.index)

    @cached_property
    def yvar(self) -> Labelled | None:
        """The outcome, if the rows have one."""
        rows, schema = self._outputs.rows, self._outputs.model.schema
        return None if rows is None else rows.outcome(schema)

    @cached_property
    def imputed_indv(self) -> Integers | None:
        """The positions of the rows in which "na.impute" imputed a value."""
        rows = self._outputs.rows
        return None if rows is None or rows.imputed is None else rows.imputed.positions.copy()

    @cached_property
    def imputed_data(self) -> pd.DataFrame | None:
        """The rows that "na.impute" completed, with the outcomes before the predictors."""
        rows, schema = self._outputs.rows, self._outputs.model.schema
        if rows is None or (imputed := rows.imputed) is None:
            return None
        variables = (*schema.outcomes[: imputed.y.shape[1]], *schema.predictors)
        forest = self._outputs.forest
        values = imputed_values(variables, rows, (forest and forest.training) or rows)
        return decode(variables, values, rows.index[imputed.positions], schema.causes)

    def _by_outcome(self, family: str) -> dict[str, Performance] | None:
        parts = self._family.parts()
        wanted = [part for part in parts if part.family.name == family and len(parts) > 1]
        return {part.name: Performance(self._outputs, part) for part in wanted} or None

    @cached_property
    def regr_output(self) -> dict[str, Performance] | None:
        """In a multivariate forest, the results for each numeric outcome."""
        return self._by_outcome("regr")

    @cached_property
    def class_output(self) -> dict[str, Performance] | None:
        """In a multivariate forest, the results for each factor outcome."""
        return self._by_outcome("class")

    @property
    def membership(self) -> Integers | None:
        """The leaf that each row falls in, counted from 0, as a row x tree array."""
        return self._outputs.get("membership")

    @property
    def inbag(self) -> Integers | None:
        """How often each row was drawn, as a row x tree array. It needs `membership=True`."""
        return self._outputs.get("inbag")

    @property
    def ptn_membership(self) -> Integers | None:
        """Each row's leaf once the tree is pruned to `ptn_count` leaves, as a row x tree array."""
        return self._outputs.get("ptn_membership")

    @property
    def case_depth(self) -> Integers | None:
        """The depth of each row's leaf, as a row x tree array."""
        return self._outputs.get("case_depth")

    def _pairs(self, name: str) -> pd.DataFrame | None:
        outputs = self._outputs
        values, columns = outputs.get(name), outputs.index
        if values is None:
            return None
        if outputs.forest is not None and outputs.rows is not None:
            columns = partners(
                outputs.forest, outputs.rows, name, getattr(outputs.request, name)
            ).index
        return pd.DataFrame(values, index=outputs.index, columns=columns, copy=False)

    @cached_property
    def proximity(self) -> pd.DataFrame | None:
        """The proportion of trees in which a row shares a leaf with each training row (column)."""
        return self._pairs("proximity")

    @cached_property
    def distance(self) -> pd.DataFrame | None:
        """How far apart the trees put a row and each training row (column), from 0 to 1.

        It is the number of edges between their leaves, divided by the sum of the leaves' depths.
        """
        return self._pairs("distance")

    @cached_property
    def forest_wt(self) -> pd.DataFrame | None:
        """The weight of each training row's outcome (column) in each row's prediction."""
        return self._pairs("forest_wt")

    @cached_property
    def var_used(self) -> Labelled | None:
        """The number of splits on each variable, in total or as a tree x variable table."""
        counts = self._outputs.get("var_used")
        if counts is None:
            return None
        if counts.ndim == 1:
            return pd.Series(counts, index=self.xvar_names, name="var_used")
        return pd.DataFrame(counts, columns=self.xvar_names)

    @cached_property
    def split_depth(self) -> pd.DataFrame | NDArray[Any] | None:
        """The depth at which each row's path first splits on each variable, the root being 1.

        It is a row x variable table or, with "by.tree", a row x variable x tree array.
        """
        depths = self._outputs.get("split_depth")
        if depths is None or depths.ndim == 3:
            return depths
        return pd.DataFrame(depths, index=self._outputs.index, columns=self.xvar_names)
