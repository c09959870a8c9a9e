"""A validation's figures: calibration, ROC and decision curves, and the choice among them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.options import refuse
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.plots.risk_groups import plot_risk_groups
from rfsrc.plots.validation_panels import Comparison, comparisons, read_groups, stacked
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.validation.results import Validation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

KINDS = ("calibration", "decision", "roc", "risk_groups")
_SIDE = 3.7  # inches
_ROWS_A_GROUP = 40
_N_BINS = 25
_AXIS_ENDS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1])


@arguments.checks_names
def plot(
    result: Validation,
    kind: str = "calibration",
    *,
    models: Any = None,
    time: Any = None,
    target: Any = None,
    groups: Any = None,
    thresholds: Any = None,
    max_time: Any = None,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    kind, task = arguments.choice("kind", kind, KINDS), result._cohort.task
    if kind != "calibration" and task.times is None and not task.classes:
        raise ValueError(f'{kind!r} is a figure of risks. For regression there is "calibration".')
    if kind in ("decision", "roc"):
        refuse(plot, 'is for "calibration" and "risk_groups"', groups=groups)
    if kind != "decision":
        refuse(plot, 'is for "decision"', thresholds=thresholds)
    if kind != "risk_groups" or task.times is None:
        refuse(plot, 'is for the curves of "risk_groups"', max_time=max_time)
    naming = Naming.checked(task.schema, time_unit, cause_names)
    panels = comparisons(result, models, time, target, naming)
    if kind == "risk_groups":
        return plot_risk_groups(panels, groups, max_time, naming)
    if kind == "calibration":
        return plot_calibration(panels, groups, result.level)
    return plot_roc(panels, result) if kind == "roc" else plot_decision(panels, thresholds)


def _axis_end(largest: float) -> float:
    """A round risk, so that those of a rare outcome fill the panel."""
    return float(_AXIS_ENDS[np.searchsorted(_AXIS_ENDS[:-1], largest)])


def _model_look(panel: Comparison, name: str) -> dict[str, Any]:
    label = style.plain(name, 24) if panel.names_models else "Model"
    return {"label": label} | style.series(panel.numbers[name])


def _figure(
    panels: list[Comparison], height: float, frames: dict[str, pd.DataFrame]
) -> tuple[Plot, list[Any]]:
    return style.new_grid(len(panels), 3, _SIDE, height, frames)


def _legend_below(figure: Plot, axes: Axes, n_panels: int) -> None:
    handles, labels = axes.get_legend_handles_labels()
    room = _SIDE * min(n_panels, 3) - 0.2
    n_columns = max(1, min(len(labels), int(room / (style.text_width(labels) + 0.45))))
    lines = sum(max(each.count("\n") for each in labels) + 1 for _ in labels[::n_columns])
    figure.set_figheight(figure.get_figheight() + 0.15 + 0.2 * lines)
    options = {"loc": "outside lower center", "ncols": n_columns, "columnspacing": 1.2}
    style.legend(figure, handles, labels, **options)


def plot_calibration(
    panels: list[Comparison], groups: Any, level: float, *, histograms: bool = True
) -> Plot:
    """The report goes without `histograms`, in which a bar may be one patient."""
    is_risk = panels[0].is_risk
    usual = int(np.clip(len(panels[0].cohort) // _ROWS_A_GROUP, 3, 10))
    wanted = read_groups(groups, usual, is_risk)
    tables = [
        {name: each.calibration(each.groups(wanted)) for name, each in panel.risks.items()}
        for panel in panels
    ]
    ranges = [_range_of(*pair) for pair in zip(panels, tables, strict=True)]
    frames = {"calibration": stacked(panels, tables)}
    counts = [_histograms(*pair) for pair in zip(panels, ranges, strict=True)]
    if histograms:
        frames["histogram"] = stacked(panels, counts)
    figure, cells = _figure(panels, _SIDE + 0.55 * histograms, frames)
    for panel, own, bins, limits, cell in zip(panels, tables, counts, ranges, cells, strict=True):
        grid = cell.subgridspec(2, 1, height_ratios=[7, 1]) if histograms else [cell]
        axes = figure.add_subplot(grid[0])
        _draw_calibration(axes, panel, own, limits)
        x = "Predicted " + panel.quantity
        y = f"Observed {'proportion' if 'class' in panel.key else panel.quantity}"
        y = f"{y}, with {100 * level:g}% interval"
        style.dress(axes, x * (not histograms), style.plain(y, 42), panel.title(34), "both")
        if histograms:
            axes.tick_params(labelbottom=False)
            _draw_histograms(figure.add_subplot(grid[1], sharex=axes), panel, bins, x)
    _legend_below(figure, figure.axes[0], len(panels))
    return figure


def _range_of(panel: Comparison, tables: dict[str, pd.DataFrame]) -> tuple[float, float]:
    drawn = pd.concat(tables.values())[["predicted", "estimate", "lower", "upper"]].to_numpy()
    values = np.concatenate([drawn.ravel(), *(each.repeats[0] for each in panel.risks.values())])
    low, high = np.nanmin(values), np.nanmax(values)
    if panel.is_risk:
        return 0, _axis_end(high)
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def _histograms(panel: Comparison, limits: tuple[float, float]) -> dict[str, pd.DataFrame]:
    edges = np.linspace(*limits, _N_BINS + 1)
    shares = {
        name: np.histogram(each.repeats[0].clip(*limits), edges, weights=panel.cohort.shares)[0]
        for name, each in panel.risks.items()
    }
    return {
        name: pd.DataFrame({"left": edges[:-1], "right": edges[1:], "share": own})
        for name, own in shares.items()
    }


def _draw_calibration(
    axes: Axes, panel: Comparison, tables: dict[str, pd.DataFrame], limits: tuple[float, float]
) -> None:
    for name, table in tables.items():
        look = _model_look(panel, name)
        look["marker"] = marks.marker(panel.numbers[name])
        x = table["predicted"]
        axes.vlines(x, table["lower"], table["upper"], color=look["color"], lw=0.9, alpha=0.6)
        axes.plot(x, table["estimate"], linewidth=1.2, markersize=4.5, **look)
    axes.plot(limits, limits, color=style.GREY, linewidth=0.8, label="Ideal", zorder=1)
    margin = 0.02 * (limits[1] - limits[0])
    shown = (limits[0] - margin, limits[1] + margin)
    axes.set(xlim=shown, ylim=shown)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])


def _draw_histograms(
    axes: Axes, panel: Comparison, tables: dict[str, pd.DataFrame], label: str
) -> None:
    for name, table in tables.items():
        edges, look = [*table["left"], table["right"].iloc[-1]], style.series(panel.numbers[name])
        axes.stairs(table["share"], edges, fill=True, color=look["color"], alpha=0.15, linewidth=0)
        axes.stairs(table["share"], edges, linewidth=0.9, **look)
    style.dress(axes, style.plain(label, 42), "Rows", grid="x")
    axes.set_yticks([])


def plot_roc(panels: list[Comparison], result: Validation) -> Plot:
    whole = [{name: each.roc() for name, each in panel.risks.items()} for panel in panels]
    tables = [
        {name: table.iloc[marks.thinned(len(table))] for name, table in own.items()}
        for own in whole
    ]
    scores = result.scores[result.scores["measure"] == "auc"]
    areas = [
        {
            name: scores.loc[scores["model"] == name, ["estimate", "lower", "upper"]].iloc[
                [panel.position]
            ]
            for name in panel.risks
        }
        for panel in panels
    ]
    frames = {"roc": stacked(panels, tables), "auc": stacked(panels, areas)}
    figure, cells = _figure(panels, _SIDE + 0.1, frames)
    for panel, own, area, cell in zip(panels, tables, areas, cells, strict=True):
        axes = figure.add_subplot(cell)
        axes.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.8)
        for name, table in own.items():
            text = "{:.2f} ({:.2f} to {:.2f})".format(*area[name].iloc[0])
            joint = ": " if len(name) <= 10 else ":\n"  # which keeps the legend off the curves
            label = (style.plain(name, 24, 1) + joint) * panel.names_models + text
            look = style.series(panel.numbers[name])
            axes.plot(1 - table["specificity"], table["sensitivity"], lw=1.5, label=label, **look)
        axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        style.dress(axes, "1 \N{MINUS SIGN} specificity", "Sensitivity", panel.title(34), "both")
        title = f"AUC ({100 * result.level:g}% interval)"
        style.legend(axes, loc="lower right", title=title, alignment="left", **style.ON_WHITE)
    return figure


def plot_decision(panels: list[Comparison], thresholds: Any) -> Plot:
    tables = []
    for panel in panels:
        grid = _thresholds(panel, thresholds)
        tables.append({name: each.net_benefits(grid) for name, each in panel.risks.items()})
    figure, cells = _figure(panels, _SIDE - 0.3, {"decision": stacked(panels, tables)})
    for panel, own, cell in zip(panels, tables, cells, strict=True):
        axes, first = figure.add_subplot(cell), next(iter(own.values()))
        for name, table in own.items():
            axes.plot(table["threshold"], table["estimate"], lw=1.5, **_model_look(panel, name))
        look: dict[str, Any] = {"linewidth": 1, "zorder": 1.5}
        axes.plot(first["threshold"], first["treat_all"], c=style.GREY, label="Treat all", **look)
        axes.axhline(0, color=style.INK, label="Treat none", **look)
        top = max(table[["estimate", "treat_all"]].to_numpy().max() for table in own.values())
        top = top if top > 0 else 0.1
        axes.set_ylim(-0.15 * top, 1.08 * top)
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
        style.dress(axes, "Risk threshold", "Net benefit", panel.title(34))
    _legend_below(figure, figure.axes[0], len(panels))
    return figure


def _thresholds(panel: Comparison, given: Any) -> Floats:
    if given is None:
        end = _axis_end(max(np.quantile(each.repeats[0], 0.99) for each in panel.risks.values()))
        return (np.arange(1, 100) * end / 100).round(10)
    chosen = np.unique(arguments.numbers("thresholds", given))
    if len(chosen) < 3:
        raise ValueError(
            "thresholds must hold the points of the curve, as numpy.linspace(0.01, 0.5, 50) does."
        )
    return np.array([arguments.between("thresholds", each, 0, 1) for each in chosen.tolist()])
