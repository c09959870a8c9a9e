"""A list of arithmetic steps that computes one row's predictors from its raw columns.

Every value is a double, with NaN for a missing one, and 1 and 0 for true and false.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

# Their last digit differs between libraries. All the other operations round alike everywhere.
_INEXACT = frozenset({"exp", "log", "pow", "sin"})
_DISCRETE = frozenset({"equal", "floor", "isnan", "less", "match", "pick", "rint"})


class Step(NamedTuple):
    """`operands` are the positions of earlier steps.

    The `table` has the number of a "constant", the position of an "input", the values whose
    position "match" finds, or those that "pick" chooses among by position.
    """

    operation: str
    operands: tuple[int, ...]
    table: tuple[float, ...]


class Program:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._known: dict[str, Value] = {}

    def add(self, operation: str, *operands: "Operand", table: Iterable[float] = ()) -> "Value":
        """A step that is asked for twice is computed once."""
        values = [self.value(each) for each in operands]
        step = Step(operation, tuple(each.at for each in values), tuple(map(float, table)))
        if (key := repr(step)) not in self._known:  # as text, so that NaN equals itself
            inherits = operation not in _DISCRETE and not all(each.is_exact for each in values)
            is_exact = not inherits and operation not in _INEXACT
            self._known[key] = Value(self, len(self.steps), is_exact)
            self.steps.append(step)
        return self._known[key]

    def value(self, operand: "Operand") -> "Value":
        return operand if isinstance(operand, Value) else self.add("constant", table=[operand])


@dataclass(frozen=True, eq=False)
class Value:
    """The result of a step. Arithmetic on it adds steps."""

    program: Program
    at: int
    is_exact: bool

    def apply(self, operation: str, *others: "Operand", table: Iterable[float] = ()) -> "Value":
        return self.program.add(operation, self, *others, table=table)

    def choose(self, yes: "Operand", no: "Operand") -> "Value":
        return self.apply("where", yes, no)

    def equals(self, other: "Operand") -> "Value":
        return self.apply("equal", other)

    def at_most(self, other: "Operand") -> "Value":
        return (self < other) + self.equals(other)

    def at_least(self, other: "Operand") -> "Value":
        return (self > other) + self.equals(other)

    @property
    def is_missing(self) -> "Value":
        return self.apply("isnan")

    def __add__(self, other: "Operand") -> "Value":
        return self.apply("add", other)

    def __sub__(self, other: "Operand") -> "Value":
        return self.apply("subtract", other)

    def __rsub__(self, other: float) -> "Value":
        return self.program.add("subtract", other, self)

    def __mul__(self, other: "Operand") -> "Value":
        return self.apply("multiply", other)

    def __truediv__(self, other: "Operand") -> "Value":
        return self.apply("divide", other)

    def __lt__(self, other: "Operand") -> "Value":
        return self.apply("less", other)

    def __gt__(self, other: "Operand") -> "Value":
        return self.program.add("less", other, self)

    def __abs__(self) -> "Value":
        return self.apply("abs")


Operand = Value | float
