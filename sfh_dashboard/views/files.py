"""A file, dropped on the page or named by its path."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn

from sfh_dashboard.state.intake import Step
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import sentence, text_pane

# A finished upload is hidden: the path field says which files are in use, and one may have been refused.
_COMPACT = """
.filepond--root { font-size: 12px; margin-bottom: 0; min-height: 38px; }
.filepond--root .filepond--drop-label { min-height: 38px; border: 1px dashed #9aa5af; border-radius: 4px; }
.filepond--panel { display: none; }
.filepond--root.bk-input { padding: 0; border: none; height: 42px; }
.filepond--item[data-filepond-item-state="processing-complete"] { visibility: hidden; position: absolute; }
.filepond--root:not(:has(.filepond--item:not([data-filepond-item-state="processing-complete"])))
  .filepond--drop-label { opacity: 1 !important; visibility: visible !important; transform: none !important;
  pointer-events: auto !important; }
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
        self._in_use: list[str] = []
        self._waiting: list[str] = []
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
        self._in_use = listed = paths if isinstance(paths, list) else [paths]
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
        uploads, workspace = self._dropper.value, self._state.workspace
        try:
            # Taken out of the widget, which would keep them in memory.
            fresh = [str(workspace.store(name, uploads.pop(name))) for name in list(uploads)]
        except OSError as error:
            self._state.notice = f"The upload could not be kept: {error.strerror}. Free some disk space."
            return
        if not fresh:
            return
        if self._many:  # files dropped together arrive one by one, and join those uploaded before
            earlier = [path for path in self._in_use if Path(path).is_relative_to(workspace.uploads)]
            together = [*(self._waiting if self._job.running else earlier), *fresh]
            self._waiting = fresh = list({Path(path).name: path for path in together}.values())
        self._read(lambda: fresh)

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
