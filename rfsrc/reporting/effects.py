"""Which variables each model uses, and how: importance and partial dependence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.effects import Sweep
from rfsrc.analysis.dependence.sweeps import estimates_over, settable
from rfsrc.analysis.importance.vimp import vimp
from rfsrc.analysis.outcome_selection import outcomes_of
from rfsrc.analysis.quantities import Quantity
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.fit import Fit
from rfsrc.model.families.base import Part
from rfsrc.model.interface import AppliedModel, FittedModel
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.plots import marks, style
from rfsrc.plots.overview import draw_importance
from rfsrc.plots.panels import Panel
from rfsrc.plots.variables import draw_panels
from rfsrc.reporting import markup
from rfsrc.reporting.contents import Contents, Endpoint
from rfsrc.utils.lazy import cached_property
from rfsrc.validation.sources import OurModel

MOST_CLASSES = 6
_MOST_SCORED, _MOST_AVERAGED = 5000, 1000  # rows, for importance and for partial dependence
_MOST_RANKED = 15
_MOST_PERMUTED = 200  # each costs ten predictions, unless the model is a forest
_QUANTILES, _FEW_VALUES = np.linspace(0.05, 0.95, 19), 5


@dataclass(frozen=True, eq=False)
class Effects:
    name: str
    model: FittedModel
    contents: Contents
    runner: Runner

    @cached_property
    def _new_rows(self) -> Rows | None:
        model, frame = self.model, self.contents.frame
        if frame is None:
            return None
        na_action, numbered = self.contents.options.get("na_action"), frame.reset_index(drop=True)
        rows = OurModel.on(self.name, model, numbered, na_action, self.runner).rows
        return _some(rows)

    @cached_property
    def importance(self) -> tuple[pd.DataFrame, str] | None:
        """By term and by class, cause or outcome; and the rows that it was measured on."""
        model = self.model
        options: dict[str, Any] = {
            name: self.contents.options.get(name) for name in ("seed", "cores")
        }
        if isinstance(model, Fit) and model._has_oob and model.importance is not None:
            return pd.DataFrame(model.importance), "out of bag"
        if isinstance(model, Fit) and model._outputs.forest is None:
            return None
        if isinstance(model, Fit) and model._has_oob and model._training_rows is not None:
            perf_type = "default" if model.perf_type == "none" else None
            found = vimp(model, perf_type=perf_type, **options)
            return pd.DataFrame(found.importance), "out of bag"
        if len(model._schema.terms) > _MOST_PERMUTED:
            return None
        source: FittedModel
        if (
            (rows := self._new_rows) is not None
            and rows.y.size
            and len(known := _with_outcome(rows))
        ):
            source, where = AppliedModel(model, known), "on the validation rows"
        elif model._training_rows is not None:
            where = "out of bag" if model._has_oob else "on the training rows, which flatter it"
            source = model if model._has_oob else AppliedModel(model, _some(model._training_rows))
        else:
            return None
        return pd.DataFrame(vimp(source, **options).importance), where

    def figures(self, endpoint: Endpoint, nvar: int) -> Iterator[markup.Html]:
        model, family = self.model, self.model._family
        if isinstance(model, Fit) and model._outputs.forest is None and not self.importance:
            yield markup.paragraph("This forest kept no trees, so its effects cannot be drawn.")
            return
        outcomes = outcomes_of(family)
        name = endpoint.m_target or self.contents.schema.outcomes[0].name
        part = outcomes.get(name, family.parts()[0])
        cause = endpoint.cause if len(family.causes) > 1 else None
        about = self.name + f", {endpoint.title}" * bool(endpoint.title)
        terms = list(model._schema.terms)
        if self.importance is None:
            yield markup.paragraph(
                "Importance was not measured, since the model has too many variables to permute or "
                "no rows with its outcome. The effects are those of its first variables."
            )
        else:
            table, where = self.importance
            column = part.name if len(outcomes) > 1 else cause
            ranked = table.iloc[:, 0] if column is None else table[column]
            ranked = ranked.sort_values(ascending=False, kind="stable")
            terms = [term for term in ranked.index if term in model._schema.terms]
            perf_type = model.perf_type if isinstance(model, Fit) else "none"
            measure = part.family.measure("default" if perf_type == "none" else perf_type)
            caption = (
                f"The increase in error ({measure.partition(',')[0]}) when a variable is "
                f"perturbed, {where}. Variables that are correlated share their importance."
            )
            yield markup.image(_importance_figure(ranked), f"Importance: {about}", caption)
        shown = [term for term in terms if term not in self.contents.withheld][:nvar]
        if isinstance(model, Fit) and model._outputs.forest is None:
            return
        for quantity in self._quantities(part, cause, endpoint):
            panels = [panel for term in shown if (panel := self._panel(term, quantity))]
            if panels:
                caption = (
                    "The mean prediction when a variable is set to each value, from its 5th to its "
                    "95th percentile. It describes the model, and is not a causal effect. Its "
                    "uncertainty is not shown."
                )
                figure = draw_panels(panels, 4, "", {})
                yield markup.image(figure, f"Partial dependence: {about}", caption)

    def _quantities(self, part: Part, cause: int | None, endpoint: Endpoint) -> list[Quantity]:
        family = part.family
        if family.causes:
            validation, times = self.contents.validation, self.contents.options.get("times")
            times = validation._cohort.task.times if validation else times
            time = None if times is None else family.read_times("times", times).max()
            kind = "cif" if len(family.causes) > 1 else "surv"
            return [Quantity.checked(self.model, None, cause, time, kind, None, ())]
        if family.name != "class":
            return [Quantity(part, "mean", 0, None)]
        classes = range(family.width == 2, min(family.width, MOST_CLASSES))
        return [Quantity(part, "prob", at, None) for at in classes]

    @cached_property
    def _rows(self) -> Rows:
        rows = self.model._training_rows or self._new_rows
        assert rows is not None
        return _some(rows, _MOST_AVERAGED)

    def _panel(self, term: str, quantity: Quantity) -> Panel | None:
        """Without a rug or the extremes, which would show single patients."""
        model, rows, samples = self.model, self._rows, self.contents.samples
        at = model._schema.terms[term][0]
        variable, values = settable(model._schema.predictors[at]), rows.x[:, at]
        if model._schema.predictors[at].basis is not None:
            values = next(each.predictors[term][1] for each in samples if term in each.predictors)
        if not len(values := values[~np.isnan(values)]):
            return None
        grid = np.unique(values)
        discrete = variable.kind != "numeric" or len(grid) <= _FEW_VALUES
        grid = grid if discrete else np.unique(np.quantile(values, _QUANTILES))
        oob = model._has_oob and model._training_rows is not None and isinstance(model, Fit)
        sweep = Sweep(at, variable, grid, True)
        estimates = estimates_over(model, rows, [sweep], quantity.curve, oob, self.runner)
        yhat: Any = mean_of_known(quantity.own(estimates)[:, quantity.column], rows.weights)
        table = pd.DataFrame({"x": grid, "yhat": yhat})
        return Panel(variable, quantity, table, np.empty(0), discrete, True, self.contents.naming)


def _some(rows: Rows, most: int = _MOST_SCORED) -> Rows:
    return rows.take(marks.thinned(len(rows), most))


def _with_outcome(rows: Rows) -> Rows:
    return rows.take(np.flatnonzero(~np.isnan(rows.y).any(axis=1)))


def _importance_figure(ranked: pd.Series) -> Any:
    shown = ranked.iloc[:_MOST_RANKED].to_frame()
    rows = style.NamedRows(shown.index)
    figure = style.new_figure(rows.width + 4.4, rows.height, {})
    note = style.out_of(len(shown), len(ranked))
    draw_importance(figure, shown, rows, [{"label": "", "color": style.BLUE}], note)
    return figure
