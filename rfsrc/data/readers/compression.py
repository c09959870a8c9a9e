"""Undo gzip, bzip2 and xz, within the limit on size."""

import importlib
import io
import re
from collections.abc import Iterator
from typing import IO

from rfsrc.data.readers.library_errors import reporting_damage
from rfsrc.data.readers.size_limits import SizeLimit

_SIGNATURES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_MOST_LAYERS = 3  # R compresses its files, and people compress them again
_CHUNK = 1 << 20
_KEPT_UNMEASURED = 1 << 26


def is_compressed(content: bytes) -> bool:
    return any(re.match(sign, content) for sign in _SIGNATURES.values()) or content.startswith(
        _ZSTANDARD
    )


def decompressed(content: bytes, limit: SizeLimit) -> bytes:
    """The content without its layers of compression, if it has any."""
    for _ in range(_MOST_LAYERS + 1):
        if content.startswith(_ZSTANDARD):
            raise ValueError("it is compressed with Zstandard. Save it with gzip, bzip2 or xz.")
        module = next((name for name, sign in _SIGNATURES.items() if re.match(sign, content)), None)
        if module is None:
            return content
        with reporting_damage(module):
            content = _unpack(module, content, limit)
    raise ValueError(f"it is compressed more than {_MOST_LAYERS} times over. Unpack it.")


def chunks_of(stream: IO[bytes]) -> Iterator[bytes]:
    with stream:
        while chunk := stream.read(_CHUNK):
            yield chunk


def _unpack(module: str, content: bytes, limit: SizeLimit) -> bytes:
    """What unpacks to unusually much is measured first, so that a refusal takes little memory."""
    open_stream = importlib.import_module(module).open
    most_kept = max(_KEPT_UNMEASURED, 10 * limit.file_size)
    kept, size = io.BytesIO(), 0
    for chunk in chunks_of(open_stream(io.BytesIO(content))):
        limit.require(size := size + len(chunk))
        if size <= most_kept:
            kept.write(chunk)
    if size > most_kept:
        kept.seek(0)
        kept.writelines(chunks_of(open_stream(io.BytesIO(content))))
    return kept.getvalue()
