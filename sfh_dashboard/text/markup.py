"""HTML built so that text stays text: whatever is not itself `Html` is escaped."""

import html
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_EMPTY_TAGS = ("input", "br", "img")


class Html(str):
    """Markup that is safe to put on a page."""


def join(*parts: Any) -> Html:
    """Text, `Html` and iterables of them, in a row. None and False leave nothing."""
    return Html(_joined(parts))


def _joined(parts: Iterable[Any]) -> str:
    pieces = []
    for part in parts:
        if isinstance(part, str):
            pieces.append(part if isinstance(part, Html) else html.escape(part))
        elif part is not None and part is not False:
            pieces.append(_joined(part) if isinstance(part, Iterable) else html.escape(str(part)))
    return "".join(pieces)


def tag(selector: str, /, *children: Any, **attributes: Any) -> Html:
    """An element such as "div.row.wide". `data_key` is written `data-key`; None and False are left out."""
    name, written = _selected(selector)
    for key, value in attributes.items():
        if value is not None and value is not False:
            written += f" {key.replace('_', '-')}" + (
                "" if value is True else f'="{html.escape(str(value))}"'
            )
    return Html(
        f"<{name}{written}>" if name in _EMPTY_TAGS else f"<{name}{written}>{_joined(children)}</{name}>"
    )


@lru_cache(1024)
def _selected(selector: str) -> tuple[str, str]:
    """An element's name, and its class attribute."""
    name, *classes = selector.split(".")
    names = html.escape(" ".join(filter(None, classes)))
    return name, names and f' class="{names}"'


def table(rows: Iterable[Sequence[Any]], head: Sequence[Any] = ()) -> Html:
    """Rows of cells, under an optional heading."""
    heading = tag("tr", (tag("th", cell) for cell in head)) if head else None
    return tag("table", tag("tbody", heading, (tag("tr", (tag("td", cell) for cell in row)) for row in rows)))


@cache
def stylesheet() -> str:
    """The CSS that the dashboard and the report share."""
    return Path(__file__).with_name("look.css").read_text(encoding="utf-8")
