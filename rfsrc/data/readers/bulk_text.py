"""The body of a long text file, split by Arrow's parser if that is installed.

Arrow converts the columns whose first rows are plain numbers. Whatever it might read otherwise than
the other modules here is left to them, so that the frame and the messages are the same.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.readers import number_parsing
from rfsrc.data.readers.column_types import Typed, read_column
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.table_layout import Row, Sheet
from rfsrc.utils.array_types import Integers

_MOST_ATTEMPTS = 4
_BYTES_A_PASS = 1 << 17
_BEFORE_A_CELL = '\n\r\t" '


@dataclass(frozen=True)
class BulkSheet(Sheet):
    """`samples` has the reading of the first rows, for each column that Arrow converted."""

    table: Any
    samples: dict[int, Typed]

    def cells(self, column: int) -> list[str]:
        if column in self.samples:
            return [""] * len(self.lines)  # it has no spelling that could be warned of
        distinct, codes = self._distinct(column)
        cells: list[str] = np.array(list(map(str.strip, distinct)), dtype=object)[codes].tolist()
        return cells

    def typed(self, column: int, options: Options) -> Typed | None:
        if sample := self.samples.get(column):
            numbers = self.table.column(column)[: len(self.lines)].to_numpy()
            return Typed(dict.fromkeys(sample.readings, numbers), sample.example)
        padded, codes = self._distinct(column)
        if not (any(distinct := list(map(str.strip, padded))) or self.names[column]):
            return None
        readings, example = read_column(self.names[column], distinct, options)
        return Typed({mark: _taken(values, codes) for mark, values in readings.items()}, example)

    def count_codes(self, sep: str) -> int:
        """As `_count_lines_and_codes` does, in the columns of text."""
        pattern, total = re.compile(rf"(?<![^{re.escape(_BEFORE_A_CELL + sep)}])0[0-9xX]"), 0
        for column in set(range(len(self.names))) - self.samples.keys():
            distinct, codes = self._distinct(column)
            total += np.array([len(pattern.findall(cell)) for cell in distinct])[codes].sum()
        return total

    def _distinct(self, column: int) -> tuple[list[str], Integers]:
        """In the order in which they first appear."""
        encoded = self.table.column(column)[: len(self.lines)].combine_chunks().dictionary_encode()
        return encoded.dictionary.to_numpy(False).tolist(), encoded.indices.to_numpy()


def read_body(
    text: bytes, start: int, sep: str, names: list[str], head: list[Row], options: Options
) -> Sheet | None:
    """None unless each line from the byte `start` on is a row, with a cell for every name."""
    end = len(text)
    for closing in (b"\x1a", b"\r\n"):
        while end > start and text[end - 1] in closing:
            end -= 1
    has_quotes = text.find(b'"', start) >= 0
    is_simple = start > 0 and len(names) > 1 and sep != " " and sep.isascii()
    # A quote after a space may or may not open a cell.
    if not is_simple or (has_quotes and text.find(b' "', start) >= 0):
        return None
    if text.count(b'"', text.rfind(b"\n", 0, end) + 1) % 2:  # the file's end would close it
        return None
    if any(len(row.cells) != len(names) for row in head):
        return None
    n_lines, n_codes = _count_lines_and_codes(np.frombuffer(text, np.uint8)[start - 1 : end], sep)
    samples = _plain_numbers(names, head, options)
    lines = range(head[0].line, head[0].line + n_lines)
    for _ in range(_MOST_ATTEMPTS):
        table, doubted = _parse(
            memoryview(text)[start:end], sep, has_quotes, names, samples, options
        )
        if table is not None:
            if len(table) != n_lines or _has_empty_row(table):
                return None
            sheet = BulkSheet(names, lines, [], table, samples)
            doubted = {at for at in samples if _is_misread(table.column(at))}
            if samples and n_codes and sheet.count_codes(sep) != n_codes:
                doubted = set(samples)
            if not doubted:
                return sheet
        if not doubted:
            return None
        samples = {at: each for at, each in samples.items() if at not in doubted}
    return None


def _count_lines_and_codes(characters: Any, sep: str) -> tuple[int, int]:
    """After a line's end. A code begins as 007 or 0x1F does, which Arrow takes for numbers."""
    before, after = np.zeros((2, 256), bool)
    before[list((_BEFORE_A_CELL + sep).encode())] = after[list(b"0123456789xX")] = True
    n_lines = n_codes = 0
    for at in range(0, len(characters), _BYTES_A_PASS):
        part, highest = characters[at : at + _BYTES_A_PASS + 2], ord('"')
        n_lines += int(np.count_nonzero(part[:_BYTES_A_PASS] == ord("\n")))
        might = (part[:-2] <= highest) | (part[:-2] == ord(sep))
        might &= part[1:-1] == ord("0")
        might &= part[2:] >= ord("0")
        found = np.flatnonzero(might)
        n_codes += int(np.count_nonzero(before[part[found]] & after[part[found + 2]]))
    return n_lines, n_codes


def _plain_numbers(names: list[str], head: list[Row], options: Options) -> dict[int, Typed]:
    """The readings of the columns whose first rows are numbers, and settle one decimal mark."""
    numeric = (number_parsing.NUMBER_LIKE.fullmatch(each) for each in options.markers)
    if options.missing_numbers or options.date_format or any(numeric):
        return {}
    found = {}
    for at, name in enumerate(names):
        cells = [row.cells[at].strip() for row in head]
        present = [cell for cell in cells if cell not in options.missing_among_numbers]
        if present and all(map(number_parsing.NUMBER_LIKE.fullmatch, present[:3])):
            sample = read_column(name, present, options)
            kinds = [each.dtype.kind for each in sample.readings.values()]
            if kinds == ["i"] or (kinds == ["f"] and (sample.example or options.decimal)):
                found[at] = sample
    marks = {mark for each in found.values() for mark in each.readings} - {""}
    return found if len(marks) < 2 else {}


def _parse(
    body: memoryview,
    sep: str,
    has_quotes: bool,
    names: list[str],
    samples: dict[int, Typed],
    options: Options,
) -> tuple[Any, set[int]]:
    """The table; or else None, and any column that holds more than numbers."""
    import pyarrow
    from pyarrow import csv

    types = {str(at): pyarrow.string() for at in range(len(names))}
    marks = {options.decimal or ""}
    for at, sample in samples.items():
        ((mark, values),) = sample.readings.items()
        types[str(at)], marks = pyarrow.from_numpy_dtype(values.dtype), marks | {mark}
    missing = [each for each in options.missing_among_numbers if each.lower() != "none"]
    try:
        return csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(body)),
            csv.ReadOptions(column_names=list(types)),
            csv.ParseOptions(
                delimiter=sep, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                null_values=missing,
                decimal_point=max(marks) or ".",
            ),
        ), set()
    except pyarrow.ArrowInvalid as error:
        return None, set(map(int, re.findall(r"^In CSV column #(\d+)", str(error))))


def _is_misread(column: Any) -> bool:
    """Arrow takes any spelling of NaN, and a whole number too long to go beside a missing one."""
    from pyarrow import compute, types

    if types.is_floating(column.type):
        return bool(compute.any(compute.is_nan(column)).as_py())
    extremes = compute.min_max(column).values() if column.null_count else ()
    return any(abs(each.as_py()) >= 2**53 for each in extremes)


def _has_empty_row(table: Any) -> bool:
    """Or one that might be: it has no number, and no visible ASCII character."""
    from pyarrow import compute, types

    rows = None
    for column in sorted(table.columns, key=lambda each: types.is_string(each.type)):
        cells = column if rows is None else column.take(rows)
        is_text = types.is_string(cells.type)
        is_filled = compute.match_substring_regex(cells, "[!-~]") if is_text else cells.is_valid()
        rows = (
            np.flatnonzero(~is_filled.to_numpy()) if rows is None else rows[~is_filled.to_numpy()]
        )
        if not len(rows):
            return False
    return True


def _taken(values: Any, codes: Integers) -> Any:
    taken = values.take(codes)
    return taken.reset_index(drop=True) if isinstance(taken, pd.Series) else taken
