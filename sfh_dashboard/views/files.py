"""A file, dropped on the page or named by its path."""

from collections.abc import Callable
from typing import Any

import panel as pn

from sfh_dashboard.intake import Step
from sfh_dashboard.state import State
from sfh_dashboard.views.look import sentence, text_pane

_COMPACT = """
.filepond--root { font-size: 12px; margin-bottom: 0; min-height: 38px; }
.filepond--root .filepond--drop-label { min-height: 38px; }
.filepond--panel-root { border: 1px dashed #9aa5af; background: #fff; }
.filepond--credits { display: none; }
"""


class FileChooser(pn.viewable.Viewer):
    """A path field over a drop zone.

    `take` reads the chosen files on a thread, and returns what to do with them. `clear` is called when the
    field is emptied. With `many`, several files may be dropped, or typed with semicolons between them.
    """

    def __init__(
        self,
        state: State,
        label: str,
        help_text: str,
        take: Callable[[list[str]], Step],
        clear: Callable[[], None] | None = None,
        many: bool = False,
        css_class: str = "chooser",
    ) -> None:
        super().__init__()
        self._state, self._take, self._clear, self._many = state, take, clear, many
        self._text = ""
        self._stored: dict[str, str] = {}
        self._job = state.new_job()
        self._job.param.watch(self._report, ["running", "error"])
        wide = {"sizing_mode": "stretch_width", "margin": (3, 10)}
        self._path = pn.widgets.TextInput(
            label=label, description=help_text, placeholder="a path on the server", **wide
        )
        self._path.param.watch(self._typed, "value")
        self._dropper = pn.widgets.FileDropper(
            multiple=many, previews=[], chunk_size=4_000_000, stylesheets=[_COMPACT], min_height=40, **wide
        )
        self._dropper.param.watch(self._dropped, "value")
        self._status = text_pane()
        self._column = pn.Column(
            self._path, self._dropper, self._status, sizing_mode="stretch_width", css_classes=[css_class]
        )

    def show(self, paths: str | list[str]) -> None:
        """Put the paths that are in use into the field."""
        listed = paths if isinstance(paths, list) else [paths]
        self._text = "; ".join(self._state.workspace.label(path) for path in listed if path)
        self._path.value = self._text

    def _typed(self, event: Any) -> None:
        if event.new == self._text:
            return
        parts = [
            part.strip() for part in (event.new.split(";") if self._many else [event.new]) if part.strip()
        ]
        if parts:
            self._read(lambda: [self._state.workspace.locate(part) for part in parts])
        elif self._clear is not None:
            self._clear()

    def _dropped(self, _: Any) -> None:
        held = self._dropper.value
        fresh = {name: content for name, content in held.items() if content is not None}
        # The widget keeps the names, to hear of removals, but must not keep 200 MB in memory.
        held.update(dict.fromkeys(fresh))
        if not fresh and not (self._many and held):
            return
        try:
            for name, content in fresh.items():
                self._stored[name] = str(self._state.workspace.store(name, content))
        except OSError as error:
            self._state.notice = f"The upload could not be kept: {error.strerror}. Free some disk space."
            return
        paths = [self._stored[name] for name in (held if self._many else fresh) if name in self._stored]
        self._read(lambda: paths)

    def _read(self, paths: Callable[[], list[str]]) -> None:
        self._job.start(lambda monitor: self._take(paths()), lambda step: step())

    def _report(self, *_: Any) -> None:
        error = self._job.error
        self._status.object = (
            sentence("Reading…")
            if self._job.running
            else sentence(error and "Not used: see the notice.", "error")
        )
        if error:
            self._state.notice = error
        if not self._job.running:
            self._path.value = self._text

    def __panel__(self) -> pn.Column:
        return self._column
