"""The named components of an R list, each checked for its type and length as it is read."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rfsrc.data.readers.r_columns import as_numbers
from rfsrc.data.readers.r_objects import RObject
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Floats


class UnsupportedError(ValueError):
    """The file is sound, but holds no fit that can be reproduced. The message is a sentence."""


class Components:
    """A component that is NULL counts as absent, as it does for R's `$`."""

    def __init__(self, source: RObject) -> None:
        self.source = source
        self._members = {
            name: each for name, each in source.members().items() if each.type != "NULL"
        }

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def __getitem__(self, name: str) -> RObject:
        require(name in self, f"the component {name!r:.60} is absent")
        return self._members[name]

    def part(self, name: str) -> Self:
        """A list within this one, which is empty if it is absent."""
        return type(self)(self._members.get(name, RObject("NULL")))

    def numbers(self, name: str, length: int | None = None) -> Floats:
        """With NaN for NA."""
        require(length in (None, self[name].length), f"{name!r:.60} has the wrong length")
        return as_numbers(self[name])

    def array(self, name: str, *shape: int) -> Floats:
        length = int(np.prod(shape, dtype=object))
        return np.ascontiguousarray(self.numbers(name, length).reshape(shape, order="F"))

    def integers(self, name: str, length: int | None = None) -> NDArray[np.int64]:
        values = self.numbers(name, length)
        require((np.abs(values) < 2**31).all(), f"{name!r} holds an impossible number")
        require(not (values % 1).any(), f"{name!r} holds a fraction")
        return values.astype(np.int64)

    def number(self, name: str, default: Any = None) -> Any:
        """As an int if it is whole."""
        if name not in self:
            return default
        value = float(self.numbers(name, 1)[0])
        return int(value) if value.is_integer() else value

    def texts(self, name: str) -> list[str]:
        if name not in self:
            return []
        texts: list[str] = self[name].value
        require(self[name].type == "character" and None not in texts, f"{name!r} is not text")
        return texts

    def text(self, name: str, default: str = "") -> str:
        return next(iter(self.texts(name)), default)
