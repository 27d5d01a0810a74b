"""Pinned fits and published histories, beside the present fit."""

import html
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from sfh_dashboard.plots.history import age_edges_gyr
from sfh_dashboard.state.intake import take_comparison
from sfh_dashboard.state.state import State
from sfh_dashboard.views.files import FileChooser
from sfh_dashboard.views.headline import measurement
from sfh_dashboard.views.history import HistoryView
from sfh_dashboard.views.look import LINE, sentence, text_pane


class CompareView(pn.viewable.Viewer):
    """The histories together, in plots and in numbers."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        published = FileChooser(
            state,
            "Add a published history or a result.nc",
            "MATCH's zcombine output, an sfh.ecsv, or a saved fit.",
            take=lambda paths: take_comparison(state, paths[0]),
            css_class="published",
        )
        self._table = text_pane(margin=10, css_classes=["comparison"])
        top = pn.Row(pn.Column(published, width=320), self._table, sizing_mode="stretch_width", margin=(6, 0))
        self._column = pn.Column(top, HistoryView(state), sizing_mode="stretch_both", max_height=600)
        state.param.watch(self._sync, ["result", "pinned"])
        self._sync()

    def _sync(self, *_: Any) -> None:
        state = self._state
        histories = [state.result.sfh.assign_attrs(name="This fit")] if state.result else []
        rows = [["", "Mass formed (M☉)", "τ50 (Gyr)", "τ90 (Gyr)"], *map(_row, histories + state.pinned)]
        cell = f'<td style="padding:3px 14px;border-bottom:1px solid {LINE}">{{}}</td>'
        table = "".join(f"<tr>{''.join(map(cell.format, row))}</tr>" for row in rows)
        advice = (
            "" if state.pinned else sentence("Pin this fit, change a setting and fit again; or add a file.")
        )
        self._table.object = f'<table style="border-collapse:collapse">{table}</table>{advice}'

    def __panel__(self) -> pn.Column:
        return self._column


def _row(history: xr.Dataset) -> list[str]:
    # From the cumulative curve, which is all that some published tables hold.
    age_gyr = age_edges_gyr(history)
    formed = np.append(history["cum_sfh"], 0.0)
    taus = np.interp([0.5, 0.9], formed[::-1], age_gyr[::-1])
    mass = float(history["mass"].sum(skipna=False))
    return [html.escape(history.attrs["name"]), *(measurement(float(value), None) for value in (mass, *taus))]
