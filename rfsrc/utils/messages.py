"""Warnings that point at the user's own line, and suggestions for a misspelt name."""

import difflib
import heapq
import os
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

_PACKAGE_FOLDER = f"{Path(__file__).parents[1]}{os.sep}"
_SHORTLIST_SIZE = 100


def first_outside_frame() -> tuple[FrameType, int]:
    """The nearest frame outside this package, and its `stacklevel` as seen by the caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str) -> None:
    """Issue a UserWarning from the line that called into the package."""
    warnings.warn(message, UserWarning, stacklevel=first_outside_frame()[1])


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence to end an error with, " Did you mean 'a' or 'b'?", or "" if nothing is near."""
    wanted = _bare(name)
    spellings: dict[str, list[str]] = {}
    for candidate in known:
        spellings.setdefault(_bare(candidate), []).append(candidate)
    nearest = [wanted] if wanted in spellings else _nearest(wanted, spellings)
    names = [repr(spelling) for bare in nearest for spelling in spellings[bare]][:2]
    return f" Did you mean {' or '.join(names)}?" if names else ""


def _bare(name: str) -> str:
    """The name without what tells R's spelling from Python's: case, dots and underscores."""
    return name.casefold().replace(".", "").replace("_", "").replace(" ", "")


def _nearest(name: str, known: Iterable[str]) -> list[str]:
    # difflib is slow, so it sees only the names that share the most pairs of letters.
    pairs = _letter_pairs(name)
    shortlist = heapq.nsmallest(
        _SHORTLIST_SIZE, known, key=lambda other: len(pairs ^ _letter_pairs(other))
    )
    return difflib.get_close_matches(name, shortlist, n=2)


def _letter_pairs(name: str) -> set[tuple[str, str]]:
    return set(zip(f" {name}", f"{name} ", strict=True))
