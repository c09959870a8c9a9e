"""Parse the text of one term by R's grammar, whose names and precedence are not Python's.

What formulaic's terms need of Python's is there too: braces, lists, `%` and `//`.
"""

import re

from rfsrc.data.expressions import MAX_DEPTH, Call, Column, Constant, Expression, walk

# Anything outside ASCII is a letter: \w alone would split Thai or Hindi words at their vowels.
NAME_CHARACTER = r"[^\s\x00-\x2d/:-@\[-^`{-\x7f]"
NAME = rf"(?!\.?[0-9]){NAME_CHARACTER}+"
QUOTED = "|".join(rf"{mark}(?:[^{mark}\\]|\\.)*{mark}" for mark in "`\"'")
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?"
_TOKEN = re.compile(
    rf"{QUOTED}|{_NUMBER}(?!{NAME_CHARACTER})|{NAME_CHARACTER}+|%(?:in|/|[A-Za-z*]?)%|\*\*|//|[<>=!]=|\S",
    re.DOTALL,
)

# How tightly each operator binds, as in R's ?Syntax.
_NOT, _COMPARISON, _SIGN, _POWER = 3, 4, 9, 10
_BINARY = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "%", "//"), 6),
    **dict.fromkeys(("%%", "%/%", "%in%"), 7),
    ":": 8,
    "^": _POWER,
}
_AS_IN_R = {"%": "%%", "//": "%/%"}
_CLOSING = {"(": ")", "{": "}", "[": "]"}
_UNARY = {"!": ("!", _NOT), "-": ("negative", _SIGN), "+": ("positive", _SIGN)}


def quote_name(name: object) -> str:
    """A column's name as a formula must spell it: in backticks, unless it is a plain name."""
    text = str(name)
    if text != "." and re.fullmatch(NAME, text):
        return text
    return "`" + re.sub(r"([`\\])", r"\\\1", text) + "`"


def parse(text: str) -> Expression:
    parser = _Parser(text)
    expression = parser.expression(0, depth=0)
    parser.expect("")
    if any(depth > MAX_DEPTH for _, depth in walk(expression)):
        raise parser.too_deep()
    return expression


def is_call(text: str) -> bool:
    """Whether the text is a function with its arguments, and nothing more."""
    if not re.match(rf"{NAME}\(", text):
        return False
    top = parse(text)
    return isinstance(top, Call) and text.startswith(f"{top.function}(")


def _unquote(token: str) -> str:
    escapes = {"n": "\n", "t": "\t"}
    return re.sub(r"\\(.)", lambda m: escapes.get(m[1], m[1]), token[1:-1], flags=re.DOTALL)


class _Parser:
    """Precedence climbing over the tokens of one term. The empty token marks the end."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = ["^" if token == "**" else token for token in _TOKEN.findall(text)]
        self._at = 0

    def expression(self, weakest: int, depth: int) -> Expression:
        """Read on for as long as operators bind more tightly than `weakest`."""
        if depth > MAX_DEPTH:
            raise self.too_deep()
        left = self._operand(depth + 1)
        while (strength := _BINARY.get(self._peek(), 0)) > weakest:
            operator = self._take()
            right = self.expression(strength - (strength == _POWER), depth + 1)
            left = Call(_AS_IN_R.get(operator, operator), (left, right))
            if strength == _COMPARISON == _BINARY.get(self._peek()):
                raise self._error("comparisons do not chain; write a < x & x < b")
        return left

    def _operand(self, depth: int) -> Expression:
        token = self._take()
        if token in _UNARY:
            function, strength = _UNARY[token]
            return Call(function, (self.expression(strength, depth),))
        if token in _CLOSING:
            return self._bracketed(token, depth)
        if re.fullmatch(QUOTED, token, re.DOTALL):
            if re.search("[\ud800-\udfff]", token):
                raise self._error("it holds bytes that were not decoded as text")
            return Column(_unquote(token)) if token[0] == "`" else Constant(_unquote(token))
        if re.fullmatch(_NUMBER, token):
            digits = token.removesuffix("L")
            return Constant(int(digits) if digits.isdigit() and len(digits) < 19 else float(digits))
        if not re.match(NAME_CHARACTER, token):
            raise self._unexpected(token)
        return self._call(token, depth) if self._peek() == "(" else Column(token, quoted=False)

    def _bracketed(self, opening: str, depth: int) -> Expression:
        items = [self.expression(0, depth)]
        while opening != "{" and self._peek() == ",":
            self._take()
            items.append(self.expression(0, depth))
        self.expect(_CLOSING[opening])
        if opening == "[" or len(items) > 1:
            return Call("c", tuple(items))
        return Call("I", tuple(items)) if opening == "{" else items[0]

    def _call(self, function: str, depth: int) -> Call:
        self.expect("(")
        arguments: list[Expression] = []
        keywords: dict[str, Expression] = {}
        while self._peek() != ")":
            if arguments or keywords:
                self.expect(",")
            if self._peek(1) == "=":
                keyword = self._take().replace(".", "_")
                if keyword in keywords:
                    raise self._error(f"{function}() is given {keyword} twice")
                self.expect("=")
                keywords[keyword] = self.expression(0, depth)
            else:
                arguments.append(self.expression(0, depth))
        self.expect(")")
        return Call(function, tuple(arguments), tuple(keywords.items()))

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at] if at < len(self._tokens) else ""

    def _take(self) -> str:
        self._at += 1
        return self._peek(-1)

    def expect(self, wanted: str) -> None:
        if (token := self._take()) != wanted:
            raise self._unexpected(token)

    def too_deep(self) -> ValueError:
        return self._error(f"it nests over {MAX_DEPTH} operations; compute it as a column first")

    def _unexpected(self, token: str) -> ValueError:
        if not token:
            return self._error("it ends too early")
        return self._error(
            f"{token!r} is unexpected. Terms follow R's syntax, and a name with spaces or symbols "
            "goes in backticks, as in `my col`"
        )

    def _error(self, reason: str) -> ValueError:
        return ValueError(f"Cannot read the term {self._text[:200]!r}: {reason}.")
