"""Points, trends and boxes, drawn so that a million rows or a thousand levels stay quick."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.plots import style
from rfsrc.utils.array_types import Floats, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATUS_LOOKS: dict[str, dict[str, Any]] = {
    "": {"color": style.BLUE, "marker": "o"},
    "Event": {"color": style.BLUE, "marker": "o"},
    "Other event": {"color": style.GREEN, "marker": "s"},
    "Censored": {"color": style.ORANGE, "marker": "^"},
    "Unknown": {"color": style.GREY, "marker": "D"},
}
_MOST_POINTS = 2000


def marker(number: int) -> str:
    """Of one of several series. Shapes tell them apart in grey print too."""
    return "os^Dv"[number % 5]


def thinned(count: int, most: int = _MOST_POINTS) -> Integers:
    """At most so many positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def points(axes: Axes, x: Any, y: Floats, status: str, share: float) -> None:
    """Points of one status, which make up that share of those in the panel."""
    drawn = thinned(len(x), int(np.ceil(_MOST_POINTS * share)))
    crowded = len(x) > 500 * share
    look: dict[str, Any] = {"markersize": 2 if crowded else 3.5, "alpha": 0.35 if crowded else 0.6}
    axes.plot(x[drawn], y[drawn], ls="", mew=0, label=status, **look | STATUS_LOOKS[status])


def step_band(axes: Axes, times: Floats, lower: Floats, upper: Floats, colour: str) -> None:
    axes.fill_between(times, lower, upper, step="post", color=colour, alpha=0.15, linewidth=0)


def lowess(x: Floats, y: Floats) -> Floats:
    """Cleveland's smoother with R's defaults, at each x; NaN if there is too little to smooth."""
    from statsmodels.nonparametric.smoothers_lowess import lowess as smooth

    if len(np.unique(x)) < 3:
        return np.full(len(x), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(smooth(y, x, delta=0.01 * np.ptp(x), return_sorted=False))


def boxes(axes: Axes, places: Integers, y: Floats) -> None:
    """At each place the median, the quartiles, and whiskers as far as 1.5 boxes beyond them."""
    values = pd.Series(y)
    low, median, high = (values.groupby(places).quantile(share) for share in (0.25, 0.5, 0.75))
    reach = 1.5 * (high - low)
    inside = (y >= (low - reach)[places].to_numpy()) & (y <= (high + reach)[places].to_numpy())
    ends = values.where(inside).groupby(places)
    axes.vlines(median.index, ends.min(), ends.max(), color=style.BLUE, linewidth=0.9)
    width = min(20, 90 / len(median))
    axes.vlines(median.index, low, high, color=style.SKY, linewidth=width)
    axes.plot(median.index, median, "_", color=style.INK, markersize=width, markeredgewidth=1.6)
