"""A model's training rows as JSON types and arrays, and back."""

from dataclasses import fields
from typing import Any

import numpy as np

from rfsrc import limits
from rfsrc.data import Schema
from rfsrc.data.indexes import pack_index, unpack_index
from rfsrc.model.predictor_storage import pack_predictors, read_predictors
from rfsrc.model.rows import Imputed, Rows
from rfsrc.native.validation import check_sizes, check_values, within
from rfsrc.utils import arguments
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays, Floats
from rfsrc.utils.compact import Matrix, as_doubles


def pack_rows(rows: Rows) -> tuple[dict[str, Any], Arrays]:
    index, index_arrays = pack_index(rows.index)
    others = {name: each for name, each in arrays_of(rows).items() if name != "stored_x"}
    arrays = under("rows", pack_predictors(rows.stored_x) | others) | index_arrays
    if rows.imputed is not None:
        arrays |= under("imputed", arrays_of(rows.imputed))
    return {"index": index, "n_omitted": rows.n_omitted}, arrays


def arrays_of(record: Any) -> Arrays:
    values = {each.name: getattr(record, each.name) for each in fields(record)}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def under(folder: str, arrays: Arrays) -> Arrays:
    return {f"{folder}/{name}": array for name, array in arrays.items()}


def read_rows(stored: Archive, schema: Schema, n_rows: int | None) -> Rows:
    """All but their in-bag counts."""
    x, y = _read_values(stored, "rows", schema, n_rows)
    n, description = len(x), stored.description["rows"]
    require(not (schema.has_entry and (y[:, 0] <= y[:, -1]).any()), "a row ends before it starts")
    imputed = None
    if (positions := stored.optional("imputed/positions", np.int64, None)) is not None:
        require(within(positions, 0, n), "an imputed row does not exist")
        filled_x, filled_y = _read_values(stored, "imputed", schema, len(positions))
        imputed = Imputed(positions, as_doubles(filled_x), filled_y)
    return Rows(
        x,
        y,
        unpack_index(description["index"], stored, n),
        arguments.whole("n_omitted", description["n_omitted"], 0),
        imputed=imputed,
        **_read_roles(stored, n),
    )


def _read_values(
    stored: Archive, folder: str, schema: Schema, n_rows: int | None
) -> tuple[Matrix, Floats]:
    x = read_predictors(stored, folder, schema, n_rows)
    y = stored.array(f"{folder}/y", np.float64, len(x), len(schema.outcomes))
    statuses = len(schema.causes) + 1
    check_values(
        y,
        [statuses if each.dtype == "status" else each.n_levels for each in schema.outcomes],
        "the outcomes",
    )
    check_sizes(y, limits.LARGEST_ESTIMATE, "an outcome")
    return x, np.asfortranarray(y)


def _read_roles(stored: Archive, n_rows: int) -> dict[str, Any]:
    roles: dict[str, Any] = {}
    for name in ("case_weights", "weights"):
        if (weights := stored.optional(f"rows/{name}", np.float64, n_rows)) is not None:
            roles[name] = arguments.weights(name, weights, n_rows, "rows")
    for name in ("clusters", "subjects"):
        if (numbers := stored.optional(f"rows/{name}", np.int64, n_rows)) is not None:
            require(
                within(numbers, 0, n_rows) and np.bincount(numbers).all(),
                f"the {name} are misnumbered",
            )
            roles[name] = numbers
    return roles
