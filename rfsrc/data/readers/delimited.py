"""Split CSV and its relatives into rows of cells."""

import csv
import importlib.util
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from rfsrc.data.readers.bulk_text import read_body
from rfsrc.data.readers.options import Options, advice
from rfsrc.data.readers.sheet_to_frame import as_typed_frame
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.data.readers.table_layout import HEAD_ROWS, Row, Sheet, arrange, find_head
from rfsrc.data.readers.text_encoding import as_utf8

BULK_LINES = 1000  # a shorter file is not worth loading Arrow for
_SEPARATORS = "\t;|,"  # a tie goes to the first: commas also occur in numbers and names


def read(content: bytes, options: Options, _: SizeLimit) -> pd.DataFrame:
    text = as_utf8(content, options.encoding)
    if (found := _in_bulk(text, options)) is None:
        lines = text.decode().replace("\r\n", "\n").rstrip("\x1a").split("\n")
        sep = _prepare(lines, options)
        found = arrange(_rows(lines, sep), options), sep
    return as_typed_frame(found[0], options, point_is_usual=found[1] in ", ")


def _in_bulk(text: bytes, options: Options) -> tuple[Sheet, str] | None:
    """The layout is found in the first lines. Any fault is left for the other way to report."""
    ends = [each.end() for each in itertools.islice(re.finditer(b"\n", text), BULK_LINES)]
    if len(ends) < BULK_LINES or not importlib.util.find_spec("pyarrow"):
        return None
    lines = text[: ends[-1]].decode().replace("\r\n", "\n").split("\n")
    try:
        sep = _prepare(lines, options)
        names, head, rest = find_head(_rows(lines, sep), options)
        if not head or next(rest, None) is None or head[0].line < max(options.skip_lines or [0]):
            return None
        sheet = read_body(text, [0, *ends][head[0].line - 1], sep, names, head, options)
    except ValueError:
        return None
    return None if sheet is None else (sheet, sep)


def _prepare(lines: list[str], options: Options) -> str:
    """Empties the lines that are no part of the table, and returns the separator."""
    if re.match(r"\s*(<[!?a-zA-Z][^>]*>\s*(<|$)|[\[{]\s*([{\"]|$))", lines[0]):
        raise ValueError("it holds HTML, XML or JSON, and not a table. Save it as CSV.")
    declared = re.fullmatch(r'"?sep=([^"])"?\W*', lines[0])  # Excel's convention
    for at, line in enumerate(lines):
        is_fence = line.startswith("```") and line[3:].strip() in ("", "csv", "tsv", "text")
        if is_fence or (declared and at == 0) or at + 1 in (options.skip_lines or ()):
            lines[at] = ""
    if not options.header_line:
        _drop_comments_with_open_quotes(lines)
    return options.sep or (declared[1] if declared else _find_separator(lines, options))


def _is_comment_or_empty(line: str) -> bool:
    return line.startswith("#") or not line.strip()


def _drop_comments_with_open_quotes(lines: list[str]) -> None:
    """They would swallow the header. Other lines with # are told from a header once in cells."""
    for at, line in enumerate(itertools.takewhile(_is_comment_or_empty, lines)):
        if line.startswith(("# ", "##")) and line.count('"') % 2:
            lines[at] = ""


def _reader(lines: Sequence[str], sep: str, strict: bool = False) -> Any:
    ended = (f"{line.strip() if sep == ' ' else line}\n" for line in lines)
    return csv.reader(ended, delimiter=sep, skipinitialspace=True, strict=strict)


def _rows(lines: list[str], sep: str) -> Iterator[Row]:
    reader, done = _reader(lines, sep), 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # a stray quote would swallow the lines that follow
                list(_reader(lines[done : reader.line_num], sep, strict=True))
            yield Row(done + 1, cells)
            done = reader.line_num
    except csv.Error as error:
        raise ValueError(
            f"line {done + 1} seems to open a quote that it does not close ({error}). Mend it, or "
            f"leave it out with {advice('skip_lines', done + 1)}."
        ) from None


def _find_separator(lines: list[str], options: Options) -> str:
    """The one that cuts the most lines into equally many fields."""
    start = max((options.header_line or 1) - 1, 0)
    if not options.header_line:  # of the comments, only the last can be the header
        n_comments = sum(1 for _ in itertools.takewhile(_is_comment_or_empty, lines))
        start = max(n_comments - 1, 0) if n_comments < len(lines) else 0
    head = [line for line in lines[start : start + HEAD_ROWS] if line.strip()]
    one_column = all(re.fullmatch(r"-?\d+(,\d+)?|NA", line) for line in head[1:])
    if not head or (one_column and not re.search(f"[{_SEPARATORS} ]", head[0])):
        return ";"  # any commas are decimal
    agreements = {sep: _agreement(head, sep) for sep in _SEPARATORS}
    best = max(agreements, key=agreements.__getitem__)
    if agreements[best] >= 0.5:
        return best
    if _agreement(head[1:], " ") == 1 and _agreement(head[:1], " ") == 1:
        return " "
    return best if agreements[best] else ","


def _agreement(lines: list[str], sep: str) -> float:
    """The share of rows that have the commonest number of fields, if that is above one."""
    if not any(sep in line for line in lines):
        return 0
    try:
        widths = [len(cells) for cells in _reader(lines, sep)]
    except csv.Error:
        return 0
    counts = Counter(width for width in widths if width > 1)
    return max(counts.values()) / len(widths) if counts else 0
