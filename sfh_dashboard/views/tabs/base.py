"""What the further tabs have in common."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import panel as pn

from sfh_dashboard.plots.history import TITLES, history
from sfh_dashboard.report.text import caption
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import sentence, text_pane
from sfh_dashboard.views.progress import JobProgress
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor


class Tab(pn.viewable.Viewer):
    """An explanation, controls and plots. While hidden it does no work, and it catches up when shown."""

    ABOUT: ClassVar[str]
    FOLLOWS: ClassVar[tuple[str, ...]] = ("result",)

    def __init__(self, state: State, *controls: Any) -> None:
        super().__init__()
        self.state, self.job = state, state.new_job()
        self._heading = text_pane(margin=(6, 10))
        self.body = pn.Column(sizing_mode="stretch_width")
        top = pn.Row(self._heading, JobProgress(self.job), sizing_mode="stretch_width")
        self._root = pn.Column(top, *controls, self.body, sizing_mode="stretch_width")
        self._behind = True
        state.param.watch(self.refresh, list(self.FOLLOWS))
        state.param.watch(self._head, ["result", "stale"])
        self.job.param.watch(self._head, "error")
        self._root.param.watch(self._catch_up, "visible")
        self._catch_up()

    def draw(self, result: Result) -> None:
        """Fill `body`, at once or through `compute`."""
        raise NotImplementedError

    def compute(self, work: Callable[[Monitor], Any], view: Callable[[Any], list[Any]], stage: str) -> None:
        """Fill `body` with `view(work(monitor))`, doing the work on a thread."""
        self.body.clear()
        self.job.start(work, lambda answer: self.show(*view(answer)), stage)

    def show(self, *parts: Any) -> None:
        self.body.objects = [
            text_pane(sentence(part), margin=10) if isinstance(part, str) else part for part in parts
        ]

    def refresh(self, *_: Any) -> None:
        self._behind = True
        self._catch_up()

    def _catch_up(self, *_: Any) -> None:
        if self._behind and self._root.visible:
            self._behind = False
            self._head()
            if self.state.result is None:
                self.show("There is no fit yet. Press Fit.")
            else:
                self.draw(self.state.result)

    def diagram_of(self, result: Result) -> int:
        """The chosen diagram, which a fit older than the settings may lack."""
        return min(self.state.diagram, len(result.diagrams) - 1)

    def _head(self, *_: Any) -> None:
        result = self.state.result
        self._heading.object = (
            ("" if result is None else f"<b>{sentence(caption(result.summary))}</b>")
            + sentence(self.ABOUT)
            + sentence(
                "Stale: the settings have changed since this fit. Press Fit." * self.state.stale, "warning"
            )
            + sentence(self.job.error, "error")
        )

    def __panel__(self) -> pn.Column:
        return self._root


def plot_rows(plots: Sequence[Any], columns: int, height: int = 330) -> pn.Column:
    """Plots in rows that fill the width."""
    panes = [
        pn.pane.HoloViews(
            plot,
            sizing_mode="stretch_width",
            height=height,
            linked_axes=False,
        )
        for plot in plots
    ]
    rows = [
        pn.Row(*panes[start : start + columns], sizing_mode="stretch_width")
        for start in range(0, len(panes), columns)
    ]
    return pn.Column(*rows, sizing_mode="stretch_width")


def history_row(result: Result, log_time: bool) -> pn.Column:
    """A fit's three histories, with all its bands and its truth."""
    plots = [
        history(result.sfh, quantity, truth=result.truth, systematics=result.systematics, log_time=log_time)
        for quantity in TITLES
    ]
    return plot_rows(plots, 3, 380)
