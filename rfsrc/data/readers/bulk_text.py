"""The body of a long text file, split by Arrow's parser if that is installed.

Arrow only splits, and converts numbers that are plainly written. Whatever it might read otherwise
than the other modules here is left to them, so that the frame and the messages are the same.
"""

import importlib.util
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.readers import number_parsing
from rfsrc.data.readers.column_types import Typed, read_column, spread
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.table_layout import Sheet
from rfsrc.utils.array_types import Integers

FEWEST_LINES = 2000
_SAMPLE = 200


@dataclass(frozen=True)
class BulkSheet(Sheet):
    table: Any

    def cells(self, column: int) -> list[str]:
        distinct, codes = self._distinct(column)
        cells: list[str] = np.array(distinct, dtype=object)[codes].tolist()
        return cells

    def typed(self, column: int, options: Options) -> Typed | None:
        if numbers := _plain_numbers(self.names[column], self._column(column), options):
            return numbers
        distinct, codes = self._distinct(column)
        if not (any(distinct) or self.names[column]):
            return None
        readings, example = read_column(self.names[column], distinct, options)
        return Typed({mark: _taken(values, codes) for mark, values in readings.items()}, example)

    def _column(self, column: int) -> Any:
        return self.table.column(column)[: len(self.lines)].combine_chunks()

    def _distinct(self, column: int) -> tuple[list[str], Integers]:
        """In the order in which they first appear, and without padding."""
        encoded = self._column(column).dictionary_encode()
        distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
        return list(map(str.strip, distinct)), encoded.indices.to_numpy()


def read_body(lines: list[str], sep: str, names: list[str], first_line: int) -> Sheet | None:
    """None unless each line from that one on is a row, with a cell for every name."""
    end = len(lines)
    while end and not lines[end - 1]:
        end -= 1
    is_simple = len(names) > 1 and sep != " " and sep.isascii()
    if end - first_line < FEWEST_LINES or not is_simple or not importlib.util.find_spec("pyarrow"):
        return None
    import pyarrow
    from pyarrow import csv

    body = "\n".join(lines[first_line - 1 : end]).encode()
    if (has_quotes := b'"' in body) and b' "' in body:  # which may or may not open a quoted cell
        return None
    numbers = list(map(str, range(len(names))))
    try:
        table = csv.read_csv(
            pyarrow.BufferReader(body),
            csv.ReadOptions(column_names=numbers, use_threads=False, block_size=1 << 22),
            csv.ParseOptions(
                delimiter=sep, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(numbers, pyarrow.string())
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if len(table) != end - first_line + 1 or _has_empty_row(table):
        return None
    return BulkSheet(names, list(range(first_line, end + 1)), [], table)


def _has_empty_row(table: Any) -> bool:
    """Or one that might be: it has no visible ASCII character."""
    from pyarrow import compute

    rows = None
    for column in table.columns:
        cells = column if rows is None else column.take(rows)
        is_empty = ~compute.match_substring_regex(cells, "[!-~]").to_numpy()
        rows = np.flatnonzero(is_empty) if rows is None else rows[is_empty]
        if not len(rows):
            return False
    return True


def _plain_numbers(name: str, cells: Any, options: Options) -> Typed | None:
    """For many distinct numbers whose first few settle the decimal mark."""
    import pyarrow
    from pyarrow import compute

    sample = cells[:_SAMPLE].to_pylist()
    if 4 * len(set(sample)) < _SAMPLE or options.missing_numbers or options.date_format:
        return None
    readings, example = read_column(name, list(map(str.strip, sample)), options)
    (key, first), *others = readings.items()
    if others or first.dtype.kind not in "if":
        return None
    mark, absent = key or options.decimal or "", pyarrow.array(options.missing_among_numbers)
    present = ~compute.is_in(cells, absent).to_numpy(zero_copy_only=False)
    values = cells if present.all() else cells.filter(present)
    text, starts = _bytes_of(values)
    if (signs := text.translate(None, b"0123456789-")).translate(None, f"{mark}eE+".encode()):
        return None
    if _has_code(text, starts) or (b"+" in signs and b"+-" in text):
        return None
    try:
        values = compute.replace_substring(values, ",", ".") if mark == "," else values
        numbers = values.cast(
            pyarrow.float64() if signs.strip(b"+") else pyarrow.int64()
        ).to_numpy()
    except pyarrow.ArrowInvalid:
        return None
    if not present.all() and not number_parsing.fits_a_float(numbers):
        return None
    whole = numbers.copy() if present.all() else spread(numbers.astype(float), present, np.nan)
    return Typed({key: whole}, example)


def _bytes_of(cells: Any) -> tuple[bytes, Integers]:
    """All the cells run together, and where each starts, and then where the last ends."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
    return data[starts[0] : starts[-1]].to_pybytes(), starts - starts[0]


def _has_code(text: bytes, starts: Integers) -> bool:
    """A cell such as 007."""
    characters, starts = np.frombuffer(text, np.uint8), starts[:-1][np.diff(starts) > 1]
    seconds = characters[starts[characters[starts] == ord("0")] + 1]
    return bool(((seconds >= ord("0")) & (seconds <= ord("9"))).any())


def _taken(values: Any, codes: Integers) -> Any:
    taken = values.take(codes)
    return taken.reset_index(drop=True) if isinstance(taken, pd.Series) else taken
