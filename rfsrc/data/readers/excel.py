"""Read a workbook's sheet as rows of cells, which are then treated like those of a text file."""

import datetime
import io
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.readers.library_errors import optional_library, reporting_damage
from rfsrc.data.readers.number_parsing import is_number
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.sheet_to_frame import as_typed_frame
from rfsrc.data.readers.size_limits import SizeLimit, TooLargeError, size_text
from rfsrc.data.readers.table_layout import Row, arrange
from rfsrc.data.readers.text_encoding import normalise
from rfsrc.data.readers.workbook_sizes import Package, SheetSize, measure_ods, measure_xlsx
from rfsrc.data.readers.xls_sizes import measure_xls

_HINT = " If it has a password, save it without one; if it is a zip archive, unpack it."
_BYTES_A_CELL = 32  # in calamine


def read(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    lines = _chosen_sheet(content, options, limit)
    grid = list(lines.values())
    typed_commas = {
        at
        for cells in grid
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and "," in cell and is_number(cell.strip(), ",")
    }
    mark = options.decimal or "."
    rows = (
        Row(line, [_as_text(cell, mark, at in typed_commas) for at, cell in enumerate(cells)])
        for line, cells in lines.items()
        if line not in (options.skip_lines or ())
    )
    stores_fractions = any(isinstance(cell, float) and cell % 1 for row in grid for cell in row)
    return as_typed_frame(arrange(rows, options), options, point_is_usual=stores_fractions)


def _chosen_sheet(content: bytes, options: Options, limit: SizeLimit) -> dict[int, list[Any]]:
    """The rows that are not empty, by their numbers."""
    calamine = optional_library("python_calamine", "Excel")
    with reporting_damage("Excel", _HINT):
        sizes, is_read_whole = _measure(content, limit)
        if is_read_whole:
            _require_size(sizes, limit)
        _require_address_space(max((each.reserved_bytes for each in sizes.values()), default=0))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        states = {
            each.name: each.visible
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def size_of(name: str) -> SheetSize:
        return sizes.get(name) or max(sizes.values(), key=lambda each: each.n_cells)

    def load(name: str) -> Any:
        _require_size({name: size_of(name)}, limit)
        return book.get_sheet_by_name(name)

    def shape(name: str) -> tuple[int, int]:
        if (size := size_of(name)).n_cells > limit.most_cells:
            return size.rows, size.columns
        sheet = load(name)
        return sheet.height, sheet.width

    with reporting_damage("Excel", _HINT):
        must_choose = options.table is None and len(states) > 1
        shapes = {name: shape(name) for name in states} if must_choose else {}
    used = [name for name, (height, _) in shapes.items() if height]
    shown = [name for name in used if states[name] == calamine.SheetVisibleEnum.Visible]
    tables = [name for name in shown if min(shapes[name]) > 1]
    chosen = options.choose_table(list(states), tables or used, "sheet")
    with reporting_damage("Excel", _HINT):
        sheet = load(chosen)
        top, left = sheet.start or (0, 0)
        rows = enumerate(sheet.to_python(), top + 1)
        return {line: [""] * left + cells for line, cells in rows if cells.count("") < len(cells)}


def _measure(content: bytes, limit: SizeLimit) -> tuple[dict[str, SheetSize], bool]:
    """The sheets' sizes, and whether calamine reads them all as it opens the workbook."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return measure_xls(content), True
    package = Package(content, limit)
    if "content.xml" in package:
        return measure_ods(package), True
    return measure_xlsx(package), False


def _require_size(sizes: dict[str, SheetSize], limit: SizeLimit) -> None:
    n_cells = sum(each.n_cells for each in sizes.values())
    if n_cells > limit.most_cells:
        name, size = max(sizes.items(), key=lambda pair: pair[1].n_cells)
        in_all = f", or {n_cells:,} with the other sheets" if n_cells > size.n_cells else ""
        raise TooLargeError(
            f"the sheet {name!r} reaches row {size.rows:,} and column {size.columns:,}, which "
            f"makes {size.n_cells:,} cells{in_all}, and the limit for a file of "
            f"{size_text(limit.file_size)} is {limit.most_cells:,}. Delete any stray cells beyond "
            "the table (Ctrl+End finds the last), or save the table as CSV."
        )
    text_bytes = sum(each.text_bytes for each in sizes.values())
    limit.require(text_bytes, "the text of its cells")
    _require_address_space(2 * (_BYTES_A_CELL * n_cells + text_bytes))


def _require_address_space(n_bytes: int) -> None:
    """NumPy raises MemoryError where calamine would end the process. No page is touched."""
    try:
        np.empty(n_bytes, dtype=np.uint8)
    except (MemoryError, ValueError):
        raise MemoryError(f"Its cells would take {size_text(n_bytes)}.") from None


def _as_text(cell: Any, decimal: str, among_commas: bool) -> str:
    """Text that reads back as exactly what the cell stores. A duration is its number of days."""
    if isinstance(cell, datetime.timedelta):
        cell = cell / datetime.timedelta(days=1)
    if not isinstance(cell, float):
        return normalise(str(cell))
    text = repr(cell).removesuffix(".0")
    if among_commas and text[-4:-3] == ".":  # below a typed 2,5 it would pass for thousands
        text += "0"
    return text.replace(".", decimal)
