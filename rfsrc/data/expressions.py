"""The tree that stands for a term such as `log(x + 1)`."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

MAX_DEPTH = 100  # keeps every walk over a tree, pickle's too, within Python's recursion limit


@dataclass(frozen=True)
class Column:
    name: str
    quoted: bool = True  # a bare name, fresh from the parser, may yet turn out to be a constant


@dataclass(frozen=True)
class Constant:
    value: Hashable  # None for NA, a tuple for c(...)


@dataclass(frozen=True)
class Call:
    function: str  # an operator is a function named by its symbol
    arguments: tuple["Expression", ...]
    keywords: tuple[tuple[str, "Expression"], ...] = ()
    custom: Callable[..., object] | None = None  # the function, when not one of the fixed set

    @property
    def operands(self) -> tuple["Expression", ...]:
        return (*self.arguments, *(value for _, value in self.keywords))


Expression = Column | Constant | Call


def walk(expression: Expression) -> Iterator[tuple[Expression, int]]:
    """Every node with its depth, from left to right."""
    pending = [(expression, 0)]
    while pending:
        node, depth = pending.pop()
        yield node, depth
        if isinstance(node, Call):
            pending.extend((operand, depth + 1) for operand in reversed(node.operands))


def columns_of(expression: Expression) -> list[str]:
    """The names of the columns that an expression reads, each once."""
    if isinstance(expression, Column):
        return [expression.name]
    return list({node.name: None for node, _ in walk(expression) if isinstance(node, Column)})
