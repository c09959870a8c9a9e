"""R's plot of a quantile regression forest: each row's interval against its outcome."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.outcome_selection import one_position
from rfsrc.analysis.quantiles.accessors import extract_quantile, require_outcome
from rfsrc.analysis.quantiles.results import WithQuantiles
from rfsrc.data.subsets import read_subset
from rfsrc.forest.parameters import probabilities
from rfsrc.plots import marks, style
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_MOST_INTERVALS = 1000


@arguments.checks_names
def plot_quantreg(
    x: WithQuantiles,
    prb_l: float = 0.25,
    prb_u: float = 0.75,
    *,
    m_target: Any = None,
    crps: bool = True,
    subset: Any = None,
    xlab: str | None = None,
    ylab: str | None = None,
) -> Plot:
    """Plot each row's predicted median and prediction interval against its observed outcome.

    A second panel shows the standardized continuous ranked probability score (CRPS). At most 1000
    rows are drawn, spread evenly across the outcome's values, and rows with equal outcomes are
    drawn side by side.

    Args:
        x: A result of `quantreg`, whose rows have the outcome.
        prb_l, prb_u: The probability levels of the interval's ends. If 0.5 is not between them, the
            level halfway between them takes the median's place.
        m_target: The numeric outcome to show, for a multivariate forest. The default is the first.
        crps: Whether to draw the second panel.
        subset: The rows to use, as a mask, positions or labels.
        xlab, ylab: Labels for the axes.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as "quantiles" and "crps".

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
        >>> figure = rf.plot_quantreg(fit, 0.1, 0.9)
        >>> figure.frames["quantiles"].head(2).round()
           q.10  q.50  q.90  observed
        0  62.0  70.0  79.0      67.0
        1  60.0  68.0  77.0      72.0
    """
    by_outcome = extract_quantile(x)
    require_outcome(x, "plot_quantreg")
    names = list(by_outcome)
    at = 0 if m_target is None else one_position("m_target", m_target, names, "numeric outcomes")
    quantiles, levels = by_outcome[names[at]], _levels(prb_l, prb_u)
    rows = read_subset(subset, x._outputs.labels)
    table = quantiles._at(levels, rows).assign(observed=quantiles._observed.to_numpy()[rows])
    if table.dropna().empty:
        raise ValueError(f"None of these rows has both {names[at]!r} and its quantiles.")

    frames = {"quantiles": table}
    if arguments.flag("crps", crps):
        curve = quantiles._standardized(quantiles._losses((), rows)[0])
        frames["crps"] = pd.DataFrame({"y": quantiles.yunq, "crps": curve})
    figure = style.new_figure(8.6 if crps else 5.4, 4.6, frames)
    panels = figure.subplots(1, len(frames), width_ratios=[5, 3][: len(frames)], squeeze=False)[0]
    label = style.plain(names[at] if xlab is None else xlab)
    _draw_intervals(panels[0], table.dropna(), levels)
    style.dress(panels[0], label, style.plain("Predicted quantiles" if ylab is None else ylab))
    if crps:
        panels[1].plot(frames["crps"]["y"], frames["crps"]["crps"], color=style.BLUE)
        panels[1].set_ylim(bottom=0)
        style.dress(panels[1], label, "Standardized CRPS up to this value")
    return figure


def _levels(prb_l: Any, prb_u: Any) -> tuple[float, float, float]:
    low, high = probabilities("prb_l", [prb_l])[0], probabilities("prb_u", [prb_u])[0]
    if low >= high:
        raise ValueError(f"prb_l must be less than prb_u; got {prb_l} and {prb_u}.")
    return low, 0.5 if low < 0.5 < high else (low + high) / 2, high


def _draw_intervals(axes: Axes, table: pd.DataFrame, levels: tuple[float, float, float]) -> None:
    ordered = table.sort_values(["observed", table.columns[1]])
    drawn = ordered.iloc[marks.thinned(len(table), _MOST_INTERVALS)]
    (low, middle, high, _), places = drawn.to_numpy().T, _spread(drawn["observed"])
    crowded, percents = len(drawn) > 200, [f"{100 * level:g}%" for level in levels]
    axes.vlines(
        places,
        low,
        high,
        color=style.SKY,
        linewidth=0.6 if crowded else 1.2,
        label=f"{percents[0]} to {percents[2]}",
    )
    size = 1.8 if crowded else 3.5
    axes.plot(places, middle, "o", color=style.BLUE, markersize=size, label=percents[1])
    ends = [drawn["observed"].min(), drawn["observed"].max()]
    axes.plot(ends, ends, "--", color=style.VERMILION, linewidth=1, label="Observed")
    style.legend(axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)


def _spread(observed: pd.Series) -> Any:
    """Equal values fan out over part of the gap between distinct ones."""
    ties = observed.groupby(observed.to_numpy())
    gaps = np.diff(observed.unique())
    width = 0.5 * np.median(gaps) if len(gaps) else 0
    shares = (ties.cumcount().to_numpy() + 0.5) / ties.transform("size").to_numpy()
    return observed.to_numpy() + width * (shares - 0.5)
