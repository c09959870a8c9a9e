"""A forest in a folder: a file for each share of its trees, and one for everything else."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from rfsrc.data import Schema
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.fit import Fit
from rfsrc.forest.shard_files import Shard, open_shard, write_shard
from rfsrc.forest.storage import pack_forest, unpack_fit
from rfsrc.model.row_storage import under
from rfsrc.utils import archive, arguments
from rfsrc.utils.array_types import Arrays

MAIN_FILE, SHARDED = "model.rfsrc", "sharded forest"


def new_folder(shards: Any, keeps_forest: bool, schema: Schema) -> Path | None:
    """Made before the work starts, and never one whose files could be lost."""
    if shards is None:
        return None
    if not isinstance(shards, str | os.PathLike):
        raise TypeError(f"shards must be a folder's path; got {type(shards).__name__}.")
    if not keeps_forest:
        raise ValueError("shards saves the trees, and forest=False discards them. Use one.")
    schema.to_json()  # refuses a formula that no file can hold
    folder = Path(shards).resolve()
    folder.mkdir(exist_ok=True)
    if any(folder.iterdir()):
        raise ValueError(f"shards must be a new or empty folder, and {folder} holds files.")
    return folder


def write_main_file(
    folder: Path, ensemble: Ensemble, results: Arrays, shards: Sequence[Shard]
) -> None:
    if absent := [each.file_in(folder) for each in shards if not each.file_in(folder).is_file()]:
        raise OSError(f"A worker wrote {absent[0]}, which is not here. They must share the folder.")
    description, arrays = pack_forest(ensemble.forest)
    description |= {"request": asdict(ensemble.request), "shards": list(map(asdict, shards))}
    arrays = {
        name: each for name, each in arrays.items() if not name.startswith(("trees/", "rows/inbag"))
    }
    arrays |= under("outputs", {name: results[name] for name in results.keys() & {"importance"}})
    archive.write_archive(folder / MAIN_FILE, archive.Archive(SHARDED, description, arrays, 2))


def write_whole(folder: Path, fit: Fit) -> None:
    """For a fit that needed its trees here."""
    ensemble = fit._outputs.at_work("shards")
    trees, inbag = ensemble.forest.trees, ensemble.rows.inbag
    assert inbag is not None
    shard = write_shard(folder, range(len(trees)), trees, inbag)
    write_main_file(folder, ensemble, fit._outputs.arrays, [shard])


def unpack_sharded(folder: Path, stored: archive.Archive) -> Fit:
    shards = [
        Shard(arguments.whole("first_tree", each["first_tree"], 0), each["checksum"])
        for each in stored.description["shards"]
    ]
    parts = [dict(open_shard(folder, each).arrays) for each in shards]
    joined = {name: np.concatenate([each.pop(name) for each in parts]) for name in list(parts[0])}
    fit = unpack_fit(replace(stored, arrays={**stored.arrays, **joined}))
    fit._outputs.get("errors")
    return fit
