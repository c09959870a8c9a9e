"""Write variables as plain JSON types, and read them back without trusting what is read.

A stored term is a tree over the fixed set of functions, never text to be run. It is limited in
size, so computing it costs a bounded multiple of one pass over the rows.
"""

import datetime
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rfsrc.data import dates
from rfsrc.data.evaluation import match_arguments
from rfsrc.data.expressions import MAX_DEPTH, Call, Column, Constant, Expression, columns_of
from rfsrc.data.functions import FUNCTIONS
from rfsrc.data.labels import plain
from rfsrc.data.variables import Variable

_MAX_NODES = 10_000
_OPTIONAL: dict[str, Any] = {"levels": [], "transform": None, "dtype": "float64", "timezone": None}

T = TypeVar("T")


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise _malformed(fault)


def expect(value: object, kind: type[T], what: str) -> T:
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        raise _malformed(f"{what} must be of type {kind.__name__}, not {type(value).__name__}")
    return value


def fields(obj: object, keys: Sequence[str]) -> list[Any]:
    """The values of a JSON object that has exactly these keys."""
    record = expect(obj, dict, "a record")
    require(record.keys() == set(keys), f"a record must have the keys {', '.join(keys)}")
    return [record[key] for key in keys]


def _malformed(fault: str) -> ValueError:
    return ValueError(f"The stored schema is malformed: {fault}.")


def write_variable(variable: Variable) -> dict[str, Any]:
    name, transform = variable.name, variable.transform
    record = {
        "name": name,
        "kind": variable.kind,
        "levels": [write_label(level, name) for level in variable.levels],
        "transform": transform and _write_node(transform, name),
        "dtype": variable.dtype,
        "timezone": variable.timezone,
    }
    if transform:
        try:
            _read_transform(record["transform"], name)
        except ValueError as error:
            raise ValueError(
                f"The term {name[:200]!r} is too large to save. Compute it as a column first."
            ) from error
    return {key: value for key, value in record.items() if (key, value) not in _OPTIONAL.items()}


def read_variable(obj: object) -> Variable:
    record = _OPTIONAL | expect(obj, dict, "a variable")
    name, kind, levels, transform, dtype, timezone = fields(record, ("name", "kind", *_OPTIONAL))
    expect(name, str, "a name")
    levels = tuple(map(read_label, expect(levels, list, "the levels")))
    require(kind in ("numeric", "ordered", "factor"), f"{name!r} is of an unknown kind")
    require(None not in levels, f"{name!r} has a missing level")
    require(len(set(levels)) == len(levels), f"{name!r} has repeated levels")
    require(kind != "numeric" or not levels, f"{name!r} is numeric but has levels")
    dtypes = ("float64", "status", *dates.DTYPES) if kind == "numeric" else ("float64",)
    require(dtype in dtypes, f"{name!r} has an unknown dtype")
    require(timezone is None or dtype.startswith("datetime"), f"{name!r} cannot have a time zone")
    if transform is not None:
        transform = _read_transform(transform, name)
    return Variable(name, kind, levels, transform, dtype, _read_timezone(timezone))


def _write_node(node: Expression, term: str) -> list[Any]:
    if isinstance(node, Column):
        return ["column", node.name]
    if isinstance(node, Constant):
        if isinstance(node.value, tuple):
            return ["list", [write_label(label, term) for label in node.value]]
        return ["constant", write_label(node.value, term)]
    if node.custom is not None:
        raise ValueError(
            f"The term {term!r} cannot be saved: {node.function}() is not in the fixed set of "
            "functions that a model file may use. Compute it as a column first, or use pickle."
        )
    arguments = [_write_node(argument, term) for argument in node.arguments]
    keywords = {keyword: _write_node(value, term) for keyword, value in node.keywords}
    return ["call", node.function, arguments, keywords]


def _read_transform(obj: object, term: str) -> Expression:
    transform = _read_node(obj, term, 0, iter(range(_MAX_NODES)))
    require(isinstance(transform, Call) and bool(columns_of(transform)), f"{term!r} is no term")
    return transform


def _read_node(obj: object, term: str, depth: int, allowance: Iterator[int]) -> Expression:
    require(depth <= MAX_DEPTH and next(allowance, None) is not None, f"{term!r} is too large")
    match obj:
        case ["column", str(name)]:
            return Column(name)
        case ["constant", label]:
            return Constant(read_label(label))
        case ["list", list(labels)]:
            return Constant(tuple(map(read_label, labels)))
        case ["call", str(function), list(arguments), dict(keywords)]:
            require(function in FUNCTIONS, f"{function!r} is not in the fixed set of functions")
            nodes = [*arguments, *keywords.values()]
            operands = [_read_node(node, term, depth + 1, allowance) for node in nodes]
            named = zip(keywords, operands[len(arguments) :], strict=True)
            call = Call(function, tuple(operands[: len(arguments)]), tuple(named))
            try:
                match_arguments(call, term)
            except ValueError as error:
                raise _malformed(str(error).rstrip(".")) from None
            return call
    raise _malformed(f"{term!r} has a part of unknown form")


def write_label(label: object, name: str) -> object:
    label = plain(label)
    if isinstance(label, float) and math.isinf(label):
        return ["float", str(label)]
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, pd.Interval):
        ends = [write_label(end, name) for end in (label.left, label.right)]
        return ["interval", *ends, label.closed]
    if isinstance(label, datetime.datetime):
        stamp = pd.Timestamp(label)
        return ["timestamp", int(stamp.asm8.view("i8")), stamp.unit, dates.timezone_name(stamp.tz)]
    if isinstance(label, datetime.timedelta):
        span = pd.Timedelta(label)
        return ["timedelta", int(span.asm8.view("i8")), span.unit]
    if isinstance(label, datetime.date):
        return ["date", label.isoformat()]
    raise ValueError(
        f"{name!r} cannot be saved: its label {label!r} is a {type(label).__name__}. "
        "Use text, numbers, bools, dates or intervals."
    )


def read_label(obj: object) -> Hashable:
    if obj is None or isinstance(obj, str | int) or (isinstance(obj, float) and math.isfinite(obj)):
        return obj
    try:
        label = _read_tagged_label(obj)
    except (ArithmeticError, NotImplementedError, TypeError, ValueError) as error:
        raise _malformed("a label has an impossible value") from error
    require(label is not None and label is not pd.NaT, "a label is of unknown form")
    return label


def _read_tagged_label(obj: Any) -> Hashable:
    match obj:
        case ["float", "inf" | "-inf" as text]:
            return float(text)
        case ["date", str(text)]:
            return datetime.date.fromisoformat(text)
        case ["timedelta", int(ticks), unit] if unit in dates.UNITS:
            return pd.Timedelta(np.timedelta64(ticks, unit))
        case ["timestamp", int(ticks), unit, timezone] if unit in dates.UNITS:
            stamp, zone = pd.Timestamp(np.datetime64(ticks, unit)), _read_timezone(timezone)
            return stamp.tz_localize("UTC").tz_convert(zone) if zone else stamp
        case ["interval", ["interval", *_], _, _] | ["interval", _, ["interval", *_], _]:
            return None  # nested intervals would recurse without limit
        case ["interval", left, right, closed]:
            ends: Any = read_label(left), read_label(right)
            interval: Hashable = pd.Interval(ends[0], ends[1], closed)
            return interval
    return None


def _read_timezone(name: object) -> str | None:
    if name is None:
        return None
    require(dates.is_timezone(expect(name, str, "a time zone")), "a time zone is unknown")
    return str(name)
