"""The printed and HTML forms of a result: a few facts, and then tables."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

Facts = Mapping[str, object]
Tables = Sequence[tuple[str, pd.Series | pd.DataFrame]]

_MOST_SHOWN = 60  # rows, and columns
_LINE_WIDTH = 100
_LABEL_WIDTH = 36


@dataclass(frozen=True)
class Summary:
    lines: list[tuple[str, str]]
    appendix: str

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
        return f"<table>{rows}</table>{appendix}"


class Report:
    """A result that shows its `_facts` and its titled `_tables`."""

    def _facts(self) -> Facts:
        raise NotImplementedError

    def _tables(self) -> Tables:
        raise NotImplementedError

    def _summary(self) -> Summary:
        return Summary([(label, str(value)) for label, value in self._facts().items()], "")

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
        return self._summary().html() + "".join(
            f'<p style="white-space: pre-line">{html.escape(title)}</p>'
            + _shown(table).to_html(max_rows=_MOST_SHOWN, max_cols=_MOST_SHOWN)
            for title, table in self._tables()
        )


def _shown(table: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(table).round(4)
