"""R's `forest` component as a `Forest`."""

from dataclasses import replace

import numpy as np

from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.forest.model import Forest
from rfsrc.forest.storage import pack_forest, unpack_forest
from rfsrc.from_r import leaves, options, samples
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.from_r.imputed_leaves import with_stored_estimates
from rfsrc.from_r.nodes import Preorder, bare_trees, read_preorder
from rfsrc.from_r.results import require_equal
from rfsrc.from_r.variables import count_rows, read_rows, read_schema
from rfsrc.limits import LARGEST_ESTIMATE
from rfsrc.model.rows import Rows
from rfsrc.native import queries
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.native.validation import check_sizes
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Integers


def read_forest(
    runner: Runner, fit: Components, record: Components, limit: SizeLimit
) -> tuple[Forest, Rows]:
    """The forest and its training rows, which have no predictors if it is anonymous."""
    schema = read_schema(record)
    shapes, n = read_preorder(record, len(schema.predictors)), count_rows(record, schema)
    inbag = samples.read_inbag(fit, record, shapes, n, limit)
    rows = read_rows(fit, record, schema, n)
    rows = replace(rows, inbag=inbag, case_weights=options.case_weights(record, n))
    model = options.read_model(fit, record, schema, rows.y, inbag)
    limit.require(8 * (n + len(shapes.leaf_records)) * model.family.width, "its forest")
    keys = numbered_keys(seed_key(model.settings.seed, "R's trees"), 0, len(inbag))
    trees = bare_trees(record, shapes, model, keys, limit)

    # The engine sees nothing that has not passed the checks of a model file.
    forest = Forest(model, trees, rows if "xvar" in record else None)
    forest = unpack_forest(Archive("forest", *pack_forest(forest)))

    reached = _leaves_of_rows(runner, forest, record, shapes, n)
    sizes = leaves.count_cases(trees, reached, inbag)
    recorded = samples.recorded_sizes(record, shapes)
    require(
        sizes.all() and (recorded is None or np.array_equal(sizes, recorded)),
        "the leaves do not hold the in-bag rows that R counted",
    )
    trees = leaves.with_covers(trees, sizes)
    stored = leaves.stored_values(record, shapes, model.family)
    if np.isnan(rows.y).any():
        forest = with_stored_estimates(replace(forest, trees=trees), record, shapes, stored, limit)
    else:
        trees = leaves.with_estimates(runner, trees, model.family, rows.y, reached, inbag)
        forest = replace(forest, trees=trees)
        if stored is not None:
            require_equal(trees.values, stored, "leaves")
    check_sizes(forest.trees.values, LARGEST_ESTIMATE, "a leaf")
    return forest, forest.training or rows


def _leaves_of_rows(
    runner: Runner, forest: Forest, record: Components, shapes: Preorder, n: int
) -> Integers:
    """Tree x row. Only R's record says which way it sent a missing value."""
    recorded, rows = samples.recorded_leaves(record, shapes, n), forest.training
    if rows is None:
        require(recorded is not None, "an anonymous forest has no record of its leaves' rows")
        return np.asarray(recorded)
    is_complete = ~np.isnan(rows.x).any(axis=1)
    reached = queries.membership(runner, forest.query(rows)).T
    if recorded is None:
        if not is_complete.all():
            raise UnsupportedError(
                "R kept no record of the way that it sent the training rows with missing values. "
                "In R, fit it with terminal.qualts=TRUE, or with nimpute=2."
            )
        return reached
    require(
        not ((reached != recorded) & is_complete).any(),
        "the splits do not lead its rows to the leaves that R recorded",
    )
    return recorded
