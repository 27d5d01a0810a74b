"""A job's progress, with its Cancel button."""

import html
from typing import Any

import panel as pn

from sfh_dashboard.state.jobs import Job
from sfh_dashboard.views.look import LiveText, button, reveal


class JobProgress(pn.viewable.Viewer):
    """The stage and a bar while a job runs, and nothing otherwise."""

    def __init__(self, job: Job, **params: Any) -> None:
        super().__init__(**params)
        self._job = job
        self._bar = LiveText(width=190, height=32, margin=(0, 6), align="center")
        cancel = button(label="Cancel", action=job.cancel, margin=(0, 4), align="center")
        self._row = pn.Row(self._bar, cancel, align="center")
        job.param.watch(self._refresh, ["running", "stage", "fraction"])
        self._refresh()

    def _refresh(self, *_: Any) -> None:
        job = self._job
        self._bar.object = (
            '<div role="status" style="width:190px;font-size:12px;white-space:nowrap;overflow:hidden">'
            f"{html.escape(job.stage[:1].upper() + job.stage[1:])}…"
            f'<progress value="{job.fraction:.2f}" '
            'style="display:block;width:100%;accent-color:#0072b2"></progress></div>'
        )
        reveal(self._row, job.running)

    def __panel__(self) -> pn.Row:
        return self._row
