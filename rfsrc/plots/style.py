"""The look that all plots share. It is set on each figure, never in matplotlib's settings."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

    from rfsrc.plots.figure import Plot

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY = "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, SLATE, GREY, FAINT = "#222222", "#5F5F5F", "#888888", "#E6E6E6"
_DASHES = ("-", "--", "-.", ":")

SMALL, NORMAL, LARGE = 8.5, 9.5, 10.5  # points
MOST_VARIABLES = 100  # drawn unless more are asked for
ON_WHITE: dict[str, Any] = {"frameon": True, "edgecolor": "none", "facecolor": "white"}  # a legend


def new_figure(width: float, height: float, frames: Mapping[str, pd.DataFrame]) -> Plot:
    """An empty figure of that size in inches, which carries the numbers that it will show."""
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    from rfsrc.plots.figure import Plot

    layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.08, wspace=0, hspace=0)
    size = (width + 1e-9, height + 1e-9)  # older matplotlib cuts 819.9999 pixels to 819
    figure = Plot(figsize=size, layout=layout, facecolor="white")
    figure.frames = dict(frames)
    return figure


def new_grid(
    count: int, across: int, width: float, height: float, frames: Mapping[str, pd.DataFrame]
) -> tuple[Plot, list[Any]]:
    """A figure with a cell of that size for each of so many panels."""
    n_columns = 2 if (count, across) == (4, 3) else min(count, across)
    n_rows = math.ceil(count / n_columns)
    figure = new_figure(width * n_columns, height * n_rows, frames)
    grid = figure.add_gridspec(n_rows, n_columns)
    return figure, [grid[at] for at in range(count)]


def plain(text: object, width: int = 36, lines: int = 2) -> str:
    """Any text that a user chose, wrapped, and safe from mathtext and from being left off legends.

    Text that does not fit loses its middle, as names that begin alike often differ at the end.
    """
    from matplotlib import rcParams

    whole = " ".join(str(text).split())
    parts, kept = textwrap.wrap(whole, width), min(len(whole), width * lines) // 2
    while len(parts) > lines:
        parts = textwrap.wrap(f"{whole[:kept].rstrip()}…{whole[-kept:].lstrip()}", width)
        kept -= 1
    wrapped = "\n".join(parts)
    if rcParams["text.parse_math"]:
        wrapped = wrapped.replace("$", r"\$")
    return f" {wrapped}" if wrapped.startswith("_") else wrapped


def series(number: int) -> dict[str, Any]:
    """The colour and dashes of one of several lines. Dashes tell them apart in grey print too."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def dress(axes: Axes, x: str = "", y: str = "", title: str = "", grid: Any = "y") -> None:
    """Label a panel and give it the common look. `grid` is "x", "y" or "both"."""
    axes.set_facecolor("white")
    axes.set_xlabel(x, fontsize=NORMAL, color=INK)
    axes.set_ylabel(y, fontsize=NORMAL, color=INK)
    axes.set_title(title, fontsize=LARGE, color=INK, loc="left")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=SMALL, color=GREY, labelcolor=INK, length=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.offsetText.set_fontsize(SMALL)
    axes.grid(False)
    axes.grid(True, axis=grid, color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)


def label_dates(axes: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=2, maxticks=5)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def legend(owner: Axes | FigureBase, *entries: Any, **options: Any) -> None:
    look = {"frameon": False, "fontsize": SMALL, "title_fontsize": SMALL, "labelcolor": INK}
    owner.legend(*entries, **look | options)


def text_width(labels: Iterable[str]) -> float:
    """About how many inches the longest line takes, at the small size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, measure = FontProperties(size=SMALL), text_to_path.get_text_width_height_descent
    lines = {line for label in labels for line in label.split("\n") if line}
    points = max((measure(line, font, False)[0] for line in lines), default=0.0)
    return 1.06 * points / 72  # hinting widens small text a little


class NamedRows:
    """The vertical axis of a chart that has a row for each name, the first at the top."""

    def __init__(self, names: Iterable[object]) -> None:
        self._labels = [plain(name, 44) for name in names]

    @property
    def places(self) -> Sequence[int]:
        return range(len(self._labels))

    @property
    def width(self) -> float:
        """Of the names, in inches."""
        return text_width(self._labels)

    @property
    def height(self) -> float:
        """Of the chart, with its title and horizontal axis."""
        wrapped = any("\n" in label for label in self._labels)
        return 1.2 + max(len(self._labels), 5) * (0.33 if wrapped else 0.2)

    def label(self, axes: Axes, *, named: bool = True) -> None:
        axes.set_yticks(self.places if named else [], self._labels if named else [])
        axes.set_ylim(len(self._labels) - 0.3, -0.7)
        axes.tick_params(axis="y", length=0)
        if len(self._labels) > 40:  # the bottom of a tall chart is far from its leading rows
            axes.tick_params(axis="x", labeltop=True)


def leading(table: pd.DataFrame, merit: pd.Series, most: int, *, sort: bool) -> pd.DataFrame:
    """The rows of highest merit: the best first if `sort`, else in their own order."""
    best = np.argsort(-merit.to_numpy(np.float64), kind="stable")[:most]
    return table.iloc[best if sort else np.sort(best)]


def out_of(shown: int, total: int) -> str:
    """What a title ends with if some variables are left out."""
    return f" ({shown:,} of {total:,})" if shown < total else ""
