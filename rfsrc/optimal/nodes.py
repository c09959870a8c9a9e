"""A survival tree as nested nodes, and the way of rows through it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfsrc.optimal.rules import Rule
from rfsrc.utils.array_types import Floats, Integers

Path = tuple[tuple[Rule, bool], ...]


@dataclass(frozen=True)
class Leaf:
    """The training rows that ended here: their number, events, and summed baseline hazard."""

    size: int
    events: int
    hazard: float

    @property
    def theta(self) -> float:
        """Events over those expected (LeBlanc and Crowley, 1992); half an event stands for none.

        Rows that all left before the first event say nothing, and get the baseline.
        """
        return max(self.events, 0.5) / self.hazard if self.hazard else 1.0


@dataclass(frozen=True)
class Split:
    rule: Rule
    yes: "Node"
    no: "Node"

    @property
    def size(self) -> int:
        return self.yes.size + self.no.size


Node = Leaf | Split


def leaves_of(node: Node, path: Path = ()) -> Iterator[tuple[Path, Leaf]]:
    """Each leaf with the answers that lead to it, "yes" before "no". This order numbers them."""
    if isinstance(node, Leaf):
        yield path, node
    else:
        yield from leaves_of(node.yes, (*path, (node.rule, True)))
        yield from leaves_of(node.no, (*path, (node.rule, False)))


def thetas_of(node: Node) -> Floats:
    return np.array([leaf.theta for _, leaf in leaves_of(node)])


def depth_of(node: Node) -> int:
    return max(len(path) for path, _ in leaves_of(node))


def descend(root: Node, x: Floats, draws: Floats | None = None) -> Integers:
    """The number of each row's leaf.

    A missing value goes each way as often as the training rows did. It needs the row's uniform
    draw, which is stretched back to the unit interval after each use.
    """
    draws = np.zeros(len(x)) if draws is None else draws.copy()
    numbers, n_leaves = np.empty(len(x), dtype=np.int32), 0
    waiting = [(root, np.arange(len(x)))]
    while waiting:
        node, rows = waiting.pop()
        if isinstance(node, Leaf):
            numbers[rows] = n_leaves
            n_leaves += 1
            continue
        values = x[rows, node.rule.variable]
        yes, missing = node.rule.holds(values), np.isnan(values)
        share, draw = node.yes.size / node.size, draws[rows[missing]]
        yes[missing] = draw < share
        draws[rows[missing]] = np.where(draw < share, draw / share, (draw - share) / (1 - share))
        waiting += [(node.no, rows[~yes]), (node.yes, rows[yes])]
    return numbers
