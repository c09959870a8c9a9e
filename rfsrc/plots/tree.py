"""One tree, drawn from left to right so that long rules and many leaves have room."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.node_estimates import branches
from rfsrc.analysis.outcome_selection import choose_outcome, require_result
from rfsrc.analysis.quantities import Quantity
from rfsrc.forest.results import Result
from rfsrc.plots import style
from rfsrc.plots.naming import Naming
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_USUAL_TIPS, _USUAL_DEPTH = 32, 7
_MOST_TIPS = 1000
_RULE_LETTERS = 28
_MARGIN = 0.25  # inches, as are all lengths here


@arguments.checks_names
def plot_tree(
    fit: Result,
    tree_id: int,
    *,
    target: Any = None,
    m_target: Any = None,
    time: float | None = None,
    surv_type: str | None = None,
    class_type: str | None = None,
    ensemble: bool = False,
    oob: bool | None = None,
    max_depth: int | None = None,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Plot:
    """Draw one tree of a forest, with each leaf's prediction and number of in-bag cases.

    Args:
        fit: A fit or a prediction.
        tree_id: The tree's number, counted from 0.
        class_type: "bayes" shows the most probable class, and "prob" the probability of `target`.
            "rfq" shows the rarer of two classes wherever its probability reaches its prevalence.
            The default is "prob" if there is a `target`, and otherwise "bayes".
        ensemble: Show the whole forest's mean prediction for the rows in each leaf, and count all
            the rows.
        oob: Whether the forest's predictions are out of bag, as they are by default.
        max_depth: The number of levels of splits to draw; a branch that goes deeper is summarised.
            The default is as many as fit a page, up to 7 levels and 32 branch ends.

    The other arguments are as in `plot_variable`.

    Returns:
        A matplotlib figure, whose `frames` hold the nodes that are drawn as "nodes".

    Examples:
        >>> import rfsrc as rf
        >>> iris = rf.datasets.load("iris")
        >>> fit = rf.rfsrc("Species ~ .", iris, ntree=50, seed=1)
        >>> figure = rf.plot_tree(fit, 0, max_depth=1)
        >>> figure.frames["nodes"]["size"].tolist()  # the root and its two daughters
        [95, 30, 65]
    """
    require_result(fit, "plot_tree")
    naming = Naming.checked(fit._family, time_unit, cause_names)
    if not arguments.flag("ensemble", ensemble) and oob is not None:
        raise ValueError("oob is for the forest's predictions: set ensemble=True.")
    if class_type is None and target is not None:
        is_class = choose_outcome(fit._family, m_target).family.name == "class"
        class_type = "prob" if is_class else None
    choices, quantity = (m_target, target, time, surv_type, class_type), None
    if fit.yvar_names or any(each is not None for each in choices):
        quantity = Quantity.checked(fit, *choices, ("bayes", "rfq", "prob"))
    oob = oob is None or arguments.flag("oob", oob)
    table = branches(fit, tree_id, quantity, ensemble=ensemble, oob=oob)
    depth = _depth(table, max_depth)
    nodes = table[table["depth"] <= depth]
    title, shown = f"Tree {int(tree_id)}", nodes
    if quantity is not None:
        title += f": {naming.quantity(quantity)}" + ", from the whole forest" * ensemble
        if (divisor := naming.divisor(quantity)) != 1:
            shown = nodes.assign(yhat=nodes["yhat"] / divisor)
    figure = _draw(shown, _are_tips(nodes, depth), style.plain(title, 80, 1))
    figure.frames["nodes"] = nodes
    return figure


def _are_tips(table: pd.DataFrame, depth: int) -> pd.Series:
    return (table["depth"] == depth) | ((table["leaf"] >= 0) & (table["depth"] < depth))


def draw_nodes(table: pd.DataFrame, max_depth: Any, title: str) -> Plot:
    """For any tree, from a table like that of `branches`."""
    depth = _depth(table, max_depth)
    nodes = table[table["depth"] <= depth]
    return _draw(nodes, _are_tips(nodes, depth), title)


def _depth(table: pd.DataFrame, asked: Any) -> int:
    if asked is None:
        fitting = (
            at for at in range(_USUAL_DEPTH + 1) if _are_tips(table, at).sum() <= _USUAL_TIPS
        )
        return max(fitting)
    depth = arguments.whole("max_depth", asked, 0)
    if (n_tips := _are_tips(table, depth).sum()) > _MOST_TIPS:
        raise ValueError(
            f"max_depth={depth} gives {n_tips:,} tips, and a figure has room for {_MOST_TIPS:,}. "
            "Lower it, or print get_tree()."
        )
    return depth


def _draw(nodes: pd.DataFrame, is_tip: pd.Series, title: str) -> Plot:
    variables = ["", *nodes["variable"].loc[nodes["parent"].iloc[1:]]]
    rules = pd.Series(list(map(_rule_text, nodes["rule"], variables)), nodes.index)
    tips, lines = nodes[is_tip], 1 + rules.str.count("\n").max()
    widths = [style.text_width(own) * (depth != 0) for depth, own in rules.groupby(nodes["depth"])]
    x = np.cumsum(np.add(widths, _MARGIN))[nodes["depth"]]
    spacing = 0.14 + 0.15 * lines
    y = _heights(nodes, is_tip) * spacing
    notes = [
        f"n = {size:,}" + f", {leaves:,} leaves" * (leaves > 1)
        for size, leaves in zip(tips["size"], tips["leaves"], strict=True)
    ]
    values = _value_texts(tips)
    notes_x = x.max() + 0.3 + (style.text_width(values) + 0.1) * any(values)
    width = max(notes_x + style.text_width(notes), 1.2 * style.text_width([title])) + 0.2
    height = spacing * len(tips) + 0.2

    figure = style.new_figure(width + 0.16, height + 0.45, {"nodes": nodes})
    axes = figure.subplots()
    axes.set(xlim=(0, width), ylim=(height - spacing - 0.05, -spacing - 0.05))
    axes.set_axis_off()
    axes.set_title(title, fontsize=style.LARGE, color=style.INK, loc="left")
    _draw_branches(axes, nodes, rules, x, y)
    tip = is_tip.to_numpy()
    axes.hlines(y[tip], x[tip], x.max(), color=style.GREY, linewidth=0.7, linestyles=":")
    centres = np.full(len(tips), x.max() + 0.09)
    axes.scatter(centres, y[tip], 110, _colours(tips), marker="s", edgecolors=style.GREY, lw=0.5)
    look: dict[str, Any] = {"fontsize": style.SMALL, "va": "center", "in_layout": False}
    for level, value, note in zip(y[tip], values, notes, strict=True):
        axes.text(x.max() + 0.25, level, value, color=style.INK, **look)
        axes.text(notes_x, level, note, color=style.SLATE, **look)
    return figure


def _rule_text(rule: str, variable: str) -> str:
    """A long rule has its variable on one line, and its condition below."""
    condition = re.sub("^ <=", " ≤", rule.removeprefix(variable))
    if len(variable + condition) <= _RULE_LETTERS:
        return style.plain(variable + condition)
    return f"{style.plain(variable, _RULE_LETTERS, 1)}\n{style.plain(condition, _RULE_LETTERS)}"


def _heights(nodes: pd.DataFrame, is_tip: pd.Series) -> Floats:
    """Tips are a step apart, and every other node lies midway between its daughters."""
    heights = np.where(is_tip, is_tip.cumsum() - 1.0, 0)
    parents = nodes.index.get_indexer(pd.Index(nodes["parent"]))
    for at in range(len(nodes) - 1, 0, -1):
        heights[parents[at]] += heights[at] / 2
    return heights


def _draw_branches(axes: Axes, nodes: pd.DataFrame, rules: pd.Series, x: Floats, y: Floats) -> None:
    """A branch is thicker the more cases it carries."""
    parents = nodes.index.get_indexer(pd.Index(nodes["parent"]))
    shares = nodes["size"].to_numpy() / max(nodes["size"].iloc[0], 1)
    look: dict[str, Any] = {"color": style.SKY, "solid_capstyle": "butt"}
    axes.plot([0.05, x[0]], [y[0], y[0]], linewidth=4, **look)
    for at, parent in enumerate(parents[1:], start=1):
        corner = [x[parent], x[parent], x[at]], [y[parent], y[at], y[at]]
        axes.plot(*corner, linewidth=0.8 + 3.2 * shares[at], **look)
        axes.text(
            x[parent] + 0.08,
            y[at] - 0.03,
            rules.iloc[at],
            fontsize=style.SMALL,
            color=style.INK,
            va="bottom",
            in_layout=False,
        )


def _value_texts(tips: pd.DataFrame) -> list[str]:
    if "yhat" not in tips:
        return [""] * len(tips)
    form = "{:.4g}" if tips["yhat"].dtype.kind == "f" else "{}"
    return [
        "NA" if pd.isna(each) else style.plain(form.format(each), 28, 1) for each in tips["yhat"]
    ]


def _colours(tips: pd.DataFrame) -> Any:
    """By class, or darker for a higher value. The text beside a tip says the same."""
    from matplotlib import colormaps

    yhat = tips.get("yhat", tips["size"])
    if isinstance(yhat.dtype, pd.CategoricalDtype):
        return [style.series(code)["color"] if code >= 0 else "white" for code in yhat.cat.codes]
    shares = (yhat - yhat.min()) / ((yhat.max() - yhat.min()) or 1)
    return colormaps["Blues"](0.1 + 0.85 * shares.to_numpy(np.float64))
