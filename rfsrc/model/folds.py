"""Folds for cross-validation, and half-samples: of whole clusters, and balanced in the outcome."""

import numpy as np

from rfsrc.data import Schema
from rfsrc.model.rows import Rows
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.utils.array_types import Floats, Integers


def assign_folds(
    units: Integers, count: int, seed: int, purpose: str, strata: Floats | None = None
) -> Integers:
    """Each row's fold. `units` number the rows or clusters that stay together, from 0."""
    n_units = int(units.max()) + 1
    by_unit = np.zeros(n_units)
    if strata is not None:
        np.fmax.at(by_unit, units, strata)
    order = np.lexsort((numbered_keys(seed_key(seed, purpose), 0, n_units), by_unit))
    folds = np.empty(n_units, dtype=np.intp)
    folds[order] = np.arange(n_units) % min(count, n_units)
    return folds[units]


def strata_of(schema: Schema, rows: Rows) -> Floats | None:
    """The status or the class."""
    if schema.causes:
        return rows.y[:, 1]
    return rows.y[:, 0] if schema.outcomes and schema.outcomes[0].levels else None
