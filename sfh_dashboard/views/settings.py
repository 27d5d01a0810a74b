"""All the settings, in the order of the work."""

from typing import Any

import panel as pn

from sfh_dashboard.state.intake import take_run
from sfh_dashboard.state.state import State
from sfh_dashboard.views.columns import ColumnPicker
from sfh_dashboard.views.files import FileChooser
from sfh_dashboard.views.forms import TableForm
from sfh_dashboard.views.look import button, fold, sentence, text_pane
from sfh_lib.errors import InputError
from sfh_lib.settings.run import RunConfig

SECTIONS = {
    "photometry": "1. Stars",
    "noise": "2. Completeness and errors",
    "population": "3. Distance and population",
    "hess": "4. Diagram and bins",
    "isochrones": "5. Isochrones",
    "metallicity": "6. Metallicity",
    "background": "7. Background",
    "uncertainty": "8. Uncertainties",
    "simulate": "Mock galaxy",
}
_OPENED = ("photometry", "noise", "population")
_FOLDED = {"photometry": ("filters", "columns"), "noise": ("kernel",)}


class SettingsView(pn.viewable.Viewer):
    """A section for each table of the run file."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._column = pn.Column(
            fold("Run: open, name, joint diagrams", lambda: [RunForm(state)]),
            *(self._section(table, title) for table, title in SECTIONS.items()),
            sizing_mode="stretch_width",
        )

    def _section(self, table: str, title: str) -> pn.Card:
        def build() -> list[Any]:
            picker = ColumnPicker(self._state) if table == "photometry" else None
            return [TableForm(self._state, table, _FOLDED.get(table, ()), picker)]

        return fold(title, build, opened=table in _OPENED)

    def __panel__(self) -> pn.Column:
        return self._column


class RunForm(pn.viewable.Viewer):
    """What belongs to no table: opening a run, its name, and the diagrams that are fitted together."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        wide = {"sizing_mode": "stretch_width", "margin": (3, 10)}
        opener = FileChooser(
            state,
            "Open a run file or result.nc",
            "An uploaded run file finds its inputs among the files uploaded before it, by name.",
            take=lambda paths: take_run(state, paths[0]),
            css_class="open-run",
        )
        self._name = pn.widgets.TextInput(
            label="Name", description="Of the object, or of this diagram.", **wide
        )
        self._scale = pn.widgets.TextInput(
            label="Scale",
            description="The mass that this diagram covers over that of the first, or `fit`.",
            **wide,
        )
        self._name.param.watch(lambda event: self._set("name", event.new), "value")
        self._scale.param.watch(lambda event: self._set("scale", event.new), "value")
        self._remove = button(label="Remove this diagram", action=self._remove_diagram, **wide)
        self._column = pn.Column(
            opener,
            self._name,
            self._scale,
            button(label="Add a diagram to fit jointly", action=self._add_diagram, **wide),
            self._remove,
            text_pane(sentence("Sections 1, 2, 4 and 7 belong to the diagram chosen at the top.")),
            button(label="Clear all settings", action=lambda: state.configure(RunConfig()), **wide),
            sizing_mode="stretch_width",
            margin=(0, 0, 6, 0),
        )
        state.param.watch(self._sync, ["config", "diagram"])
        self._sync()

    def _sync(self, *_: Any) -> None:
        own = self._state.shown_settings
        self._name.value, self._scale.value = own.name, str(own.scale)
        self._scale.visible = self._remove.visible = self._state.diagram > 0

    def _set(self, key: str, text: str) -> None:
        state = self._state
        if text == str(getattr(state.shown_settings, key)):
            return
        try:
            value = float(text) if key == "scale" and text.replace(".", "", 1).isdecimal() else text
            state.update({state.key(key): value})
        except InputError as error:
            state.notice = str(error)
            self._sync()

    def _add_diagram(self) -> None:
        others = [own.to_dict() for own in self._state.config.diagrams]
        self._state.update({"diagrams": [*others, {"name": f"Diagram {len(others) + 2}"}]})
        self._state.diagram = len(others) + 1

    def _remove_diagram(self) -> None:
        others = [own.to_dict() for own in self._state.config.diagrams]
        del others[self._state.diagram - 1]
        self._state.update({"diagrams": others})

    def __panel__(self) -> pn.Column:
        return self._column
