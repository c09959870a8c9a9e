"""The measures of a two-class classifier against the threshold that calls the rare class."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rfsrc.analysis.imbalance.thresholds import ImbalancedPerformance
from rfsrc.plots import style

if TYPE_CHECKING:
    from rfsrc.plots.figure import Plot


def plot_sweep(performance: ImbalancedPerformance) -> Plot:
    sweep, threshold = performance.sweep, performance["threshold"]
    if sweep is None:
        raise ValueError("Only a result of get_imbalanced_optimize has thresholds to plot.")
    figure = style.new_figure(6.4, 3.8, {"sweep": sweep})
    axes = figure.subplots()
    for at, measure in enumerate(sweep.columns):
        axes.plot(sweep.index, sweep[measure], label=measure, **style.series(at))
    axes.axvline(threshold, color=style.GREY, linewidth=0.8, label=f"Chosen: {threshold:.3g}")
    axes.set(xlim=(0, 1), ylim=(0, 1.02))
    style.dress(axes, "Threshold on the rare class's probability", "Measure (1 is best)")
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
