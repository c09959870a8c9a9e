"""The printed and HTML forms of a result: labelled lines as R prints them, and then tables."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

Lines = list[tuple[str, str]]
Facts = Mapping[str, object]
Tables = Sequence[tuple[str, pd.Series | pd.DataFrame]]

_LABEL_WIDTH = 36
_MOST_SHOWN = 60  # rows, and columns
_LINE_WIDTH = 100


@dataclass(frozen=True)
class Summary:
    lines: Lines
    appendix: str

    @classmethod
    def of(cls, facts: Iterable[tuple[str, object]], appendix: str = "") -> Self:
        return cls([(label, str(value)) for label, value in facts], appendix)

    def text(self) -> str:
        table = "\n".join(f"{label:>{_LABEL_WIDTH}}: {value}" for label, value in self.lines)
        return f"{table}\n\n{self.appendix}" if self.appendix else table

    def html(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(label)}</th>"
            f'<td style="text-align: left">{html.escape(value)}</td></tr>'
            for label, value in self.lines
        )
        appendix = f"<pre>{html.escape(self.appendix)}</pre>" if self.appendix else ""
        return _without_math(f"<table>{rows}</table>{appendix}")


class Printable(ABC):
    """A result that shows its `_facts` and its titled `_tables`."""

    @abstractmethod
    def _facts(self) -> Facts: ...

    @abstractmethod
    def _tables(self) -> Tables: ...

    def _summary(self) -> Summary:
        return Summary.of(self._facts().items())

    def __repr__(self) -> str:
        tables = (
            f"{title}\n"
            + _shown(table).to_string(
                max_rows=_MOST_SHOWN, max_cols=_MOST_SHOWN, line_width=_LINE_WIDTH
            )
            for title, table in self._tables()
        )
        return "\n\n".join([self._summary().text(), *tables])

    def _repr_html_(self) -> str:
        tables = "".join(
            f'<p style="white-space: pre-line">{html.escape(title)}</p>'
            + _shown(table).to_html(max_rows=_MOST_SHOWN, max_cols=_MOST_SHOWN)
            for title, table in self._tables()
        )
        return self._summary().html() + _without_math(tables)


def _without_math(markup: str) -> str:
    """Notebooks would typeset a label such as $x^2$. MathJax 2 and 3 each skip one class."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _shown(table: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """Four decimals; in a column of small numbers, three significant digits."""
    exact = pd.DataFrame(table)
    shown = exact.round(4)
    for at, (_, column) in enumerate(exact.items()):
        if column.dtype.kind == "f" and 0 < column.abs().max() < 1e-3:
            shown.isetitem(at, column.map("{:.3g}".format, na_action="ignore").to_numpy())
    return shown
