"""Warn of a column that is probably not read as its author meant."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.data.readers import number_parsing
from rfsrc.data.readers.date_parsing import looks_like_date, read_dates
from rfsrc.data.readers.missing_markers import MISSING_TEXT
from rfsrc.data.readers.options import Options, advice
from rfsrc.utils.messages import warn

_KNOWN_TEXT = "rfsrc.known_text"
_MOSTLY = 0.75
_FEW_LABELS = 10  # "5 mg" and "10 mg" are a factor's levels; more such are measurements


def warn_if_doubtful(name: str, cells: list[str], lines: Sequence[int], options: Options) -> bool:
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


def are_counts_with_gaps(numbers: number_parsing.Numbers) -> bool:
    if not (absent := np.isnan(numbers)).any():
        return False
    present = numbers[~absent]
    return bool((present == np.floor(np.abs(present))).all())


def warn_if_none_among_counts(
    name: str,
    numbers: number_parsing.Numbers,
    cells: list[str],
    lines: Sequence[int],
    options: Options,
) -> None:
    """Python writes None for a missing value, but people write it for 0."""
    for row in np.flatnonzero(np.isnan(numbers)).tolist():
        if cells[row].lower() == "none" and cells[row] not in options.markers:
            warn(
                f"{name!r} has {cells[row]!r} in line {lines[row]} among counts, which is read as "
                "missing. If it means 0, write 0 in the file; if it means missing, say so with "
                f"{advice('extra_na_values', cells[row])}."
            )
            return


def warn_if_markers_are_labels(texts: Mapping[str, pd.Series], options: Options) -> None:
    """`na_values` replaces the usual markers in all text, which is seldom what was wanted."""
    if not (own := sorted(set(options.na_values or ()) - {""})):
        return
    found = {name: MISSING_TEXT.intersection(column) for name, column in texts.items()}
    if names := [name for name, markers in found.items() if markers]:
        warn(
            f"{listing(sorted(set().union(*found.values())))} is read as a label in "
            f"{listing(names, 20)}, as na_values replaces the usual markers of a missing value. To "
            f"add to them, use {advice('extra_na_values', own[0] if len(own) == 1 else own)} "
            f"instead; to keep such labels, use that with {advice('na_values', [])}."
        )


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
        remedy = advice("extra_na_values", odd[:60])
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
