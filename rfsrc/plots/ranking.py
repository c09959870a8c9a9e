"""Variables in order of merit: by importance with its confidence limits, or by minimal depth."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.depth.minimal_depth import MaxSubtree, max_subtree
from rfsrc.analysis.importance.intervals import (
    Regions,
    Subsample,
    SubsampleRegions,
    extract_subsample,
)
from rfsrc.analysis.outcome_selection import choose_outcome
from rfsrc.forest.model import Forest
from rfsrc.forest.results import Result
from rfsrc.plots import style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_CHART_WIDTH = 5
_LEGEND_HEIGHT = 0.3
_ERROR_HEIGHT = 1.0
_MARGINS = 0.65  # of a panel's height, what its axis and labels take
_LIMITS = ["lower", "q25", "middle", "q75", "upper"]
_LOOKS: dict[bool, dict[str, Any]] = {
    True: {"color": style.BLUE, "markerfacecolor": style.BLUE},
    False: {"color": style.GREY, "markerfacecolor": "white"},
}


@arguments.checks_names
def plot_subsample(
    obj: Subsample,
    alpha: float = 0.01,
    xvar_names: Any = None,
    *,
    standardize: bool = True,
    normal: bool = True,
    jknife: bool = False,
    target: Any = None,
    m_target: Any = None,
    pmax: int = 75,
    main: str = "",
    sorted: bool = True,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    """Plot each variable's importance, with its quartiles and confidence limits.

    If `subsample` was run with `performance=True`, the model's error has a panel below the
    variables.

    Args:
        obj: A result of `subsample`.
        xvar_names: The variables to draw, by name or position. The default is all of them.
        normal: Use normal-theory limits, rather than the quantiles of the replicates.
        jknife: Take the variance of the normal limits from the delete-d jackknife.
        pmax: The largest number of variables to draw. The most important are kept.
        main: The title. By default it names the kind of limits.
        sorted: Put the most important variable first.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.

    The other arguments are as in `extract_subsample`.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as "limits" and, after
        `performance=True`, "error".

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.rfsrc("Temp ~ Wind + Month", airquality, ntree=50, importance=True, seed=1)
        >>> figure = rf.plot_subsample(rf.subsample(fit, B=25, seed=1), alpha=0.05)
        >>> figure.frames["limits"][["lower", "importance", "upper"]].round(1)
                  lower  importance  upper
        variable
        Month       0.4         0.5    0.7
        Wind        0.0         0.1    0.2
    """
    regions = extract_subsample(obj, alpha, target, m_target, standardize)
    method, limits = _limits(
        regions, arguments.flag("normal", normal), arguments.flag("jknife", jknife)
    )
    table = limits.T.set_axis(_LIMITS, axis=1).rename_axis("variable")
    table = table.assign(importance=regions.vmp, signif=table["lower"] > 0)
    is_error = (np.arange(len(table)) == len(table) - 1) & obj._has_error
    if xvar_names is not None:
        chosen = list(arguments.positions("xvar_names", xvar_names, list(table.index), "variables"))
        table, is_error = table.iloc[chosen], is_error[chosen]
    variables, error = table[~is_error], table[is_error]
    pmax, sort = arguments.whole("pmax", pmax, 1), arguments.flag("sorted", sorted)
    shown = style.leading(variables, variables["importance"], pmax, sort=sort)

    title = f"{100 * (1 - regions.alpha):g}% {method} limits"
    title = style.plain(main or title + style.out_of(len(shown), len(variables)), 55)
    family = obj.rf._family
    naming = Naming.checked(family, time_unit, cause_names)
    subject = regions.title * (family.n_errors > 1)
    for code in family.causes:
        if subject in ("", f"cause {code}"):
            subject = naming.cause(code, subject)
    scale = f" for {style.plain(subject, 30, 1)}" if subject else ""
    if standardize and choose_outcome(obj.rf._family, m_target).family.name == "regr":
        scale += ", standardized"
    if shown.empty:
        figure, axes, _ = _chart(error, "limits")
        _draw_error(axes, error, scale, title)
        return figure

    rows = style.NamedRows(shown.index)
    heights, frames = [rows.height + _LEGEND_HEIGHT], {"limits": shown}
    if len(error):
        heights, frames = [*heights, _ERROR_HEIGHT], frames | {"error": error}
    figure = style.new_figure(rows.width + _CHART_WIDTH, sum(heights), frames)
    ratios = [each - _MARGINS for each in heights]
    axes, *below = figure.subplots(len(heights), squeeze=False, height_ratios=ratios)[:, 0]
    for signif, own in shown.reset_index(drop=True).groupby("signif"):
        _draw_limits(axes, own, _LOOKS[bool(signif)]["color"])
    axes.axvline(0, color=style.INK, linewidth=0.8)
    _draw_dots(axes, shown["middle"], shown["signif"], "Lower limit above 0", "Not above 0")
    style.dress(axes, f"Importance{scale}", title=title, grid="x")
    rows.label(axes)
    for each in below:
        _draw_error(each, error, scale, "")
    style.legend(figure, loc="outside lower center", ncols=2)
    return figure


def _draw_limits(axes: Axes, table: pd.DataFrame, colour: str) -> None:
    axes.hlines(table.index, table["lower"], table["upper"], color=colour, linewidth=1)
    axes.hlines(table.index, table["q25"], table["q75"], color=colour, linewidth=7, alpha=0.4)


def _draw_error(axes: Axes, error: pd.DataFrame, scale: str, title: str) -> None:
    """The model's error has an axis of its own: it is no importance, and 0 is no mark for it."""
    _draw_limits(axes, error.reset_index(drop=True), style.INK)
    axes.plot(error["middle"], range(len(error)), "D", markersize=5, color=style.INK)
    style.dress(axes, f"Prediction error{scale}", title=title, grid="x")
    style.NamedRows(["Model"] * len(error)).label(axes)


def _limits(regions: Regions, normal: bool, jknife: bool) -> tuple[str, pd.DataFrame]:
    if not jknife:
        return ("normal", regions.ci_Z) if normal else ("nonparametric", regions.ci)
    if not normal or not isinstance(regions, SubsampleRegions):
        raise ValueError("jknife=True needs normal=True, and subsamples rather than the bootstrap.")
    return "jackknife", regions.ci_jk_Z


@arguments.checks_names
def plot_minimal_depth(
    obj: MaxSubtree | Result | Forest, *, nvar: int = style.MOST_VARIABLES
) -> Plot:
    """Plot each variable's minimal depth, with the threshold expected of a noise variable.

    A variable that is first split on near the root has a small minimal depth, and tends to be a
    strong predictor.

    Args:
        obj: A result of `max_subtree`, or a fit of any family.
        nvar: The largest number of variables to draw. The shallowest are kept.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as "depth".

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> figure = rf.plot_minimal_depth(fit)
        >>> figure.frames["depth"].head(2).round(1)
                  depth  threshold  selected
        variable
        karno       0.9        2.9      True
        celltype    2.3        2.9      True
    """
    nvar = arguments.whole("nvar", nvar, 1)
    depths = obj if isinstance(obj, MaxSubtree) else max_subtree(obj, 1)
    table = depths.minimal_depth.to_frame("depth").rename_axis("variable")
    table = table.assign(threshold=depths.threshold, selected=table.index.isin(depths.topvars))
    shown = style.leading(table, -table["depth"], nvar, sort=True)

    figure, axes, rows = _chart(shown, "depth")
    _draw_dots(axes, shown["depth"], shown["selected"], "Selected", "Not selected")
    label = f"Threshold, {depths.threshold:.3g}"
    axes.axvline(depths.threshold, color=style.VERMILION, linestyle="--", lw=1.2, label=label)
    title = f"Minimal depth{style.out_of(len(shown), len(table))}"
    style.dress(axes, "Mean depth of the first split", title=title, grid="both")
    rows.label(axes)
    style.legend(figure, loc="outside lower center", ncols=3)
    return figure


def _chart(table: pd.DataFrame, name: str) -> tuple[Plot, Axes, style.NamedRows]:
    rows = style.NamedRows(table.index)
    figure = style.new_figure(
        rows.width + _CHART_WIDTH, rows.height + _LEGEND_HEIGHT, {name: table}
    )
    return figure, figure.subplots(), rows


def _draw_dots(axes: Axes, values: pd.Series, chosen: pd.Series, yes: str, no: str) -> None:
    for state, label in ((True, yes), (False, no)):
        own = values.reset_index(drop=True)[chosen.to_numpy() == state]
        if len(own):
            axes.plot(own, own.index, "o", markersize=5, label=label, **_LOOKS[state])
