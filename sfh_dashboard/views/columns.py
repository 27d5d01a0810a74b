"""Which column of the photometry is which filter of the isochrones."""

from typing import Any

import panel as pn

from sfh_dashboard.state.intake import rename_filters
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import sentence, text_pane
from sfh_lib.errors import InputError
from sfh_lib.isochrones.library import describe_isochrones, library_filters
from sfh_lib.pipeline.reading import guess_photometry
from sfh_lib.runtime import Monitor

_ROWS = ("Bluest", "Redder", "Third")
_NONE = "none"


class ColumnPicker(pn.viewable.Viewer):
    """The guessed columns and filters, to be confirmed or changed."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._job = state, state.new_job()
        self._source: Any = None
        self._guess: dict[str, Any] = {}
        self._known: list[str] = []
        self._syncing = False
        look = {"sizing_mode": "stretch_width", "margin": (3, 4)}
        self._columns = [pn.widgets.Select(label=f"{row} column", **look) for row in _ROWS]
        self._filters = [pn.widgets.Select(label=f"{row} filter", **look) for row in _ROWS]
        for widget in (*self._columns, *self._filters):
            widget.param.watch(self._edited, "value")
        self._note = text_pane()
        self._rows = [
            pn.Row(*pair, margin=(0, 6), sizing_mode="stretch_width")
            for pair in zip(self._columns, self._filters, strict=True)
        ]
        self._column = pn.Column(*self._rows, self._note, sizing_mode="stretch_width", visible=False)
        state.param.watch(self._follow, ["config", "diagram"])
        self._follow()

    def _follow(self, *_: Any) -> None:
        photometry, isochrones = self._state.shown_settings.photometry, self._state.config.isochrones
        source = (photometry.file, isochrones.library, isochrones.files)
        if source == self._source:
            self._sync()
            return
        self._source = source
        self._column.visible = False

        def look(_: Monitor) -> tuple[dict[str, Any], list[str]]:
            files = isochrones.files
            known = describe_isochrones(files)["filters"] if files else library_filters(isochrones.library)
            return guess_photometry(photometry.file), list(known)

        if photometry.file:
            self._job.start(look, self._found)
        else:
            self._job.cancel()

    def _found(self, answer: tuple[dict[str, Any], list[str]]) -> None:
        self._guess, self._known = answer
        self._sync()
        self._column.visible = True

    def _sync(self) -> None:
        photometry = self._state.shown_settings.photometry
        names = list(self._guess.get("all_columns", []))
        given = photometry.columns or self._guess.get("columns", [])
        columns = [names[one - 1] if isinstance(one, int) and 0 < one <= len(names) else one for one in given]
        self._syncing = True
        try:
            for widgets, chosen, choices in (
                (self._columns, columns, names),
                (self._filters, photometry.filters, self._known),
            ):
                for row, widget in enumerate(widgets):
                    value = chosen[row] if row < min(len(chosen), max(2, len(photometry.filters))) else _NONE
                    options = dict.fromkeys(
                        [*([_NONE] if row == 2 else []), *([] if value in choices else [value]), *choices]
                    )
                    widget.param.update(options=list(options), value=value)
        finally:
            self._syncing = False
        self._rows[2].visible = len(names) > 2
        unknown = [name for name in photometry.filters if name not in self._known]
        advice = f"The isochrones have no filter called {' or '.join(unknown)}. Choose from the lists."
        self._note.object = sentence(advice, "warning") if unknown else ""

    def _edited(self, _: Any) -> None:
        if self._syncing:
            return
        pairs = [
            (column.value, name.value) for column, name in zip(self._columns, self._filters, strict=True)
        ]
        if pairs[2].count(_NONE) == 1 and len(self._state.shown_settings.photometry.filters) < 3:
            return  # the third row is half filled in
        chosen = [pair for row, pair in enumerate(pairs) if row < 2 or _NONE not in pair]
        columns = [column for column, _ in chosen]
        if _NONE in columns:
            return
        try:
            rename_filters(self._state, [name for _, name in chosen], columns)
        except InputError as error:
            self._state.notice = str(error)

    def __panel__(self) -> pn.Column:
        return self._column
