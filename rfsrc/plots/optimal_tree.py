"""A drawing of an optimal survival tree, with a survival curve in each leaf.

The tree grows from left to right with a leaf to a row, so that deep trees and long names stay
readable. All lengths are in inches.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, count
from typing import TYPE_CHECKING, Any

import numpy as np

from rfsrc.optimal.model import Model
from rfsrc.optimal.nodes import Leaf, Node, depth_of, leaves_of
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.optimal.rules import describe
from rfsrc.plots.naming import Naming
from rfsrc.plots.style import BLUE, SLATE, SMALL, VERMILION, legend, new_figure, plain, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from rfsrc.plots.figure import Plot

_LOWER, _HIGHER = BLUE, VERMILION
_LINE_LETTERS = 26
_ROW, _CURVE_HEIGHT, _CURVE_WIDTH = 0.85, 0.68, 2.4
_TOP, _BOTTOM, _LEFT, _PAD, _TICKS, _NOTES = 0.45, 0.45, 0.3, 0.1, 0.35, 1.35


@dataclass(frozen=True)
class _Branch:
    """A line from a split at `level`, in row `start`, to a daughter in row `end`."""

    level: int
    start: float
    end: float
    condition: str
    to_leaf: bool


def draw_tree(tree: OptimalSurvivalTree, *, time_unit: Any = None, cause_names: Any = None) -> Plot:
    naming = Naming.checked(tree._schema, time_unit, cause_names)
    model, leaf_table = tree._model, tree.leaves
    branches: list[_Branch] = []
    root_row = _lay_out(model, model.root, 0, count(), branches)
    widths = [
        text_width(each.condition for each in branches if each.level == level) + 2.5 * _PAD
        for level in range(depth_of(model.root))
    ]
    columns = list(accumulate(widths, initial=_LEFT))
    leaves = [leaf for _, leaf in leaves_of(model.root)]
    width = columns[-1] + _TICKS + _CURVE_WIDTH + _NOTES
    height = _TOP + _ROW * len(leaves) + _BOTTOM
    figure = new_figure(width, height, {"leaves": leaf_table})
    figure.set_layout_engine("none")

    def level_with(row: float) -> float:
        return height - _TOP - _ROW * (row + 0.5)

    canvas = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    canvas.set_axis_off()
    if branches:
        canvas.plot([_LEFT / 2, _LEFT], [level_with(root_row)] * 2, color=SLATE, linewidth=1)
    for branch in branches:
        left, right = columns[branch.level], columns[-1 if branch.to_leaf else branch.level + 1]
        start, end = level_with(branch.start), level_with(branch.end)
        canvas.plot([left, left, right], [start, end, end], color=SLATE, linewidth=1)
        canvas.text(left + _PAD, end + _PAD / 3, branch.condition, fontsize=SMALL, va="bottom")

    for row, leaf in enumerate(leaves):
        left, bottom = columns[-1] + _TICKS, level_with(row) - _CURVE_HEIGHT / 2
        box = (left / width, bottom / height, _CURVE_WIDTH / width, _CURVE_HEIGHT / height)
        _draw_leaf(figure.add_axes(box), model, leaf, row, naming.length)
        figure.axes[-1].tick_params(labelbottom=row == len(leaves) - 1)
    time = plain(model.schema.outcomes[0].name, 2 * _LINE_LETTERS, 1)
    figure.axes[-1].set_xlabel(naming.axis() if naming.unit else time, fontsize=SMALL, labelpad=2)
    _add_legend(canvas, naming.cause(model.schema.causes[0], ""))
    return figure


def _lay_out(
    model: Model, node: Node, level: int, rows: Iterator[int], branches: list[_Branch]
) -> float:
    """Add the branches below a node, and return its row: midway between its daughters'."""
    if isinstance(node, Leaf):
        return next(rows)
    daughters = {True: node.yes, False: node.no}
    ends = [_lay_out(model, each, level + 1, rows, branches) for each in daughters.values()]
    for (holds, daughter), end in zip(daughters.items(), ends, strict=True):
        name = model.schema.predictors[node.rule.variable].name
        condition = describe(node.rule, model.schema.predictors, holds).removeprefix(name + " ")
        text = _fitted(name, condition)
        branches.append(_Branch(level, sum(ends) / 2, end, text, isinstance(daughter, Leaf)))
    return sum(ends) / 2


def _fitted(name: str, condition: str) -> str:
    """On one line if they fit. Otherwise each is wrapped, so a long name never hides the value."""
    if len(name) + len(condition) < _LINE_LETTERS:
        return plain(f"{name} {condition}")
    return f"{plain(name, _LINE_LETTERS)}\n{plain(condition, _LINE_LETTERS)}"


def _draw_leaf(axes: Axes, model: Model, leaf: Leaf, number: int, unit: float) -> None:
    steps = model.baseline.times / unit
    first, last = min(0.0, steps[0]), steps[-1]
    last += 0.03 * (last - first) or 1  # so that the last step shows
    times = np.concatenate([[first], steps, [last]])
    chf = np.concatenate([[0], model.baseline.chf, model.baseline.chf[-1:]])
    colour = _HIGHER if leaf.theta > 1 + 1e-9 else _LOWER
    axes.step(times, np.exp(-chf), where="post", color=SLATE, linewidth=0.8, alpha=0.6)
    axes.step(times, np.exp(-leaf.theta * chf), where="post", color=colour, linewidth=1.6)
    axes.set(xlim=(first, last), ylim=(-0.04, 1.04))
    axes.set_yticks([0, 0.5, 1], ["0", "", "1"])
    axes.locator_params(axis="x", nbins=4)
    axes.tick_params(labelsize=SMALL, length=2)
    axes.spines[["top", "right"]].set_visible(False)
    notes = f"Leaf {number}\nθ = {leaf.theta:.3g}\nn = {leaf.size:,}\nevents = {leaf.events:,}"
    axes.text(1.04, 0.5, notes, transform=axes.transAxes, fontsize=SMALL, va="center")


def _add_legend(canvas: Axes, event: str) -> None:
    from matplotlib.lines import Line2D

    lines = [
        Line2D([], [], color=_LOWER, linewidth=1.6, label="survival, θ ≤ 1"),
        Line2D([], [], color=_HIGHER, linewidth=1.6, label="survival, θ > 1"),
        Line2D([], [], color=SLATE, linewidth=0.8, alpha=0.6, label="all rows"),
    ]
    look: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.5}
    if event:
        look |= {"title": plain(f"Event: {event}", 44, 1), "borderaxespad": 0}
    legend(canvas, handles=lines, loc="upper right", ncols=3, **look)
