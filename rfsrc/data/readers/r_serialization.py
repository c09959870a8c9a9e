"""Parse what R's `saveRDS` and `save` write, in versions 2 and 3, into a tree of `RObject`.

The file is not trusted: nothing in it runs, and its lengths are checked before memory is taken.
"""

import codecs
import contextlib
import re
from collections.abc import Generator
from typing import Any

from rfsrc.data.readers.library_errors import reporting_damage
from rfsrc.data.readers.options import advice
from rfsrc.data.readers.r_altrep import from_recipe
from rfsrc.data.readers.r_objects import Allowance, Deferred, RObject
from rfsrc.data.readers.r_streams import open_stream
from rfsrc.data.readers.size_limits import SizeLimit

SIGNATURE = rb"RD[ABX][23]\r?\n|[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n"

# An item starts with a word of flags, whose low byte is one of these codes.
_SYMBOL, _ENVIRONMENT, _STRING, _STRINGS, _BYTECODE, _POINTER, _WEAK, _S4 = (
    1,
    4,
    9,
    16,
    21,
    22,
    23,
    25,
)
_ALTREP, _REPEATED_CALL, _CALL_TO_REPEAT, _NULL, _REFERENCE = 238, 243, 244, 254, 255
_PAIRS = {2: "pairlist", 3: "closure", 5: "promise", 6: "language", 17: "..."}
_CALLS_IN_BYTECODE = {2: False, 6: False, 239: True, 240: True}  # whether it has attributes
_PRIMITIVES = {7: "special", 8: "builtin"}
_LISTS = {19: "list", 20: "expression"}
_ARRAYS = {
    10: ("logical", "i4"),
    13: ("integer", "i4"),
    14: ("double", "f8"),
    15: ("complex", "c16"),
    24: ("raw", "u1"),
}
_FIXED_ENVIRONMENTS = (241, 242, 250, 253)  # base, empty, base's namespace, global
_NAMED_ENVIRONMENTS = (247, 248, 249)  # one kept elsewhere, a package, a namespace
_NO_VALUE = (251, 252)  # a missing argument, an unbound value
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_LATIN1, _UTF8, _ASCII = 1 << 14, 1 << 15, 1 << 18
_BYTES_AN_OBJECT = 200
_DEEPEST = 200_000  # steps, of which a level takes one or two

# Objects nest deeper than Python can recurse. So a step yields the step that it would call, and
# is sent that one's result.
Step = Generator[Any, Any, Any]
_Encoded = tuple[int, bytes] | None  # a string's flags and bytes; None is NA


class EncodingError(ValueError):
    """Raised when text is first wanted. It is no sign of damage."""


def is_workspace(content: bytes) -> bool:
    """Whether `save` wrote it, so that it parses to a pairlist of named objects."""
    return content.startswith(b"RD")


def parse(content: bytes, limit: SizeLimit, encoding: str | None = None) -> RObject:
    """The object in an uncompressed file. `encoding` is that of text which R left unmarked."""
    with reporting_damage("R"):
        steps, result = [_Parser(content, limit, encoding).item()], None
        while steps:
            try:
                steps.append(steps[-1].send(result))
                result = None
                if len(steps) > _DEEPEST:
                    raise ValueError("its objects nest deeper than R can write them")
            except StopIteration as finished:
                steps.pop()
                result = finished.value
        assert isinstance(result, RObject)
        return result


class _Parser:
    def __init__(self, content: bytes, limit: SizeLimit, encoding: str | None) -> None:
        start = content.index(b"\n") + 1 if is_workspace(content) else 0
        self._stream = stream = open_stream(content, start)
        self._size, self._allowance = len(content), Allowance(limit)
        self._references: list[RObject] = []
        version, _writer, _oldest_reader = (stream.integer() for _ in range(3))
        if version not in (2, 3):
            raise ValueError(f"version {version} of the format is unknown")
        native = stream.string(stream.integer()).decode("latin-1") if version == 3 else ""
        self._encoding = encoding or _code_page(native) or "utf-8"

    def item(self, flags: int | None = None, *, is_counted: bool = False) -> Step:
        if not is_counted:
            self._allowance.take(_BYTES_AN_OBJECT)
        flags = self._stream.integer() if flags is None else flags
        code = flags & 0xFF
        if code == _NULL:
            return RObject("NULL")
        if code == _REFERENCE:
            if not 0 < (number := flags >> 8 or self._stream.integer()) <= len(self._references):
                raise ValueError("it refers to an object that it does not hold")
            return self._references[number - 1]
        if code in _PAIRS:
            return (yield self._pairs(flags))
        if code == _ENVIRONMENT:
            return (yield self._environment())
        if code == _ALTREP:
            info, state = (yield self.item()), (yield self.item())
            found = from_recipe(info, state, self._allowance)
            found.attributes = (yield self.item()).members()
            return found
        if (bare := self._without_parts(code)) is not None:
            return bare
        found = yield from self._body(flags)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = (yield self.item()).members()
        return found

    def _without_parts(self, code: int) -> RObject | None:
        if code == _SYMBOL:
            return self._remember(RObject("symbol", self._decode(self._string(), "replace")))
        if code in _NO_VALUE:
            return RObject("symbol", "")
        if code in _FIXED_ENVIRONMENTS:
            return RObject("environment", [])
        if code in _NAMED_ENVIRONMENTS:
            self._stream.integer()
            self._strings()
            return self._remember(RObject("environment", []))
        return None

    def _body(self, flags: int) -> Step:
        """An object of the kinds whose attributes come last."""
        code = flags & 0xFF
        if code in _ARRAYS:
            kind, dtype = _ARRAYS[code]
            stored = self._stream.array(dtype, self._length())
            return RObject(kind, Deferred(len(stored), lambda: stored.astype(dtype)))
        if code == _STRINGS:
            return self._strings()
        if code in _LISTS:
            self._allowance.take(_BYTES_AN_OBJECT * (length := self._length()))
            elements = []
            for _ in range(length):
                elements.append((yield self.item(is_counted=True)))
            return RObject(_LISTS[code], elements)
        if code == _STRING:
            self._string(flags)
            return RObject("char")
        if code in _PRIMITIVES:
            self._stream.string(self._stream.integer())
            return RObject(_PRIMITIVES[code])
        if code == _BYTECODE:
            self._stream.integer()  # how many calls are repeated
            yield self._bytecode()
            return RObject("bytecode")
        if code == _POINTER:
            pointer = self._remember(RObject("externalptr"))
            yield self.item()  # what it protects
            yield self.item()  # its tag
            return pointer
        if code == _WEAK:
            return self._remember(RObject("weakref"))
        if code == _S4:
            return RObject("S4")
        raise ValueError(f"{code} is not a type of R object")

    def _pairs(self, flags: int) -> Step:
        """A chain of cells, each with a name, a value and the rest. Functions are such cells."""
        kind = _PAIRS[flags & 0xFF]
        pairs: list[tuple[str | None, RObject]] = []
        found = RObject(kind, None if kind in ("closure", "promise") else pairs)
        while True:
            if flags & _HAS_ATTRIBUTES:
                attributes = (yield self.item()).members()
                found.attributes = found.attributes if pairs else attributes
            tag = (yield self.item()) if flags & _HAS_TAG else None
            name = tag.value if tag is not None and tag.type == "symbol" else None
            pairs.append((name, (yield self.item())))
            if _PAIRS.get((flags := self._stream.integer()) & 0xFF) != "pairlist":
                break
        if flags & 0xFF != _NULL:
            pairs.append((None, (yield self.item(flags))))
        return found

    def _environment(self) -> Step:
        variables: list[tuple[str, RObject]] = []
        found = self._remember(RObject("environment", variables))
        self._stream.integer()  # whether it is locked
        yield self.item()  # the enclosing one
        frame, table = (yield self.item()), (yield self.item())
        for chain in (frame, *(table.value if table.type == "list" else ())):
            variables += chain.members().items() if chain.type == "pairlist" else ()
        found.attributes = (yield self.item()).members()
        return found

    def _bytecode(self) -> Step:
        """Its constants are parsed only because later objects may refer to their symbols."""
        yield self.item()  # the instructions
        for _ in range(self._stream.integer()):
            code = self._stream.integer()
            yield self._bytecode() if code == _BYTECODE else self._constant(code)

    def _constant(self, code: int) -> Step:
        while code == _CALL_TO_REPEAT or code in _CALLS_IN_BYTECODE:
            if code == _CALL_TO_REPEAT:
                _number, code = self._stream.integer(), self._stream.integer()
            if _CALLS_IN_BYTECODE[code]:
                yield self.item()
            yield self.item()  # the name
            yield self._constant(self._stream.integer())
            code = self._stream.integer()
        if code == _REPEATED_CALL:
            self._stream.integer()
        else:
            yield self.item()

    def _remember(self, found: RObject) -> RObject:
        self._references.append(found)
        return found

    def _length(self) -> int:
        if (length := self._stream.integer()) == -1:  # a long vector's takes two more words
            length = self._stream.integer() << 32 | self._stream.integer() & 0xFFFF_FFFF
        if not 0 <= length <= self._size:
            raise ValueError("a vector is longer than the file")
        return length

    def _strings(self) -> RObject:
        self._allowance.take(8 * (length := self._length()))
        distinct: dict[_Encoded, _Encoded] = {}  # a repeated label is kept and decoded once
        encoded = [distinct.setdefault(each := self._string(), each) for _ in range(length)]

        def decode() -> list[str | None]:
            texts = {each: self._decode(each) for each in distinct}
            return [texts[each] for each in encoded]

        return RObject("character", Deferred(length, decode))

    def _string(self, flags: int | None = None) -> _Encoded:
        flags = self._stream.integer() if flags is None else flags
        if flags & 0xFF != _STRING:
            raise ValueError("a text is not one")
        length = self._stream.integer()
        return None if length == -1 else (flags, self._stream.string(length))

    def _decode(self, encoded: _Encoded, errors: str = "strict") -> str | None:
        if encoded is None:
            return None
        flags, text = encoded
        if flags & _LATIN1:  # by which R means cp1252, as far as that has characters
            with contextlib.suppress(UnicodeDecodeError):
                return text.decode("cp1252")
            return text.decode("latin-1")
        encoding = "utf-8" if flags & (_UTF8 | _ASCII) else self._encoding
        try:
            return text.decode(encoding, errors)
        except UnicodeDecodeError:
            raise EncodingError(
                f"the text {text!r:.60} is not {encoding}. Name its encoding, as in "
                f"{advice('encoding', 'cp1252')}."
            ) from None


def _code_page(name: str) -> str | None:
    """In the C locale R declares ASCII, and passes the bytes of UTF-8 through."""
    if re.fullmatch(r"(CP|ISO|GB|EUC|latin|BIG5|KOI8|SHIFT)[\w-]*", name, re.IGNORECASE):
        with contextlib.suppress(LookupError):
            return codecs.lookup(name).name
    return None
