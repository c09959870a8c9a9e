"""Predictions against each variable: as the rows have it, or with the variable set by hand."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.dependence.profiles import Profiles
from rfsrc.analysis.dependence.sweeps import DEFAULT_POINTS, find_term, settable
from rfsrc.analysis.options import refuse
from rfsrc.analysis.quantities import Quantity
from rfsrc.data import Variable, decode
from rfsrc.data.subsets import read_subset
from rfsrc.forest.results import Performance, Result
from rfsrc.model.interface import FittedModel, require_model
from rfsrc.native.runner import Runner
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.plots.panels import Panel
from rfsrc.utils import arguments
from rfsrc.validation.intervals import partial_limits

if TYPE_CHECKING:
    from rfsrc.plots.figure import Plot

_PANEL_WIDTH, _PANEL_HEIGHT = 2.5, 2.2
_SPREAD_LABEL = "±2 SE of the mean over rows (not a confidence interval)"


@arguments.checks_names
def plot_variable(
    obj: FittedModel,
    xvar_names: Any = None,
    *,
    target: Any = None,
    m_target: Any = None,
    time: float | None = None,
    surv_type: str | None = None,
    class_type: str | None = None,
    partial: bool = False,
    oob: bool = True,
    plots_per_page: int = 4,
    granule: int = 5,
    sorted: bool = True,
    nvar: int = style.MOST_VARIABLES,
    npts: int | None = None,
    smooth_lines: bool | None = None,
    newdata: Any = None,
    subset: Any = None,
    band: str | None = None,
    level: float = 0.95,
    B: int = 100,
    time_unit: Any = None,
    cause_names: Any = None,
    cores: int | None = None,
) -> Plot:
    """Plot the prediction against each variable, in panels that share one vertical scale.

    A marginal plot, the default, shows the rows' predictions against their observed values. A
    partial dependence plot sets the variable to each value in turn, and averages over the rows.

    Args:
        obj: Any fitted model, or a prediction in order to use its rows.
        xvar_names: The variables to draw, by name or position. The default is all of them.
        target: The class, or the status code of the cause. The default is the first.
        m_target: The outcome to show, for a multivariate forest. The default is the first.
        time: The time at which a curve is evaluated. The default is the median of `time_interest`.
        surv_type: For survival, "mort" (mortality, the default), "rel.freq" (mortality divided by
            the sample size), "surv" or "chf". For competing risks, "years.lost" (the default),
            "cif" or "chf".
        class_type: "prob" shows the probability of `target`, and "bayes" the most probable class.
        partial: Draw partial dependence.
        oob: Use only the trees for which each row is out of bag, if the rows are training rows.
        plots_per_page: The number of panels in each row of the figure.
        granule: A variable with at most this many distinct values is drawn like a factor.
        sorted: Put the most important variable first, if the result has importance.
        nvar: The largest number of variables to draw. The first are kept.
        npts: The largest number of values of a numeric variable at which partial dependence is
            computed, 25 by default.
        smooth_lines: Draw a lowess smoother. By default only marginal plots have one.
        newdata: Rows to use in place of the model's own.
        subset: The rows to use, as a mask, positions or labels.
        band: What surrounds partial dependence. "confidence" gives the pointwise intervals of
            `predict_interval`, for which the model is refitted. The default, "rows", is R's band of
            two standard errors of the mean over rows. It shows only how much the rows differ, and
            is far narrower than a confidence interval. "none" draws neither.
        level, B: For band="confidence", the confidence level and the number of half-samples.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.
        cores: The number of threads, as in `rfsrc`.

    Returns:
        A matplotlib figure. Its `frames` hold, under each variable's name, the values "x" and the
        predictions "yhat", with any confidence limits as "lower" and "upper".

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> figure = rf.plot_variable(fit, "karno", partial=True, surv_type="surv", time=90, npts=3)
        >>> figure.frames["karno"][["x", "yhat"]].round(2)
              x  yhat
        0  10.0  0.12
        1  60.0  0.52
        2  99.0  0.67
    """
    model = require_model(obj, "plot_variable", newdata)
    rows = model._require_rows("plot_variable")
    quantity = Quantity.checked(
        obj, m_target, target, time, surv_type, class_type, ("prob", "bayes")
    )
    if not arguments.flag("partial", partial) and npts is not None:
        raise ValueError("npts is the number of values in a partial plot: set partial=True.")
    if not partial or quantity.is_class:
        refuse(plot_variable, "is for a partial plot of numbers: set partial=True", band=band)
    band = arguments.choice(
        "band", "rows" if band is None else band, ("rows", "confidence", "none")
    )
    if band != "confidence":
        refuse(plot_variable, 'is for band="confidence"', level=level, B=B)
    naming = Naming.checked(model._family, time_unit, cause_names)
    npts = DEFAULT_POINTS if npts is None else arguments.whole("npts", npts, 1)
    smooth = not partial if smooth_lines is None else arguments.flag("smooth_lines", smooth_lines)
    granule = arguments.whole("granule", granule, 1)
    per_row = arguments.whole("plots_per_page", plots_per_page, 1)
    asked = _variables(obj, quantity, xvar_names, arguments.flag("sorted", sorted), partial)
    chosen, runner = read_subset(subset, rows.labels), Runner.checked(cores, None)
    profiles = Profiles(model, quantity, chosen, arguments.flag("oob", oob), runner)

    panels, shown = [], asked[: arguments.whole("nvar", nvar, 1)]
    for at in shown:
        variable, observed = model._schema.predictors[at], profiles.rows.x[:, at]
        is_set_whole = partial and variable.basis is not None
        observed = observed[~np.isnan(observed)]
        discrete = variable.kind != "numeric" or len(np.unique(observed)) <= granule
        table = profiles.partial(at, npts) if partial else profiles.marginal(at)
        if is_set_whole:
            variable, observed, discrete = settable(variable), np.empty(0), False
        if smooth and not discrete and not quantity.is_class:
            table["smooth"] = marks.lowess(table["x"].to_numpy(), table["yhat"].to_numpy())
        panels.append(Panel(variable, quantity, table, observed, discrete, partial, naming))
    if band == "confidence":
        tables = {at: panel.table for at, panel in zip(shown, panels, strict=True)}
        limits = partial_limits(profiles, tables, level, B)
        label = f"{100 * level:g}% pointwise confidence interval"
        panels = [
            replace(panel, table=panel.table.join(own), band_label=label)
            for panel, own in zip(panels, limits, strict=True)
        ]
    frames = {panel.variable.name: _labelled(panel) for panel in panels}
    if band == "rows" and partial and not quantity.is_class:
        panels = [_with_spread(panel) for panel in panels]
    title = "Partial dependence" if partial else "Marginal predictions"
    return draw_panels(panels, per_row, title + style.out_of(len(panels), len(asked)), frames)


def _with_spread(panel: Panel) -> Panel:
    yhat, margin = panel.table["yhat"], 2 * panel.table["se"].fillna(0)
    table = panel.table.assign(lower=yhat - margin, upper=yhat + margin)
    return replace(panel, table=table, band_label=_SPREAD_LABEL)


def _variables(
    model: FittedModel, quantity: Quantity, names: Any, by_importance: bool, partial: bool
) -> list[int]:
    """A basis has one partial plot, and a marginal one for each of its columns."""
    schema = model._schema
    names = list(schema.terms) if names is None else names
    listed = list(names) if pd.api.types.is_list_like(names) else [names]
    if partial and listed:
        asked = list(dict.fromkeys(find_term(schema, "xvar_names", name) for name in listed))
    else:
        asked = list(schema.columns("xvar_names", listed))
    if not (isinstance(model, Result) and by_importance and model.importance is not None):
        return asked
    importance = pd.DataFrame(Performance(model._outputs, quantity.part).importance)
    column = quantity.column + (quantity.kind == "prob")  # the overall importance comes first
    merit = importance.iloc[:, column].reindex([schema.predictors[at].term for at in asked])
    return [asked[at] for at in np.argsort(-merit.to_numpy(), kind="stable")]


def _labelled(panel: Panel) -> pd.DataFrame:
    """The panel's table in the data's own terms."""
    table, family = panel.table.copy(), panel.quantity.part.family
    encoded: dict[str, Variable] = {"x": panel.variable}
    if panel.quantity.is_class:
        encoded["yhat"] = family.outcomes[0]
    if "status" in table:
        encoded["status"] = family.outcomes[1]
    for name, variable in encoded.items():
        table[name] = decode([variable], table[[name]], table.index, family.causes).iloc[:, 0].array
    return table


def draw_panels(
    panels: list[Panel], per_row: int, title: str, frames: dict[str, pd.DataFrame]
) -> Plot:
    n_columns = min(per_row, len(panels))
    n_rows = math.ceil(len(panels) / n_columns)
    enlarged = {1: 1.7, 2: 1.35}.get(n_columns, 1) if n_rows == 1 else 1
    lines = [panels[start : start + n_columns] for start in range(0, len(panels), n_columns)]
    widths = [
        max(enlarged * _PANEL_WIDTH, *(each.least_size[0] for each in panels[at::n_columns]))
        for at in range(n_columns)
    ]
    height = max(enlarged * _PANEL_HEIGHT, panels[0].least_size[1])
    figure = style.new_figure(
        max(0.7 + sum(widths), 0.8 + style.text_width([panels[0].band_label])),
        0.5 + sum(height + max(each.footing for each in line) for line in lines),
        frames,
    )
    grid = figure.add_gridspec(n_rows, n_columns, width_ratios=widths)
    for at, panel in enumerate(panels):
        panel.draw(figure.add_subplot(grid[at]), leftmost=at % n_columns == 0)
    limits = np.array([axes.get_ylim() for axes in figure.axes])
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        axes.set_ylim(limits.min(), limits.max())
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    for axes, panel in zip(figure.axes, panels, strict=True):
        if panel.band_label and not panel.discrete:  # a band is a clearer key than a bar
            entries[panel.band_label] = axes.collections[0]
    if panels[0].band_label:
        figure.set_figheight(figure.get_figheight() + 0.3)
    figure.suptitle(title, fontsize=style.LARGE, color=style.INK)
    if entries:
        style.legend(figure, entries.values(), entries, loc="outside lower center", ncols=4)
    return figure
