"""Find the data frame among the objects of an .rds or .rda file, and make a pandas frame of it."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rfsrc.data.readers.options import Options
from rfsrc.data.readers.r_columns import COLUMN_TYPES, as_column
from rfsrc.data.readers.r_objects import NA_INTEGER, RObject
from rfsrc.data.readers.r_serialization import is_workspace, parse
from rfsrc.data.readers.size_limits import SizeLimit
from rfsrc.utils.messages import warn

_BYTES_A_COLUMN = 1000  # a matrix with no rows can claim any number of them


def read(content: bytes, options: Options, limit: SizeLimit) -> pd.DataFrame:
    top = parse(content, limit, options.encoding)
    try:
        table = _choose(top, options, in_workspace=is_workspace(content))
        limit.require(_size(table), "its table")
        return as_frame(table, options)
    except (AttributeError, LookupError, OverflowError, RecursionError, TypeError) as error:
        raise ValueError(f"it is damaged: its table is not as R makes one ({error}).") from error


def _choose(top: RObject, options: Options, *, in_workspace: bool) -> RObject:
    """Data frames come first. Lists are looked at if they are asked for, or are all there is."""
    members = {} if _is_frame(top) else top.members()
    tables = {name: each for name, each in members.items() if _is_frame(each)}
    if not in_workspace and (
        _is_frame(top) or (len(tables) != 1 and options.table is None and _is_list_of_columns(top))
    ):
        if options.table is not None:
            raise ValueError("table does not apply to single-table R files.")
        return top
    if not tables or (isinstance(options.table, str) and options.table not in tables):
        for name, each in members.items():
            if _is_list_of_columns(each):
                tables[name] = each
            elif each.type == "list" and not each.strings("class"):
                tables |= {f"{name}${key}": x for key, x in each.members().items() if _is_frame(x)}
    return tables[options.choose_table(list(tables), list(tables), "data frame")]


def _is_frame(found: RObject) -> bool:
    return found.type == "list" and found.inherits("data.frame")


def _is_list_of_columns(found: RObject) -> bool:
    """Whether a plain list holds named vectors, matrices and frames with the same rows."""
    if found.type != "list" or found.strings("class") or len(found.members()) < found.length:
        return False
    vectors = [each for each in found.value if not _is_frame(each)]
    if not vectors or any(each.type not in COLUMN_TYPES for each in vectors):
        return False  # frames alone may as well be training and test rows
    heights = {_shape(each)[0] for each in found.value}
    return len(heights) == 1 and min(heights) > 1


def _shape(found: RObject) -> tuple[int, int]:
    """The rows and columns of a frame, matrix or vector."""
    if _is_frame(found) and (names := found.attributes.get("row.names")) is not None:
        return abs(int(names.value[1])) if _is_automatic(names) else names.length, found.length
    if _is_frame(found) or found.inherits("POSIXlt"):
        return max((each.length for each in found.value), default=0), 1
    if "dim" not in found.attributes:
        return found.length, 1
    height, *others = map(int, found.attributes["dim"].value)
    if min([height, *others]) < 0 or height * math.prod(others) != found.length:
        raise ValueError("it is damaged: a matrix does not have the size that it states.")
    return height, math.prod(others)


def _is_automatic(row_names: RObject) -> bool:
    """R's short form of 1:n is c(NA, -n)."""
    return (
        row_names.type == "integer" and row_names.length == 2 and row_names.value[0] == NA_INTEGER
    )


def _size(found: RObject) -> int:
    if found.type == "list":
        return sum(map(_size, found.value))
    return 8 * found.length + _BYTES_A_COLUMN * _shape(found)[1]


def as_frame(table: RObject, options: Options) -> pd.DataFrame:
    """A data frame, or a list of columns, with its row names as the index."""
    columns = list(_members("", table, options))
    height = _shape(table if _is_frame(table) else table.value[0])[0]
    for name, column in columns:
        if len(column) != height:
            raise ValueError(f"the column {name!r} has {len(column)} values for {height} rows.")
    frame = pd.DataFrame(dict(enumerate(each for _, each in columns)), pd.RangeIndex(height))
    frame = frame.set_axis([name for name, _ in columns], axis=1)
    labels = _row_names(table) if _is_frame(table) else _shared_row_names(table)
    return frame if labels is None else frame.set_axis(labels)


def _members(prefix: str, table: RObject, options: Options) -> Iterator[tuple[str, pd.Series]]:
    labels = table.strings("names") or [f"V{at + 1}" for at in range(table.length)]
    for label, each in zip(labels, table.value, strict=True):
        yield from _columns(prefix + ("NA" if label is None else label), each, options)


def _columns(name: str, found: RObject, options: Options) -> Iterator[tuple[str, pd.Series]]:
    """A matrix, such as a Surv object, or a frame within a frame gives each of its columns."""
    if _is_frame(found):
        yield from _members(f"{name}.", found, options)
        return
    values, (height, width) = as_column(name, found, options), _shape(found)
    if width == 1:
        yield name, values
        return
    labels = _dimension_names(found, 1)
    for at in range(width):
        part = values.iloc[at * height : (at + 1) * height].reset_index(drop=True)
        yield f"{name}.{labels[at] if len(labels) == width else at + 1}", part


def _dimension_names(matrix: RObject, axis: int) -> list[str]:
    names = matrix.attributes.get("dimnames")
    if names is None or names.length <= axis or names.value[axis].type != "character":
        return []
    return ["NA" if each is None else each for each in names.value[axis].value]


def _row_names(found: RObject) -> pd.Index | None:
    """Those of a frame or matrix; None if they are automatic."""
    names = found.attributes.get("row.names")
    if names is None:
        return pd.Index(labels) if (labels := _dimension_names(found, 0)) else None
    if _is_automatic(names) or not names.length:
        return None
    if names.type == "character":
        return pd.Index(["NA" if each is None else each for each in names.value])
    numbers: pd.Index = pd.Index(names.value.astype(np.int64))
    return numbers


def _shared_row_names(table: RObject) -> pd.Index | None:
    """The first that the list's elements have, as in R's `data.frame`."""
    named = [
        (key, x) for key, each in table.members().items() if (x := _row_names(each)) is not None
    ]
    for key, labels in named[1:]:
        if not labels.equals(named[0][1]):
            warn(
                f"{named[0][0]!r} and {key!r} have different row names, and are joined by position."
            )
    return named[0][1] if named else None
