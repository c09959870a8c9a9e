"""Treatment effects with their intervals: TOC, Qini and survival curves, and groups."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from rfsrc.data.labels import as_tuple
from rfsrc.grf.arm_survival import AverageSurvival
from rfsrc.grf.estimates import USUAL_LEVEL, Estimates
from rfsrc.grf.qini import QiniCurve
from rfsrc.grf.ranking import RankedEffect
from rfsrc.plots import style
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_WIDTH, _HEIGHT = 6.0, 3.8


def _band(axes: Axes, x: Any, table: pd.DataFrame, number: int, label: str, **line: Any) -> None:
    look = style.series(number)
    if len(table) == 1:
        axes.vlines(x, table["lower"], table["upper"], color=look["color"], linewidth=1.2)
        line["marker"] = "o"
    step: Any = "post" if "drawstyle" in line else None
    shade = {"color": look["color"], "alpha": 0.15, "linewidth": 0}
    axes.fill_between(x, table["lower"], table["upper"], step=step, **shade)
    axes.plot(x, table["estimate"], linewidth=1.6, label=style.plain(label), **look | line)


def _titled(title: str, level: float) -> str:
    return f"{title}, with {100 * level:g}% intervals"


@arguments.checks_names
def plot_toc(effect: RankedEffect, *, level: float = USUAL_LEVEL) -> Plot:
    table = effect.curve(level)
    figure = style.new_figure(_WIDTH, _HEIGHT, {"TOC": table})
    axes, rules = figure.subplots(), list(table.groupby("priority", sort=False))
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    for number, (name, own) in enumerate(rules[:2]):  # a third is their difference
        _band(axes, own["q"], own, number, str(name))
    title = _titled("Targeting operator characteristic", level)
    style.dress(axes, "Fraction treated", "Effect in that fraction, less the average", title)
    if len(rules) > 1:
        style.legend(axes)
    return figure


@arguments.checks_names
def plot_qini(curve: QiniCurve, *, level: float = USUAL_LEVEL) -> Plot:
    assert curve.differences is not None
    table = curve.to_frame(level).assign(untargeted=curve.estimate - curve.differences.estimate)
    figure = style.new_figure(_WIDTH, _HEIGHT, {"qini": table})
    axes, drawn = figure.subplots(), table.reindex([0, *table.index], fill_value=0)
    _band(axes, drawn.index, drawn, 0, "by priority")
    axes.plot(drawn.index, drawn["untargeted"], "--", color=style.SLATE, label="untargeted")
    style.dress(axes, "Mean spend", "Mean gain", _titled("Qini curve", level))
    style.legend(axes)
    return figure


@arguments.checks_names
def plot_average_survival(curves: AverageSurvival, *, level: float = USUAL_LEVEL) -> Plot:
    table = curves.to_frame(level)
    figure = style.new_figure(_WIDTH, _HEIGHT, {"survival": table})
    axes = figure.subplots()
    for number, (arm, own) in enumerate(table.groupby(level="arm")):
        times = own.index.get_level_values("time")
        _band(axes, times, own, number, f"W = {arm}", drawstyle="steps-post")
    axes.set(ylim=(-0.02, 1.02))
    style.dress(axes, "Time", "Survival probability", _titled("Adjusted survival", level))
    style.legend(axes)
    return figure


@arguments.checks_names
def plot_estimates(estimates: Estimates, *, level: float = USUAL_LEVEL) -> Plot:
    table = estimates.to_frame(level)
    shown = table.head(style.MOST_VARIABLES)
    rows = style.NamedRows(", ".join(map(str, as_tuple(label))) for label in shown.index)
    figure = style.new_figure(rows.width + 4.5, rows.height, {"estimates": table})
    axes = figure.subplots()
    if estimates._is_effect:
        axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.hlines(rows.places, shown["lower"], shown["upper"], color=style.BLUE, linewidth=1.2)
    axes.plot(shown["estimate"], rows.places, "s", color=style.BLUE, markersize=4)
    title = estimates._title + style.out_of(len(shown), len(table))
    style.dress(axes, _titled("Estimates", level), title=title, grid="x")
    rows.label(axes)
    return figure
