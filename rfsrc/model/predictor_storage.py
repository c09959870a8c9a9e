"""The training rows' predictors as arrays, and back. Narrow and sparse columns stay so."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rfsrc import limits
from rfsrc.data import Schema
from rfsrc.native.validation import check_sizes, check_values, within
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays
from rfsrc.utils.compact import (
    SPARSE,
    STORAGES,
    CompactMatrix,
    Matrix,
    column_of,
    is_sparse,
    largest_sizes,
    sparse_block,
)

_OF_COLUMNS = "x/storages"


def pack_predictors(x: Matrix) -> Arrays:
    if not isinstance(x, CompactMatrix):
        return {"x": x}
    arrays: Arrays = {_OF_COLUMNS: x.storages}
    for storage, block in x.blocks.items():
        if storage == SPARSE:
            arrays["x/sparse"], arrays["x/sparse_rows"] = block.data, block.indices.astype(np.int32)
            arrays["x/sparse_starts"] = block.indptr.astype(np.int64)
            arrays["x/n_rows"] = np.array([len(x)], np.int64)
        else:
            arrays[f"x/{STORAGES[storage]}"] = block
    return arrays


def holds_compact_predictors(names: Iterable[str]) -> bool:
    return any(name.endswith(_OF_COLUMNS) for name in names)


def read_predictors(stored: Archive, folder: str, schema: Schema, n_rows: int | None) -> Matrix:
    own, p = stored.folder(folder, None), len(schema.predictors)
    x: Matrix
    if (storages := own.optional(_OF_COLUMNS, np.uint8, p)) is None:
        x = np.asfortranarray(stored.array(f"{folder}/x", np.float64, n_rows, p))
    else:
        require(within(storages, 0, len(STORAGES)), "a predictor is of an unknown type")
        blocks = {}
        for storage, count in enumerate(np.bincount(storages).tolist()):
            if count:
                blocks[storage] = _read_block(own, storage, n_rows, count)
                n_rows = blocks[storage].shape[0]
        x = CompactMatrix(storages, blocks)
    parts: Iterable[Any] = x.blocks.values() if isinstance(x, CompactMatrix) else [x]
    for block in parts:
        if block.dtype.kind == "f":
            check_values(block.data if is_sparse(block) else block, [], "the predictors")
    for at, each in enumerate(schema.predictors):
        if each.n_levels is not None:
            check_values(column_of(x, at)[:, None], [each.n_levels], "the predictors")
    check_sizes(largest_sizes(x), 10 * limits.LARGEST_PREDICTOR, "a predictor")
    return x


def _read_block(own: Archive, storage: int, n_rows: int | None, count: int) -> Any:
    name = STORAGES[storage]
    if storage != SPARSE:
        return np.asfortranarray(own.array(f"x/{name}", name, n_rows, count))
    values = own.array("x/sparse", np.float64, None)
    rows = own.array("x/sparse_rows", np.int32, len(values))
    starts = own.array("x/sparse_starts", np.int64, count + 1)
    length = int(own.array("x/n_rows", np.int64, 1)[0])
    require(n_rows in (None, length) and 0 < length <= limits.MOST_ROWS, "the rows are miscounted")
    is_whole = starts[0] == 0 and starts[-1] == len(rows) and (starts[1:] >= starts[:-1]).all()
    require(is_whole and within(rows, 0, length), "a sparse predictor is damaged")
    block = sparse_block(values, rows, starts, length)
    require(block.has_canonical_format, "a sparse predictor is out of order")
    return block
