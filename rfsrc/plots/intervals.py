"""Predictions with their confidence limits: patients' curves, single values and partial effects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import RowLabels
from rfsrc.data.subsets import read_subset
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.validation.interval_results import PredictionInterval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_FEWEST_STEPS = 10  # with fewer times, a step function would show what was not estimated
_MOST_TIMES = 4  # that get a panel each
_MOST_OVERLAID, _MOST_CURVES, _MOST_ROWS, _MOST_VALUES = 3, 12, 40, 6


@arguments.checks_names
def plot(
    result: PredictionInterval,
    *,
    subset: Any = None,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    naming = Naming.checked(result._schema, time_unit, cause_names)
    estimate, causes = pd.DataFrame(result.estimate), result._schema.causes
    (n_rows, n_outputs), partial = estimate.shape, result.partial_xvar
    has_curves = bool(causes) and n_outputs > _MOST_TIMES
    is_effect = partial is not None and not has_curves
    is_numeric = is_effect and not isinstance(estimate.index.dtype, pd.CategoricalDtype)
    if subset is not None:
        chosen = read_subset(subset, RowLabels(estimate.index))
    elif partial is not None:
        chosen = marks.thinned(n_rows, _MOST_VALUES if has_curves else n_rows)
    else:
        chosen = np.arange(min(n_rows, _MOST_CURVES if has_curves else _MOST_ROWS))
    places = chosen[:, None] * n_outputs + np.arange(n_outputs)
    frames = {"intervals": result.to_frame().iloc[places.ravel()].reset_index(drop=True)}
    values = (
        frames["intervals"][["estimate", "lower", "upper"]].to_numpy().reshape(*places.shape, 3)
    )

    quantity = result.quantity
    if causes:
        quantity = naming.curve(causes, result.cause or causes[0])
        outputs = [f"At {naming.moment(each)}" for each in estimate.columns.to_numpy()]
    else:
        outputs = [str(each) for each in estimate.columns] if result.estimate.ndim > 1 else [""]
    labels = estimate.index[chosen]
    if has_curves:
        names = [f"{partial} = {_text(each)}" if partial else _row_name(each) for each in labels]
        times = estimate.columns.to_numpy(np.float64) / naming.length
        figure = _plot_curves(frames, names, times, values, quantity, naming, len(causes) == 1)
    elif is_numeric and len(chosen) > 2:
        figure = _plot_effect(frames, labels, outputs, values, quantity)
    else:
        names = [_text(each) if partial else _row_name(each) for each in labels]
        figure = _plot_rows(frames, names, outputs, values, quantity, partial or "")
    kind = "simultaneous confidence bands" if result.simultaneous else "confidence intervals"
    note = f"With {100 * result.level:g}% {kind}{style.out_of(len(chosen), n_rows)}"
    figure.supxlabel(note, fontsize=style.SMALL, color=style.SLATE)
    return figure


def _text(label: object) -> str:
    return f"{label:.4g}" if isinstance(label, float) else str(label).removesuffix(" 00:00:00")


def _row_name(label: object) -> str:
    return label if isinstance(label, str) else f"Row {label}"


def _plot_curves(
    frames: dict[str, pd.DataFrame],
    names: list[str],
    times: Any,
    values: Any,
    quantity: str,
    naming: Naming,
    is_survival: bool,
) -> Plot:
    """`values` are row x time x (estimate, lower, upper)."""
    is_overlaid, order = len(names) <= _MOST_OVERLAID, np.argsort(times)
    if is_overlaid:
        figure, cells = style.new_grid(1, 1, 5.6, 3.9, frames)
    else:
        figure, cells = style.new_grid(len(names), 2 if len(names) == 4 else 3, 2.9, 2.5, frames)
    panels = [figure.add_subplot(cell) for cell in cells]
    times, start = times[order], min(0.0, times.min())
    top = 1 if is_survival else min(1, 1.1 * np.nanmax(values)) or 1
    for number, (name, own) in enumerate(zip(names, values[:, order], strict=True)):
        axes, look = panels[0 if is_overlaid else number], style.series(number * is_overlaid)
        look["label"] = style.plain(name, 28)
        if len(times) >= _FEWEST_STEPS:
            marks.step_band(axes, times, own[:, 1], own[:, 2], look["color"])
            axes.step(times, own[:, 0], where="post", linewidth=1.5, **look)
        else:
            shift = 0.012 * (times[-1] - start) * (number - (len(names) - 1) / 2) * is_overlaid
            axes.vlines(times + shift, *own.T[1:], color=look["color"], linewidth=1.2)
            look |= {"linestyle": "", "marker": marks.marker(number * is_overlaid)}
            axes.plot(times + shift, own[:, 0], markersize=5, **look)
        is_leftmost = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        y = style.plain(quantity, 40 if is_overlaid else 24) * is_leftmost
        style.dress(axes, naming.axis(), y, "" if is_overlaid else look["label"])
        axes.locator_params(nbins=6 if is_overlaid else 5, steps=[1, 2, 5, 10])
    for axes in panels:
        axes.set(xlim=(start, None), ylim=(-0.02 * top, 1.02 * top))
    if is_overlaid:
        style.legend(panels[0], loc="best", **style.ON_WHITE)
    return figure


def _plot_effect(
    frames: dict[str, pd.DataFrame],
    labels: pd.Index,
    outputs: list[str],
    values: Any,
    quantity: str,
) -> Plot:
    order, name = labels.argsort(), str(labels.name)
    x = labels.to_numpy("datetime64[ms]") if labels.dtype.kind == "M" else labels.to_numpy()
    if labels.dtype.kind == "m":
        x, name = x / np.timedelta64(1, "D"), f"{name} (days)"
    figure, cells = style.new_grid(len(outputs), 3, 3.4 if len(outputs) > 1 else 5, 3.4, frames)
    for title, own, cell in zip(outputs, values[order].swapaxes(0, 1), cells, strict=True):
        axes = figure.add_subplot(cell, sharey=next(iter(figure.axes), None))
        axes.fill_between(x[order], *own.T[1:], color=style.BLUE, alpha=0.18, linewidth=0)
        axes.plot(x[order], own[:, 0], color=style.BLUE, linewidth=1.5)
        y = style.plain(quantity, 34) * cell.is_first_col()
        style.dress(axes, style.plain(name), y, style.plain(title, 30))
        if labels.dtype.kind == "M":
            style.label_dates(axes)
    return figure


def _plot_rows(
    frames: dict[str, pd.DataFrame],
    names: list[str],
    outputs: list[str],
    values: Any,
    quantity: str,
    variable: str,
) -> Plot:
    rows, width = style.NamedRows(names), 2.6 if len(outputs) > 1 else 4.2
    figure, cells = style.new_grid(len(outputs), 4, width, rows.height, frames)
    figure.set_figwidth(figure.get_figwidth() + rows.width + 0.3 * bool(variable))
    for title, own, cell in zip(outputs, values.swapaxes(0, 1), cells, strict=True):
        axes: Axes = figure.add_subplot(cell, sharex=next(iter(figure.axes), None))
        axes.hlines(rows.places, *own.T[1:], color=style.BLUE, linewidth=1.2)
        axes.plot(own[:, 0], rows.places, "o", color=style.BLUE, markersize=4.5)
        y = style.plain(variable, 24) * cell.is_first_col()
        style.dress(axes, style.plain(quantity, 30), y, style.plain(title, 24), grid="x")
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        rows.label(axes, named=cell.is_first_col())
    return figure
