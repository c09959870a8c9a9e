"""Find the levels of a factor, and match labels to them however they are spelt."""

import datetime
import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rfsrc.utils.array_types import Floats

Levels = tuple[Hashable, ...]

_INTEGER = re.compile(r"[-+]?\d{1,100}", re.ASCII)
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)
_NUMPY_SCALARS = (np.number, np.bool_, np.str_)
_BOOLS = {"true": True, "false": False}


def read_number(label: object) -> float | None:
    """The number that a label is or spells, else None. Integers and bools keep their type."""
    if isinstance(label, str):
        text = label.strip()
        if _INTEGER.fullmatch(text):
            return int(text)
        return float(text) if _NUMBER.fullmatch(text) else _BOOLS.get(text.lower())
    label = plain(label)
    if isinstance(label, int):
        return label
    return float(label) if isinstance(label, Real | Decimal) else None


def plain(label: object) -> Hashable:
    """Python's own scalar in place of NumPy's."""
    return label.item() if isinstance(label, _NUMPY_SCALARS) else label


def as_tuple(labels: Hashable) -> Levels:
    """As in R, one label is a list of one."""
    return labels if isinstance(labels, tuple) else (labels,)


def find_levels(column: pd.Series) -> tuple[Levels, Floats]:
    """A categorical's levels, or else the sorted labels, and each row's position among them."""
    if isinstance(column.array, pd.Categorical):
        return own_levels(column.array)
    codes, distinct = pd.factorize(column)
    labels = [plain(label) for label in distinct.tolist()]
    try:
        order = sorted(range(len(labels)), key=labels.__getitem__)  # type: ignore[arg-type]
    except TypeError:
        order = sorted(range(len(labels)), key=lambda code: str(labels[code]))
    return tuple(labels[code] for code in order), _look_up(np.argsort(order).tolist(), codes)


def own_levels(factor: pd.Categorical) -> tuple[Levels, Floats]:
    levels = tuple(map(plain, factor.categories.tolist()))
    return levels, _look_up(range(len(levels)), factor.codes)


def known_levels(factor: pd.Categorical, levels: Levels) -> Floats | None:
    """What `match_levels` gives, with far less work; None if some row's label equals no level."""
    exact = {level: position for position, level in enumerate(levels)}
    found = [exact.get(label, -1) for label in factor.categories.tolist()]
    positions = _look_up(found, factor.codes)
    return None if -1 in found and -1 in positions else positions


def match_levels(column: pd.Series, levels: Levels) -> Floats:
    """Each row's position among the levels; NaN if it is missing or matches none.

    A label with no equal may match a level of another type, as 1 does "1". Two texts must be
    equal, though: "1.1" and "1.10" can be different codes.
    """
    codes, distinct = pd.factorize(column)
    labels = distinct.tolist()
    exact = {level: position for position, level in enumerate(levels)}
    positions = [exact.get(label, np.nan) for label in labels]
    strangers = [code for code, label in enumerate(labels) if label not in exact]
    if strangers:
        for_text, for_others = _by_meaning(levels, text=False), _by_meaning(levels, text=True)
        for code in strangers:
            known = for_text if isinstance(labels[code], str) else for_others
            positions[code] = known.get(_meaning(labels[code]), np.nan)
    return _look_up(positions, codes)


def _by_meaning(levels: Levels, *, text: bool) -> dict[Hashable, float]:
    """Positions by meaning, with or without the text levels; NaN where two levels share one."""
    positions: dict[Hashable, float] = {}
    for position, level in enumerate(levels):
        if text or not isinstance(level, str):
            meaning = _meaning(level)
            positions[meaning] = np.nan if meaning in positions else position
    return positions


def _meaning(label: Hashable) -> Hashable:
    """What stays the same when a label is written to a text file and read back."""
    if (number := read_number(label)) is not None:
        return number
    try:
        return datetime.datetime.fromisoformat(str(label))
    except ValueError:
        return str(label)


def _look_up(positions: Sequence[float], codes: NDArray[np.integer]) -> Floats:
    # pandas codes a missing value as -1, which picks the NaN at the end.
    return np.array([*positions, np.nan], dtype=np.float64).take(codes)


def as_categorical(positions: Floats, levels: Levels, ordered: bool) -> pd.Categorical:
    codes = np.where(np.isnan(positions), -1, positions).astype(np.int64)
    categories = pd.Index(list(levels), tupleize_cols=False)
    dtype: Any = pd.CategoricalDtype(categories, ordered)
    return pd.Categorical.from_codes(codes, dtype=dtype)


def listing(labels: Sequence[object], most: int = 5) -> str:
    """The first few labels, for a message."""
    shown = ", ".join(repr(plain(label)) for label in labels[:most])
    return shown + (f" and {len(labels) - most} more" if len(labels) > most else "")
