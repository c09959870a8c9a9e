"""One tree of a forest, as a table of nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rfsrc import arguments
from rfsrc.data import Variable, decode
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.forest.topology import Topology
from rfsrc.native.trees import LEAF, Trees

_COLUMNS = (
    "parent",
    "depth",
    "rule",
    "size",
    "variable",
    "cut",
    "left_levels",
    "left",
    "right",
    "leaf",
)
_LEVELS_SHOWN = 8


class TreeTable(pd.DataFrame):
    """A tree's nodes, depth first and indexed by number, which prints as indented rules.

    Columns:
        parent, depth, left, right: The node's place. -1 stands for none.
        rule: What leads from its parent to it.
        size: Its in-bag cases.
        variable, cut, left_levels: Its split: `variable <= cut` goes left, or else these levels do.
        leaf: Its number in `membership`, or -1.
        The rest: A leaf's predictions, each labelled "predicted." and what it is.
    """

    def __repr__(self) -> str:
        if tuple(self.columns[: len(_COLUMNS)]) != _COLUMNS:
            return super().__repr__()
        predictions = self.iloc[:, len(_COLUMNS) :]
        labels = [str(label).removeprefix("predicted.") for label in predictions.columns]
        lines = []
        for depth, rule, size, leaf, values in zip(
            self["depth"],
            self["rule"],
            self["size"],
            self["leaf"],
            predictions.to_numpy(),
            strict=True,
        ):
            estimates = ", ".join(f"{a} = {b:.4g}" for a, b in zip(labels, values, strict=True))
            ending = f" -> leaf {leaf}: {estimates}".removesuffix(": ") if leaf >= 0 else ""
            lines.append(f"{'|   ' * depth}{rule} (n = {size}){ending}")
        return "\n".join(lines)


@arguments.checks_names
def get_tree(fit: Result | Forest, tree_id: int) -> TreeTable:
    """The tree of that number, counted from 0, as a table of nodes that prints as rules."""
    forest = forest_of(fit)
    number = arguments.whole("tree_id", tree_id, 0, len(forest.trees) - 1)
    tree, model = forest.trees.span(number, number + 1), forest.model
    topology, rules, records = Topology(tree), {0: "root"}, {}
    for node in _depth_first(topology):
        cut, at, left = tree.nodes[node].tolist()
        split: tuple[Any, ...] = (None, np.nan, None, -1, -1, left)
        if at != LEAF:
            variable = model.schema.predictors[at]
            shown_cut, levels, (rules[left], rules[left + 1]) = _describe_split(tree, variable, cut)
            split = (variable.name, shown_cut, levels, left, left + 1, -1)
        place = (
            topology.parent[node],
            topology.depth[node],
            rules[node],
            int(tree.covers["size"][node]),
        )
        records[node] = (*place, *split)
    table = pd.DataFrame(records.values(), pd.Index(records, name="node"), list(_COLUMNS))
    values = np.where(table[["leaf"]].to_numpy() >= 0, tree.values[table["leaf"]], np.nan)
    labels = [f"predicted.{label}" for label in model.family.leaf_labels()]
    return TreeTable(pd.concat([table, pd.DataFrame(values, table.index, labels)], axis=1))


def _depth_first(topology: Topology) -> Iterator[int]:
    pending = [0]
    while pending:
        yield (node := pending.pop())
        if topology.variable[node] != LEAF:
            pending += [int(topology.left[node]) + 1, int(topology.left[node])]


def _describe_split(
    tree: Trees, variable: Variable, cut: float
) -> tuple[Any, Any, tuple[str, str]]:
    """The cut in the data's own terms, the levels that go left, and the two daughters' rules."""
    name = variable.name
    if variable.kind == "factor":
        positions = np.arange(len(variable.levels))
        goes_left = tree.subsets[int(cut) + positions // 32] >> (positions % 32) & 1
        left, right = (
            tuple(variable.levels[at] for at in positions[goes_left == side]) for side in (1, 0)
        )
        return np.nan, left, (f"{name} in {_level_set(left)}", f"{name} in {_level_set(right)}")
    if variable.kind == "numeric" and variable.dtype == "float64":
        return cut, None, (f"{name} <= {cut:.7g}", f"{name} > {cut:.7g}")
    label: Any = decode([variable], [[cut]], pd.RangeIndex(1)).iloc[0, 0]
    return (
        label,
        variable.levels[: int(cut) + 1] or None,
        (f"{name} <= {label}", f"{name} > {label}"),
    )


def _level_set(levels: tuple[Any, ...]) -> str:
    more = [f"and {len(levels) - _LEVELS_SHOWN} more"] * (len(levels) > _LEVELS_SHOWN)
    return "{" + ", ".join([*map(str, levels[:_LEVELS_SHOWN]), *more]) + "}"
