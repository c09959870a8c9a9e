"""A Cox model's hazard ratios, as a forest plot."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from rfsrc.linear.cox import CoxModel
from rfsrc.plots import style
from rfsrc.utils import arguments

if TYPE_CHECKING:
    from rfsrc.plots.figure import Plot


@arguments.checks_names
def plot_hazard_ratios(
    model: CoxModel,
    *,
    nvar: int = style.MOST_VARIABLES,
    cause_names: Mapping[int, str] | None = None,
) -> Plot:
    from matplotlib.ticker import FuncFormatter, NullFormatter

    table, causes = model.hazard_ratios, model._schema.causes
    by_cause = [pd.DataFrame(table.xs(cause)) for cause in causes] if len(causes) > 1 else [table]
    first, most = by_cause[0], arguments.whole("nvar", nvar, 1)
    terms = style.leading(first, first["coef"].abs(), most, sort=False).index
    rows = style.NamedRows(terms)
    figure = style.new_figure(rows.width + 4 * len(causes), rows.height, {"hazard_ratios": table})
    panels = figure.subplots(1, len(causes), squeeze=False)[0]
    for axes, cause, own in zip(panels, causes, by_cause, strict=True):
        shown = own.loc[terms].clip(1e-6, 1e6)
        axes.hlines(rows.places, shown["lower"], shown["upper"], color=style.BLUE, linewidth=1.2)
        axes.plot(shown["estimate"], rows.places, "s", color=style.BLUE, markersize=4)
        axes.axvline(1, color=style.GREY, linewidth=0.8)
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        name = (cause_names or {}).get(cause, f"Cause {cause}" * (len(causes) > 1))
        title = style.plain(name) + style.out_of(len(terms), len(first))
        style.dress(axes, "Hazard ratio", title=title, grid="x")
        rows.label(axes, named=axes is panels[0])
    return figure
