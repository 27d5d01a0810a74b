"""A job's progress, with its Cancel button."""

from typing import Any

import panel as pn

from sfh_dashboard.state.jobs import Job
from sfh_dashboard.text.markup import tag
from sfh_dashboard.views.surface import LiveText, press


class JobProgress(pn.viewable.Viewer):
    """The stage and a bar while a job runs, and otherwise the text `idle`."""

    def __init__(self, job: Job, idle: str = "", **params: Any) -> None:
        super().__init__()
        self._job, self._idle = job, idle
        self._pane = LiveText(
            **{"width": 250, "height": 30, "sizing_mode": "fixed", "margin": (2, 10)} | params
        )
        self._pane.on_msg(lambda _: job.cancel())
        job.param.watch(self._refresh, ["running", "stage", "fraction"])
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        job = self._job
        bar = tag("progress", value=f"{job.fraction:.2f}", style="display:block;width:100%;height:10px")
        stage = tag("div.grow.line.faint", f"{job.stage[:1].upper()}{job.stage[1:]}…", bar, role="status")
        parts = [stage, press("Cancel", "cancel", now=True)] if job.running else tag("small", self._idle)
        self._pane.object = str(tag("div.bar", parts, style="height:30px"))

    def __panel__(self) -> LiveText:
        return self._pane
