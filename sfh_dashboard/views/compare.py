"""The history of fits, and published histories beside them."""

from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from sfh_dashboard.plots.history import age_edges_gyr
from sfh_dashboard.state.fits import FitRecord
from sfh_dashboard.state.intake import Step, take_comparison
from sfh_dashboard.state.state import State
from sfh_dashboard.text.labels import label
from sfh_dashboard.text.markup import Html, tag
from sfh_dashboard.text.numbers import measurement, quantities
from sfh_dashboard.views.forms.files import FileSurface
from sfh_dashboard.views.history import HistoryView
from sfh_dashboard.views.look import sentence
from sfh_dashboard.views.surface import press

_COLUMNS = ("mass_formed", "tau50_gyr", "tau90_gyr", "mean_mh")


class CompareView(pn.viewable.Viewer):
    """Every fit so far, with what changed and what came of it, over the pinned ones' histories.

    Parameters
    ----------
    state
        The `State` whose fits are listed.
    """

    def __init__(self, state: State) -> None:
        super().__init__()
        plots = pn.Column(HistoryView(state), sizing_mode="stretch_both", min_height=320, max_height=440)
        self._column = pn.Column(
            _Fits(state, margin=(8, 10), css_classes=["comparison"]),
            plots,
            sizing_mode="stretch_both",
            min_height=560,
        )

    def __panel__(self) -> pn.Column:
        return self._column


class _Fits(FileSurface):
    FOLLOWS = ("fits", "result", "pinned", "notice")

    def render(self) -> list[Any]:
        state = self.state
        head = tag(
            "tr",
            (
                tag("th", text)
                for text in ("Fit", "What changed", "Stars", "Deviance", *map(label, _COLUMNS), "")
            ),
        )
        added = (
            self._published(pin)
            for pin in state.pinned
            if pin.attrs.get("fit") not in [one.number for one in state.fits]
        )
        table = tag(
            "table.fits", tag("tbody", head, map(self._fit, state.fits[::-1]), added), style="width:100%"
        )
        about = (
            "Pin a fit to draw it beside the one on show. Compare deviances only for the same stars and bins."
        )
        field = self.file_field(
            "published",
            "Add a published history: zcombine's output, an sfh.ecsv or a result.nc",
            [],
            css="published",
        )
        return [
            tag("div", table, style="max-height:34vh;overflow:auto"),
            tag(
                "div.bar.low",
                tag("div", field, style="width:440px;flex:none"),
                tag("div.field", sentence(about)),
                style="margin-top:8px",
            ),
        ]

    def _fit(self, record: FitRecord) -> Html:
        state, summary = self.state, record.brief.summary
        found = {
            one.key: measurement(one.value, one.interval)
            for one in quantities(record.brief, parameters=False)
        }
        pin = next((pin.attrs["name"] for pin in state.pinned if pin.attrs.get("fit") == record.number), None)
        shown = state.result is not None and state.result.summary == summary
        serious = sum(notice.severity == "serious" for notice in record.brief.notices)
        remarks = {"with systematics": "systematics" in summary, f"{serious} serious": serious}
        buttons = [
            press("Pinned", "unpin", pin, pressed=True) if pin else press("Pin", "pin", record.number),
            press("Go back", "go-back", record.number, disabled=shown and not state.stale),
        ]
        what = [
            "; ".join(record.changes),
            (
                [" ", tag("span.badge" + ".serious" * ("serious" in text), text)]
                for text, raised in remarks.items()
                if raised
            ),
        ]
        cells = [
            f"{summary['n_stars']:,}",
            f"{summary['deviance']:,.1f}",
            *(found.get(key, "–") for key in _COLUMNS),
        ]
        return _row(record.number, what, cells, buttons, shown)

    def _published(self, history: xr.Dataset) -> Html:
        # From the cumulative curve, which is all that some published tables hold.
        formed = np.append(history["cum_sfh"], 0.0)
        taus = np.interp([0.5, 0.9], formed[::-1], age_edges_gyr(history)[::-1])
        values = [measurement(float(value)) for value in (history["mass"].sum(skipna=False), *taus)]
        name = history.attrs["name"]
        return _row("", name, ["", "", *values, ""], press("Remove", "unpin", name), False)

    def read_files(self, target: str, paths: list[str]) -> Step:
        return take_comparison(self.state, paths[0])

    def on_pin(self, number: int) -> None:
        self.state.pin(int(number))

    def on_unpin(self, name: str) -> None:
        self.state.pinned = [pin for pin in self.state.pinned if pin.attrs["name"] != name]

    def on_go_back(self, number: int) -> None:
        self.state.go_back(number)


def _row(number: Any, what: Any, cells: list[Any], buttons: Any, shown: bool) -> Html:
    values = (tag("td", cell) for cell in cells)
    ends = tag("td", tag("div.bar", buttons), style="padding-right:0")
    return tag(
        "tr" + ".shown" * shown,
        tag("td", number, style="padding-left:6px"),
        tag("td.what", what),
        values,
        ends,
    )
