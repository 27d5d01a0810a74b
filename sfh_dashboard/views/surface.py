"""HTML with native controls, whose clicks and edits reach Python one by one, in the order in which they were made.

Panel's widgets each hold a change back for a moment, and drop it if Python updates the widget meanwhile, so on a busy
machine a click can overtake an edit. A change to Panel's HTML pane also lays out and repaints every plot.
"""

import base64
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import panel as pn
import param

from sfh_dashboard.state.jobs import Job, describe
from sfh_dashboard.state.state import State
from sfh_dashboard.text.markup import Html, stylesheet, tag
from sfh_lib.errors import InputError
from sfh_lib.runtime import Monitor

_CHUNK = 3_000_000  # bytes in one message


@cache
def _css() -> str:
    return stylesheet() + Path(__file__).with_name("controls.css").read_text(encoding="utf-8")


class LiveText(pn.custom.JSComponent):
    """HTML that may change."""

    object = param.String(doc="HTML, in which users' text is already escaped.")

    _esm = Path(__file__).with_name("surface.js").read_text(encoding="utf-8")

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, "sizing_mode": "stretch_width", "stylesheets": [_css()]} | params)

    def command(self, name: str, *values: Any) -> None:
        """Have the browser carry out one of the script's `commands`."""
        self._send_msg({"command": name, "values": list(values)})


def press(text: Any, action: str, *values: Any, kind: str = "", now: bool = False, **attributes: Any) -> Html:
    """A button that calls a surface's `on_ACTION(*values)`. With `now`, it does not wait for uploads to end."""
    if "pressed" in attributes:
        attributes["aria_pressed"] = str(bool(attributes.pop("pressed"))).lower()
    return tag(
        f"button.{kind}", text, data_action=action, data_values=json.dumps(values), data_now=now, **attributes
    )


@dataclass
class _Upload:
    target: str
    paths: list[Path]
    size: int
    received: int = 0


class Surface(pn.viewable.Viewer):
    """Shows `render()`, again whenever one of the state's parameters in `FOLLOWS` changes.

    A button made by `press` calls `on_ACTION`. A control inside an element with `data-edit="ACTION"` calls it with any
    `data-about`, its name and its text. Files dropped on `data-upload="TARGET"` go to `take_files`.
    """

    FOLLOWS: tuple[str, ...] = ()

    def __init__(self, state: State, **params: Any) -> None:
        super().__init__()
        self.state, self.pane = state, LiveText(**params)
        self.upload: _Upload | None = None
        self._heard, self._acting = 0, False
        self._sending: Job | None = None
        self.pane.on_msg(self._receive)
        if self.FOLLOWS:
            state.param.watch(self.refresh, list(self.FOLLOWS))
        self.refresh()

    def render(self) -> Any:
        """What to show: text, `Html`, or a list of them."""
        raise NotImplementedError

    def refresh(self, *_: Any) -> None:
        """Show `render()` again. During an action, that waits for its end."""
        if self._acting:
            return
        marks = {"data_heard": self._heard, "data_refused": self.upload is None}
        self.pane.object = str(tag("div", self.render(), **marks))

    def act(self, action: str, *values: Any, turn: int = 0) -> None:
        """Do what the browser asks. A failure becomes the state's notice."""
        with pn.io.hold():
            acting, self._acting = self._acting, True
            try:
                getattr(self, f"on_{action.replace('-', '_')}")(*values)
            except Exception as error:
                self.upload, self.state.notice = None, describe(error)
            finally:
                self._acting = acting
            self._heard = max(self._heard, turn)
            self.refresh()

    def _receive(self, event: Any) -> None:
        turn, action = int(event.data["id"]), str(event.data["action"])
        act = partial(self.act, action, *event.data["values"], turn=turn)
        if turn:
            self.state.steps.then(act, needs_files=action == "fit")
        else:
            act()

    def take_files(self, target: str, paths: list[str]) -> None:
        """Use some uploaded files."""
        raise NotImplementedError

    def on_upload_begin(self, target: str, names: list[str], size: int) -> None:
        paths = self.state.workspace.reserve(names, max(size, 0))
        for path in paths:
            path.touch()
        self.upload = _Upload(target, paths, size)

    def on_upload_part(self, place: int, text: str) -> None:
        if self.upload is not None:
            content = base64.b64decode(text)
            self.upload.received += len(content)
            if self.upload.received > self.upload.size:
                raise InputError("The file grew while it was being uploaded. Give it again.")
            with self.upload.paths[place].open("ab") as file:
                file.write(content)

    def on_upload_end(self) -> None:
        upload, self.upload = self.upload, None
        if upload is not None:
            if upload.received < upload.size:
                raise InputError(
                    f"{upload.paths[0].name} could not be read by the browser. Give files, not a folder."
                )
            self.take_files(upload.target, list(map(str, upload.paths)))

    @property
    def sending(self) -> str:
        """The name of the file that is being made for download, if any."""
        return self._sending.stage if self._sending is not None and self._sending.running else ""

    def download(self, name: str, write: Callable[[], str | bytes]) -> None:
        """Make a file on a thread, and have the browser save it."""

        def work(_: Monitor) -> Iterator[tuple[str, ...]]:
            written = write()
            content = memoryview(written.encode() if isinstance(written, str) else written)
            yield ("begin",)
            for start in range(0, len(content), _CHUNK):
                yield "part", base64.b64encode(content[start : start + _CHUNK]).decode()
            yield "save", name

        if self._sending is None:
            self._sending = self.state.new_job()
            self._sending.param.watch(self._sent, "running")
        self._sending.start(work, lambda message: self.pane.command(*message), name)

    def _sent(self, event: Any) -> None:
        if event.obj.error:
            self.state.notice = f"{event.obj.stage} could not be written. {event.obj.error}"
        self.refresh()

    def __panel__(self) -> LiveText:
        return self.pane
