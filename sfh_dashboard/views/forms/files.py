"""Files, dropped on the page, chosen with Browse, or named by their path."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from sfh_dashboard.state.intake import Step
from sfh_dashboard.text.markup import Html, tag
from sfh_dashboard.views.look import sentence
from sfh_dashboard.views.surface import Surface


class FileSurface(Surface):
    """A surface with file fields. Each file is read in full, on a thread, before anything is changed."""

    _reading = ""
    _refused = ""

    def read_files(self, target: str, paths: list[str]) -> Step:
        """Read the files for a field, on a thread, and return what is then left to do."""
        raise NotImplementedError

    def clear_files(self, target: str) -> None:
        """Called when a field is emptied."""

    def file_field(
        self, target: str, label: str, paths: list[str], heading: Any = None, css: str = ""
    ) -> Html:
        """A path field that is also a drop zone, with its Browse button."""
        shown = "; ".join(self.state.workspace.label(path) for path in paths if path)
        # The box shows the start of a long path, and it is the end that tells files apart.
        status = tag("span.caption", Path(shown).name) if len(shown) > 28 and "/" in shown else Html("")
        if self.upload is not None and self.upload.target == target:
            status = sentence(f"Uploading… {self.upload.received / max(self.upload.size, 1):.0%}")
        elif self._reading == target:
            status = sentence("Reading…")
        elif self._refused == target and self.state.notice:
            status = sentence("Not used: see the notice.", "error")
        box = tag(
            "input",
            type="text",
            name="path",
            value=shown,
            title=shown,
            placeholder="Drop here, or type a path",
            aria_label=label,
        )
        return tag(
            f"div.field.{css}",
            heading or tag("span.name", label),
            tag(
                "div.drop",
                box,
                tag("button", "Browse", data_browse=True),
                tag("input", type="file", multiple=True),
            ),
            status,
            data_key=target,
            data_upload=target,
            data_edit="path",
            data_about=target,
        )

    def on_path(self, target: str, _: str, text: str) -> None:
        typed = [
            part.strip()
            for part in (text.split(";") if target.endswith(".files") else [text])
            if part.strip()
        ]
        if typed:
            self._read(target, lambda: [self.state.workspace.locate(part) for part in typed], [])
        else:
            self.clear_files(target)

    def take_files(self, target: str, paths: list[str]) -> None:
        self._read(target, lambda: paths, paths)

    def _read(self, target: str, paths: Callable[[], list[str]], uploads: list[str]) -> None:
        job = self.state.steps.reading

        def ended(event: Any) -> None:
            job.param.unwatch(watcher)
            self._refused = target if job.error else ""
            self._reading = "" if self._reading == target else self._reading
            for path in uploads if job.error else ():
                Path(path).unlink(missing_ok=True)
            self.refresh()

        self._reading, self.state.notice = target, ""
        job.start(lambda _: self.read_files(target, paths()), lambda step: step())
        watcher = job.param.watch(ended, "running", precedence=0)
