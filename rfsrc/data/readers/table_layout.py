"""Find the table among rows of cells: its header, its body, and what is neither."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rfsrc.data.readers.column_types import Typed, read_column
from rfsrc.data.readers.missing_markers import MISSING_NUMBER
from rfsrc.data.readers.number_parsing import NUMBER_LIKE
from rfsrc.data.readers.options import Options, advice
from rfsrc.utils.messages import warn

HEAD_ROWS = 200  # how many are looked at to find the separator and the header
_MOST_COMMENTS = 10_000
_MOST_EXTRA_HEADERS = 4
_CELLS_A_CHUNK = 1 << 13  # few enough to stay in the cache while rows become columns


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def n_filled(self) -> int:
        return len(self.cells) - list(map(str.strip, self.cells)).count("")

    @property
    def has_hash(self) -> bool:
        return self.cells[0].startswith("#")


@dataclass(frozen=True)
class Sheet:
    """Names, which may be empty, and the cells below them.

    A column's cells are joined by NULs, in chunks: as strings they would take ten times the memory.
    """

    names: list[str]
    lines: Sequence[int]
    chunks: list[list[str]]

    def cells(self, column: int) -> list[str]:
        """Those of a column, without padding."""
        cells = "\0".join(chunk[column] for chunk in self.chunks).split("\0")
        return list(map(str.strip, cells[: len(self.lines)]))

    def typed(self, column: int, options: Options) -> Typed | None:
        """None if it has neither a name nor a value."""
        name, cells = self.names[column], self.cells(column)
        return read_column(name, cells, options) if name or any(cells) else None


def find_head(rows: Iterable[Row], options: Options) -> tuple[list[str], list[Row], Iterator[Row]]:
    """The names, the first rows of the body, and the rest of its rows, which are still unread."""
    first_line = options.header_line or 0
    rest = (row for row in rows if row.line >= first_line and any(map(str.strip, row.cells)))
    head = list(itertools.islice(rest, HEAD_ROWS))
    while head and head[-1].has_hash and len(head) < _MOST_COMMENTS and (row := next(rest, None)):
        head += [row] if row.has_hash else [row, *itertools.islice(rest, HEAD_ROWS)]
    if not head or (first_line and head[0].line != first_line):
        raise ValueError(f"line {first_line} holds no names." if first_line else "it is empty.")
    if options.header_line == 0:
        names = [f"V{at + 1}" for at in range(len(head[0].cells))]
    else:
        header, *head = head if first_line else _from_header(head)
        names = [" ".join(cell.split("\n")).strip() for cell in header.cells]
        if _lacks_name_of_row_names(names, head):
            names.insert(0, "")
        if not first_line:
            _check_is_header(Row(header.line, names), head)
        _check_is_data(head, names, options)
        _check_no_extra_headers(head, names, options)
    return names, head, rest


def arrange(rows: Iterable[Row], options: Options) -> Sheet:
    names, head, rest = find_head(rows, options)
    body = _without_notes(itertools.chain(head, rest), len(names))
    lines: list[int] = []
    chunks = []
    while chunk := list(itertools.islice(body, max(16, _CELLS_A_CHUNK // len(names)))):
        lines += (row.line for row in chunk)
        columns = zip(*(_fitted(row, names) for row in chunk), strict=True)
        chunks.append(list(map("\0".join, columns)))
    return Sheet(names, lines, chunks)


def _from_header(head: list[Row]) -> list[Row]:
    """A row that starts with # is a comment if names follow, and otherwise is the header."""
    head = head[_find_header(head) :]
    comments = list(itertools.takewhile(lambda row: row.has_hash, head))
    if not comments or len(rest := head[len(comments) :]) < 2:
        return head
    names, *below = rest = rest[_find_header(rest) :]
    if not below or any(_recurs(at, names, below) for at in range(len(names.cells))):
        return head
    if cells := [cell for at, cell in _above_numbers(names, below) if at or cell]:
        return rest if all(map(_is_word, cells)) else head
    is_plainly_comment = len(comments) > 1 or re.match("#[ #]", comments[0].cells[0])
    return rest if is_plainly_comment and not any(map(_is_number, names.cells)) else head


def _recurs(at: int, row: Row, below: list[Row]) -> bool:
    cell = row.cells[at].strip()
    return bool(cell) and any(
        each.cells[at].strip() == cell for each in below if at < len(each.cells)
    )


def _is_word(cell: str) -> bool:
    return cell not in MISSING_NUMBER and not _is_number(cell)


def _find_header(head: list[Row]) -> int:
    """Titles and notes fill at most half of the columns. A header may leave the first unnamed."""
    widths = sorted(row.n_filled for row in head)
    full = widths[len(widths) * 3 // 4]  # not the largest, which may be a faulty row's
    for at, row in enumerate(head):
        is_comment = row.has_hash and row.n_filled < full
        names_the_rest = row.n_filled == full - 1 and not row.cells[0].strip()
        if not is_comment and (2 * row.n_filled > full or names_the_rest):
            return at
    return 0


def _lacks_name_of_row_names(names: list[str], head: list[Row]) -> bool:
    """R's `write.table` starts each row with its name, and puts nothing above that."""
    return (
        all(len(row.cells) == len(names) + 1 for row in head)
        and any(row.cells[-1].strip() for row in head)
        and len({row.cells[0] for row in head}) == len(head)
    )


@functools.lru_cache(1024)  # each check of the header asks about the same cells
def _is_number(cell: str) -> bool:
    return NUMBER_LIKE.fullmatch(cell.strip()) is not None


def _above_numbers(row: Row, below: list[Row]) -> Iterator[tuple[int, str]]:
    """The cells of a row in the columns that hold numbers further down, with their positions."""
    for at, cell in enumerate(row.cells):
        column = (each.cells[at].strip() for each in below[:20] if at < len(each.cells))
        present = [each for each in column if each not in MISSING_NUMBER]
        if present and all(map(_is_number, present)):
            yield at, cell.strip()


def _check_is_header(header: Row, head: list[Row]) -> None:
    names = []
    for _, name in _above_numbers(header, head):
        if name in MISSING_NUMBER:
            continue
        if not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", name):
            return
        names.append(name)
    as_pandas_names_an_array = len(names) > 2 and names == [str(at) for at in range(len(names))]
    if not names or as_pandas_names_an_array:
        return
    raise ValueError(
        f"line {header.line} should name the columns, but it holds numbers such as {names[0]!r}. "
        f"If there are no names, use {advice('header_line', 0)}; if those are the names, use "
        f"{advice('header_line', header.line)}."
    )


def _check_is_data(head: list[Row], names: list[str], options: Options) -> None:
    """Refuse a second row of the header, which would turn every column into text."""
    if len(head) < 3:
        return
    first, below = head[0], head[1:]
    if any(_is_number(cell) for _, cell in _above_numbers(first, below)):
        return
    for at, cell in _above_numbers(first, below):
        is_unit = cell == "-" and not any(cell in row.cells for row in below)
        if (is_unit or cell not in MISSING_NUMBER) and not _is_excused(at, cell, names, options):
            raise ValueError(
                f"line {first.line} has text such as {cell!r} where the lines below have numbers. "
                f"If it holds units, use {advice('skip_lines', first.line)}; if the names, "
                f"{advice('header_line', first.line)}; if missing values, "
                f"{advice('extra_na_values', cell)}."
            )


def _is_excused(at: int, cell: str, names: list[str], options: Options) -> bool:
    return cell in options.markers or (at < len(names) and names[at] in (options.as_text or ()))


def _check_no_extra_headers(head: list[Row], names: list[str], options: Options) -> None:
    """Refuse several rows of names or units, each of which hides the one above from that check."""
    for count in range(min(_MOST_EXTRA_HEADERS, len(head) - 3), 1, -1):
        extra, below = head[:count], head[count:]
        cells = [list(_above_numbers(row, below)) for row in extra]
        words = [
            [
                cell
                for at, cell in own
                if _is_word(cell)
                and not _is_excused(at, cell, names, options)
                and not _recurs(at, row, [each for each in head if each is not row])
            ]
            for row, own in zip(extra, cells, strict=True)
        ]
        if all(words) and not any(_is_number(cell) for own in cells for _, cell in own):
            lines = [row.line for row in extra]
            raise ValueError(
                f"lines {lines[0]} to {lines[-1]} have text such as {words[0][0]!r} where the "
                f"lines below have numbers. If they hold more names or units, use "
                f"{advice('skip_lines', lines)}; if missing values, "
                f"{advice('extra_na_values', [own[0] for own in words])}."
            )


def _without_notes(rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Notes are last, after an empty line, and have text in the first column alone."""
    held: list[Row] = []
    previous = None
    for row in rows:
        set_apart = held or (previous is not None and row.line > previous + 1)
        if set_apart and width > 2 and row.n_filled == 1 and re.search(r"[^\W\d]", row.cells[0]):
            held.append(row)
            continue
        yield from held
        yield row
        held, previous = [], row.line
    if held:
        warn(f"Line {held[0].line}, {held[0].cells[0]!r:.60}, starts a note that is left out.")


def _fitted(row: Row, names: list[str]) -> list[str]:
    """The row with a cell for each name. Only empty ones at the end may be more or fewer."""
    cells, width = row.cells, len(names)
    if len(cells) == width:
        return cells
    if any(map(str.strip, cells[width:])) or any(names[len(cells) :]):
        raise ValueError(
            f"line {row.line} has {len(cells)} fields where the header has {width}. Mend it, or "
            f"leave it out with {advice('skip_lines', row.line)}; if the header was mistaken, give "
            f"its line, as in {advice('header_line', 1)}."
        )
    return cells[:width] + [""] * (width - len(cells))
