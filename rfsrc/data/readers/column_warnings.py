"""Warn of a column that stays text although its author probably meant something else."""

import unicodedata
from collections import Counter
from collections.abc import Collection

import pandas as pd

from rfsrc.data.readers import number_parsing
from rfsrc.data.readers.date_parsing import looks_like_date, read_dates
from rfsrc.data.readers.options import Options, advice
from rfsrc.messages import warn

_KNOWN_TEXT = "rfsrc.known_text"
_MOSTLY = 0.75
_FEW_LABELS = 10  # "5 mg" and "10 mg" are a factor's levels; more such are measurements


def warn_if_doubtful(name: str, cells: list[str], lines: list[int], options: Options) -> bool:
    """Returns whether it warned."""
    counts = Counter(cells)
    for spelling in options.missing_among_numbers:
        del counts[spelling]
    for check in (_among_dates, _among_numbers, _respelt):
        if found := check(name, counts, options):
            cell, problem = found
            warn(
                f"{name!r} has {cell!r:.60} in line {lines[cells.index(cell)]}{problem}. "
                f"If that is meant, say so with {advice('as_text', name)}."
            )
            return True
    return False


def note_known_text(frame: pd.DataFrame, names: Collection[str]) -> None:
    """Record the columns that the user asked for as text, or was warned of: a fit need not warn."""
    if names:  # one string, as pandas copies `attrs` deeply whenever it takes out a column
        frame.attrs[_KNOWN_TEXT] = "\0".join(names)


def known_text(frame: pd.DataFrame) -> set[str]:
    return set(frame.attrs[_KNOWN_TEXT].split("\0")) if _KNOWN_TEXT in frame.attrs else set()


def _is_most(some: Collection[str], counts: Counter[str]) -> bool:
    return bool(some) and sum(map(counts.__getitem__, some)) >= _MOSTLY * counts.total()


def _among_numbers(name: str, counts: Counter[str], options: Options) -> tuple[str, str] | None:
    readable = (
        {cell for cell in counts if number_parsing.is_number(cell, mark)}
        for mark in options.decimal or ".,"
    )
    numbers = max(readable, key=len)
    if (odd := next((cell for cell in counts if cell not in numbers), None)) is None:
        return None
    if _is_most(numbers, counts):
        remedy = advice("na_values", odd[:60])
        return odd, f" among numbers, so it is read as text. For a missing value use {remedy}"
    nearly = [cell for cell in counts if number_parsing.NUMBER_LIKE.fullmatch(cell)]
    measured = len(nearly) > _FEW_LABELS or any("." in cell or "," in cell for cell in nearly)
    if measured and _is_most(nearly, counts):
        return odd, ", which is not a bare number, so it is read as text"
    return None


def _among_dates(name: str, counts: Counter[str], options: Options) -> tuple[str, str] | None:
    dates = [cell for cell in counts if looks_like_date(cell)]
    if not _is_most(dates, counts):
        return None
    odd = next((cell for cell in counts if not _is_date(name, cell, options)), dates[0])
    return odd, ", and not every cell is a date written in one way, so it is read as text"


def _is_date(name: str, cell: str, options: Options) -> bool:
    try:
        return read_dates(name, [cell], options.date_format) is not None
    except ValueError:  # it is one in two ways
        return True


def _respelt(name: str, counts: Counter[str], options: Options) -> tuple[str, str] | None:
    """A label that differs from a commoner one only in case, width, spacing or a full stop."""
    usual: dict[str, str] = {}
    for cell, _ in counts.most_common():
        bare = " ".join(unicodedata.normalize("NFKC", cell).casefold().rstrip(".").split())
        if usual.setdefault(bare, cell) != cell:
            return cell, f" and {usual[bare]!r:.60} elsewhere, which are different levels"
    return None
