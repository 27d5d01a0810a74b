"""The star formation rate, the cumulative history and the metallicity, on one time axis."""

from typing import Any

import numpy as np
import panel as pn
import xarray as xr
from bokeh import models
from bokeh.events import SelectionGeometry

from sfh_dashboard.plots.history import TITLES, age_edges_gyr, bands, outline, upper_limits, value_range
from sfh_dashboard.plots.style import BLACK, BLUE, RED, SERIES, band_shapes, label, literal, plain_ticks
from sfh_dashboard.state.state import State
from sfh_dashboard.views.live import FigureRow, make_figure
from sfh_dashboard.views.selections import selected_supply
from sfh_lib.arrays import Floats


class HistoryView(pn.viewable.Viewer):
    """The fit with its 68% bands, beside any truth and pinned histories. A drag selects ages."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._extent: tuple[float, float] | None = None
        self._time = models.Range1d(13.7, 0)
        self._lines = {name: _source("xs", "ys", "color", "label", "dash") for name in TITLES}
        self._bands = {name: _source("xs", "ys", "color", "alpha") for name in TITLES}
        self._bins = _source("left", "right", "ages", *TITLES)
        self._limits = _source("x", "y")
        self._supply = _source("left", "right", "bottom", "top", "alpha")
        self._shades: list[Any] = []
        self._figures = {name: self._figure(name) for name in TITLES}
        self._figures["sfr"].scatter(
            "x", "y", source=self._limits, marker="inverted_triangle", size=5, color=BLUE, alpha=0.6
        )
        self._row = FigureRow(list(self._figures.values()))
        for draw, names in (
            (self._draw, ["result", "pinned", "log_time", "region", "diagram", "preview"]),
            (self._shade, ["age_range", "log_time"]),
            (self._zoom_out, ["reset_zoom"]),
        ):
            state.param.watch(lambda *_, draw=draw: self._row.redraw(draw), names)
            draw()

    def _figure(self, name: str) -> Any:
        plot = make_figure(name, TITLES[name], x_range=self._time, y_axis_label=label(name))
        plot.yaxis.formatter = plain_ticks()
        plot.ygrid.grid_line_color = "#eceff2"
        if name == "mh":
            plot.quad(
                "left",
                "right",
                "top",
                "bottom",
                source=self._supply,
                fill_color=RED,
                fill_alpha="alpha",
                line_color=None,
                name="supply",
            )
        plot.patches(
            "xs", "ys", source=self._bands[name], fill_color="color", fill_alpha="alpha", line_color=None
        )
        legend = {"legend_field": "label"} if name == "cum_sfh" else {}
        plot.multi_line(
            "xs", "ys", source=self._lines[name], line_color="color", line_dash="dash", line_width=2, **legend
        )
        if legend:
            plot.legend.update(
                location="bottom_right", label_text_font_size="11px", padding=4, margin=4, spacing=0
            )
        strips = plot.vstrip(x0="left", x1="right", source=self._bins, fill_alpha=0, line_alpha=0)
        hover = models.HoverTool(
            renderers=[strips],
            tooltips=[("age", "@ages"), (label(name), f"@{name}")],
            point_policy="follow_mouse",
        )
        select, wheel = (
            models.BoxSelectTool(dimensions="width", renderers=[]),
            models.WheelZoomTool(dimensions="width"),
        )
        plot.add_tools(select, wheel, hover)
        plot.toolbar.update(active_drag=select, active_scroll=wheel)
        plot.on_event(SelectionGeometry, self._selected)
        self._shades.append(
            models.BoxAnnotation(fill_color="#f0e442", fill_alpha=0.25, left=0, right=0, visible=False)
        )
        plot.add_layout(self._shades[-1])
        return plot

    def _along(self, age_gyr: Floats) -> Floats:
        """Where ages lie on the time axis."""
        return 9 + np.log10(np.maximum(age_gyr, 1e-4)) if self._state.log_time else age_gyr

    def _edges(self, history: xr.Dataset | xr.DataArray) -> Floats:
        return self._along(age_edges_gyr(history))

    def _draw(self) -> None:
        state, result = self._state, self._state.result
        series = [
            (pin, pin.attrs["name"], color, "solid") for pin, color in zip(state.pinned, SERIES, strict=False)
        ]
        if result is not None:
            series.append((result.sfh, "This fit", BLUE, "solid"))
            if result.truth is not None:
                series.append((result.truth, "Truth", BLACK, "dashed"))
        for name, plot in self._figures.items():
            lines, shapes, curves, spans = [], [], [], []
            for history, title, color, dash in series:
                ages, values = outline(history, name, "")
                curves.append((ages, values))
                lines.append((self._along(ages), values, color, literal(title), dash))
                if f"{name}_lo" not in history:
                    continue
                systematics = result.systematics if result is not None and history is result.sfh else None
                for kind, _, (ages, *edges) in bands(history, name, systematics):
                    spans.append((ages, *edges))
                    alpha = 0.25 if kind == "Random" else 0.1
                    shapes += [(*shape, color, alpha) for shape in band_shapes(self._along(ages), *edges)]
            _fill(self._lines[name], lines)
            _fill(self._bands[name], shapes)
            low, high = value_range(name, curves, spans, state.log_time)
            plot.y_range.update(start=low, end=high)
            plot.xaxis.axis_label = "log (lookback time / yr)" if state.log_time else "Lookback time (Gyr)"
        if result is not None:
            self._draw_bins(result.sfh)
            self._draw_supply()
        if series:
            times = np.concatenate([self._edges(history) for history, *_ in series])
            extent = (float(times.max()), float(times.min()) if state.log_time else 0.0)
            if extent != self._extent:
                self._extent = extent
                self._zoom_out()

    def _draw_bins(self, sfh: xr.Dataset) -> None:
        edges = self._edges(sfh)
        ages = zip(10 ** (sfh["log_age"].values - 9), 10 ** (sfh["log_age_old"].values - 9), strict=True)
        self._bins.data = {
            "left": edges[:-1],
            "right": edges[1:],
            "ages": [f"{young:.3g} to {old:.3g} Gyr" for young, old in ages],
        } | {
            name: list(map(_quote, *(sfh[name + end].values for end in ("", "_lo", "_hi"))))
            for name in TITLES
        }
        ages_gyr, limits = upper_limits(sfh)
        self._limits.data = {"x": self._along(ages_gyr), "y": limits}

    def _draw_supply(self) -> None:
        supply, plot = selected_supply(self._state), self._figures["mh"]
        plot.title.text = TITLES["mh"] + ("" if supply is None else ", and the region's sources")
        if supply is None or not supply.max() > 0:
            _fill(self._supply, [])
            return
        edges, nodes = self._edges(self._state.result.model_by_age()), supply["mh"].values
        half = np.gradient(nodes) / 2 if nodes.size > 1 else np.array([0.05])
        share = supply.values / supply.values.max()
        age, node = np.nonzero(share > 0.005)
        bottom, top = (nodes - half)[node], (nodes + half)[node]
        self._supply.data = {
            "left": edges[age],
            "right": edges[age + 1],
            "bottom": bottom,
            "top": top,
            "alpha": 0.9 * np.sqrt(share[age, node]),
        }
        plot.y_range.update(start=min(plot.y_range.start, bottom.min()), end=max(plot.y_range.end, top.max()))

    def _zoom_out(self) -> None:
        if self._extent is not None:
            self._time.update(start=self._extent[0], end=self._extent[1])

    def _shade(self) -> None:
        ages = self._state.age_range
        for shade in self._shades:
            shade.visible = ages is not None
            if ages is not None:
                left, right = self._along(np.array(ages))
                shade.update(left=float(left), right=float(right))

    def _selected(self, event: Any) -> None:
        if event.final:
            ends = np.sort([event.geometry["x0"], event.geometry["x1"]])
            self._state.age_range = tuple(
                map(float, 10 ** (ends - 9) if self._state.log_time else np.maximum(ends, 0))
            )

    def __panel__(self) -> FigureRow:
        return self._row


def _source(*columns: str) -> Any:
    return models.ColumnDataSource({column: [] for column in columns})


def _fill(source: Any, rows: list[tuple[Any, ...]]) -> None:
    source.data = {column: [row[place] for row in rows] for place, column in enumerate(source.data)}


def _quote(value: float, low: float, high: float) -> str:
    if not np.isfinite(value):
        return "none formed"
    return f"{value:.3g}" + (f" ({low:.3g} to {high:.3g})" if np.isfinite(low) else "")
