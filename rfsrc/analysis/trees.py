"""One tree of a forest, as a table of nodes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data import Variable, decode
from rfsrc.forest.model import Forest
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.results import Result
from rfsrc.forest.topology import Topology
from rfsrc.native.trees import IS_MISSING, LEAF, OWN_VALUE, Trees
from rfsrc.utils import arguments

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

Levels = tuple[Any, ...]


class _Side(NamedTuple):
    rule: str  # empty if no observed value goes this way
    levels: Levels


class TreeTable(pd.DataFrame):
    """A data frame of a tree's nodes, which prints as indented rules.

    The nodes are in depth-first order, and indexed by number. After the columns below come the
    leaves' predictions, whose names begin with "predicted.".

    Attributes:
        parent, depth, left, right: The node's parent, depth and daughters, where -1 stands for
            none.
        rule: The condition that leads to the node from its parent. With "na.mia", one side has
            "or missing".
        size: The number of in-bag cases.
        variable, cut, left_levels: The node's split. Rows with `variable <= cut` go left or, for a
            factor, those with one of `left_levels`. At an oblique split `variable` is a weighted
            sum, in which an ordered factor counts its levels from 0.
        leaf: The leaf's number in `membership`, or -1 for a node that is split.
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
    """Extract one tree of a forest, as a table of nodes.

    Args:
        fit: A fit, a prediction or a `forest`.
        tree_id: The tree's number, counted from 0.

    Returns:
        A data frame with a row for each node, which prints as indented rules. Its columns give the
        node's place in the tree, its rule, its size, its split and, for a leaf, its predictions.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc("mpg ~ wt + hp", mtcars, ntree=50, nodedepth=1, seed=1)
        >>> rf.get_tree(fit, 0)
        root (n = 20)
        |   hp <= 123 (n = 12) -> leaf 1: mpg = 25.13
        |   hp > 123 (n = 8) -> leaf 0: mpg = 15
    """
    forest = forest_of(fit)
    number = arguments.whole("tree_id", tree_id, 0, len(forest.trees) - 1)
    tree, model = forest.trees.span(number, number + 1), forest.model
    topology, rules, records = Topology(tree), {0: "root"}, {}
    reaching: dict[int, dict[int, Levels]] = {0: {}}  # by node, the levels of the factors split on
    for node in _depth_first(topology):
        cut, at, left = tree.nodes[node].tolist()
        split: tuple[Any, ...] = (None, np.nan, None, -1, -1, left)
        above = reaching.pop(node)
        if at < LEAF:
            name = _describe_sum(tree.terms_of(at), model.schema.predictors)
            shown = cut + sum(each["coefficient"] * each["centre"] for each in tree.terms_of(at))
            rules |= {left: f"{name} <= {shown:.7g}", left + 1: f"{name} > {shown:.7g}"}
            reaching |= {left: above, left + 1: above}
            split = (name, shown, None, left, left + 1, -1)
        elif at != LEAF:
            variable = model.schema.predictors[at]
            sides = _describe_split(tree, variable, cut, above.get(at, variable.levels))
            if model.settings.na_action == "na.mia":
                sides = _with_missing(sides, variable.name, tree.covers["missing_left"][node] > 0)
            for daughter, side in enumerate(sides, left):
                rules[daughter], reaching[daughter] = side.rule, above | {at: side.levels}
            split = (variable.name, _in_data_terms(variable, cut), sides[0].levels or None)
            split += (left, left + 1, -1)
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


def _describe_sum(terms: NDArray[np.void], predictors: Sequence[Variable]) -> str:
    parts = []
    for coefficient, _, at, level in terms.tolist():
        name = predictors[at].name
        if level != OWN_VALUE:
            label = "is missing" if level == IS_MISSING else f"== {predictors[at].levels[level]}"
            name = f"({name} {label})"
        parts.append(f"{'-' if coefficient < 0 else '+'} {abs(coefficient):.7g} * {name}")
    text = " ".join(parts)
    return text[2:] if text.startswith("+") else f"-{text[2:]}"


def _describe_split(tree: Trees, variable: Variable, cut: float, reaching: Levels) -> list[_Side]:
    """The two daughters, given the levels that can reach their parent."""
    name, levels, possible = variable.name, variable.levels, set(reaching)
    if variable.kind == "factor":
        positions = np.arange(len(levels))
        goes_left = tree.subsets[int(cut) + positions // 32] >> (positions % 32) & 1
        sets = [
            tuple(levels[at] for at in positions[goes_left == side] if levels[at] in possible)
            for side in (1, 0)
        ]
        return [_Side(f"{name} in {_level_set(own)}" if own else "", own) for own in sets]
    if cut == -np.inf:
        return [_Side("", ()), _Side(f"{name} is observed", levels)]
    label = _in_data_terms(variable, cut)
    shown = f"{label:.7g}" if isinstance(label, float) and not levels else label
    end = int(cut) + 1 if levels else 0
    return [_Side(f"{name} <= {shown}", levels[:end]), _Side(f"{name} > {shown}", levels[end:])]


def _with_missing(sides: list[_Side], name: str, to_left: bool) -> list[_Side]:
    rule = sides[not to_left].rule
    taker = sides[not to_left]._replace(rule=f"{rule} or missing" if rule else f"{name} is missing")
    return [taker, sides[1]] if to_left else [sides[0], taker]


def _in_data_terms(variable: Variable, cut: float) -> Any:
    if variable.kind == "factor" or cut == -np.inf:
        return np.nan
    if variable.kind == "numeric" and variable.dtype == "float64":
        return cut
    return decode([variable], [[cut]], pd.RangeIndex(1)).iloc[0, 0]


def _level_set(levels: Levels) -> str:
    more = [f"and {len(levels) - _LEVELS_SHOWN} more"] * (len(levels) > _LEVELS_SHOWN)
    return "{" + ", ".join([*map(str, levels[:_LEVELS_SHOWN]), *more]) + "}"
