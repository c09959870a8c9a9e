"""Numbers and bytes in the three formats of R's serialization: XDR, native binary and ASCII."""

import codecs
import itertools
import re
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rfsrc.data.readers.r_objects import NA_INTEGER

NA_DOUBLE_BITS = 0x7FF8_0000_0000_07A2  # a NaN whose low word is 1954
_WORD = re.compile(rb"\S+")


class BinaryStream:
    def __init__(self, content: bytes, start: int, byte_order: str) -> None:
        self._content, self._at, self._byte_order = content, start, byte_order
        self._unpack_integer = struct.Struct(f"{byte_order}i").unpack_from

    def integer(self) -> int:
        self._at += 4
        number: int = self._unpack_integer(self._content, self._at - 4)[0]
        return number

    def string(self, length: int) -> bytes:
        return self._content[self._advance(length) : self._at]

    def array(self, dtype: str, length: int) -> NDArray[Any]:
        """A view of the content, in the file's byte order."""
        stored = np.dtype(self._byte_order + dtype)
        return np.frombuffer(self._content, stored, length, self._advance(length * stored.itemsize))

    def _advance(self, n_bytes: int) -> int:
        if not 0 <= n_bytes <= len(self._content) - self._at:
            raise ValueError("it ends within a vector")
        self._at += n_bytes
        return self._at - n_bytes


class AsciiStream:
    """Each value is one word: text has its spaces escaped."""

    def __init__(self, content: bytes, start: int) -> None:
        self._words = (found[0] for found in _WORD.finditer(content, start))

    def integer(self) -> int:
        return _integer(self._word())

    def string(self, length: int) -> bytes:
        if length == 0:
            return b""
        # Of R's escapes, only \? is not also Python's.
        word = re.sub(rb"(\\\\)|\\(\?)", rb"\1\2", self._word())
        text = codecs.decode(word, "unicode_escape").encode("latin-1")
        if len(text) != length:
            raise ValueError("a text is not as long as it says")
        return text

    def array(self, dtype: str, length: int) -> NDArray[Any]:
        if dtype == "c16":
            return self.array("f8", 2 * length).view(dtype)
        parse: Any = {"i4": _integer, "f8": _double, "u1": lambda word: int(word, 16)}[dtype]
        values = np.fromiter(map(parse, itertools.islice(self._words, length)), dtype)
        if len(values) != length:
            raise ValueError("it ends within a vector")
        return values

    def _word(self) -> bytes:
        if (word := next(self._words, None)) is None:
            raise ValueError("it ends too soon")
        return word


def _integer(word: bytes) -> int:
    return NA_INTEGER if word == b"NA" else int(word)


def _double(word: bytes) -> float:
    if word == b"NA":
        return float(np.int64(NA_DOUBLE_BITS).view(np.float64))
    return float.fromhex(word.decode()) if b"x" in word else float(word)


def open_stream(content: bytes, start: int) -> BinaryStream | AsciiStream:
    """The stream that the letter at `start` announces."""
    letter = content[start : start + 1]
    if letter == b"A":
        return AsciiStream(content, start + 1)
    if letter not in (b"X", b"B"):
        raise ValueError("it does not begin as R's files do")
    is_big_endian = content[start + 2 : start + 3] == b"\0"  # the version, a small integer, is next
    return BinaryStream(content, start + 2, ">" if is_big_endian else "<")
