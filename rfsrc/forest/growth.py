"""Growing a model's forest on encoded rows, in rounds if missing values are to be imputed."""

from dataclasses import replace

import numpy as np

from rfsrc.forest.imputation import completed, fill_training
from rfsrc.forest.model import Forest, Model
from rfsrc.model.rows import Rows
from rfsrc.native import growing
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Counts
from rfsrc.utils.compact import columns_not_finite
from rfsrc.utils.memory import require_memory

_BYTES_A_TREE = 200  # at the very least, besides one for each row


def grow_forest(
    runner: Runner, model: Model, rows: Rows, ntree: int, samp: Counts | None = None
) -> Forest:
    """As R's `rfsrc`: with `nimpute` above 1, the last forest is grown on completed rows."""
    given = rows
    for round_ in range(1, model.settings.nimpute if has_missing(rows) else 1):
        forest = grow_trees(runner, model, rows, ntree, samp, stream=f"round {round_}")
        rows = completed(given, fill_training(runner, forest, given))
        model = model.timed_by(rows.y)
    return with_imputations(runner, grow_trees(runner, model, rows, ntree, samp))


def with_imputations(runner: Runner, forest: Forest) -> Forest:
    """After a single round, the forest itself fills in what its training rows lack."""
    settings, rows = forest.model.settings, forest.training
    if (
        rows is None
        or settings.na_action != "na.impute"
        or settings.nimpute > 1
        or not has_missing(rows)
    ):
        return forest
    return replace(forest, training=replace(rows, imputed=fill_training(runner, forest, rows)))


def has_missing(rows: Rows) -> bool:
    return bool(len(columns_not_finite(rows.stored_x)) or np.isnan(rows.y).any())


def require_room_for_trees(ntree: int, rows: Rows) -> None:
    require_memory(ntree * (len(rows) + _BYTES_A_TREE), f"{ntree:,} trees", "Lower ntree.")


def grow_trees(
    runner: Runner,
    model: Model,
    rows: Rows,
    ntree: int,
    samp: Counts | None = None,
    *,
    first_tree: int = 0,
    stream: str = "trees",
    splitting: growing.Splitting | None = None,
) -> Forest:
    """Trees `first_tree` and on. Each depends only on the seed, the stream and its own number.

    `splitting` replaces the model's. It carries compiled rules, which another process lacks.
    """
    settings, family = model.settings, model.family
    require_room_for_trees(ntree, rows)
    keys = numbered_keys(seed_key(settings.seed, stream), first_tree, ntree)
    splitting = replace(
        splitting or settings.splitting.for_engine(family),
        place_missing=settings.na_action == "na.mia",
    )
    x = model.predictors(rows.stored_x)
    y = family.table(rows.y) if family.outcomes else model.predictors(rows.x)
    growth = growing.Growth(
        x,
        y,
        splitting,
        family.leaves(y),
        survival=bool(family.causes),
        weights=growing.as_frequencies(rows.weights),
        subjects=rows.subjects,
    )
    trees, inbag = growing.grow(
        runner, growth, keys, settings.sampling.of(rows) if samp is None else samp
    )
    return Forest(model, trees, replace(rows, inbag=inbag))
