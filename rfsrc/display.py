"""Labelled lines as R prints them, and as HTML for notebooks."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

Lines = list[tuple[str, str]]

_LABEL_WIDTH = 36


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
        return f"<table>{rows}</table>{appendix}"
