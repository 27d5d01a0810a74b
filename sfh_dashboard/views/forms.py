"""A form for any table of the run file, made from the table's own parameters."""

from typing import Any

import panel as pn
import param

from sfh_dashboard.state.intake import take_file
from sfh_dashboard.state.state import State
from sfh_dashboard.views.files import FileChooser
from sfh_dashboard.views.look import fold, sentence, text_pane
from sfh_dashboard.views.notation import from_text, is_plain_list, to_text
from sfh_lib.errors import InputError
from sfh_lib.population.imf import NAMED_IMFS
from sfh_lib.population.metallicity import RELATIONS
from sfh_lib.settings.base import RARE, File, Files, Grid
from sfh_lib.settings.run import Diagram, RunConfig

# Settings that are checked by a registry, and so do not list their own choices.
_CHOICES = {"metallicity.model": [*RELATIONS, "free", "single"]}
_SUGGESTIONS = {"population.imf": list(NAMED_IMFS)}


class Field(pn.viewable.Viewer):
    """One setting's widget. It follows the state, and a refused value is put back with the reason."""

    def __init__(self, state: State, table: str, key: str) -> None:
        super().__init__()
        self._state, self._table, self._key = state, table, key
        self._setting = f"{table}.{key}"
        self._parameter = parameter = RunConfig.TABLES[table].param[key]
        self._syncing = False
        self._error = text_pane(visible=False)
        label, help_text = parameter.label, f"{parameter.doc or ''} (`{self._setting}`)"
        if isinstance(parameter, File | Files):
            self.widget: Any = FileChooser(
                state,
                label,
                help_text,
                take=lambda paths: take_file(state, self._setting, paths),
                clear=lambda: self._apply(None),
                many=isinstance(parameter, Files),
                css_class=f"{table}-{key}",
            )
        else:
            self.widget = self._make(label, help_text)
            self.widget.param.watch(self._edited, "value")
        state.param.watch(self._sync, ["config", "diagram"])
        self._sync()

    def _make(self, label: str, help_text: str) -> pn.widgets.Widget:
        parameter, widgets = self._parameter, pn.widgets
        plain = {
            "label": label,
            "sizing_mode": "stretch_width",
            "margin": (3, 10),
            "css_classes": [f"{self._table}-{self._key}"],
        }
        common = plain | {"description": help_text}
        if isinstance(parameter, param.Boolean):
            return widgets.Checkbox(**plain | {"label": (parameter.doc or label).replace("`", "")})
        if isinstance(parameter, param.ListSelector):
            return widgets.MultiChoice(options=list(parameter.objects), placeholder="nothing", **common)
        if isinstance(parameter, param.Selector) or self._setting in _CHOICES:
            return widgets.Select(options=_CHOICES.get(self._setting) or list(parameter.objects), **common)
        if isinstance(parameter, param.Integer):
            return widgets.IntInput(**common)
        if isinstance(parameter, param.Number) and parameter.default is None:
            return widgets.TextInput(placeholder="not set", **common)  # a FloatInput would show NaN
        if isinstance(parameter, param.Number):
            return widgets.FloatInput(step=parameter.step or 0.01, **common)
        if self._setting in _SUGGESTIONS:
            options = _SUGGESTIONS[self._setting]
            return widgets.AutocompleteInput(options=options, restrict=False, min_characters=0, **common)
        if isinstance(parameter, Grid):
            return widgets.TextInput(placeholder="automatic, or: START to STOP by STEP", **common)
        if is_plain_list(parameter) or isinstance(parameter, param.String):
            return widgets.TextInput(placeholder="not set", **common)
        hint = "key = value, one a line" if isinstance(parameter, param.Dict) else "as in the run file"
        return widgets.TextAreaInput(
            placeholder=hint, rows=2, max_length=100_000, resizable="height", **common
        )

    @property
    def _textual(self) -> bool:
        kinds = (pn.widgets.TextInput, pn.widgets.TextAreaInput, pn.widgets.AutocompleteInput)
        return isinstance(self.widget, kinds)

    def _sync(self, *_: Any) -> None:
        state = self._state
        owner = state.shown_settings if self._table in Diagram.TABLES else state.config
        value = getattr(getattr(owner, self._table), self._key)
        if isinstance(self.widget, FileChooser):
            self.widget.show(value)
            return
        self._syncing = True
        try:
            if isinstance(self.widget, pn.widgets.Select) and value not in self.widget.options:
                self.widget.options = [*self.widget.options, value]
            if isinstance(self.widget, pn.widgets.AutocompleteInput):
                self.widget.value = to_text(self._parameter, value, one_line=True)
            else:
                self.widget.value = to_text(self._parameter, value) if self._textual else value
        finally:
            self._syncing = False

    def _edited(self, event: Any) -> None:
        if not self._syncing:
            self._apply(event.new)

    def _apply(self, value: Any) -> None:
        state, message = self._state, ""
        try:
            value = from_text(self._parameter, value or "") if self._textual else value
            state.update(
                {state.key(self._setting) if self._table in Diagram.TABLES else self._setting: value}
            )
        except InputError as error:
            message = f"Not changed. {error}"
            self._sync()
        self._error.param.update(object=sentence(message, "error"), visible=bool(message))

    def __panel__(self) -> pn.Column:
        return pn.Column(self.widget, self._error, sizing_mode="stretch_width")


class TableForm(pn.viewable.Viewer):
    """Every setting of one table, with the rare ones, and any named in `folded`, under "More"."""

    def __init__(self, state: State, table: str, folded: tuple[str, ...] = (), after: Any = None) -> None:
        super().__init__()
        settings = RunConfig.TABLES[table]
        keys = settings.keys()
        rare = [key for key in keys if key in folded or (settings.param[key].precedence or 0) >= RARE]
        items: list[Any] = [Field(state, table, key) for key in keys if key not in rare]
        if after is not None:
            items.append(after)
        if rare:
            items.append(fold("More", lambda: [Field(state, table, key) for key in rare], minor=True))
        self._column = pn.Column(*items, sizing_mode="stretch_width", margin=(0, 0, 6, 0))

    def __panel__(self) -> pn.Column:
        return self._column
