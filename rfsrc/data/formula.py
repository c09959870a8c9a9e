"""Read a formula against a table: which terms are the outcomes, and which the predictors."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rfsrc.data.binding import Binder
from rfsrc.data.expressions import Call, Column, Constant, Expression, columns_of
from rfsrc.data.frames import Table
from rfsrc.data.scope import Scope
from rfsrc.data.splitting import signed_terms, split_arguments, split_sides
from rfsrc.data.syntax import parse
from rfsrc.utils.arguments import LARGEST_COUNT

Response = Literal["single", "survival", "multivariate", "unsupervised"]

_MOST_DOTS = 10  # each costs a pass over the columns


class Term(NamedTuple):
    name: str
    expression: Expression


@dataclass(frozen=True)
class Formula:
    response: Response
    outcomes: list[Term]
    predictors: list[Term]
    ytry: int | None


def read_formula(text: str, table: Table, scope: Scope, reserved: Collection[str] = ()) -> Formula:
    """`.` leaves out the `reserved` columns, which have another role."""
    left, right = split_sides(text)
    binder = Binder(table, scope)
    response, outcomes, ytry = _read_left(left, table, binder)
    predictors = _read_right(right, outcomes, table, binder, reserved)
    _check_roles(outcomes, predictors)
    return Formula(response, outcomes, predictors, ytry)


def _terms(text: str, table: Table, binder: Binder) -> list[Term]:
    """The columns of one term."""
    if text in table and text[:1] != "`":
        return [Term(text, Column(text))]
    parsed = parse(text)
    if isinstance(parsed, Column):
        table.position(parsed.name)
        return [Term(parsed.name, Column(parsed.name))]
    columns = binder.bind_columns(text)
    if all(map(columns_of, columns.values())):
        return [
            Term(each.name if isinstance(each, Column) else name, each)
            for name, each in columns.items()
        ]
    if names := [name for name in columns_of(parsed) if name not in table]:
        raise table.no_such_column(names[0])
    raise ValueError(
        f"The term {text!r} is a constant; a term must have a value for each row. "
        "A column's name goes bare or in backticks, as in `my col`."
    )


def _term(text: str, table: Table, binder: Binder) -> Term:
    outcome, *more = _terms(text, table, binder)
    if more:
        raise ValueError(f"The outcome {text[:200]!r} has several columns, and must have one.")
    return outcome


def _read_left(text: str, table: Table, binder: Binder) -> tuple[Response, list[Term], int | None]:
    if not text:
        return "unsupervised", [], None
    special = re.fullmatch(r"(Surv|Multivar|cbind|Unsupervised)\s*\((.*)\)", text, re.DOTALL)
    if special is None or text in table:
        outcome = _term(text, table, binder)
        if text not in table and isinstance(top := parse(text), Call) and top.function == "+":
            raise ValueError(
                f"The outcome {text!r} is ambiguous. Write Multivar(a, b) for several outcomes, "
                "or I(a + b) for their sum."
            )
        return "single", [outcome], None
    function, arguments = special[1], list(split_arguments(special[2]))
    if function == "Unsupervised":
        return "unsupervised", [], _ytry(arguments, binder)
    if function == "Surv":
        outcomes = [_term(each, table, binder) for each in _time_and_status(arguments)]
        return "survival", outcomes, None
    if not arguments or any(keyword for keyword, _ in arguments):
        raise ValueError(f"{function}() takes a list of outcomes, as in {function}(a, b).")
    outcomes = [_term(each, table, binder) for _, each in arguments]
    return "single" if len(outcomes) == 1 else "multivariate", outcomes, None


def _ytry(arguments: list[tuple[str | None, str]], binder: Binder) -> int | None:
    if not arguments:
        return None
    if len(arguments) == 1 and arguments[0][0] in (None, "ytry"):
        count = binder.bind(arguments[0][1])
        value = count.value if isinstance(count, Constant) else None
        if isinstance(value, int | float) and 1 <= value <= LARGEST_COUNT and value % 1 == 0:
            return int(value)
    got = ", ".join(text for _, text in arguments)
    raise ValueError(
        f"Unsupervised(k) takes one whole number of at least 1, below 2^31; got {got[:200]!r}."
    )


def _time_and_status(arguments: list[tuple[str | None, str]]) -> list[str]:
    """The time, the status and any entry time: last, so that the others keep their places."""
    named = {keyword: text for keyword, text in arguments if keyword}
    unnamed = [text for keyword, text in arguments if not keyword]
    roles = ("time", "time2", "event") if len(arguments) == 3 else ("time", "event")
    if unknown := sorted(named.keys() - {"time", "time2", "event"}):
        raise ValueError(f"Surv() takes time, time2 and event; it has no argument {unknown[0]!r}.")
    if len(named) + len(unnamed) != len(roles) or len(arguments) > 3 or named.keys() - roles:
        raise ValueError("Surv() is Surv(time, status), or Surv(start, stop, status).")
    texts = [named[role] if role in named else unnamed.pop(0) for role in roles]
    return texts if len(texts) == 2 else [*texts[1:], texts[0]]


def _read_right(
    text: str, outcomes: list[Term], table: Table, binder: Binder, reserved: Collection[str]
) -> list[Term]:
    taken = {name for outcome in outcomes for name in columns_of(outcome.expression)} | {*reserved}
    chosen: dict[Expression, Term] = {}
    pieces = list(signed_terms(text))  # faults of syntax are reported first
    if sum(piece == "." for _, piece in pieces) > _MOST_DOTS:
        raise ValueError(f"The formula has '.' over {_MOST_DOTS} times; once gives every column.")
    for added, piece in pieces:
        if piece == ".":
            terms = [Term(name, Column(name)) for name in table.names if name not in taken]
        elif piece in ("0", "1") and piece not in table:
            continue  # a forest has no intercept to add or remove
        else:
            terms = _terms(piece, table, binder)
        for term in terms:
            if added:
                chosen.setdefault(term.expression, term)
            else:
                chosen.pop(term.expression, None)
    if not chosen:
        raise ValueError(f"The right side of the formula, {text[:200]!r}, leaves no predictors.")
    return list(chosen.values())


def _check_roles(outcomes: list[Term], predictors: list[Term]) -> None:
    seen: set[Expression] = set()
    for outcome in outcomes:
        if outcome.expression in seen:
            raise ValueError(f"The outcome {outcome.name!r} is listed twice.")
        seen.add(outcome.expression)
    # A change from baseline may be predicted from the baseline, but log(y) not from y.
    seen.update(Column(names[0]) for o in outcomes if len(names := columns_of(o.expression)) == 1)
    for predictor in predictors:
        names = columns_of(predictor.expression)
        if predictor.expression in seen or (len(names) == 1 and Column(names[0]) in seen):
            raise ValueError(
                f"{predictor.name!r} is both an outcome and a predictor. "
                "Remove it from the right side of the formula."
            )
