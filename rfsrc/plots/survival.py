"""Summaries of survival and competing-risk forests."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.accuracy.censoring import CensoringOptions
from rfsrc.analysis.accuracy.follow_up import FollowUp
from rfsrc.analysis.accuracy.survival import (
    BrierScore,
    equal_groups,
    score_brier,
)
from rfsrc.data.subsets import read_subset
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.metrics.curves import NelsonAalen
from rfsrc.model.interface import CurveAt, FittedModel, require_model
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_MOST_CURVES = 300
_QUARTILES = {"q25": "Lowest", "q50": "Second", "q75": "Third", "q100": "Highest"}
_CAUSE_PANELS = {
    "chf": "Cause-specific cumulative hazard",
    "cif": "Cumulative incidence",
    "cpc": "Conditional probability",
}


@arguments.checks_names
def plot_survival(
    obj: FittedModel,
    subset: Any = None,
    collapse: bool = False,
    cens_model: str = "km",
    *,
    cens_data: str | None = None,
    time_unit: Any = None,
    cause_names: Any = None,
    seed: int | None = None,
    cores: int | None = None,
) -> Plot:
    """Plot a model's survival curves, their accuracy, and mortality against the observed time.

    Accuracy is shown by the Brier score and the continuous ranked probability score (CRPS), overall
    and by quartile of predicted mortality. Values are out of bag where possible, and means use a
    fit's `sample_weights`. If the rows have no outcome, only the curves are drawn.

    Args:
        collapse: Draw only the mean curve. Otherwise the curves of up to 300 rows are drawn too.
        time_unit: The unit in which times are shown, such as "days". Times are converted to it if
            the outcome is a duration or has its unit in its name, as `days` or `os_months` has.
            Otherwise it only labels them; to convert, add its length, as in ("years", 365.25).
            Other arguments, and `frames`, stay in the outcome's unit.
        cause_names: The events' names, as a dict by status code or a list in the codes' order.

    The other arguments are as in `get_brier_survival`.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as "curves", "survival",
        "brier", "crps" and "mortality".

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> figure = rf.plot_survival(fit, collapse=True)
        >>> list(figure.frames)
        ['survival', 'brier', 'crps', 'mortality']
    """
    _require_family(obj, "plot_survival", "surv")
    naming = Naming.checked(obj._family, time_unit, cause_names)
    options = CensoringOptions.checked(cens_model, cens_data, seed, cores, obj)
    rows = obj._require_rows("plot_survival")
    chosen, times = read_subset(subset, rows.labels), _times(obj)
    curves = obj._own_estimates(CurveAt("survival", times.to_numpy()), True)[chosen, :, 0]
    weights = None if rows.weights is None else rows.weights[chosen]
    frames = {"survival": pd.DataFrame({"ensemble": mean_of_known(curves, weights)}, times)}
    if not arguments.flag("collapse", collapse):
        drawn = marks.thinned(len(chosen), _MOST_CURVES)
        frames["curves"] = pd.DataFrame(curves[drawn], rows.index[chosen[drawn]], times)
    prefix = "Out-of-bag" if obj._has_oob else "Predicted"
    label = naming.curve(obj._family.causes, obj._family.causes[0])
    if not rows.y.size or np.isnan(rows.scored_y[chosen]).any(axis=1).all():
        figure = style.new_figure(7, 4, frames)
        _draw_curves(figure.subplots(), frames, label, f"{prefix} survival", naming)
        style.legend(figure, loc="outside right center")
        return figure

    seen = FollowUp.of(obj, "plot_survival", subset, None)
    hazard = NelsonAalen.of(seen.time, seen.status > 0, seen.weights).at(times.to_numpy())
    frames["survival"]["nelson_aalen"] = np.exp(-hazard)
    score = score_brier(seen, None, options)
    frames["brier"] = _brier_by_quartile(score)
    frames["crps"] = _running_mean(frames["brier"])
    frames["mortality"] = pd.DataFrame(
        {"time": seen.time, "event": seen.status > 0, "mortality": score.mort.to_numpy()},
        seen.index,
    )
    figure = style.new_figure(9, 6.8, frames)
    panels = figure.subplots(2, 2).ravel()
    _draw_curves(panels[0], frames, label, f"{prefix} survival", naming)
    style.legend(panels[0], loc="best", **style.ON_WHITE)
    title = "Brier score, by quartile of mortality"
    _draw_scores(panels[1], frames["brier"], "Brier score", title, naming)
    _draw_scores(panels[2], frames["crps"], "CRPS", "Mean Brier score up to each time", naming)
    event = naming.cause(obj._family.causes[0], "Event")
    _draw_mortality(panels[3], frames["mortality"], f"{prefix} mortality", event, naming)
    return figure


def _require_family(obj: FittedModel, purpose: str, family: str) -> None:
    if require_model(obj, purpose)._family.name != family:
        others = {"surv": " Use plot_survival.", "surv-CR": " Use plot_competing_risk."}
        hint = others.get(obj._family.name, "")
        raise ValueError(f"{purpose} is for the family {family!r}; got {obj._family.name!r}.{hint}")


def _times(obj: FittedModel) -> pd.Index:
    times: Floats = np.unique(obj._default_times)
    return pd.Index(times, name="time")


def _brier_by_quartile(score: BrierScore) -> pd.DataFrame:
    losses, quartile = score.brier_matx.to_numpy(), equal_groups(score.mort.to_numpy(), 4)
    weights = (
        np.ones(len(losses)) if score.sample_weights is None else score.sample_weights.to_numpy()
    )
    columns = {
        name: mean_of_known(losses, weights * (quartile == at))
        for at, name in enumerate(_QUARTILES)
    }
    return pd.DataFrame(columns | {"all": mean_of_known(losses, weights)}, score.brier_matx.columns)


def _running_mean(scores: pd.DataFrame) -> pd.DataFrame:
    """The trapezoid area since the first time, over the time since then."""
    times = scores.index.to_series()
    areas = ((scores + scores.shift()) / 2).mul(times.diff(), axis=0).cumsum()
    return areas.div(times - times.iloc[0], axis=0)


def _origin(times: pd.Index) -> float:
    return min(0.0, float(times[0]))


def _draw_steps(axes: Axes, times: pd.Index, values: Any, start: float, **look: Any) -> None:
    axes.step(np.append(_origin(times), times), np.append(start, values), where="post", **look)


def _draw_curves(
    axes: Axes, frames: dict[str, pd.DataFrame], label: str, title: str, naming: Naming
) -> None:
    curves, means = frames.get("curves", pd.DataFrame()), frames["survival"]
    means = means.set_axis(means.index / naming.length)
    named = len(curves) <= len(style.COLOURS)
    for at, (name, curve) in enumerate(curves.iterrows()):
        look: dict[str, Any] = {"color": style.SKY, "linewidth": 0.5, "alpha": 0.35}
        if named:
            look = {"label": f"Row {style.plain(name, 20, 1)}", "linewidth": 1.2} | style.series(at)
        _draw_steps(axes, means.index, curve, 1, **look)
    _draw_steps(axes, means.index, means["ensemble"], 1, color=style.INK, lw=2, label="Mean")
    if "nelson_aalen" in means:
        look = {"color": style.GREY if named else style.VERMILION, "linestyle": "--"}
        _draw_steps(axes, means.index, means["nelson_aalen"], 1, label="Nelson-Aalen", **look)
    style.dress(axes, naming.axis(), style.plain(label), title)
    axes.set(xlim=(_origin(means.index), None), ylim=(-0.02, 1.02))


def _draw_scores(
    axes: Axes, scores: pd.DataFrame, measure: str, title: str, naming: Naming
) -> None:
    scores = scores.set_axis(scores.index / naming.length)
    for at, (name, label) in enumerate(_QUARTILES.items()):
        if scores[name].notna().any():
            axes.plot(scores.index, scores[name], linewidth=1.4, label=label, **style.series(at))
    axes.plot(scores.index, scores["all"], color=style.INK, linewidth=2, label="All")
    style.dress(axes, naming.axis(), measure, title)
    axes.set(xlim=(_origin(scores.index), None), ylim=(0, 1.25 * axes.get_ylim()[1]))
    style.legend(axes, loc="upper left", ncols=3, columnspacing=1)


def _draw_mortality(axes: Axes, table: pd.DataFrame, title: str, name: str, naming: Naming) -> None:
    for event, own in table.dropna().groupby("event"):
        label = "Event" if event else "Censored"
        time, mortality = own["time"].to_numpy() / naming.length, own["mortality"].to_numpy()
        marks.points(axes, time, mortality, label, len(own) / len(table))
        axes.lines[-1].set_label(style.plain(name, 20) if event else label)
        order = np.argsort(time)
        trend = marks.lowess(time, mortality)
        axes.plot(time[order], trend[order], color=marks.STATUS_LOOKS[label]["color"], lw=1.5)
    style.dress(axes, naming.axis("Observed time"), "Mortality", title)
    if axes.lines:
        style.legend(axes, loc="upper right")


@arguments.checks_names
def plot_competing_risk(
    obj: FittedModel, *, time_unit: Any = None, cause_names: Any = None
) -> Plot:
    """Plot each cause's mean cumulative hazard, cumulative incidence and conditional probability.

    The last is the probability of an event of that cause by each time, given that no other cause
    has occurred by then (Pepe and Mori, 1993). Values are out of bag where possible.

    Args:
        obj: A competing-risk fit or prediction.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.

    Returns:
        A matplotlib figure, whose `frames` hold the plotted values as the time x cause tables
        "chf", "cif" and "cpc".

    Examples:
        >>> import rfsrc as rf
        >>> mgus2 = rf.datasets.load("mgus2")
        >>> fit = rf.rfsrc("Surv(time, status) ~ age + sex", mgus2, ntree=20, seed=1)
        >>> figure = rf.plot_competing_risk(fit)
        >>> figure.frames["cif"].asof(120).round(2).to_dict()  # at 120 months, by cause
        {1: 0.06, 2: 0.54}
    """
    _require_family(obj, "plot_competing_risk", "surv-CR")
    naming = Naming.checked(obj._family, time_unit, cause_names)
    weights = obj._require_rows("plot_competing_risk").weights
    times, causes = _times(obj), list(obj._family.causes)
    chf, cif = (
        mean_of_known(obj._own_estimates(CurveAt(kind, times.to_numpy()), True), weights)
        for kind in ("chf", "cif")
    )
    frames = {
        name: pd.DataFrame(values, times, pd.Index(causes, name="cause"))
        for name, values in zip(_CAUSE_PANELS, (chf, cif, _conditional(cif)), strict=True)
    }
    figure = style.new_figure(10.5, 3.5, frames)
    panels, times = figure.subplots(1, 3), times / naming.length
    for axes, (name, title) in zip(panels, _CAUSE_PANELS.items(), strict=True):
        for at, cause in enumerate(causes):
            look = {"label": style.plain(naming.cause(cause), 24), "lw": 1.8} | style.series(at)
            _draw_steps(axes, times, frames[name][cause], 0, **look)
        style.dress(axes, naming.axis(), title=title)
        axes.set(xlim=(_origin(times), None), ylim=(0, None))
    style.legend(panels[0], loc="upper left")
    return figure


def _conditional(cif: Floats) -> Floats:
    spared = 1 - (cif.sum(axis=1, keepdims=True) - cif)
    return cif / np.where(spared > 0, spared, np.nan)
