"""The container of a model file: a zip of one JSON document and NumPy arrays. No pickle.

docs/model-file.md describes it. Nothing that is read is trusted.
"""

import hashlib
import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import DTypeLike, NDArray

from rfsrc.utils.atomic_write import replacing
from rfsrc.utils.memory import require_memory

FORMAT_VERSION = 2  # the newest; a file is written in the oldest that can hold its model
_FORMAT = "rfsrc model"
_DOCUMENT = "model.json"
_DIGEST_LENGTH = 64
LONGEST_DOCUMENT = 1 << 28

# What malformed contents make zipfile, json, NumPy or a model's own checks raise.
FAULTS = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, RuntimeError, TypeError, ValueError),
    *(zipfile.BadZipFile, zlib.error),
)


class NewerFormatError(ValueError):
    pass


@dataclass(frozen=True)
class Archive:
    """A model of some `kind`: JSON types in `description`, and arrays by name."""

    kind: str
    description: dict[str, Any]
    arrays: Mapping[str, NDArray[Any]]
    version: int = 1

    def folder(self, name: str, description: Any) -> "Archive":
        """A part of the model, whose arrays' names begin so."""
        inside = (each for each in self.arrays if each.startswith(f"{name}/"))
        arrays = {each.removeprefix(f"{name}/"): self.arrays[each] for each in inside}
        return Archive(self.kind, description, arrays)

    def array(self, name: str, dtype: DTypeLike, *shape: int | None) -> NDArray[Any]:
        """The array, which must be of this type and shape; None stands for any length."""
        require(name in self.arrays, f"the array {name!r} is absent")
        array = self.arrays[name]
        require(np.can_cast(array.dtype, dtype, "equiv"), f"{name!r} is of the wrong type")
        fits = array.ndim == len(shape) and all(
            wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
        )
        require(fits, f"{name!r} has the wrong shape")
        return array.astype(dtype, copy=False)

    def optional(self, name: str, dtype: DTypeLike, *shape: int | None) -> NDArray[Any] | None:
        return self.array(name, dtype, *shape) if name in self.arrays else None


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def write_archive(path: Path, archive: Archive) -> str:
    """Returns the file's checksum."""
    document = {"format": _FORMAT, "version": archive.version, "kind": archive.kind}
    text = _encode(document | {"model": archive.description})
    require(
        len(text) <= LONGEST_DOCUMENT,
        f"The model's names, levels and row labels take {len(text):,} bytes, and a model file "
        f"holds {LONGEST_DOCUMENT:,}. Fit it on data.reset_index(drop=True), or fewer columns.",
    )
    with replacing(path) as file:
        _write_members(file, text, archive.arrays)
        file.write(digest := _digest(file))
    return digest.decode()


def checksum(file: IO[bytes]) -> str:
    """The one that the file states, which `read_archive` verifies."""
    file.seek(max(file.seek(0, os.SEEK_END) - _DIGEST_LENGTH, 0))
    return file.read().decode("ascii", "replace")


def _encode(document: object) -> bytes:
    """Strict JSON in UTF-8. Half a surrogate pair is no text that pandas or a terminal takes."""
    try:
        return json.dumps(document, allow_nan=False, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        near = error.object[max(error.start - 20, 0) : error.end + 20]
        raise ValueError(f"A name or label is not valid Unicode, near {near!a}.") from None


def _write_members(file: IO[bytes], text: bytes, arrays: Mapping[str, NDArray[Any]]) -> None:
    # Members opened by name carry no date, so the same model gives the same bytes.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped:
        zipped.comment = bytes(_DIGEST_LENGTH)
        with zipped.open(_DOCUMENT, "w") as member:
            member.write(text)
        for name, array in arrays.items():
            with zipped.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, array, version=(1, 0), allow_pickle=False)


def _digest(file: IO[bytes]) -> bytes:
    """The SHA-256 of all but the last bytes, where it belongs. The file is left at that place."""
    left = file.seek(-_DIGEST_LENGTH, os.SEEK_END)
    file.seek(0)
    digest = hashlib.sha256()
    while chunk := file.read(min(left, 1 << 20)):
        digest.update(chunk)
        left -= len(chunk)
    return digest.hexdigest().encode()


def read_archive(file: IO[bytes]) -> Archive:
    """Raises one of FAULTS unless the file is whole."""
    with zipfile.ZipFile(file) as zipped:
        members = zipped.infolist()
        methods = {member.compress_type for member in members}
        require(methods <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}, "it is packed oddly")
        require(all(member.header_offset >= 0 for member in members), "its start is cut off")
        document = _read_document(zipped)
        require(_digest(file) == file.read(), "its checksum does not match its contents")
        unpacked = sum(member.file_size for member in members)
        require_memory(unpacked, "The unpacked model", "Load it on a larger machine.")
        arrays = {
            member.filename.removesuffix(".npy"): _read_array(zipped, member)
            for member in members
            if member.filename != _DOCUMENT
        }
    require(isinstance(document["model"], dict), "it describes no model")
    return Archive(str(document["kind"]), document["model"], arrays)


def _read_document(zipped: zipfile.ZipFile) -> Any:
    require(_DOCUMENT in zipped.namelist(), f"it has no {_DOCUMENT}")
    require(zipped.getinfo(_DOCUMENT).file_size <= LONGEST_DOCUMENT, f"{_DOCUMENT} is too long")
    document = json.loads(zipped.read(_DOCUMENT))
    version = document["version"]
    require(
        document["format"] == _FORMAT and type(version) is int and version > 0,
        "it is of another format",
    )
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"has format version {version}, from a newer rfsrc; this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade rfsrc."
        )
    _encode(document)  # json reads more than is ever written
    return document


def _read_array(zipped: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with zipped.open(member) as stream:
        require(npy.read_magic(stream) == (1, 0), f"{member.filename} is not a version 1 array")
        shape, _, dtype = npy.read_array_header_1_0(stream)
        n_bytes = math.prod(shape) * max(dtype.itemsize, 1)
        require(
            n_bytes == member.file_size - stream.tell(), f"{member.filename} has the wrong size"
        )
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
