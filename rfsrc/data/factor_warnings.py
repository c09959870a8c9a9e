"""Warn of a factor whose levels are mostly numbers or dates, as its splits ignore their order."""

import datetime
import re

import numpy as np

from rfsrc.data.labels import Levels, listing, read_number
from rfsrc.data.readers.date_parsing import looks_like_date
from rfsrc.data.syntax import quote_name
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import warn

FEW_LEVELS = 10  # stages, grades and arms are numbered, but are seldom more
_NEARLY_A_NUMBER = re.compile(r"[\s<>=~≤≥$€£]*+[-+]?[.,]?\d[\d.,]*+([eE][-+]?\d+)?\s*+(%\s*)?")
_MOST_ROWS = 0.75


def warn_if_text_is_measured(name: str, levels: Levels, positions: Floats) -> None:
    """Text may be a factor by accident however few its levels, unless they are whole numbers."""
    if _warn_if_dates(name, levels):
        return
    numeric = np.array([_is_nearly_a_number(level) for level in levels], dtype=bool)
    if not numeric.any():
        return
    by_rows = numeric[positions[~np.isnan(positions)].astype(int)].mean() >= _MOST_ROWS
    by_levels = numeric.sum() > FEW_LEVELS and numeric.mean() > 0.5
    are_codes = all((number := read_number(x)) is not None and not number % 1 > 0 for x in levels)
    if by_levels or (by_rows and not are_codes):
        _warn_of_numbers(name, levels)


def warn_if_categories_are_measured(name: str, levels: Levels, positions: Floats) -> None:
    """A categorical is meant as one if its levels are few, or if it was made from whole numbers."""
    if len(levels) <= FEW_LEVELS:
        return
    used = np.flatnonzero(np.bincount(positions[~np.isnan(positions)].astype(int)))
    levels = tuple(levels[at] for at in used)
    if len(levels) <= FEW_LEVELS or _warn_if_dates(name, levels):
        return
    n_numeric = sum(map(_is_nearly_a_number, levels))
    if n_numeric > max(FEW_LEVELS, len(levels) / 2) and not _were_whole_numbers(levels):
        _warn_of_numbers(name, levels)


def _is_nearly_a_number(level: object) -> bool:
    return _NEARLY_A_NUMBER.fullmatch(str(level)) is not None


def _were_whole_numbers(levels: Levels) -> bool:
    """R's factors keep numbers as text, but in their own order: 9 before 10."""
    numbers = [n for n in map(read_number, levels) if n is not None and n % 1 == 0]
    if len(numbers) < len(levels):
        return False
    texts = [level for level in levels if isinstance(level, str)]
    return not texts or (numbers == sorted(numbers) and texts != sorted(texts))


def _warn_of_numbers(name: str, levels: Levels) -> None:
    values = {level: read_number(level) for level in levels}
    if offending := [level for level, value in values.items() if value is None]:
        problem = f"is mostly numbers, but also holds {listing(offending, 3)}"
    else:
        example = next((level for level, value in values.items() if value and value % 1), levels[0])
        held = "text" if isinstance(example, str) else "categories"
        problem = f"holds numbers as {held}, such as {example!r}"
    _warn(name, problem, len(levels), "numbers")


def _warn_if_dates(name: str, levels: Levels) -> bool:
    """Returns whether it warned. Two levels split in one way, whatever their order."""
    dates = [str(x) for x in levels if isinstance(x, datetime.date) or looks_like_date(str(x))]
    if len(dates) <= max(2, len(levels) / 2):
        return False
    _warn(name, f"holds dates as labels, such as {dates[0]!r}", len(levels), "dates")
    return True


def _warn(name: str, problem: str, n_levels: int, wanted: str) -> None:
    warn(
        f"{name!r} {problem}, so it is treated as a factor with {n_levels} levels. Convert it "
        f"to {wanted}, or write factor({quote_name(name)}) if a factor is what you mean."
    )
