"""R's objects as plain data: a type, a value and attributes. Nothing in them can run."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rfsrc.data.readers.size_limits import SizeLimit

NA_INTEGER = -(2**31)  # also the NA of logicals


class Allowance:
    """Counts the memory that one file's objects take, against the file's limit."""

    def __init__(self, limit: SizeLimit) -> None:
        self._limit, self._used = limit, 0

    def take(self, n_bytes: int) -> None:
        self._limit.require(self._used + n_bytes)
        self._used += n_bytes


class Deferred(NamedTuple):
    """A vector's values, to be made when they are first wanted."""

    length: int
    make: Callable[[], Any]


class RObject:
    """One object, with the `type` that R's `typeof` gives it. Its `value` is, by type:

    logical, integer     an int32 array, with NA_INTEGER for NA
    double, complex, raw an array; NA is a NaN
    character            a list of str, with None for NA
    list, expression     a list of RObject
    pairlist, language   a list of (name or None, RObject); a call starts with its function
    environment          the same, for its variables. It can contain itself
    symbol               its name
    altrep               the name of a package's vector class, which only that package can expand
    any other            None: code and pointers are passed over

    A vector is expanded or decoded only when its value is wanted, so that one which is huge or in
    another encoding does not keep its neighbours from being read.
    """

    __slots__ = ("_value", "attributes", "type")

    def __init__(self, type: str, value: Any = None) -> None:
        self.type, self._value = type, value
        self.attributes: dict[str, RObject] = {}

    @property
    def value(self) -> Any:
        if isinstance(self._value, Deferred):
            self._value = self._value.make()
        return self._value

    @property
    def length(self) -> int:
        """That of a vector or list, without expanding it."""
        if isinstance(self._value, Deferred):
            return self._value.length
        return len(self._value) if isinstance(self._value, list | np.ndarray) else 0

    def without_attributes(self) -> "RObject":
        return RObject(self.type, self._value)

    def strings(self, attribute: str) -> list[Any]:
        """An attribute's text, such as the names or levels; empty if it has none."""
        found = self.attributes.get(attribute)
        return found.value if found is not None and found.type == "character" else []

    def inherits(self, *classes: str) -> bool:
        """An S4 class that extends an S3 one records that in `.S3Class`."""
        return any(name in classes for name in (*self.strings("class"), *self.strings(".S3Class")))

    def members(self) -> dict[str, "RObject"]:
        """The named elements of a list, pairlist or environment."""
        if self.type in ("pairlist", "environment"):
            return {name: each for name, each in self.value if name}
        names = self.strings("names") if self.type == "list" else []
        return {name: self.value[at] for at, name in enumerate(names[: self.length]) if name}


def number_text(number: float, scipen: int = 0) -> str:
    """A double as R's `as.character` writes it: 15 digits, in the narrower notation."""
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"
    mantissa, exponent = f"{number + 0.0:.14e}".split("e")  # the sum turns -0 into 0
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(0, len(mantissa.partition(".")[2]) - int(exponent))
    fixed, scientific = f"{number + 0.0:.{decimals}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + scipen else scientific
