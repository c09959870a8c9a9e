"""Which rows each of R's trees was grown on, and which of its leaves they reached."""

import numpy as np

from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.from_r.draws import draw_samples
from rfsrc.from_r.nodes import Preorder
from rfsrc.native.arrays import narrowed
from rfsrc.native.trees import starts
from rfsrc.native.validation import within
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Counts, Integers

_BYTES_A_CELL = 24  # of the tree x row arrays that are held at once
_BYTES_A_TREE = 2000
_MOST_DRAWS_A_ROW = 100


def read_inbag(
    fit: Components, forest: Components, shapes: Preorder, n: int, limit: SizeLimit
) -> Counts:
    """Tree x row counts."""
    record, ntree = forest.part("nativeArrayTNDS"), len(shapes.leaf_counts)
    limit.require(ntree * (_BYTES_A_TREE + _BYTES_A_CELL * n), "its forest")
    if (bootstrap := forest.text("bootstrap")) not in ("by.root", "by.user", "none"):
        raise UnsupportedError(f"it was grown with bootstrap={bootstrap!r:.40}, which rfsrc lacks.")
    if bootstrap == "none":
        return np.ones((ntree, n), np.uint8)
    for owner, name in ((forest, "samp"), (fit, "inbag")):
        if name in owner:
            counts = owner.integers(name, ntree * n).reshape(ntree, n)
            require(
                within(counts, 0, 2**31) and within(counts.sum(axis=1), 1, 2**31),
                "an in-bag count is impossible",
            )
            return narrowed(counts)
    members: Integers = (
        record.integers("tnRMBR") - 1 if "tnRMBR" in record else np.zeros(0, np.int64)
    )
    if (members == -1).all():  # an unsupervised forest's are all 0
        members = _drawn_again(forest, shapes, n, limit)
    require(not members.size % ntree and within(members, 0, n), "an in-bag row does not exist")
    return narrowed(np.array([np.bincount(own, minlength=n) for own in members.reshape(ntree, -1)]))


def _drawn_again(forest: Components, shapes: Preorder, n: int, limit: SizeLimit) -> Integers:
    sizes, ntree = recorded_sizes(forest, shapes), len(shapes.leaf_counts)
    if sizes is None or len(set(forest.numbers("case.wt"))) > 1:
        raise UnsupportedError(
            "R kept no record of its trees' in-bag rows. In R, fit it with membership=TRUE, and "
            "save the whole fit."
        )
    size, seeds = int(sizes[: shapes.leaf_counts[0]].sum()), forest.integers("seed", ntree)
    with_replacement = forest.text("samptype") == "swr"
    require(0 < size <= n * _MOST_DRAWS_A_ROW**with_replacement, "a sample's size is impossible")
    require(within(-seeds, 1, 2**31 - 1), "a seed is impossible")
    limit.require(_BYTES_A_CELL * max(ntree, 100) * size, "its forest")
    return draw_samples(seeds, n, size, with_replacement)


def recorded_sizes(forest: Components, shapes: Preorder) -> Integers | None:
    """By leaf, its number of in-bag cases, if R recorded that."""
    record, table = forest.part("nativeArrayTNDS"), forest.part("nativeArray")
    if "tnRCNT" in record:
        sizes = record.integers("tnRCNT", len(shapes.leaf_records))[shapes.leaf_records]
        return sizes if sizes.any() else None
    if "nodeSZ" in table:
        return np.delete(table.integers("nodeSZ", len(shapes.tree)), shapes.inner)
    return None


def recorded_leaves(forest: Components, shapes: Preorder, n: int) -> Integers | None:
    """Tree x row: each row's leaf, if R recorded that."""
    record, ntree = forest.part("nativeArrayTNDS"), len(shapes.leaf_counts)
    if "tnAMBR" not in record:
        return None
    sizes = record.integers("tnACNT", len(shapes.leaf_records))[shapes.leaf_records]
    members = record.integers("tnAMBR", ntree * n).reshape(ntree, n) - 1
    first_leaves = starts(shapes.leaf_counts)[:-1]
    require(
        within(sizes, 0, n + 1)
        and (np.add.reduceat(sizes, first_leaves) == n).all()
        and (np.sort(members) == np.arange(n)).all(),
        "the leaves do not hold each row once",
    )
    numbers = np.arange(len(sizes)) - np.repeat(first_leaves, shapes.leaf_counts)
    leaves = np.empty((ntree, n), np.int32)
    np.put_along_axis(leaves, members, np.repeat(numbers, sizes).reshape(ntree, n), axis=1)
    return leaves
