"""Read the data frames of R's .rds and .rda files.

rdata parses them. Its own conversion would lose dates, and stumble on the file's other objects.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.readers.library_errors import damaged
from rfsrc.data.readers.options import Options, advice

_LATIN1, _UTF8, _ASCII = 1 << 2, 1 << 3, 1 << 6  # how R marks a string
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def read(content: bytes, options: Options) -> pd.DataFrame:
    from rdata.parser import parse_data

    is_workspace = re.match(rb"RD[ABX]", content) is not None
    try:
        parsed = parse_data(content, extension=".rda" if is_workspace else ".rds")
    except Exception as error:
        raise damaged("R", error) from error
    native = parsed.extra.encoding or ""
    reader = _Reader(options.encoding or (native if _is_code_page(native) else "utf-8"))
    top = parsed.object
    if not is_workspace and reader.is_frame(top):
        options.require_only(["encoding"], "single-table R")
        return reader.frame(top)
    objects = dict(_pairs(top)) if is_workspace else reader.elements(top)
    names = [name for name, each in objects.items() if reader.is_frame(each)]
    return reader.frame(objects[options.choose_table(names, names, "data frame")])


def _is_code_page(name: str) -> bool:
    """In the C locale R declares ASCII, and passes the bytes of UTF-8 through."""
    return re.match("CP|ISO|GB|EUC|latin", name, re.IGNORECASE) is not None


def _resolved(node: Any) -> Any:
    return node.referenced_object or node


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The named items of a pairlist."""
    while node is not None and node.info.type.name == "LIST":
        yield _resolved(node.tag).value.value.decode(errors="replace"), _resolved(node.value[0])
        node = node.value[1]


def _attributes(node: Any) -> dict[str, Any]:
    return dict(_pairs(node.attributes))


class _Reader:
    def __init__(self, encoding: str) -> None:
        self._encoding = encoding

    def is_frame(self, node: Any) -> bool:
        return "data.frame" in self._attribute(node, "class")

    def elements(self, node: Any) -> dict[str, Any]:
        is_list = node.info.type.name == "VEC"
        return (
            dict(zip(self._attribute(node, "names"), node.value, strict=False)) if is_list else {}
        )

    def frame(self, node: Any) -> pd.DataFrame:
        named = zip(self._attribute(node, "names"), node.value, strict=True)
        columns = [each for name, column in named for each in self._columns(name, column)]
        index = self._row_names(_attributes(node)["row.names"])
        frame = pd.DataFrame(
            {at: values for at, (_, values) in enumerate(columns)}, index=pd.RangeIndex(len(index))
        )
        return frame.set_axis([name for name, _ in columns], axis=1).set_axis(index)

    def _row_names(self, node: Any) -> pd.Index:
        if node.info.type.name == "STR":
            return pd.Index([str(name) for name in self._strings(node)])
        if np.ma.is_masked(node.value):  # R's short form of 1:n is c(NA, -n)
            return pd.RangeIndex(abs(int(node.value[1])))
        numbers: pd.Index = pd.Index(np.asarray(node.value, dtype=np.int64))
        return numbers

    def _columns(self, name: str, node: Any) -> Iterator[tuple[str, Any]]:
        """A matrix, such as a Surv object or what scale() returns, gives each of its columns."""
        values, attributes = self._vector(name, node), _attributes(node)
        if "dim" not in attributes or len(shape := attributes["dim"].value) == 1:
            yield name, values
            return
        height, width = int(shape[0]), int(np.prod(shape[1:]))
        labels = self._strings(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
        for at in range(width):
            label = labels[at] if len(labels) == width else at + 1
            part = pd.Series(values).array[at * height : (at + 1) * height]
            yield name if width == 1 else f"{name}.{label}", part

    def _vector(self, name: str, node: Any) -> Any:
        kind, classes = node.info.type.name, self._attribute(node, "class")
        if kind == "STR":
            return pd.Series([np.nan if each is None else each for each in self._strings(node)])
        if kind not in ("LGL", "INT", "REAL"):
            held = "list or a POSIXlt" if kind == "VEC" else "complex or raw vector"
            raise ValueError(f"the column {name!r} is a {held}. Convert or drop it in R.")
        values, absent = np.ma.getdata(node.value), np.ma.getmaskarray(node.value)
        if "factor" in classes:
            return self._factor(node, np.where(absent, 0, values), "ordered" in classes)
        if kind == "LGL":
            return pd.arrays.BooleanArray(values.astype(bool), absent) if absent.any() else values
        if "integer64" in classes:  # bit64 keeps its integers in the bits of doubles
            values = values.astype(np.float64).view(np.int64)
            absent = values == np.iinfo(np.int64).min
            return pd.arrays.IntegerArray(values, absent) if absent.any() else values
        # R's NA is a signalling NaN, which would make NumPy warn in any sum.
        numbers = np.where(absent | np.isnan(values), np.nan, values)
        if {"Date", "POSIXct", "difftime"}.intersection(classes):
            return self._times(node, numbers, classes)
        return values.astype(np.int64) if kind == "INT" and not absent.any() else numbers

    def _factor(self, node: Any, codes: Any, ordered: bool) -> pd.Categorical:
        """The level that addNA() makes is called "NA"."""
        levels = ["NA" if each is None else each for each in self._attribute(node, "levels")]
        return pd.Categorical.from_codes(codes - 1, pd.Index(levels), ordered=ordered)

    def _times(self, node: Any, numbers: Any, classes: list[Any]) -> pd.Series:
        unit = "days" if "Date" in classes else next(iter(self._attribute(node, "units")), "secs")
        known = np.isfinite(numbers)
        ticks = np.round(np.where(known, numbers, 0) * _SECONDS[unit] * 1e6).astype(np.int64)
        dtype = "timedelta64[us]" if "difftime" in classes else "datetime64[us]"
        column = pd.Series(ticks.view(dtype)).where(known)
        if "POSIXct" not in classes:
            return column
        zone = dates.timezone_name(next(iter(self._attribute(node, "tzone")), "UTC"))
        return column.dt.tz_localize("UTC").dt.tz_convert(zone)

    def _attribute(self, node: Any, name: str) -> list[Any]:
        return self._strings(_attributes(node).get(name))

    def _strings(self, node: Any) -> list[Any]:
        if node is None or node.info.type.name != "STR":
            return []
        return [None if each.value is None else self._string(each) for each in node.value]

    def _string(self, node: Any) -> str:
        marks = node.info.gp
        unmarked = "cp1252" if marks & _LATIN1 else self._encoding
        try:
            return str(node.value.decode("utf-8" if marks & (_UTF8 | _ASCII) else unmarked))
        except UnicodeDecodeError:
            raise ValueError(
                f"the text {node.value!r:.60} is not {unmarked}. Name its encoding, as in "
                f"{advice('encoding', 'cp1252')}."
            ) from None
