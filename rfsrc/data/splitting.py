"""Cut the text of a formula into its two sides, and those into the texts of their terms.

formulaic parses the right side. It is shown no term's inside, which it would read as Python.
"""

import re
from collections.abc import Iterator
from typing import Any

from rfsrc.data.syntax import NAME, NAME_CHARACTER, QUOTED

LONGEST_FORMULA = 5_000_000  # characters
_LONGEST_TERM = 100_000  # formulaic takes quadratic time over one


def split_sides(text: str) -> tuple[str, str]:
    if len(text) > LONGEST_FORMULA:
        raise ValueError(
            f"The formula has {len(text):,} characters; the limit is {LONGEST_FORMULA:,}. "
            "Select the columns in the data, and write 'y ~ .'."
        )
    masked = _mask(text)
    if masked.count("~") != 1:
        raise ValueError(f"A formula needs exactly one ~, as in 'y ~ a + b'; got {text[:200]!r}.")
    tilde = masked.index("~")
    return text[:tilde].strip(), text[tilde + 1 :].strip()


def split_arguments(text: str) -> Iterator[tuple[str | None, str]]:
    """The keyword, if any, and the text of each argument."""
    if not text.strip():
        return
    depth = start = 0
    for mark in re.finditer(r"[][(),]|\Z", _mask(text)):
        depth += {"(": 1, "[": 1, ")": -1, "]": -1}.get(mark[0], 0)
        if not mark[0] or (mark[0] == "," and depth == 0):
            argument, start = text[start : mark.start()].strip(), mark.end()
            named = re.match(rf"({NAME})\s*=(?!=)\s*", argument)
            yield (named[1], argument[named.end() :]) if named else (None, argument)


def signed_terms(text: str) -> Iterator[tuple[bool, str]]:
    """The text of each term of a right side, and whether it is added or taken away."""
    if text == ".":  # the usual formula need not wait for formulaic to be imported
        yield True, text
        return
    pending = [(True, _syntax_tree(text))]
    while pending:  # a sum of thousands of terms is too deep to recurse into
        added, node = pending.pop()
        if not hasattr(node, "operator"):
            yield added, text[node.source_start : node.source_end + 1]
            continue
        *first, last = node.args
        pending += [(added == (node.operator.symbol == "+"), last), *((added, a) for a in first)]


def _syntax_tree(text: str) -> Any:
    """A tree of + and -, whose leaves are the terms."""
    from formulaic.errors import FormulaSyntaxError
    from formulaic.parser import DefaultOperatorResolver
    from formulaic.parser.algos import tokenize, tokens_to_ast

    # formulaic would count brackets inside strings, drop "%%", and end a call at "log (".
    masked = _mask(text).translate(str.maketrans("%[]", "*$$"))
    masked = re.sub(rf"(?<={NAME_CHARACTER})\s+(?=\()", lambda gap: "_" * len(gap[0]), masked)
    masked = re.sub(r"{[^{}]*}", lambda braces: "_" * len(braces[0]), masked).replace("{", "$")
    _check_term_lengths(masked)
    try:
        tokens = list(tokenize(masked, word_chars=re.compile(NAME_CHARACTER)))
    except FormulaSyntaxError:
        raise ValueError(f"A bracket is never closed in {text[:200]!r}.") from None
    for token in tokens:
        if token.kind is token.Kind.OPERATOR and token.token.strip("+- \t\r\n"):
            raise _unexpected(text[token.source_start : token.source_end + 1])
    if not tokens or text[-1] in "+-" or masked.count("(") > masked.count(")"):
        raise ValueError(f"The right side of the formula, {text[-200:]!r}, ends too early.")
    try:
        if (tree := tokens_to_ast(tokens, DefaultOperatorResolver())) is not None:
            return tree
    except FormulaSyntaxError:
        pass
    raise _unexpected(text)


def _unexpected(text: str) -> ValueError:
    if text[0] in ":*^/%":
        return ValueError(
            f"The formula uses {text[:20]!r}, which asks for an interaction, but forests find "
            "interactions themselves: write a + b. For arithmetic, as in cox, write I(a * b) or "
            "I(a^2)."
        )
    return ValueError(
        f"{text[:200]!r} is unexpected in the formula. Join terms with + or -, put arithmetic in "
        "I(), and put a name with spaces or symbols in backticks, as in `my col`."
    )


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


def _mask(text: str) -> str:
    """The text with all that is quoted blanked out, so that only real syntax is left to find."""

    def blank(quoted: re.Match[str]) -> str:
        if len(quoted[0]) == 1:
            raise ValueError(f"A quote or backtick is never closed in {text[:200]!r}.")
        return "_" * len(quoted[0])

    return re.sub(f"{QUOTED}|[`'\"]", blank, text, flags=re.DOTALL)
