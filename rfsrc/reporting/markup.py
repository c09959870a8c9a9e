"""HTML from text, tables and figures. Every string is escaped unless it is `Html` already."""

from __future__ import annotations

import base64
import html
import io
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_AN_INCH, _PIXELS_AN_INCH = 160, 90
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff; margin: 2em auto;
  max-width: 62em; padding: 0 1em; overflow-wrap: break-word }
h1 { font-size: 1.7em; line-height: 1.2 }
h2 { font-size: 1.25em; margin-top: 2em; border-bottom: 1px solid #ccc }
h2 small { float: right; font-size: 0.7em; font-weight: normal; line-height: 2.2; color: #5f5f5f }
h3 { font-size: 1.05em; margin: 1.6em 0 0.4em }
p, figcaption { max-width: 48em }
a { color: #0072b2 }
nav ul { columns: 2; max-width: 40em }
.table { overflow-x: auto; margin: 0.8em 0 1.2em }
table { border-collapse: collapse; font-size: 0.93em; font-variant-numeric: tabular-nums;
  border-top: 1.5px solid #222; border-bottom: 1.5px solid #222 }
th, td { padding: 0.2em 0.9em; text-align: left; vertical-align: top }
thead th { border-bottom: 1px solid #222 }
tbody th { font-weight: normal }
tbody tr:nth-child(even) { background: #f5f5f5 }
.level { padding-left: 1.3em; display: inline-block }
.caution { border-left: 4px solid #d55e00; padding: 0.3em 0.8em; background: #fdf3ec }
figure { margin: 1.4em 0 }
img { max-width: 100%; height: auto }
figcaption { font-size: 0.9em; color: #5f5f5f }
figure, tr { break-inside: avoid }
h2, h3 { break-after: avoid }
@media print { nav { display: none } }
"""


class Html(str):
    """Text that is safe to put in the page as it is."""


@dataclass(frozen=True)
class Section:
    """`items` are those of the checklist that it answers."""

    title: str
    items: str
    parts: Sequence[Html]


def tag(name: str, *content: object, **attributes: object) -> Html:
    settings = "".join(
        f' {key.rstrip("_")}="{html.escape(str(value))}"' for key, value in attributes.items()
    )
    inner = "".join(each if isinstance(each, Html) else html.escape(str(each)) for each in content)
    return Html(f"<{name}{settings}>" if name == "img" else f"<{name}{settings}>{inner}</{name}>")


def paragraph(*text: object) -> Html:
    return tag("p", *text)


def caution(text: str) -> Html:
    return tag("p", text, class_="caution")


def indented(text: object) -> Html:
    return tag("span", text, class_="level")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    """The first cell of each row names it."""
    head = [tag("thead", tag("tr", *(tag("th", each, scope="col") for each in header)))]
    body = (
        tag("tr", tag("th", first, scope="row"), *(tag("td", each) for each in rest))
        for first, *rest in rows
    )
    return tag("div", tag("table", *head * bool(header), tag("tbody", *body)), class_="table")


def image(figure: Figure, title: str, caption: str) -> Html:
    """As pixels: they paste into any manuscript, and hold no exact values."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    width, height = (round(each * _PIXELS_AN_INCH) for each in figure.get_size_inches())
    picture = tag("img", src=source, alt=title, width=width, height=height)
    return tag("figure", picture, tag("figcaption", tag("b", title, ". "), caption))


def page(title: str, opening: Sequence[Html], sections: Sequence[Section]) -> str:
    anchors = [f"section-{number}" for number in range(1, len(sections) + 1)]
    pairs = list(zip(anchors, sections, strict=True))
    links = (tag("li", tag("a", each.title, href=f"#{anchor}")) for anchor, each in pairs)
    written = (
        [tag("h2", each.title, " ", tag("small", each.items), id=anchor), *each.parts]
        for anchor, each in pairs
    )
    body = [tag("h1", title), *opening, tag("nav", tag("ul", *links)), *itertools.chain(*written)]
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            tag("title", title),
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            *body,
            "</body>\n</html>\n",
        ]
    )
