"""The printed and HTML forms of a result: a few facts, and then tables."""

import html
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import pandas as pd

from rfsrc.display import Summary

Facts = Mapping[str, object]
Tables = Sequence[tuple[str, pd.Series | pd.DataFrame]]

_MOST_SHOWN = 60  # rows, and columns
_LINE_WIDTH = 100


class Report(ABC):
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
        return self._summary().html() + "".join(
            f'<p style="white-space: pre-line">{html.escape(title)}</p>'
            + _shown(table).to_html(max_rows=_MOST_SHOWN, max_cols=_MOST_SHOWN)
            for title, table in self._tables()
        )


def _shown(table: pd.Series | pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(table).round(4)
