"""Make a frame of a sheet's columns: one decimal mark for all, row names, and no totals."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.readers.column_types import Typed
from rfsrc.data.readers.column_warnings import (
    are_counts_with_gaps,
    note_known_text,
    warn_if_doubtful,
    warn_if_markers_are_labels,
    warn_if_none_among_counts,
)
from rfsrc.data.readers.number_parsing import Numbers
from rfsrc.data.readers.options import Options, advice
from rfsrc.data.readers.table_layout import Sheet
from rfsrc.utils import arguments
from rfsrc.utils.messages import warn

_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|suma|gesamt|итого|合计|合計)\W*", re.I
)


def as_typed_frame(sheet: Sheet, options: Options, *, point_is_usual: bool) -> pd.DataFrame:
    """`point_is_usual` says that, for want of other signs, 1.234 is not a thousand and more."""
    if options.as_text:
        arguments.positions("as_text", options.as_text, sheet.names, "columns")
    columns = _typed_columns(sheet, options, point_is_usual)
    if _ends_with_totals(sheet, columns):
        warn(f"Line {sheet.lines[-1]} holds the totals of the lines above, and is left out.")
        sheet = replace(sheet, lines=sheet.lines[:-1])
        columns = _typed_columns(sheet, options, point_is_usual)

    if options.date_format and not any(each.dtype.kind == "M" for each in columns.values()):
        raise ValueError(f"no column has dates that all fit {options.date_format!r}.")

    index: pd.Index = pd.RangeIndex(len(sheet.lines))
    first = min(columns, default=None)
    if first is not None and not sheet.names[first] and len(columns) > 1:
        labels = pd.Index(columns[first])
        if labels.is_unique and not labels.hasnans:
            index = labels
            del columns[first]
    names = [sheet.names[at] or _name_for(at) for at in columns]
    known_text = list(options.as_text or ())
    for name, (at, values) in zip(names, columns.items(), strict=True):
        is_unasked_text = values.dtype.kind == "O" and name not in (options.as_text or ())
        if is_unasked_text and warn_if_doubtful(name, sheet.cells(at), sheet.lines, options):
            known_text.append(name)
        if values.dtype.kind == "f" and are_counts_with_gaps(values):
            warn_if_none_among_counts(name, values, sheet.cells(at), sheet.lines, options)
    named = zip(names, columns.values(), strict=True)
    warn_if_markers_are_labels({name: x for name, x in named if x.dtype.kind == "O"}, options)
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    frame = frame.set_axis(names, axis=1).set_axis(index)
    note_known_text(frame, known_text)
    return frame


def _typed_columns(sheet: Sheet, options: Options, point_is_usual: bool) -> dict[int, Any]:
    """The values by position, but for columns that have neither a name nor a value."""
    typed = {at: own for at in range(len(sheet.names)) if (own := sheet.typed(at, options))}
    proven = {mark for each in typed.values() if len(each.readings) == 1 for mark in each.readings}
    return {
        at: _settled(sheet.names[at], each, proven - {""}, point_is_usual)
        for at, each in typed.items()
    }


def _settled(name: str, column: Typed, proven: set[str], point_is_usual: bool) -> Any:
    """A column that reads both ways follows the marks that the other columns have `proven`."""
    if len(column.readings) == 1:
        return next(iter(column.readings.values()))
    marks = proven | {"."} if point_is_usual and "." in column.example else proven
    if len(marks) == 1:
        return column.readings[min(marks)]
    raise ValueError(
        f"in {name!r}, the mark in {column.example!r} could be decimal or could separate "
        f"thousands. Name the decimal mark: {advice('decimal', '.')} or {advice('decimal', ',')}."
    )


def _ends_with_totals(sheet: Sheet, columns: dict[int, Any]) -> bool:
    """Sums can occur by chance, so the row must also say so, or else hold many and nothing else."""
    if len(sheet.lines) < 3:
        return False
    numbers = [each for each in columns.values() if each.dtype.kind in "if"]
    candidates = [each for each in numbers if np.abs(each[-1]) > 0]
    labels = (str(each.iloc[-1]) for each in columns.values() if isinstance(each, pd.Series))
    if any(map(_TOTAL.fullmatch, labels)):
        return any(map(_ends_with_sum, candidates))
    if len(candidates) < 3 or not all(map(_ends_with_sum, candidates)):
        return False
    varied = sum(np.count_nonzero(np.nan_to_num(each)) > 5 for each in numbers if each[-1] != 0)
    return int(varied) > 2


def _ends_with_sum(numbers: Numbers) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.isclose(np.nansum(numbers[:-1]), numbers[-1], rtol=1e-4, atol=0))


def _name_for(position: int) -> str:
    warn(f"Column {position + 1} has values but no name, so it is called 'V{position + 1}'.")
    return f"V{position + 1}"
