"""The few styles and parts that the views share. Whatever text comes from a user is escaped here."""

import asyncio
import html
from collections.abc import Callable
from typing import Any

import panel as pn
import param

GREY, LINE = "#5b6670", "#d9dee3"
_TONES = {
    "note": f"color:{GREY};font-size:12px",
    "error": "color:#8a2a00;background:#fdece4;border-left:3px solid #d55e00;padding:4px 8px",
    "warning": "color:#5c4400;background:#fff6dc;border-left:3px solid #e69f00;padding:2px 8px",
}
_FOLD = """
:host { box-shadow: none !important; outline: none !important; border-radius: 0; }
.card-header { box-shadow: none !important; outline: none !important; border-radius: 0; background: none; }
"""


def sentence(text: str, tone: str = "note") -> str:
    """Plain text as a block of HTML, or "" for no text."""
    role = ' role="alert"' if tone == "error" else ""
    return text and f'<div{role} style="overflow-wrap:anywhere;{_TONES[tone]}">{html.escape(text)}</div>'


class LiveText(pn.custom.JSComponent):
    """HTML that may change.

    A change to Panel's own HTML pane lays out and repaints every plot, and in a notebook calls on a CDN.
    """

    object = param.String(doc="HTML, in which users' text is already escaped.")

    _esm = """
    export function render({model, el}) {
        const show = () => { el.innerHTML = model.object }
        model.on("object", show)
        show()
    }
    """


def text_pane(content: str = "", **params: Any) -> LiveText:
    """HTML that fills its row."""
    return LiveText(object=content, **{"margin": (0, 10), "sizing_mode": "stretch_width"} | params)


def reveal(item: Any, shown: bool) -> None:
    """Show or hide an item that keeps its place, which also spares the plots a new layout."""
    item.styles = item.styles | {"visibility": "visible" if shown else "hidden"}


def button(label: str, action: Callable[[], Any], **params: Any) -> pn.widgets.Button:
    """A button that acts only once a value typed just before the click has been taken.

    On a server Panel delays such a value by 50 ms. In a notebook it is lost if the click changes the page first.
    """

    async def clicked(_: Any) -> None:
        await asyncio.sleep(0.06)
        action()

    return pn.widgets.Button(label=label, on_click=clicked, **params)


def fold(title: str, build: Callable[[], list[Any]], opened: bool = False, minor: bool = False) -> pn.Card:
    """A section that is built when it is first opened, which keeps the page quick to load."""
    style = f"font-size:12px;color:{GREY}" if minor else "font-size:14px;font-weight:600"
    card = pn.Card(
        *(build() if opened else []),
        header=pn.pane.HTML(
            f'<span style="{style}">{html.escape(title)}</span>', margin=(2 if minor else 6, 0)
        ),
        collapsed=not opened,
        sizing_mode="stretch_width",
        margin=0,
        stylesheets=[_FOLD],
        styles={} if minor else {"border-bottom": f"1px solid {LINE}"},
    )

    def fill(_: Any) -> None:
        if not card.objects:
            card.objects = build()

    card.param.watch(fill, "collapsed")
    return card
