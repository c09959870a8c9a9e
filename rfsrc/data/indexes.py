"""A frame's row labels as JSON types and arrays, and back."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import storage
from rfsrc.utils.archive import Archive, require
from rfsrc.utils.array_types import Arrays


def pack_index(index: pd.Index, key: str = "index") -> tuple[dict[str, Any], Arrays]:
    """Labels of a type that a model file does not know are kept as their text."""
    if isinstance(index, pd.MultiIndex):
        levels = [
            pack_index(index.get_level_values(at), f"{key}.{at}") for at in range(index.nlevels)
        ]
        arrays = {name: array for _, own in levels for name, array in own.items()}
        return {"levels": [record for record, _ in levels]}, arrays
    record: dict[str, Any] = {"name": _write(index.name)}
    if isinstance(index, pd.RangeIndex):
        return record | {"range": [index.start, index.stop, index.step]}, {}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufmM":
        return record, {key: index.to_numpy()}
    return record | {"labels": [_write(label) for label in index.tolist()]}, {}


def _write(label: Hashable) -> Any:
    try:
        return storage.write_label(
            None if pd.isna(np.asarray([label], object)).all() else label, "the index"
        )
    except ValueError:
        return str(label)


def unpack_index(
    record: dict[str, Any], stored: Archive, length: int, key: str = "index"
) -> pd.Index:
    index: pd.Index
    if "levels" in record:
        levels = [
            unpack_index(own, stored, length, f"{key}.{at}")
            for at, own in enumerate(record["levels"])
        ]
        return pd.MultiIndex.from_arrays(levels)
    if "range" in record:
        index = pd.RangeIndex.from_range(range(*record["range"]))
    elif "labels" in record:
        index = pd.Index([storage.read_label(label) for label in record["labels"]])
    else:
        require(stored.arrays[key].dtype.kind in "biufmM", "the row labels are of the wrong type")
        index = pd.Index(stored.arrays[key])
    require(len(index) == length, "the row labels do not match the rows")
    return index.rename(storage.read_label(record["name"]))
