"""Measure a workbook's sheets before calamine reads them.

It takes memory for every cell of the rectangle around those that are filled, and a copy of a text
for each cell that shows it. If the memory is not there, it ends the process.
"""

import copy
import functools
import io
import re
import struct
import sys
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import unescape

from rfsrc.data.readers.compression import chunks_of
from rfsrc.data.readers.size_limits import SizeLimit

_TAG = rb"<(?:[\w.-]+:)?"
_ATTRIBUTE = re.compile(rb"""\s(?:[\w.-]+:)?([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_XLSX_ROW_OR_CELL = re.compile(
    _TAG + rb"(?:(row)|c)(?=[\s/>])"
    rb"""(?=(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18}))?)"""  # its place
    rb"""(?=([^<>]*?\st\s*=\s*["']s["'])?)"""  # whether it shows a shared text
    rb"[^<>]*+(?=(?:(?<!/)>\s*+(<)(?!/)[^<>]*+>(\d{0,18}))?)"  # any child, and its number
)
_ODS_TAG = re.compile(
    rb"<(/?)(?:table:(table|table-row|(?:covered-)?table-cell)|text:(s))(?=[\s/>])([^<>]*+)>"
)
_LONGEST_ROW = 1 << 25  # in bytes of XML


@dataclass
class SheetSize:
    rows: int = 0  # from the first row and column to the last that is filled
    columns: int = 0
    text_bytes: int = 0
    reserved_bytes: int = 0  # what calamine sets aside on the file's word

    @property
    def n_cells(self) -> int:
        return self.rows * self.columns

    def include(self, row: int, column: int) -> None:
        """Both count from 1."""
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)


class Package:
    """The parts of a zip archive, which together are within the limit."""

    def __init__(self, content: bytes, limit: SizeLimit) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        members = self._archive.infolist()
        self._members = {each.filename.replace("\\", "/").lower(): each for each in members}
        limit.require(sum(each.file_size for each in members))

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def ending_with(self, end: str) -> list[str]:
        return [name for name in self._members if name.endswith(end)]

    def chunks(self, name: str) -> Iterator[bytes]:
        """calamine would read on past a part's stated size, so that is checked too."""
        if name not in self:
            return
        member = copy.copy(self._members[name])
        left, member.file_size = member.file_size, sys.maxsize
        for chunk in chunks_of(self._archive.open(member)):
            if (left := left - len(chunk)) < 0:
                raise ValueError(f"{name} is larger than it says")
            yield chunk

    def read(self, name: str) -> bytes:
        return b"".join(self.chunks(name))


def measure_ods(package: Package) -> dict[str, SheetSize]:
    """One tag can stand for many rows or cells."""
    sizes: dict[str, SheetSize] = {}
    size, row, column, n_rows, n_cells = SheetSize(), 0, 0, 1, 0
    for text in _whole_elements(package.chunks("content.xml"), b"table-row>"):
        end = 0
        for tag in _ODS_TAG.finditer(text):
            size.text_bytes += (tag.start() - end) * n_rows * n_cells
            end = tag.end()
            if tag[1]:
                n_cells = 0
            elif tag[3]:  # a run of spaces
                size.text_bytes += int(_attributes(tag[4]).get("c", 1)) * n_rows * max(n_cells, 1)
            elif tag[2] == b"table":
                size = sizes.setdefault(_attributes(tag[4]).get("name", ""), SheetSize())
                row = 0
            elif tag[2] == b"table-row":
                n_rows = _repeats(tag[4], "number-rows-repeated")
                row, column = row + n_rows, 0
            else:
                column += (n_cells := _repeats(tag[4], "number-columns-repeated"))
                if b"value" in tag[4] or b"formula" in tag[4]:
                    size.include(row, column)
                    size.text_bytes += len(tag[4]) * (n_rows * n_cells - 1)
                else:
                    n_cells = 0
    return sizes


def _repeats(tag: bytes, attribute: str) -> int:
    return max(int(_attributes(tag).get(attribute, 1)), 0) if b"repeated" in tag else 1


def measure_xlsx(package: Package) -> dict[str, SheetSize]:
    """Also .xlsm, and .xlsb, whose parts are records in place of XML."""
    books = package.ending_with("workbook.xml") + package.ending_with("workbook.bin")
    if not books:
        raise ValueError("it has no workbook")
    folder, _, name = min(books, key=lambda each: not each.startswith("xl/work")).rpartition("/")
    folder += "/" if folder else ""
    is_binary = name.endswith(".bin")
    links = _elements(package.read(f"{folder}_rels/{name}.rels"), b"Relationship")
    targets = {each.get("Id"): each.get("Target", "").lower() for each in links}
    for style in package.ending_with("styles" + name[-4:]):
        package.read(style)
    book, strings = package.read(folder + name), package.read(f"{folder}sharedstrings{name[-4:]}")
    if is_binary:
        sheets = [_xlsb_sheet(body) for kind, body in _xlsb_records(book) if kind == 0x9C]
        lengths, n_claimed = [len(x) // 2 for kind, x in _xlsb_records(strings) if kind == 0x13], 0
    else:
        sheets = [(each.get("id"), each.get("name", "")) for each in _elements(book, b"sheet")]
        starts = [tag.start() for tag in re.finditer(_TAG + rb"si[\s/>]", strings)]
        lengths = [b - a for a, b in zip(starts, [*starts[1:], len(strings)], strict=False)]
        claims = (each.get("uniqueCount", "") for each in _elements(strings, b"sst"))
        n_claimed = sum(int(each) for each in claims if each.isdecimal())

    @functools.cache
    def measure(target: str) -> SheetSize:
        part = next((x for x in (folder + target, target.lstrip("/")) if x in package), "")
        size = (_measure_records if is_binary else _measure_xml)(package.chunks(part), lengths)
        size.reserved_bytes = 24 * n_claimed
        return size

    return {name: measure(targets.get(link, "")) for link, name in sheets}


def _measure_xml(chunks: Iterable[bytes], lengths: list[int]) -> SheetSize:
    """A row or cell that does not give its place follows the one before."""
    row = column = rows = columns = text_bytes = 0
    for text in _whole_elements(chunks, b"row>"):
        for is_row, letters, digits, is_shared, is_filled, number in _XLSX_ROW_OR_CELL.findall(
            text
        ):
            if is_row:
                row, column = int(digits) if digits else row + 1, 0
                continue
            column = _column_number(letters) if letters else column + 1
            if is_filled:
                if (own_row := int(digits) if digits else row) > rows:
                    rows = own_row
                if column > columns:
                    columns = column
                if is_shared and (at := int(number or 0)) < len(lengths):
                    text_bytes += lengths[at]
    return SheetSize(rows, columns, text_bytes)


@functools.lru_cache(1 << 15)
def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - 64, letters.upper(), 0)


def _measure_records(chunks: Iterable[bytes], lengths: list[int]) -> SheetSize:
    size, row = SheetSize(), 0
    for kind, body in _xlsb_records(b"".join(chunks)):
        if kind == 0:
            row = int.from_bytes(body[:4], "little") + 1
        elif 2 <= kind <= 11:  # a cell with a value or a formula
            size.include(row, int.from_bytes(body[:4], "little") + 1)
            if kind == 7 and (at := int.from_bytes(body[8:12], "little")) < len(lengths):
                size.text_bytes += lengths[at]
    return size


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its length, in seven bits a byte."""
    at = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            value |= (part[at] & 0x7F) << shift
            at += 1
            if part[at - 1] < 0x80:
                break
        return value

    while at < len(part) - 1:
        kind, length = number(), number()
        yield kind, part[at : (at := at + length)]


def _xlsb_sheet(record: bytes) -> tuple[str | None, str]:
    """The link to a sheet's part, and its name. Each follows its length."""
    end = 12 + 2 * max(struct.unpack_from("<i", record, 8)[0], 0)
    (length,) = struct.unpack_from("<I", record, end)
    name = record[end + 4 : end + 4 + 2 * length]
    return record[12:end].decode("utf-16-le"), name.decode("utf-16-le", "replace")


def _whole_elements(chunks: Iterable[bytes], closing: bytes) -> Iterator[bytes]:
    """The XML in pieces that end with a row, so that a huge part is never all in memory."""
    rest = b""
    for chunk in chunks:
        whole, found, rest = (rest + chunk).rpartition(closing)
        if len(rest) > _LONGEST_ROW:
            whole, rest = whole + found + rest, b""
        yield whole + found
    yield rest


def _elements(text: bytes, name: bytes) -> list[dict[str, str]]:
    tags = re.findall(_TAG + name + rb"""(\s(?:[^<>"']|"[^<"]*"|'[^<']*')*+)>""", text)
    return list(map(_attributes, tags))


def _attributes(tag: bytes) -> dict[str, str]:
    pairs = _ATTRIBUTE.findall(tag)
    return {name.decode(): unescape((a or b).decode(errors="replace")) for name, a, b in pairs}
