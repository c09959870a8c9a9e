"""Finding the structure in binary features that makes their pair sums cheap.

Take the smaller side of each feature. Two thresholds of a variable, or two levels of a factor, are
then disjoint or nested. Features that are all so related make an axis, on which a row is described
by one number: its innermost feature. Axes are found from the rows alone, so columns that the user
has binarised gain as much as ours.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rfsrc.native.optimal import BinaryRows
from rfsrc.utils.array_types import Floats, Integers, Mask


@dataclass(frozen=True, eq=False)
class FeatureGroups:
    """Features as the engine numbers them, and the distinct rows that they make.

    Attributes:
        order: The caller's number for each of the engine's features.
        flipped: Whether the engine's feature is the opposite of the caller's.
        axis, first, innermost: As in RfBinaryRows.
        merged: For each of the caller's rows, the distinct row that stands for it.
    """

    order: Integers
    flipped: Mask
    axis: Integers
    first: Integers
    innermost: Integers
    merged: Integers

    @classmethod
    def of(cls, holds: Mask) -> Self:
        """From feature x row. No feature may be constant, or divide the rows as another does."""
        n_features, n_rows = holds.shape
        flipped = 2 * holds.sum(axis=1) > n_rows
        sides = holds ^ flipped[:, None]
        overlaps = _overlaps(sides)
        within = overlaps == overlaps.diagonal()[:, None]  # the row's feature in the column's
        groups = _group(within | within.T | (overlaps == 0))
        groups = [_inner_first(group, within) for group in groups]
        order = np.array([feature for group in groups for feature in group], dtype=np.intp)
        axis = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        n_inside = (within[np.ix_(order, order)] & (axis[:, None] == axis)).sum(axis=0) - 1

        innermost = np.full((len(groups), n_rows), n_features, dtype=np.int32)
        for number in reversed(range(n_features)):
            innermost[axis[number], sides[order[number]]] = number
        distinct, merged = _distinct_rows(innermost)
        first = np.arange(n_features) - n_inside
        return cls(order, flipped[order], axis, first, distinct, merged)

    def rows(self, status: Floats, hazard: Floats, chosen: Mask) -> BinaryRows:
        """The chosen rows, with equal ones merged."""
        merged, n_distinct = self.merged[chosen], len(self.innermost)
        sizes = np.bincount(merged, minlength=n_distinct)
        events = np.bincount(merged[status[chosen] > 0], minlength=n_distinct)
        hazards = np.bincount(merged, hazard[chosen], n_distinct).astype(np.float64)
        used = sizes > 0
        return BinaryRows(
            self.axis, self.first, self.innermost[used], sizes[used], events[used], hazards[used]
        )


def _overlaps(sides: Mask) -> Floats:
    """How many rows each two features share."""
    overlaps, step = np.zeros((len(sides), len(sides))), 1 << 14
    for start in range(0, sides.shape[1], step):
        block = sides[:, start : start + step].astype(np.float32)  # exact for so few rows
        overlaps += block @ block.T
    return overlaps


def _group(related: Mask) -> list[list[int]]:
    """Start from the first feature left, and take each later one that is related to all taken."""
    groups, left = [], np.ones(len(related), dtype=bool)
    while left.any():
        group, eligible = [], left.copy()
        while eligible.any():
            group.append(feature := int(eligible.argmax()))
            left[feature] = False
            eligible &= related[feature] & left
        groups.append(group)
    return groups


def _inner_first(group: list[int], within: Mask) -> list[int]:
    """An order in which the features inside each one come just before it."""
    around = within[np.ix_(group, group)]
    outermost_first = np.argsort(around.sum(axis=1), kind="stable")
    paths = [(*outermost_first[row[outermost_first]].tolist(), len(group)) for row in around]
    return [feature for _, feature in sorted(zip(paths, group, strict=True))]


def _distinct_rows(innermost: Integers) -> tuple[Integers, Integers]:
    """From axis x row: the distinct rows (row x axis), and which of them each row is."""
    n_axes, n_rows = innermost.shape
    order = np.lexsort(innermost) if n_axes else np.arange(n_rows)
    rows = innermost.T[order]
    is_new = np.append(True, (rows[1:] != rows[:-1]).any(axis=1))
    merged = np.empty(n_rows, dtype=np.intp)
    merged[order] = np.cumsum(is_new) - 1
    return rows[is_new], merged
