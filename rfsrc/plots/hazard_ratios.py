"""A Cox model's hazard ratios, as a forest plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.linear.cox import CoxModel
from rfsrc.plots import style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_WIDEST = 100  # an interval that goes further is cut at the edge


@arguments.checks_names
def plot_hazard_ratios(
    model: CoxModel,
    *,
    nvar: int = style.MOST_VARIABLES,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    naming = Naming.checked(model._schema, time_unit, cause_names)
    table, causes = model.hazard_ratios, model._schema.causes
    by_cause = [pd.DataFrame(table.xs(cause)) for cause in causes] if len(causes) > 1 else [table]
    first, most = by_cause[0], arguments.whole("nvar", nvar, 1)
    # A coefficient's size depends on its variable's unit, so it cannot rank the terms.
    sizes = pd.concat([(each["coef"] * _spreads(model)).abs() for each in by_cause], axis=1)
    terms = style.leading(first, sizes.max(axis=1), most, sort=False).index
    rows = style.NamedRows(terms)
    figure = style.new_figure(rows.width + 5 * len(causes), rows.height, {"hazard_ratios": table})
    panels = figure.subplots(1, len(causes), squeeze=False)[0]
    label = (
        "Shrunken hazard ratio" if first["lower"].isna().all() else "Hazard ratio (95% interval)"
    )
    for axes, cause, own in zip(panels, causes, by_cause, strict=True):
        _draw_ratios(axes, own.loc[terms, ["estimate", "lower", "upper"]])
        name = naming.cause(cause, None if len(causes) > 1 else "")
        title = style.plain(name) + style.out_of(len(terms), len(first))
        style.dress(axes, label, title=title.lstrip(), grid="x")
        rows.label(axes, named=axes is panels[0])
    return figure


def _spreads(model: CoxModel) -> Floats:
    """Each term's standard deviation, or for a level 0.5; 0 for one that is constant."""
    design = model._fitted.design
    spreads: Floats = np.nan_to_num(design.scales[design.levels != 0], posinf=0)
    return spreads


def _draw_ratios(axes: Axes, table: pd.DataFrame) -> None:
    from matplotlib.ticker import MaxNLocator

    shown, places = table.clip(1 / _WIDEST, _WIDEST), range(len(table))
    axes.hlines(places, shown["lower"], shown["upper"], color=style.BLUE, linewidth=1.2)
    axes.plot(
        shown["estimate"].where(shown["estimate"] == table["estimate"]),
        places,
        "s",
        color=style.BLUE,
        markersize=4,
    )
    axes.axvline(1, color=style.GREY, linewidth=0.8)
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    ticks = (
        [0.01, 0.1, 1, 10, 100]
        if high / low > 200
        else [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]
    )
    if high / low < 8:
        ticks = list(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    inside = [each for each in ticks if low <= each <= high]
    axes.set_xticks(inside, [f"{each:g}" for each in inside])
    axes.minorticks_off()
    look: dict[str, Any] = {"fontsize": style.SMALL, "color": style.INK, "va": "center"}
    for place, ratios in zip(places, table.to_numpy(), strict=True):
        text = _ratio_text(*ratios)
        axes.annotate(text, (1, place), (6, 0), ("axes fraction", "data"), "offset points", **look)


def _ratio_text(estimate: float, lower: float, upper: float) -> str:
    """With enough decimals to tell a ratio for a small unit, such as a day of age, from 1."""
    if np.isnan(estimate):
        return "not estimable"
    distance = np.nanmax(np.abs(np.array([estimate, lower, upper]) - 1))
    decimals = int(np.clip(1 - np.floor(np.log10(max(distance, 1e-9))), 2, 6))
    texts = [
        f"{each:.{decimals}f}" if each < 1000 else ">1000" for each in (estimate, lower, upper)
    ]
    return texts[0] if np.isnan(lower) else "{} ({} to {})".format(*texts)
