"""The whole dashboard."""

import re
from collections.abc import Callable
from typing import Any

import panel as pn

from sfh_dashboard.state.jobs import describe
from sfh_dashboard.state.state import State
from sfh_dashboard.views.compare import CompareView
from sfh_dashboard.views.downloads import DownloadsView
from sfh_dashboard.views.fit import FitView
from sfh_dashboard.views.look import LINE, button, sentence, text_pane
from sfh_dashboard.views.progress import JobProgress
from sfh_dashboard.views.settings import SettingsView
from sfh_dashboard.views.tabs import TABS

TITLE = "Resolved SFH"
_BAR_HEIGHT = 46


class Dashboard(pn.viewable.Viewer):
    """Settings on the left, the fit and its further tabs on the right.

    Parameters
    ----------
    state
        What to show and change. By default, a new one with the synthetic demo.
    height
        The height, in CSS units.
    """

    def __init__(self, state: State | None = None, height: str = "880px") -> None:
        super().__init__()
        self.state = state = state or State()
        self._views: dict[str, Callable[[State], Any]] = {
            "Fit": FitView,
            **TABS,
            "Compare": CompareView,
            "Download": DownloadsView,
        }
        # A tab is built when it is first opened, and then only hidden, so that its zoom is kept.
        self._built: dict[str, Any] = {}
        self._menu = pn.widgets.RadioButtonGroup(
            options=list(self._views),
            color="primary",
            variant="outline",
            margin=(0, 10),
            align="center",
            stylesheets=[".bk-btn-group .bk-btn { padding: 6px 9px; }"],
        )
        self._menu.param.watch(self._open_tab, "value")
        self._page = pn.Column(sizing_mode="stretch_both", styles={"overflow": "auto", "min-height": "0"})
        self._notice = text_pane(margin=(4, 10), visible=False, css_classes=["notice"])
        self._diagram = pn.widgets.Select(
            label="Diagram to see and edit", sizing_mode="stretch_width", visible=False
        )
        self._diagram.param.watch(self._choose_diagram, "value")

        bar = {
            "height": _BAR_HEIGHT,
            "sizing_mode": "stretch_width",
            "styles": {"border-bottom": f"1px solid {LINE}", "flex": "none"},
        }
        fit = button(
            label="Fit",
            color="primary",
            width=90,
            align="center",
            action=state.fit,
            css_classes=["fit-button"],
        )
        follow = pn.widgets.Checkbox.from_param(state.param.follow, align="center")
        settings = pn.Column(
            SettingsView(state),
            sizing_mode="stretch_both",
            styles={"overflow": "hidden auto", "min-height": "0"},
        )
        left = pn.Column(
            pn.Row(fit, follow, **bar),
            self._diagram,
            settings,
            width=310,
            sizing_mode="stretch_height",
            styles={"background": "#f6f8fa", "border-right": f"1px solid {LINE}", "flex": "none"},
        )
        right = pn.Column(
            pn.Row(self._menu, pn.HSpacer(), JobProgress(state.job), **bar),
            self._notice,
            self._page,
            sizing_mode="stretch_both",
            styles={"min-width": "0"},
        )
        self._root = pn.Row(
            left, right, sizing_mode="stretch_both", styles={"min-height": height, "max-height": height}
        )
        state.param.watch(self._sync, ["notice", "config", "diagram"])
        self._sync()
        self._open_tab()

    def _open_tab(self, *_: Any) -> None:
        title = self._menu.value
        try:
            if title not in self._built:
                self._built[title] = pn.panel(self._views[title](self.state))
                self._page.append(self._built[title])
        except Exception as error:
            self.state.notice = describe(error)
        for other, view in self._built.items():
            view.visible = other == title

    def _choose_diagram(self, event: Any) -> None:
        if event.new is not None and event.new <= len(self.state.config.diagrams):
            self.state.diagram = event.new

    def _sync(self, *_: Any) -> None:
        state = self.state
        # The folder that holds an upload means nothing to the user.
        text = re.sub(re.escape(str(state.workspace.uploads)) + r"[/\\]\w+[/\\]", "", state.notice)
        self._notice.param.update(object=sentence(text, "error"), visible=bool(text))
        diagrams = state.config.all_diagrams
        options = {f"{index + 1}. {own.name}": index for index, own in enumerate(diagrams)}
        self._diagram.param.update(options=options, value=state.diagram, visible=len(diagrams) > 1)

    def __panel__(self) -> pn.Row:
        return self._root
