"""A shard: some of a forest's trees with their in-bag counts, in a file of the forest's folder."""

from dataclasses import dataclass
from pathlib import Path

from rfsrc.forest.model import Model
from rfsrc.model.row_storage import under
from rfsrc.native.trees import Trees
from rfsrc.native.validation import read_counts
from rfsrc.utils import archive
from rfsrc.utils.array_types import Counts

SHARD = "shard"


@dataclass(frozen=True)
class Shard:
    first_tree: int
    checksum: str

    def file_in(self, folder: Path) -> Path:
        return _file(folder, self.first_tree)


def _file(folder: Path, first_tree: int) -> Path:
    return folder / f"trees-{first_tree:07d}.shard"


def write_shard(folder: Path, numbers: range, trees: Trees, inbag: Counts) -> Shard:
    arrays = under("trees", trees.stored_arrays()) | {"rows/inbag": inbag}
    stored = archive.Archive(SHARD, {}, arrays, version=2)
    return Shard(numbers.start, archive.write_archive(_file(folder, numbers.start), stored))


def open_shard(folder: Path, shard: Shard) -> archive.Archive:
    path = shard.file_in(folder)
    archive.require(path.is_file(), f"{path} is absent")
    with path.open("rb") as file:
        archive.require(archive.checksum(file) == shard.checksum, f"{path} is of another forest")
        return archive.read_archive(file)


def read_shard(folder: Path, shard: Shard, model: Model, n_rows: int) -> tuple[Trees, Counts]:
    stored = open_shard(folder, shard)
    trees = model.read_trees(stored)
    return trees, read_counts(stored, "rows/inbag", len(trees), n_rows)
