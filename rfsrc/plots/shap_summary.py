"""The summary of SHAP values: a swarm of rows for each variable, the most important at the top."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import choose_label
from rfsrc.analysis.shapley.explanations import ShapValues
from rfsrc.data import Variable
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from rfsrc.plots.figure import Plot

_CHART_WIDTH, _ROW_HEIGHT = 5.8, 0.34  # inches
_HALF_SWARM = 0.38  # of a row's height
_N_BINS = 80
_LOOSE_STACK = 12  # dots that fill a row's height without overlapping


def draw_summary(
    shap: ShapValues,
    output: Any = None,
    *,
    nvar: int = 20,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    from matplotlib.colors import LinearSegmentedColormap

    labels, nvar = shap.outputs.tolist(), arguments.whole("nvar", nvar, 1)
    output = 0 if output is None else choose_label("output", output, labels, "outputs")
    explained, values = shap._explained, shap._values[:, :, output]
    title, divisor = explained.titles[output], 1.0
    if explained.quantities:
        quantity = explained.quantities[output]
        naming = Naming.checked(quantity.part.family, time_unit, cause_names)
        title, divisor = naming.quantity(quantity), naming.divisor(quantity)
    known = np.flatnonzero(~np.isnan(values[:, 0]))
    if not len(known):
        raise ValueError("There is nothing to draw: no row has a prediction of this output.")
    sizes = pd.Series(np.abs(values[known]).mean(axis=0))
    leading = style.leading(sizes.to_frame(), sizes, nvar, sort=True).index.to_numpy()
    names = pd.Index(explained.names, name="variable")[leading]
    frames = {
        "values": pd.DataFrame(values[:, leading], explained.index, names),
        "importance": pd.DataFrame({"importance": sizes.to_numpy()[leading]}, names),
    }
    rows = style.NamedRows(names)
    figure = style.new_figure(
        rows.width + _CHART_WIDTH, 1.5 + _ROW_HEIGHT * max(len(names), 4), frames
    )
    axes = figure.subplots()

    low_to_high = LinearSegmentedColormap.from_list("", [style.BLUE, style.PURPLE, style.ORANGE])
    palette = low_to_high.with_extremes(bad=style.GREY)
    drawn = known[marks.thinned(len(known))]
    shown = values[np.ix_(drawn, leading)] / divisor
    shades = [_shades(explained.predictors[at], explained.x[drawn, at]) for at in leading]
    for place, (own, shade) in enumerate(zip(shown.T, shades, strict=True)):
        offsets = _swarm(own, np.ptp(shown) / _N_BINS or 1)
        axes.scatter(own, place + offsets, 5 if len(drawn) > 500 else 9, palette(shade), lw=0)
    axes.axvline(0, color=style.INK, linewidth=0.8, zorder=0.9)
    title = style.plain(title, 50) + style.out_of(len(names), values.shape[1])
    style.dress(axes, "SHAP value", title=title, grid="y")
    rows.label(axes)
    _explain_colours(figure, axes, palette, bool(np.isnan(shades).any()))
    return figure


def _shades(variable: Variable, column: Floats) -> Floats:
    """From 0 to 1 by rank, so that outliers wash nothing out. NaN where there is no order."""
    if variable.kind == "factor" and len(variable.levels) > 2:
        return np.full(len(column), np.nan)
    ranks = pd.Series(column).rank()
    span = ranks.max() - ranks.min()
    return np.asarray((ranks - ranks.min()) / span if span else ranks * 0 + 0.5, dtype=np.float64)


def _swarm(values: Floats, bin_width: float) -> Floats:
    """Offsets that stack the dots of each bin on alternate sides of their row's line."""
    turns = pd.Series(values).groupby(np.round(values / bin_width)).cumcount().to_numpy()
    steps = (turns + 1) // 2 * np.where(turns % 2, 1, -1)
    return np.asarray(steps * (_HALF_SWARM / max(steps.max(), _LOOSE_STACK / 2)), np.float64)


def _explain_colours(figure: Plot, axes: Axes, palette: Colormap, has_grey: bool) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D

    height = figure.get_figheight()
    bar = figure.colorbar(
        ScalarMappable(cmap=palette), ax=axes, shrink=min(1, 2.5 / height), aspect=22, pad=0.03
    )
    bar.set_ticks([0, 1], labels=["Low", "High"])
    bar.set_label("Variable's value", fontsize=style.SMALL, color=style.INK, labelpad=-14)
    bar.ax.tick_params(labelsize=style.SMALL, labelcolor=style.INK, length=0)
    bar.ax.spines[:].set_visible(False)
    if has_grey:
        dot = Line2D([], [], color=style.GREY, marker="o", markersize=4, linestyle="")
        label = "Missing, or a level with no order"
        style.legend(figure, [dot], [label], loc="outside lower center")
