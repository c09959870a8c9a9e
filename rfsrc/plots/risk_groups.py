"""What became of the rows in each group of predicted risk, with the numbers at risk."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data.times import TimeScale
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.plots.validation_panels import Comparison, read_groups, stacked
from rfsrc.utils.array_types import Floats
from rfsrc.validation.curves import Groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_USUAL_GROUPS = 3
_FEWEST_AT_RISK = 10  # beyond them the curves are mostly noise
_MOST_BANDS = 4  # more would hide each other
_NAMES = {1: ["All"], 2: ["Low", "High"], 3: ["Low", "Middle", "High"]}
_COLOURS = (style.BLUE, style.SKY, style.GREEN, style.ORANGE, style.PURPLE, style.VERMILION)
_CURVES_HEIGHT, _LINE_HEIGHT = 2.5, 0.19  # inches


def plot_risk_groups(panels: list[Comparison], groups: Any, max_time: Any, naming: Naming) -> Plot:
    wanted = read_groups(groups, _USUAL_GROUPS, True)
    if "class" in panels[0].key:
        return _plot_proportions(panels, wanted)
    panel = panels[-1]
    time, task = panel.cohort.time, panel.cohort.task
    start = min(0.0, time.min())
    end = max(panel.key["time"], np.sort(time)[-min(_FEWEST_AT_RISK, 1 + len(time) // 10)])
    if max_time is not None:
        scale = TimeScale(task.schema.outcomes[0])
        end = min(time.max(), scale.time("max_time", max_time, start))
    ticks, is_survival = _ticks(start, end, naming.length), len(task.schema.causes) == 1
    curves, counts = {}, {}
    for name, risks in panel.risks.items():
        found = risks.groups(wanted)
        members = dict(zip(_labels(found), found.members, strict=True))
        curves[name] = _by_group({each: risks.incidence(own, end) for each, own in members.items()})
        if is_survival:
            limits = 1 - curves[name][["estimate", "upper", "lower"]].to_numpy()
            curves[name][["estimate", "lower", "upper"]] = limits
        counts[name] = _by_group(
            {
                each: pd.DataFrame({"time": ticks, "n": (time[own, None] >= ticks).sum(axis=0)})
                for each, own in members.items()
            }
        )
    frames = {
        key: pd.concat(tables, names=["model"]).reset_index(0).reset_index(drop=True)
        for key, tables in (("risk_groups", curves), ("at_risk", counts))
    }
    n_groups = max(table["group"].nunique() for table in counts.values())
    heights = [_CURVES_HEIGHT, _LINE_HEIGHT * n_groups]
    figure, cells = style.new_grid(len(curves), 2, 5, sum(heights) + 1.45, frames)
    top = (
        1 if is_survival else min(1, 1.1 * frames["risk_groups"][["estimate", "upper"]].max().max())
    )
    y = naming.curve(task.schema.causes, task.cause)
    for name, cell in zip(curves, cells, strict=True):
        grid = cell.subgridspec(2, 1, height_ratios=heights)
        axes = figure.add_subplot(grid[0])
        _draw_curves(axes, curves[name], start, is_survival, naming.length)
        style.dress(axes, naming.axis(), style.plain(y, 32), _title(name, panel, naming))
        margin = 0.04 * (end - start)
        axes.set_xlim((start - margin) / naming.length, (end + margin) / naming.length)
        axes.set(xticks=ticks / naming.length, ylim=(-0.02 * top, 1.02 * top))
        style.legend(axes, loc="best", **style.ON_WHITE)
        _draw_counts(figure.add_subplot(grid[1], sharex=axes), counts[name], naming.length)
    return figure


def _title(name: str, panel: Comparison, naming: Naming) -> str:
    opening = f"{name}: by" if panel.names_models else "By"
    return style.plain(f"{opening} predicted risk at {naming.moment(panel.key['time'])}", 46)


def _by_group(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["group"]).reset_index(0).reset_index(drop=True)


def _ticks(start: float, end: float, length: float) -> Floats:
    """In the outcome's unit, and round in the one that is shown."""
    from matplotlib.ticker import MaxNLocator

    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(start / length, end / length)
    own = np.round(np.asarray(ticks) * length, 10)
    inside: Floats = own[(own >= start) & (own <= end)]
    return inside


def _labels(groups: Groups) -> list[str]:
    count = len(groups.members)
    if groups.bounds is None:
        middle = map(str, range(2, count))
        return _NAMES.get(count, ["1 (lowest)", *middle, f"{count} (highest)"])
    return [
        f"< {100 * high:g}%"
        if np.isinf(low)
        else f"≥ {100 * low:g}%"
        if np.isinf(high)
        else f"{100 * low:g} to {100 * high:g}%"
        for low, high in groups.bounds
    ]


def _look(number: int, count: int) -> dict[str, Any]:
    """From blue for the lowest risk to red for the highest."""
    colour = _COLOURS[int(number * (len(_COLOURS) - 1) / max(1, count - 1))]
    return style.series(number) | {"color": colour}


def _draw_curves(
    axes: Axes, table: pd.DataFrame, start: float, is_survival: bool, length: float
) -> None:
    groups = table.groupby("group", sort=False)
    for number, (label, own) in enumerate(groups):
        look, x = _look(number, len(groups)), np.append(start, own["time"]) / length
        y, lower, upper = (
            np.append(float(is_survival), own[name]) for name in ("estimate", "lower", "upper")
        )
        if len(groups) <= _MOST_BANDS:
            marks.step_band(axes, x, lower, upper, look["color"])
        axes.step(x, y, where="post", linewidth=1.5, label=label, **look)


def _draw_counts(axes: Axes, table: pd.DataFrame, length: float) -> None:
    groups = table.groupby("group", sort=False)
    look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": style.SMALL}
    for number, (_, own) in enumerate(groups):
        for time, count in zip(own["time"], own["n"], strict=True):
            axes.text(time / length, number, f"{count:,}", color=style.INK, **look)
    axes.set_yticks(range(len(groups)), table["group"].unique(), fontsize=style.SMALL)
    for number, label in enumerate(axes.get_yticklabels()):
        label.set_color(_look(number, len(groups))["color"])
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.set_title("Number at risk", fontsize=style.SMALL, color=style.INK, loc="left", pad=3)
    axes.tick_params(length=0, labelbottom=False, pad=4 + 2 * len(str(table["n"].max())))
    axes.spines[:].set_visible(False)
    axes.set_facecolor("white")
    axes.grid(False)


def _plot_proportions(panels: list[Comparison], wanted: int | Floats) -> Plot:
    """For classes: each group's observed proportion, beside its mean prediction."""
    tables = []
    for panel in panels:
        found = {name: risks.groups(wanted) for name, risks in panel.risks.items()}
        tables.append(
            {
                name: panel.risks[name].calibration(own).assign(group=_labels(own))
                for name, own in found.items()
            }
        )
    frame = stacked(panels, tables)
    parts = [
        (panel, *each) for panel, own in zip(panels, tables, strict=True) for each in own.items()
    ]
    width = max(3.7, 0.8 + 0.8 * max(len(table) for *_, table in parts))
    figure, cells = style.new_grid(len(parts), 3, width, 3.2, {"risk_groups": frame})
    for (panel, name, table), cell in zip(parts, cells, strict=True):
        axes, places = figure.add_subplot(cell), np.arange(len(table))
        colours = [_look(number, len(table))["color"] for number in range(len(table))]
        axes.bar(places, table["estimate"], 0.6, color=colours, alpha=0.45)
        axes.vlines(places, table["lower"], table["upper"], color=style.INK, linewidth=1)
        look: dict[str, Any] = {"color": style.INK, "markerfacecolor": "white", "markersize": 5}
        axes.plot(
            places,
            table["predicted"],
            marks.marker(3),
            label="Mean predicted",
            clip_on=False,
            **look,
        )
        labels = [
            f"{label}\nn = {n:,}" for label, n in zip(table["group"], table["n"], strict=True)
        ]
        axes.set_xticks(places, labels)
        axes.set_ylim(0, min(1.02, 1.15 * frame[["upper", "predicted"]].max().max()))
        title = style.plain(f"{name}: " * panel.names_models + panel.subject, 34)
        style.dress(axes, "Group of predicted probability", "Observed proportion", title)
    style.legend(figure.axes[0], loc="upper left", handletextpad=0)
    return figure
