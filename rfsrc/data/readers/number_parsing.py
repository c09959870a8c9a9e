"""The ways in which people write numbers."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rfsrc.utils.array_types import Floats

Numbers = Floats | NDArray[np.int64]

# A number, perhaps with a bound, a currency, an accountant's sign or a unit.
NUMBER_LIKE = re.compile(
    r"[-+\N{MINUS SIGN}<>=~≤≥$€£¥( ]*[.,]?\d[\d.,' ]*([eE][-+]?\d+)?(?P<unit>[^\d.,' ]\D{0,11})?"
)
_PLAIN = re.compile(r"[-+.\deE\n]*", re.ASCII)
_CODE = re.compile(r"\n0\d")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<mark>[{thousands}' ])\d{{3}}((?P=mark)\d{{3}})*"
    number = rf"(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[-+]?\d+)?"
    return re.compile(rf"[-+]?({number}|inf|infinity)", re.ASCII | re.IGNORECASE)


_THOUSANDS = {".": ",", ",": "."}
_GRAMMARS = {decimal: _grammar(decimal, thousands) for decimal, thousands in _THOUSANDS.items()}


def is_number(cell: str, decimal: str) -> bool:
    return _GRAMMARS[decimal].fullmatch(_in_ascii(cell)) is not None


def read_numbers(cells: Sequence[str], decimal: str) -> Numbers | None:
    """The numbers that cells spell, or None if one spells none, or they are codes such as 007."""
    if not all(is_number(cell, decimal) for cell in cells[:3]):
        return None
    text = "\n".join(cells)
    if not _PLAIN.fullmatch(text) or (decimal == "," and "." in text):
        if not all(is_number(cell, decimal) for cell in cells):
            return None
        text = re.sub(f"[{_THOUSANDS[decimal]}' ]", "", _in_ascii(text)).replace(",", ".")
    plain = text.split("\n")
    if len(plain) != len(cells) or _CODE.search(f"\n{text}"):
        return None
    try:
        if any(mark in text for mark in ".eEiI"):
            return np.array(plain, dtype=np.float64)
        return np.array(plain, dtype=np.int64)
    except (ValueError, OverflowError):
        return None


def fits_a_float(numbers: Numbers) -> bool:
    """False for long identifiers, which would run together."""
    return numbers.dtype.kind == "f" or bool((np.abs(numbers) < 2**53).all())


def _in_ascii(text: str) -> str:
    if text.isascii():
        return text
    # Only full-width forms: other compatible ones would make 10² a hundred and two.
    text = re.sub("[\uff01-\uff5e\u2009]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    return text.replace("\N{MINUS SIGN}", "-").replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
