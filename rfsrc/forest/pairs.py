"""Proximity, distance and forest weights: a value for every pair of rows."""

import numpy as np

from rfsrc.forest.model import Forest
from rfsrc.forest.request import Request
from rfsrc.model.rows import Rows
from rfsrc.native.queries import Query, pair_sums
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory, row_chunks

PAIRINGS = ("proximity", "distance", "forest_wt")


def require_room_for_pairs(request: Request, n_rows: int, n_training: int) -> None:
    wanted = {name: getattr(request, name) for name in PAIRINGS if getattr(request, name)}
    widths = [n_rows if bag == "new" else n_training for bag in wanted.values()]
    if wanted:
        require_memory(
            8.0 * n_rows * sum(widths),
            f"{' and '.join(wanted)} for {n_rows:,} x {max(widths):,} rows",
            "Leave it out, and ask predict for it on a few rows at a time.",
        )


def partners(forest: Forest, rows: Rows, pairing: str, bag: str) -> Rows:
    """The rows that make the columns."""
    return rows if bag == "new" else forest.training_rows(f"{pairing}={bag!r}")


def pair_values(
    runner: Runner,
    forest: Forest,
    rows: Rows,
    pairing: str,
    bag: str,
    marginal: tuple[int, ...] | None,
) -> Floats:
    """Rows x partners: the mean over the trees that take both rows, or NaN if none does.

    `bag` applies to whichever of the two rows the trees were grown on. For forest weights it
    applies to the first alone, and "inbag" means every tree, so that the weights give `predicted`.
    """
    others = partners(forest, rows, pairing, bag)
    own_bag = bag if rows.inbag is not None else "all"
    if pairing == "forest_wt":
        first = forest.query(rows, "oob" if own_bag == "oob" else "all")
        sums = pair_sums(runner, pairing, first, forest.query(others, "inbag"), marginal)
        totals = sums.sum(axis=1, keepdims=True)
        return np.divide(sums, np.where(totals, totals, np.nan), out=sums)

    first = forest.query(rows, own_bag)
    second = forest.query(others, "all" if bag == "new" else bag)
    sums = pair_sums(runner, pairing, first, second, marginal)
    if second.bag == "all":
        return np.divide(sums, len(forest.trees), out=sums)
    taken, others_taken = _taken(first), _taken(second)
    for chunk in row_chunks(len(rows), len(others)):
        n_trees = taken[:, chunk].T @ others_taken
        sums[chunk] /= np.where(n_trees, n_trees, np.nan)
    return sums


def _taken(query: Query) -> np.ndarray:
    """Tree x row: 1 where the tree takes the row."""
    if query.inbag is None or query.bag == "all":
        return np.ones((len(query.trees), query.n_rows), dtype=np.float32)
    return np.asarray((query.inbag > 0) == (query.bag == "inbag"), dtype=np.float32)
