"""Read a workbook's sheet as rows of cells, which are then treated like those of a text file."""

import datetime
import io
from typing import Any

import pandas as pd

from rfsrc.data.readers.library_errors import damaged, optional_library
from rfsrc.data.readers.number_parsing import is_number
from rfsrc.data.readers.options import Options
from rfsrc.data.readers.sheet_to_frame import as_typed_frame
from rfsrc.data.readers.table_layout import Row, arrange
from rfsrc.data.readers.text_encoding import normalise


def read(content: bytes, options: Options) -> pd.DataFrame:
    calamine = optional_library("python_calamine", "Excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        states = {
            each.name: each.visible
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        }
        sheets = {name: book.get_sheet_by_name(name) for name in states}
    except Exception as error:
        raise ValueError(
            f"{damaged('Excel', error)} If it has a password, save it without one; "
            "if it is a zip archive, unpack it."
        ) from error
    tables = [
        name
        for name, sheet in sheets.items()
        if states[name] == calamine.SheetVisibleEnum.Visible and min(sheet.height, sheet.width) > 1
    ]
    used = [name for name, sheet in sheets.items() if sheet.height]
    sheet = sheets[options.choose_table(list(sheets), tables or used, "sheet")]
    grid = sheet.to_python(skip_empty_area=False)
    typed_commas = {
        at
        for cells in grid
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and "," in cell and is_number(cell.strip(), ",")
    }
    mark = options.decimal or "."
    rows = (
        Row(line, [_as_text(cell, mark, at in typed_commas) for at, cell in enumerate(cells)])
        for line, cells in enumerate(grid, 1)
        if line not in (options.skip_lines or ())
    )
    stores_fractions = any(isinstance(cell, float) and cell % 1 for row in grid for cell in row)
    return as_typed_frame(arrange(rows, options), options, point_is_usual=stores_fractions)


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
