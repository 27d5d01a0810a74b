"""HTML built so that text stays text: whatever is not itself `Html` is escaped."""

import html
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

_EMPTY_TAGS = ("input", "br", "img")


class Html(str):
    """Markup that is safe to put on a page."""


def join(*parts: Any) -> Html:
    """Text, `Html` and iterables of them, in a row. None and False leave nothing."""
    pieces = []
    for part in parts:
        if isinstance(part, Html):
            pieces.append(str(part))
        elif isinstance(part, Iterable) and not isinstance(part, str):
            pieces.append(join(*part))
        elif part is not None and part is not False:
            pieces.append(html.escape(str(part)))
    return Html("".join(pieces))


def tag(selector: str, /, *children: Any, **attributes: Any) -> Html:
    """An element such as "div.row.wide". `data_key` is written `data-key`; None and False are left out."""
    name, *classes = selector.split(".")
    written = "".join(
        f" {key.replace('_', '-')}" + ("" if value is True else f'="{html.escape(str(value))}"')
        for key, value in ({"class": " ".join(filter(None, classes)) or None} | attributes).items()
        if value is not None and value is not False
    )
    return Html(f"<{name}{written}>" + ("" if name in _EMPTY_TAGS else f"{join(children)}</{name}>"))


def table(rows: Iterable[Sequence[Any]], head: Sequence[Any] = ()) -> Html:
    """Rows of cells, under an optional heading."""
    heading = tag("tr", (tag("th", cell) for cell in head)) if head else None
    return tag("table", tag("tbody", heading, (tag("tr", (tag("td", cell) for cell in row)) for row in rows)))


@cache
def stylesheet() -> str:
    """The CSS that the dashboard and the report share."""
    return Path(__file__).with_name("look.css").read_text(encoding="utf-8")
