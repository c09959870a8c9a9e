"""The raw columns that a model reads, and which of them hold text."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from rfsrc.data import Schema
from rfsrc.data.evaluation import match_arguments
from rfsrc.data.expressions import Call, Column, Constant, Expression, columns_of
from rfsrc.data.labels import Levels, as_tuple

_MISSING_TEXTS = ("", "NA", "nan")


@dataclass(frozen=True)
class Input:
    """A column of numbers or of text.

    Attributes:
        kind: "text", "number", "date" or "duration". The last two are numbers of days.
        levels: Those that the model knows. A column of numbers has them if it is only a code.
        is_predictor: Whether it is a predictor as it stands, and not only a part of terms.
        is_open: Whether a term only compares it with `levels`, so that other text is ordinary.
    """

    name: str
    kind: str
    levels: Levels
    is_predictor: bool
    is_open: bool

    @property
    def codes(self) -> dict[str, float]:
        """By text, its level's position, or NaN if it means missing. Other text comes last."""
        codes = dict.fromkeys(_MISSING_TEXTS, np.nan)
        for at, level in enumerate(self.levels):
            codes |= dict.fromkeys(_spellings(level), at)
        return codes | {str(level): at for at, level in enumerate(self.levels)}


def _spellings(level: Hashable) -> list[str]:
    if not isinstance(level, int | float) or not float(level).is_integer():
        return []
    words = [str(level).upper(), str(level).lower()] if isinstance(level, bool) else []
    return [*words, str(int(level)), f"{int(level)}.0"]


def inputs_of(schema: Schema) -> list[Input]:
    """The schema has the kinds of the predictors alone; a term's columns are told by their use."""
    plain = {each.name: each for each in schema.predictors if each.transform is None}
    met: dict[str, dict[Hashable, None]] = {}
    closed, computed = set(), set()
    for variable in schema.predictors:
        for name in columns_of(variable.expression):
            met.setdefault(name, {})
        for name, use, levels in _uses(variable.expression, "factor", variable.levels):
            met[name] |= dict.fromkeys(each for each in levels if each is not None)
            if use == "factor" and levels:
                closed.add(name)
            elif use == "number":
                computed.add(name)
    inputs = []
    for name, found in met.items():
        if name in plain and plain[name].kind == "numeric":
            kind = {"M": "date", "m": "duration"}.get(np.dtype(plain[name].dtype).kind, "number")
            inputs.append(Input(name, kind, (), True, False))
        elif name in plain:
            levels = tuple(dict.fromkeys((*plain[name].levels, *found)))
            inputs.append(Input(name, "text", levels, True, False))
        elif name not in computed and not all(isinstance(each, int | float) for each in found):
            inputs.append(Input(name, "text", tuple(found), False, name not in closed))
        else:
            is_code = name in closed and name not in computed
            inputs.append(Input(name, "number", tuple(found) * is_code, False, False))
    return inputs


def _uses(expression: Expression, use: str, levels: Levels) -> Iterator[tuple[str, str, Levels]]:
    """Each column's use, as a "factor", a "label" or a "number", and the levels that it meets."""
    if isinstance(expression, Column):
        yield expression.name, use, levels
    if not isinstance(expression, Call):
        return
    given, function = (
        match_arguments(expression, expression.function).arguments,
        expression.function,
    )
    if function in ("factor", "ordered", "level.number", "I"):
        own = given["levels"].value if "levels" in given else None
        asked = (use, levels) if own is None else ("factor", as_tuple(own))
        yield from _uses(given["x"], *asked)
    elif function == "%in%":
        yield from _uses(given["x"], "label", as_tuple(given["table"].value))
    elif function == "ifelse":
        yield from _uses(given["test"], "number", ())
        for branch in ("yes", "no"):
            yield from _uses(given[branch], use, levels)
    elif function in ("==", "!=", "is.na"):
        labels = tuple(each.value for each in given.values() if isinstance(each, Constant))
        for operand in given.values():
            yield from _uses(operand, "label", labels)
    else:
        for operand in expression.operands:
            yield from _uses(operand, "number", ())
