"""R's plot of a forest: its error against the number of trees, and variable importance."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfsrc.analysis.outcome_selection import choose_outcome, require_result
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.results import Performance, Result
from rfsrc.model.families.base import Family, Part
from rfsrc.plots import style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from rfsrc.plots.figure import Plot

_ERROR_POINTS = 50
_ERROR_WIDTH, _ERROR_HEIGHT = 4.6, 3.2
_MOST_COLUMNS = 1 + len(style.COLOURS)


@arguments.checks_names
def plot(
    obj: Result,
    m_target: Any = None,
    *,
    sorted: bool = True,
    nvar: int = style.MOST_VARIABLES,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    """Plot a forest's error against the number of trees, and its variable importance if any.

    Args:
        obj: A fit or a prediction. If it has no `block_size`, its error is computed at 50 points.
        m_target: The outcome to show, for a multivariate forest. The default is the first.
        sorted: Put the most important variable first.
        nvar: The largest number of variables to draw. The most important are kept.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as "error" and "importance".

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, importance=True, seed=1)
        >>> figure = rf.plot(fit)
        >>> list(figure.frames)
        ['error', 'importance']
    """
    part = choose_outcome(require_result(obj, "plot")._family, m_target)
    naming = Naming.checked(obj._family, time_unit, cause_names)
    arguments.flag("sorted", sorted)
    nvar = arguments.whole("nvar", nvar, 1)
    if obj.err_rate is None:
        raise ValueError(
            "This result has no error to plot. That needs out-of-bag rows or new rows with the "
            'outcome, and a perf_type other than "none".'
        )
    errors = _error_curve(obj._outputs, part)
    importance = Performance(obj._outputs, part).importance
    if importance is None:
        figure = style.new_figure(_ERROR_WIDTH + 1.4, _ERROR_HEIGHT + 0.6, {"error": errors})
        _draw_error(figure.subplots(), errors, obj, part.family, naming)
        return figure

    table = pd.DataFrame(importance).rename_axis("variable")
    shown = style.leading(table, table.iloc[:, 0], nvar, sort=sorted)
    drawn = shown if shown.shape[1] <= _MOST_COLUMNS else shown.iloc[:, :1]
    rows, frames = style.NamedRows(shown.index), {"error": errors, "importance": shown}
    width = rows.width + 2.2 + 1.5 * drawn.shape[1]
    if drawn.shape[1] == 1 and rows.height < 5.5:
        figure = style.new_figure(_ERROR_WIDTH + width, max(_ERROR_HEIGHT, rows.height), frames)
        grid = figure.add_gridspec(1, 2, width_ratios=[_ERROR_WIDTH, width])
    else:
        figure = style.new_figure(max(width, 6.5), _ERROR_HEIGHT + rows.height, frames)
        grid = figure.add_gridspec(2, 1, height_ratios=[_ERROR_HEIGHT, rows.height])
    first, second = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_error(first.subplots(), errors, obj, part.family, naming)
    looks = _looks(part.family, drawn.columns, naming)
    draw_importance(second, drawn, rows, looks, style.out_of(len(shown), len(table)))
    return figure


def _error_curve(outputs: Outputs, part: Part) -> pd.DataFrame:
    if outputs.request.block_size is None and outputs.ensemble is not None:
        step = math.ceil(len(outputs.leaf_counts) / _ERROR_POINTS)
        request = replace(outputs.request, block_size=step)
        outputs = Outputs.of(replace(outputs.ensemble, request=request))
    return pd.DataFrame(Performance(outputs, part).err_rate)


def _looks(family: Family, columns: pd.Index, naming: Naming) -> list[dict[str, Any]]:
    """The label, colour and dashes of each column of errors."""
    if len(family.causes) > 1:
        labels = (style.plain(naming.cause(each), 18) for each in columns)
        return [{"label": label} | style.series(at) for at, label in enumerate(labels)]
    if family.name != "class":
        return [{"label": ""} | style.series(0)]
    classes = [
        {"label": style.plain(each, 18)} | style.series(at) for at, each in enumerate(columns[1:])
    ]
    if len(columns) > _MOST_COLUMNS:
        classes = [{"color": style.SKY, "alpha": 0.5, "linewidth": 0.7} for _ in classes]
        classes[0]["label"] = "Each class"
    return [{"label": "All classes", "color": style.INK, "zorder": 3, "linewidth": 2}, *classes]


def _draw_error(
    axes: Axes, errors: pd.DataFrame, obj: Result, family: Family, naming: Naming
) -> None:
    looks = _looks(family, errors.columns, naming)
    for column, look in zip(errors.to_numpy().T, looks, strict=True):
        axes.plot(errors.index, column, marker="o" if len(errors) < 4 else "", **look)
    measure = family.measure(obj.perf_type).partition(",")[0]
    title = "Out-of-bag error" if obj._has_oob else "Test error"
    if len(obj._family.parts()) > 1:
        title += f": {style.plain(family.outcomes[0].name, 30, 1)}"
    if len(family.causes) == 1 and (event := naming.cause(family.causes[0], "")):
        title += f": {style.plain(event, 30, 1)}"
    style.dress(axes, "Number of trees", measure[0].upper() + measure[1:], title)
    axes.set_xlim(left=0)
    axes.locator_params(axis="x", integer=True)
    if errors.shape[1] > 1:
        style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))


def draw_importance(
    region: FigureBase,
    table: pd.DataFrame,
    rows: style.NamedRows,
    looks: list[dict[str, Any]],
    note: str,
) -> None:
    panels = region.subplots(1, table.shape[1], sharex=True, squeeze=False)[0]
    for axes, column, look in zip(panels, table.to_numpy().T, looks, strict=True):
        axes.barh(rows.places, column, height=0.65, color=look["color"])
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.locator_params(axis="x", nbins=4)
        title = look["label"] or "Increase in error when perturbed"
        style.dress(axes, "Importance", title=title + note * (axes is panels[0]), grid="x")
        rows.label(axes, named=axes is panels[0])
