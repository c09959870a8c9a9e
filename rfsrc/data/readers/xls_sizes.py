"""Measure the sheets of an Excel 97 workbook, a stream of records within a compound file."""

import struct
from collections.abc import Iterator

import numpy as np

from rfsrc.data.readers.workbook_sizes import SheetSize

_SHEET, _START, _END, _DIMENSIONS = 0x85, 0x809, 0x0A, 0x200
_STRINGS, _CONTINUE, _SHARED_TEXT, _RUN = 0xFC, 0x3C, 0xFD, 0xBD
_CELLS = (0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, _SHARED_TEXT, _RUN)
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64


def measure_xls(content: bytes) -> dict[str, SheetSize]:
    stream = _workbook_stream(content)
    places, fragments, previous = [], [], 0
    for kind, body in _records(stream, 0):
        previous = previous if kind == _CONTINUE else kind
        if kind == _SHEET:
            places.append((int.from_bytes(body[:4], "little"), _sheet_name(body[6:])))
        elif previous == _STRINGS:
            fragments.append(body)
    lengths = list(_string_lengths(fragments))
    return {name: _measure(stream, start, lengths) for start, name in places}


def _sheet_name(field: bytes) -> str:
    if field[1] > 1:  # Excel 95 has no byte for the width of the characters
        return field[1:].decode("latin-1")
    return field[2:].decode("utf-16-le" if field[1] else "latin-1", "replace")


def _measure(stream: bytes, start: int, lengths: list[int]) -> SheetSize:
    size = SheetSize()
    for kind, body in _records(stream, start):
        if kind == _DIMENSIONS and len(body) >= 10:
            top, bottom, left, right = struct.unpack_from("<IIHH" if body[13:] else "<HHHH", body)
            size.reserved_bytes += 40 * max(bottom - top, 0) * max(right - left, 0)
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", body)
            size.include(row + 1, column + ((len(body) - 6) // 6 if kind == _RUN else 1))
            if kind == _SHARED_TEXT and (at := int.from_bytes(body[6:10], "little")) < len(lengths):
                size.text_bytes += lengths[at]
    return size


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook or the sheet that starts at `at`. A chart nests within a sheet."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        depth += (kind == _START) - (kind == _END)
        if kind == _END and depth <= 0:
            return
        if depth <= 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _string_lengths(fragments: list[bytes]) -> Iterator[int]:
    """A text that runs on into the next record states the width of its characters again."""
    rest = iter(fragments)
    body, at = next(rest, b""), 8
    while True:
        while body and at >= len(body):
            body, at = next(rest, b""), at - len(body)
        if at + 3 > len(body):
            return
        length, flags = struct.unpack_from("<HB", body, at)
        yield length
        at, trailing = at + 3, 0
        for flag, n_bytes, unit in ((8, 2, 4), (4, 4, 1)):  # formatting, and phonetics
            if flags & flag:
                trailing += unit * int.from_bytes(body[at : (at := at + n_bytes)], "little")
        while body and (here := (len(body) - at) >> (flags & 1)) < length:
            body, at, length = next(rest, b""), 1, length - here
            flags = body[0] if body else 0
        at += (length << (flags & 1)) + trailing


def _workbook_stream(content: bytes) -> bytes:
    """A compound file is a small file system: streams are chains of sectors, linked by a table."""
    width = 1 << struct.unpack_from("<H", content, 30)[0]
    directory, _, _, small_table, _, more, _ = struct.unpack_from("<7I", content, 48)
    sectors = content[width:]
    listed = content[76:512]  # the table's own sectors; any further list ends with its next
    for _ in range(len(sectors) // width):
        if not (block := sectors[more * width : (more + 1) * width]):
            break
        listed, more = listed + block[:-4], int.from_bytes(block[-4:], "little")
    places = dict.fromkeys(_words(listed))
    table = _words(b"".join(sectors[at * width : (at + 1) * width] for at in places))
    entries = _chain(sectors, width, table, directory)
    for at in range(0, len(entries), 128):
        if entries[at : at + 64].decode("utf-16-le", "replace").split("\0")[0].lower() in (
            "workbook",
            "book",
        ):
            first, size = struct.unpack_from("<II", entries, at + 116)
            if size >= _SMALL_STREAM:
                return _chain(sectors, width, table, first)
            small = _chain(sectors, width, table, struct.unpack_from("<I", entries, 116)[0])
            links = _words(_chain(sectors, width, table, small_table))
            return _chain(small, _SMALL_SECTOR, links, first)
    raise ValueError("it has no workbook")


def _words(content: bytes) -> list[int]:
    words: list[int] = np.frombuffer(content, "<u4", len(content) // 4).tolist()
    return words


def _chain(sectors: bytes, width: int, table: list[int], at: int) -> bytes:
    parts: dict[int, bytes] = {}
    while at < len(table):
        if at in parts:
            raise ValueError("its sectors run in a circle")
        parts[at], at = sectors[at * width : (at + 1) * width], table[at]
    return b"".join(parts.values())
