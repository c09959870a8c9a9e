"""One tree as a table of nodes: what a forest's tree and a policy tree have in common."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Variable, decode
from rfsrc.grf.sample import Predictors
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query, membership
from rfsrc.native.runner import Runner
from rfsrc.native.trees import LEAF, Trees
from rfsrc.utils.array_types import Integers, Mask

_NODE_COLUMNS = [
    *("is_leaf", "split_variable", "split_value", "left_levels", "send_missing_left"),
    *("left_child", "right_child"),
]


@dataclass(frozen=True, eq=False)
class Splits:
    """A tree's branches. `incomplete` says which predictors had missing values in training."""

    tree: Trees
    predictors: Predictors
    incomplete: Mask

    @property
    def leaf_nodes(self) -> Integers:
        """By leaf, its number among the nodes."""
        nodes = np.flatnonzero(self.tree.nodes["variable"] == LEAF)
        return nodes[np.argsort(self.tree.nodes["next"][nodes])]

    def leaves_of(self, newdata: Any) -> pd.Series:
        x, rows = self.predictors.encode(newdata)
        return rows.mark(pd.Series(self.leaves_at(x), rows.index))

    def leaves_at(self, x: Table) -> Integers:
        return membership(Runner(), Query(self.tree, x, None, None, "all"))[:, 0].astype(np.int64)

    def table(self) -> pd.DataFrame:
        tree, variables = self.tree, self.predictors.schema.predictors
        records = [
            {"is_leaf": True, "left_child": -1, "right_child": -1}
            if variable == LEAF
            else {"is_leaf": False, "left_child": next_, "right_child": next_ + 1}
            | {"send_missing_left": bool(missing_left)}
            | _split(variables[variable], cut, tree)
            for (cut, variable, next_), missing_left in zip(
                tree.nodes.tolist(), tree.covers["missing_left"], strict=True
            )
        ]
        nodes = pd.DataFrame(records, columns=_NODE_COLUMNS).rename_axis("node")
        return nodes.assign(size=tree.covers["size"].astype(np.int64))

    def outline(self, digits: int) -> pd.DataFrame:
        """The nodes, depth first, each with the `rule` that leads to it from its `parent`."""
        tree, variables = self.tree, self.predictors.schema.predictors
        n_leaves = self.totals(np.ones(len(self.leaf_nodes), np.int64))
        records, pending = [], [(0, -1, 0, "")]
        while pending:
            node, parent, depth, rule = pending.pop()
            _, at, next_ = tree.nodes[node].tolist()
            name, leaf = (None, next_) if at == LEAF else (variables[at].name, -1)
            size = int(tree.covers["size"][node])
            records.append((node, parent, depth, rule, name, leaf, size, n_leaves[node]))
            for side in (1, 0) if at != LEAF else ():
                pending.append((next_ + side, node, depth + 1, self._rule(node, not side, digits)))
        columns = ["node", "parent", "depth", "rule", "variable", "leaf", "size", "leaves"]
        return pd.DataFrame(records, columns=columns).set_index("node")

    def totals(self, by_leaf: Any) -> Any:
        """By node, the sum over the leaves under it."""
        nodes = self.tree.nodes
        sums = np.zeros((len(nodes), *by_leaf.shape[1:]), by_leaf.dtype)
        sums[self.leaf_nodes] = by_leaf
        for node in np.flatnonzero(nodes["variable"] != LEAF)[::-1]:
            sums[node] = sums[nodes["next"][node]] + sums[nodes["next"][node] + 1]
        return sums

    def _rule(self, node: int, left: bool, digits: int) -> str:
        cut, at, _ = self.tree.nodes[node].tolist()
        variable = self.predictors.schema.predictors[at]
        split = _split(variable, cut, self.tree)
        if variable.kind == "numeric":
            value = split["split_value"]
            shown = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
            text = f"{'<=' if left else '>'} {shown.removesuffix(' 00:00:00')}"
            share = float(not left) if cut == -np.inf else 0.5
        else:
            own = [str(each) for each in variable.levels if (each in split["left_levels"]) == left]
            text = f"= {own[0]}" if len(own) == 1 else f"in {{{', '.join(own)}}}"
            share = len(own) / max(len(variable.levels), 1)
        takes_missing = self.incomplete[at] and bool(self.tree.covers["missing_left"][node]) == left
        if self.incomplete[at] and share in (0, 1):
            return f"{variable.name} is {'not ' * int(share)}missing"
        return f"{variable.name} {text}" + " or missing" * bool(takes_missing)


def _split(variable: Variable, cut: float, tree: Trees) -> dict[str, Any]:
    """A cut of minus infinity sends only missing values left."""
    split: dict[str, Any] = {"split_variable": variable.name}
    if variable.kind == "numeric":
        is_date = variable.dtype != "float64" and np.isfinite(cut)
        value = decode([variable], [[cut]], pd.RangeIndex(1)).iloc[0, 0] if is_date else cut
        return split | {"split_value": value}
    at = np.arange(len(variable.levels))
    left = at <= cut if variable.kind == "ordered" else tree.subsets[int(cut) + at // 32] >> at % 32
    return split | {"left_levels": tuple(variable.levels[k] for k in np.flatnonzero(left & 1))}
