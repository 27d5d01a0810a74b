"""The whole fit on one screen."""

from typing import Any

import panel as pn

from sfh_dashboard.state.state import State
from sfh_dashboard.views.diagrams import DiagramsView
from sfh_dashboard.views.headline import HeadlineView
from sfh_dashboard.views.history import HistoryView
from sfh_dashboard.views.look import button, sentence, text_pane
from sfh_dashboard.views.selections import describe_selections

_HINTS = {
    "Pan": "The wheel zooms. Drag across a history below to see where the stars of those ages lie.",
    "Select region": "Drag a box on a diagram to see which ages and metallicities supply it.",
    "Draw mask": "Drag around a part of a diagram to leave it out of the fit.",
    "Edit masks": "Drag a mask to move it. Click one and press Backspace to delete it.",
}


class FitView(pn.viewable.Viewer):
    """The numbers, the diagrams and the histories."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._diagrams = DiagramsView(state)
        self._hint = text_pane(align="center", css_classes=["hint"])
        look = {"margin": (0, 4), "align": "center"}
        self._clear = button(
            label="Clear selection",
            action=lambda: state.param.update(age_range=None, region=None),
            **look,
        )
        self._pin = button(label="Pin", action=state.pin, **look)
        self._unpin = button(label="Unpin all", action=lambda: state.param.update(pinned=[]), **look)
        log_time = pn.widgets.Toggle.from_param(state.param.log_time, **look)
        buttons = pn.Row(
            self._hint, self._clear, self._pin, self._unpin, log_time, sizing_mode="stretch_width", height=36
        )
        upper = pn.Column(
            self._diagrams, sizing_mode="stretch_both", styles={"flex": "3 1 0"}, min_height=350
        )
        lower = pn.Column(
            HistoryView(state), sizing_mode="stretch_both", styles={"flex": "2 1 0"}, min_height=240
        )
        self._column = pn.Column(
            HeadlineView(state), upper, buttons, lower, sizing_mode="stretch_both", min_height=720
        )
        state.param.watch(self._sync, ["result", "preview", "age_range", "region", "pinned", "diagram"])
        self._diagrams.mode.param.watch(self._sync, "value")
        self._sync()

    def _sync(self, *_: Any) -> None:
        state, mode = self._state, self._diagrams.mode.value
        answer = "" if mode.endswith(("mask", "masks")) else describe_selections(state)
        self._hint.object = sentence(answer or _HINTS[mode])
        self._clear.visible = state.age_range is not None or state.region is not None
        self._pin.disabled = state.result is None
        self._unpin.visible = bool(state.pinned)

    def __panel__(self) -> pn.Column:
        return self._column
