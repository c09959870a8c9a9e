"""Read a formula against a table: which terms are the outcomes, and which the predictors."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from rfsrc.arguments import LARGEST_COUNT
from rfsrc.data.binding import Binder
from rfsrc.data.expressions import Call, Column, Constant, Expression, columns_of
from rfsrc.data.frames import Table
from rfsrc.data.names import Scope
from rfsrc.data.syntax import NAME, NAME_CHARACTER, QUOTED, parse

Response = Literal["single", "survival", "multivariate", "unsupervised"]

LONGEST_FORMULA = 5_000_000  # characters
_LONGEST_TERM = 100_000  # formulaic takes quadratic time over one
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
    if not isinstance(text, str):
        raise TypeError(f"The formula must be a string such as 'y ~ .'; got {type(text).__name__}.")
    if len(text) > LONGEST_FORMULA:
        raise ValueError(
            f"The formula has {len(text):,} characters; the limit is {LONGEST_FORMULA:,}. "
            "Select the columns in the data, and write 'y ~ .'."
        )
    masked = _mask(text)
    if masked.count("~") != 1:
        raise ValueError(f"A formula needs exactly one ~, as in 'y ~ a + b'; got {text[:200]!r}.")
    tilde, binder = masked.index("~"), Binder(table, scope)
    response, outcomes, ytry = _read_left(text[:tilde].strip(), table, binder)
    predictors = _read_right(text[tilde + 1 :].strip(), outcomes, table, binder, reserved)
    _check_roles(outcomes, predictors)
    return Formula(response, outcomes, predictors, ytry)


def _mask(text: str) -> str:
    """The text with all that is quoted blanked out, so that only real syntax is left to find."""

    def blank(quoted: re.Match[str]) -> str:
        if len(quoted[0]) == 1:
            raise ValueError(f"A quote or backtick is never closed in {text[:200]!r}.")
        return "_" * len(quoted[0])

    return re.sub(f"{QUOTED}|[`'\"]", blank, text, flags=re.DOTALL)


def _term(text: str, table: Table, binder: Binder) -> Term:
    if text in table and text[:1] != "`":
        return Term(text, Column(text))
    parsed = parse(text)
    if isinstance(parsed, Column):
        table.position(parsed.name)
        return Term(parsed.name, Column(parsed.name))
    expression = binder.bind(text)
    if columns_of(expression):
        return Term(text, expression)
    if names := [name for name in columns_of(parsed) if name not in table]:
        raise table.no_such_column(names[0])
    raise ValueError(
        f"The term {text!r} is a constant; a term must have a value for each row. "
        "A column's name goes bare or in backticks, as in `my col`."
    )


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
    function, arguments = special[1], list(_split_arguments(special[2]))
    if function == "Unsupervised":
        return "unsupervised", [], _ytry(arguments, binder)
    if function == "Surv":
        return (
            "survival",
            [_term(each, table, binder) for each in _time_and_status(arguments)],
            None,
        )
    if not arguments or any(keyword for keyword, _ in arguments):
        raise ValueError(f"{function}() takes a list of outcomes, as in {function}(a, b).")
    outcomes = [_term(each, table, binder) for _, each in arguments]
    return "single" if len(outcomes) == 1 else "multivariate", outcomes, None


def _split_arguments(text: str) -> Iterator[tuple[str | None, str]]:
    """The keyword, if any, and the text of each argument."""
    if not text.strip():
        return
    depth = start = 0
    for mark in re.finditer(r"[(),]|\Z", _mask(text)):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if not mark[0] or (mark[0] == "," and depth == 0):
            argument, start = text[start : mark.start()].strip(), mark.end()
            named = re.match(rf"({NAME})\s*=(?!=)\s*", argument)
            yield (named[1], argument[named.end() :]) if named else (None, argument)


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
    pieces = list(_signed_terms(text))  # faults of syntax are reported first
    if sum(piece == "." for _, piece in pieces) > _MOST_DOTS:
        raise ValueError(f"The formula has '.' over {_MOST_DOTS} times; once gives every column.")
    for added, piece in pieces:
        if piece == ".":
            terms = [Term(name, Column(name)) for name in table.names if name not in taken]
        elif piece in ("0", "1") and piece not in table:
            continue  # a forest has no intercept to add or remove
        else:
            terms = [_term(piece, table, binder)]
        for term in terms:
            if added:
                chosen.setdefault(term.expression, term)
            else:
                chosen.pop(term.expression, None)
    if not chosen:
        raise ValueError(f"The right side of the formula, {text[:200]!r}, leaves no predictors.")
    return list(chosen.values())


def _signed_terms(text: str) -> Iterator[tuple[bool, str]]:
    """The text of each term of a right side, and whether it is added or taken away."""
    groups, added, wants_term = [True], True, True
    for token in _tokens(text):
        if not token.replace("+", "").replace("-", "").strip():
            added = (added if wants_term else groups[-1]) == (token.count("-") % 2 == 0)
            wants_term = True
        elif token == "(" and wants_term:
            groups.append(added)
        elif token == ")" and not wants_term and len(groups) > 1:
            groups.pop()
        elif token[0] in ":*^/%":
            raise ValueError(
                f"The formula uses {token!r}, which asks for an interaction, but forests find "
                "interactions themselves: write a + b. For arithmetic, write I(a * b) or I(a^2)."
            )
        elif wants_term and re.match(f"{NAME_CHARACTER}|[`'\"]", token):
            yield added, token
            wants_term = False
        else:
            raise ValueError(
                f"{token!r} is unexpected in the formula. Join terms with + or -, put arithmetic "
                "in I(), and put a name with spaces or symbols in backticks, as in `my col`."
            )
    if wants_term or len(groups) > 1:
        raise ValueError(f"The right side of the formula, {text[-200:]!r}, ends too early.")


def _tokens(text: str) -> list[str]:
    if text == ".":  # the usual formula need not wait for formulaic to be imported
        return [text]
    from formulaic.errors import FormulaSyntaxError
    from formulaic.parser.algos.tokenize import tokenize

    # formulaic would count brackets inside strings, drop "%%", and end a call at "log (".
    masked = _mask(text).translate(str.maketrans("%[{", "*$$"))
    masked = re.sub(rf"(?<={NAME_CHARACTER})\s+(?=\()", lambda gap: "_" * len(gap[0]), masked)
    _check_term_lengths(masked)
    try:
        tokens = list(tokenize(masked, word_chars=re.compile(NAME_CHARACTER)))
    except FormulaSyntaxError:
        raise ValueError(f"A bracket is never closed in {text[:200]!r}.") from None
    return [text[token.source_start : token.source_end + 1] for token in tokens]


def _check_term_lengths(masked: str) -> None:
    """A term ends at a sign that is outside any call and leads to another term."""
    marks = rf"(?P<call>(?<={NAME_CHARACTER}|\))\()|[()]|[-+](?=\s*({NAME_CHARACTER}|\())|\Z"
    depth = start = 0
    for mark in re.finditer(marks, masked):
        if mark.start() - start > _LONGEST_TERM:
            raise ValueError(
                f"A term of the formula has over {_LONGEST_TERM:,} characters. "
                "Compute it as a column first."
            )
        if mark["call"] or (depth and mark[0] in ("(", ")")):
            depth += -1 if mark[0] == ")" else 1
        elif not depth and mark[0] in ("+", "-"):
            start = mark.start()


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
