"""Give a column of text its type: dates, numbers, bools, or else text."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.data.readers import number_parsing
from rfsrc.data.readers.date_parsing import read_dates
from rfsrc.data.readers.options import Options
from rfsrc.utils.array_types import Mask


class Typed(NamedTuple):
    """A column's values under each decimal mark that suits it; under "" if it has no mark."""

    readings: dict[str, Any]
    example: str = ""  # a cell that has a mark


def read_column(name: str, cells: list[str], options: Options) -> Typed:
    if name in (options.as_text or ()):
        return Typed({"": _text(cells, options)})
    present = _present(cells, options)
    values = cells if present.all() else list(itertools.compress(cells, present))
    if not values:
        text = _text(cells, options)
        return Typed({"": text if text.notna().any() else np.full(len(cells), np.nan)})
    numbers = _numbers(values, present, options)
    if numbers is None or options.date_format:  # which could be "%Y%m%d"
        codes, distinct = pd.factorize(np.array(values, dtype=object))
        if (dates := read_dates(name, distinct.tolist(), options.date_format)) is not None:
            return Typed({"": dates.array.take(_spread(codes, present, -1), allow_fill=True)})
        if all(cell.lower() in ("true", "false") for cell in distinct):
            truths = np.array([cell.lower() == "true" for cell in distinct])[codes]
            masked = pd.arrays.BooleanArray(_spread(truths, present, False), ~present)
            return Typed({"": truths if present.all() else masked})
    return numbers or Typed({"": _text(cells, options)})


def _present(cells: Sequence[str], options: Options) -> Mask:
    absent = options.missing_among_numbers
    return ~np.fromiter(map(absent.__contains__, cells), dtype=bool, count=len(cells))


def _numbers(values: list[str], present: Mask, options: Options) -> Typed | None:
    example = _first_with_mark(values)
    marks = options.decimal or (".," if example else ".")
    readings = {}
    for mark in marks:
        if (numbers := number_parsing.read_numbers(values, mark)) is None:
            continue
        kept = ~np.isin(numbers, options.missing_numbers) if options.markers else np.True_
        if not (present.all() and kept.all()):
            if not number_parsing.fits_a_float(numbers):
                continue
            numbers = _spread(np.where(kept, numbers, np.nan), present, np.nan)
        readings[mark if len(marks) > 1 else ""] = numbers
    return Typed(readings, example) if readings else None


def _first_with_mark(cells: list[str]) -> str:
    whole = "".join(cells)  # one search clears a column of integers
    if "." not in whole and "," not in whole:
        return ""
    return next(cell for cell in cells if "." in cell or "," in cell)


def _text(cells: list[str], options: Options) -> pd.Series:
    absent = options.missing_among_labels
    return pd.Series([np.nan if cell in absent else cell for cell in cells])


def _spread(values: NDArray[Any], present: Mask, filler: object) -> NDArray[Any]:
    whole = np.full(len(present), filler, dtype=values.dtype)
    whole[present] = values
    return whole
