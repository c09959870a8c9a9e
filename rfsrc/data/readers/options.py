"""What a user can say about a file, and how a message tells them to say it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

from rfsrc.data.labels import listing, read_number
from rfsrc.data.readers.missing_markers import MISSING_NUMBER, MISSING_TEXT
from rfsrc.utils import arguments
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.messages import suggest


@dataclass
class Options:
    """The arguments of `read_data`, checked. None leaves the matter to the file."""

    table: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    skip_lines: Any = None
    na_values: Any = None
    as_text: Any = None
    date_format: str | None = None
    value_labels: bool | None = None
    extra_na_values: Any = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.sep is not None and not _is_separator(self.sep):
            raise ValueError(f"sep must be one character, such as ';' or '\\t'; got {self.sep!r}.")
        if self.decimal is not None:
            arguments.choice("decimal", self.decimal, (".", ","))
        if self.header_line is not None:
            self.header_line = arguments.whole("header_line", self.header_line, 0)
        if self.skip_lines is not None:
            self.skip_lines = {arguments.whole("skip_lines", n, 1) for n in _many(self.skip_lines)}
        if self.na_values is not None:
            self.na_values = {str(each).strip() for each in _many(self.na_values)}
        if self.extra_na_values is not None:
            self.extra_na_values = {str(each).strip() for each in _many(self.extra_na_values)}
        if self.as_text is not None:
            self.as_text = [str(each) for each in _many(self.as_text)]
        if self.date_format is not None and "%" not in str(self.date_format):
            raise ValueError(f"date_format must be like '%d/%m/%Y'; got {self.date_format!r}.")
        if self.value_labels is not None:
            self.value_labels = arguments.flag("value_labels", self.value_labels)

    @cached_property
    def markers(self) -> frozenset[str]:
        """All that the user says means missing."""
        return frozenset((*(self.na_values or ()), *(self.extra_na_values or ())))

    @cached_property
    def missing_among_numbers(self) -> frozenset[str]:
        return MISSING_NUMBER | self.markers

    @cached_property
    def missing_among_labels(self) -> frozenset[str]:
        return self.markers | (MISSING_TEXT if self.na_values is None else {""})

    @cached_property
    def missing_numbers(self) -> list[float]:
        """The numbers among the markers, which match however they are written."""
        numbers = map(read_number, self.markers)
        return [each for each in numbers if each is not None and not isinstance(each, bool)]

    def require_only(self, allowed: Sequence[str], kind: str) -> None:
        for field in fields(self):
            if getattr(self, field.name) is not None and field.name not in allowed:
                raise ValueError(f"{field.name} does not apply to {kind} files.")

    def choose_table(self, names: Sequence[str], likely: Sequence[str], kind: str) -> str:
        """The sheet or object that was asked for, or else the only one that is `likely`."""
        if not names:
            raise ValueError(f"it holds no {kind}.")
        if isinstance(self.table, str):
            if self.table not in names:
                hint = suggest(self.table, names) or f" It has {listing(names)}."
                raise ValueError(f"it has no {kind} {self.table!r}.{hint}")
            return self.table
        if self.table is not None:
            return names[arguments.whole("table", self.table, 0, len(names) - 1)]
        if len(likely := likely or names) > 1:
            raise ValueError(
                f"it holds more than one {kind}: {listing(likely)}. "
                f"Choose, as in {advice('table', likely[0])}."
            )
        return likely[0]


def advice(option: str, value: object) -> str:
    """The call that settles a matter. The command line rewrites this form as its own option."""
    return f"read_data(..., {option}={value!r})"


def _many(value: object) -> Iterable[object]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _is_separator(sep: object) -> bool:
    return isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n\0'


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must name an encoding, such as 'cp1252'; got {encoding!r}."
        ) from None
