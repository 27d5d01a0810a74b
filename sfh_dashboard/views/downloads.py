"""The fit, as files to take away."""

import asyncio
import copy
import io
import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn

from sfh_dashboard.state.jobs import describe
from sfh_dashboard.state.state import State
from sfh_dashboard.state.workspace import Workspace
from sfh_dashboard.views.look import sentence, text_pane
from sfh_lib.results.export import to_ecsv, to_zc
from sfh_lib.results.result import Result

Writer = Callable[[Result, Workspace], str | bytes]


def _result_file(result: Result, workspace: Workspace) -> bytes:
    # As deep in the tree as an upload, so that relative paths still hold when the file is dropped back in.
    with tempfile.TemporaryDirectory(dir=workspace.uploads) as folder:
        portable = copy.copy(result)
        portable.config = workspace.portable(result.config, Path(folder))
        portable.save(Path(folder) / "result.nc")
        return (Path(folder) / "result.nc").read_bytes()


def _report(result: Result, _: Workspace) -> str:
    from sfh_dashboard.report.page import render_report

    return render_report(result)


def _figure(kind: str) -> Writer:
    def write(result: Result, _: Workspace) -> bytes:
        from sfh_dashboard.report.figures import publication_figure

        return publication_figure(result, kind)

    return write


FILES: dict[str, tuple[str, Writer]] = {
    "run.toml": (
        "The settings of this fit, for `sfh fit`. Put any files that you uploaded beside it.",
        lambda result, workspace: workspace.portable(result.config).to_toml(),
    ),
    "result.nc": ("The whole fit. It reopens here, or in Python, without its inputs.", _result_file),
    "report.html": ("One interactive page for a colleague. It needs no server and no network.", _report),
    "sfh.ecsv": ("The history: a row for each age bin, with units.", lambda result, _: to_ecsv(result)),
    "sfh.zc": ("The history, laid out as MATCH's zcombine writes it.", lambda result, _: to_zc(result)),
    "summary.json": (
        "The headline numbers, their intervals and the warnings.",
        lambda result, _: json.dumps(result.summary, indent=2) + "\n",
    ),
    "figure.pdf": ("The diagrams and the history, as a figure for a paper.", _figure("pdf")),
    "figure.svg": ("The same figure, for editing.", _figure("svg")),
}


class DownloadsView(pn.viewable.Viewer):
    """A button for each file. All are of the fit on show, even if the settings have moved on."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._buttons = [self._button(name, write) for name, (_, write) in FILES.items()]
        self._note = text_pane(margin=10)
        rows = (
            pn.Row(
                button,
                text_pane(sentence(about.replace("`", "")), align="center"),
                sizing_mode="stretch_width",
            )
            for button, (about, _) in zip(self._buttons, FILES.values(), strict=True)
        )
        self._column = pn.Column(self._note, *rows, sizing_mode="stretch_width")
        state.param.watch(self._sync, ["result", "stale"])
        state.job.param.watch(self._sync, "running")
        self._sync()

    def _button(self, name: str, write: Writer) -> pn.widgets.FileDownload:
        async def content() -> io.BytesIO:
            state = self._state
            try:
                written = await asyncio.to_thread(write, state.result, state.workspace)
            except Exception as error:
                state.notice = f"{name} could not be written. {describe(error)}"
                raise
            return io.BytesIO(written.encode() if isinstance(written, str) else written)

        return pn.widgets.FileDownload(callback=content, filename=name, label=name, width=150)

    def _sync(self, *_: Any) -> None:
        state = self._state
        for button in self._buttons:
            button.disabled = state.result is None or state.job.running
        if state.result is None or state.job.running:
            self._note.object = sentence("Files can be downloaded once a fit has finished.", "warning")
        elif state.stale:
            self._note.object = sentence(
                "These files are of the last fit, not of the changed settings.", "warning"
            )
        else:
            self._note.object = ""

    def __panel__(self) -> pn.Column:
        return self._column
