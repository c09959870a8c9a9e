"""Read columns of narrow or sparse types into a compact matrix, without making doubles of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.frames import Table
from rfsrc.utils.array_types import Floats, Integers, Mask
from rfsrc.utils.compact import (
    FLOAT32,
    FLOAT64,
    INT8,
    INT16,
    SPARSE,
    STORAGES,
    CompactMatrix,
    sparse_block,
)

FEWEST_CELLS = 1 << 16  # fewer are quicker as doubles, and their file opens in every release
_TILE_ROWS, _TILE_COLUMNS = 2048, 256  # a tile is transposed within the processor's cache


def choose_storages(table: Table, names: Sequence[str | None]) -> NDArray[np.uint8] | None:
    """By the columns' types; None if it saves too little. A term to be computed has no name."""
    if len(table) * len(names) < FEWEST_CELLS:
        return None
    by_type = {dtype: _storage_of(dtype) for dtype in table.distinct_dtypes}
    if not any(by_type.values()):
        return None
    own = [FLOAT64 if name is None else by_type.get(table.dtype(name), FLOAT64) for name in names]
    return np.array(own, np.uint8) if np.count_nonzero(own) * len(table) >= FEWEST_CELLS else None


def _storage_of(dtype: Any) -> int:
    if isinstance(dtype, pd.SparseDtype):
        return SPARSE if dtype.kind in "iufb" and dtype.fill_value == 0 else FLOAT64
    if dtype.kind in "iub":
        return {1: INT8, 2: INT16}.get(dtype.itemsize, FLOAT64)
    return FLOAT32 if dtype.kind == "f" and dtype.itemsize <= 4 else FLOAT64


def read_compact(
    table: Table, names: Sequence[str], storages: NDArray[np.uint8], doubles: Floats
) -> CompactMatrix:
    """`doubles` are the columns that are to be stored as such."""
    storages, blocks = storages.copy(), {FLOAT64: doubles} if doubles.size else {}
    for storage in (SPARSE, INT8, INT16, FLOAT32):
        while len(columns := np.flatnonzero(storages == storage)):
            own = [names[at] for at in columns.tolist()]
            if storage == SPARSE:
                blocks[storage] = _read_sparse(table, own)
                break
            block = np.empty((len(table), len(own)), STORAGES[storage], order="F")
            if not (misfits := _fill(block, table, own)).any():
                blocks[storage] = block
                break
            storages[columns[misfits]] -= 1  # the next wider
    return CompactMatrix(storages, blocks)


def _fill(block: NDArray[Any], table: Table, names: list[str]) -> Mask:
    """Returns the columns that have a value which the block's type cannot hold."""
    misfits = np.zeros(len(names), bool)
    by_type: dict[Any, list[int]] = {}
    for at, name in enumerate(names):
        by_type.setdefault(table.dtype(name), []).append(at)
    for places in by_type.values():
        for left in range(0, len(places), _TILE_COLUMNS):
            part = places[left : left + _TILE_COLUMNS]
            columns = table.columns([names[at] for at in part])
            for top in range(0, len(table), _TILE_ROWS):
                rows = slice(top, top + _TILE_ROWS)
                block[rows, _as_slice(part)], too_large = _stored(columns(rows), block.dtype)
                misfits[part] |= too_large
    return misfits


def _as_slice(places: list[int]) -> slice | list[int]:
    return slice(places[0], places[-1] + 1) if places[-1] - places[0] < len(places) else places


def _stored(tile: NDArray[Any], dtype: np.dtype[Any]) -> tuple[NDArray[Any], Mask | bool]:
    tile = tile.copy(order="K")
    if dtype.kind == "f":
        return tile.astype(dtype) + dtype.type(0), False  # adding zero turns -0.0 into 0.0
    most = np.iinfo(dtype).max
    too_large = (np.fmax.reduce(tile) * 1.0 > most) | (np.fmin.reduce(tile) * 1.0 < -most)
    if tile.dtype.kind == "f":
        tile = np.nan_to_num(tile.clip(-most, most), nan=-most - 1)
    return tile, too_large


def _read_sparse(table: Table, names: list[str]) -> Any:
    arrays = [table.array(name) for name in names]
    rows: list[Integers] = [each.sp_index.to_int_index().indices for each in arrays]
    values = np.concatenate([each.sp_values for each in arrays], dtype=np.float64)
    values += 0.0
    return sparse_block(values, np.concatenate(rows), np.cumsum([0, *map(len, rows)]), len(table))
