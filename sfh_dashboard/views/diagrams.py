"""The observed, model, residual and significance diagrams, with masks and selections."""

from typing import Any

import numpy as np
import panel as pn
from bokeh import models, palettes
from bokeh.events import SelectionGeometry

from sfh_dashboard.plots.hess import TITLES, colour_limits
from sfh_dashboard.plots.style import BLACK, RED, SERIES, literal
from sfh_dashboard.state.state import State
from sfh_dashboard.views.live import FigureRow, make_figure
from sfh_dashboard.views.look import button, reveal
from sfh_dashboard.views.overlay import Overlay
from sfh_dashboard.views.selections import selected_model
from sfh_lib.arrays import Floats, Ints

_MODES = ("Pan", "Select region", "Draw mask", "Edit masks")
_TRACK_COLORS = (RED, BLACK, *SERIES)
_LEAST_MODEL = 0.05  # stars in a bin, below which it is left white as an empty observed bin is
_MAX_CORNERS = 24


class DiagramsView(pn.viewable.Viewer):
    """Four Hess diagrams that zoom together, under the buttons that choose what a drag does."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._overlay = state, Overlay(state)
        self._extent: tuple[float, ...] | None = None
        self._images = models.ColumnDataSource(_no_images())
        self._masks = models.ColumnDataSource({"xs": [], "ys": []})
        self._outlines = models.ColumnDataSource({"xs": [], "ys": [], "color": []})
        self._tracks = models.ColumnDataSource({"xs": [], "ys": [], "color": [], "label": []})
        counts = models.LogColorMapper(
            palette=palettes.interp_palette(palettes.YlGnBu9[::-1], 256), low=0.1, high=10, nan_color="white"
        )
        self._mappers = {"observed": counts, "model": counts} | {
            name: models.LinearColorMapper(
                palette=palettes.interp_palette(palettes.RdBu11, 255), low=-5, high=5, nan_color="white"
            )
            for name in ("residual", "significance")
        }
        self._x, self._y = models.Range1d(0, 1), models.Range1d(1, 0)
        self._figures = {name: self._figure(name) for name in TITLES}
        self._row = FigureRow(list(self._figures.values()))
        self._masks.on_change("data", self._masks_edited)

        self.mode = pn.widgets.RadioButtonGroup(options=list(_MODES), margin=(0, 10), align="center")
        self.mode.param.watch(lambda _: self._row.redraw(self._choose_tool), "value")
        self._clear = button(
            label="Clear masks", action=lambda: self._set_masks([]), margin=(0, 4), align="center"
        )
        home = button(
            label="Reset zoom",
            action=lambda: state.param.trigger("reset_zoom"),
            margin=(0, 4),
            align="center",
        )
        isochrones = pn.widgets.Toggle.from_param(self._overlay.param.shown, margin=(0, 4), align="center")
        self.buttons = pn.Row(
            self.mode, home, isochrones, self._clear, sizing_mode="stretch_width", margin=(4, 0)
        )
        self._column = pn.Column(self.buttons, self._overlay, self._row, sizing_mode="stretch_both")

        for draw, names in (
            (self._draw, ["result", "preview", "diagram", "age_range"]),
            (self._draw_shapes, ["config", "diagram", "region"]),
            (self._zoom_out, ["reset_zoom"]),
        ):
            state.param.watch(lambda *_, draw=draw: self._row.redraw(draw), names)
            draw()
        self._overlay.param.watch(lambda _: self._row.redraw(self._draw_tracks), "tracks")

    def _figure(self, name: str) -> Any:
        plot = make_figure(name, TITLES[name], x_range=self._x, y_range=self._y)
        plot.xaxis.ticker.desired_num_ticks = 5
        place = {"x": "x", "y": "y", "dw": "dw", "dh": "dh", "source": self._images}
        image = plot.image(
            image=f"{name}_image" if name in ("observed", "model") else name,
            color_mapper=self._mappers[name],
            **place,
        )
        veil = models.LinearColorMapper(palette=["#8c8c8c"], low=0, high=1, nan_color=(0, 0, 0, 0))
        plot.image(image="masked", color_mapper=veil, global_alpha=0.7, **place)
        bar = models.ColorBar(
            color_mapper=self._mappers[name], height=8, padding=2, margin=0, major_label_text_font_size="10px"
        )
        if name in ("observed", "model"):
            bar.update(
                ticker=models.FixedTicker(ticks=[10**power for power in range(8)]),
                formatter=models.NumeralTickFormatter(format="0a"),
            )
        plot.add_layout(bar, "below")
        plot.multi_line("xs", "ys", source=self._tracks, line_color="white", line_width=3.5, line_alpha=0.7)
        legend = {"legend_field": "label"} if name == "model" else {}
        plot.multi_line("xs", "ys", source=self._tracks, line_color="color", line_width=1.8, **legend)
        if legend:
            plot.legend.update(
                visible=False,
                location="top_left",
                label_text_font_size="10px",
                padding=3,
                margin=3,
                spacing=0,
                glyph_width=12,
            )
        plot.patches("xs", "ys", source=self._outlines, fill_color=None, line_color="color", line_width=2)
        masks = plot.patches(
            "xs", "ys", source=self._masks, fill_color="black", fill_alpha=0.05, line_color="black"
        )
        masks.selection_glyph = models.Patches(fill_color=RED, fill_alpha=0.4, line_color=RED)
        drags = (
            models.PanTool(),
            models.BoxSelectTool(renderers=[]),
            models.LassoSelectTool(renderers=[], continuous=False),
            models.PolyDrawTool(renderers=[masks]),
        )
        tips = [("colour, magnitude", "$x{0.00}, $y{0.00}"), ("observed", "@observed{0,0}")]
        tips += [(key, f"@{key}{{0,0.00}}") for key in ("model", "residual", "significance")]
        wheel = models.WheelZoomTool()
        plot.add_tools(*drags, wheel, models.HoverTool(renderers=[image], tooltips=tips))
        plot.toolbar.update(active_scroll=wheel, active_drag=drags[0], active_multi=None)
        plot.on_event(SelectionGeometry, self._selected)
        # Changing `toolbar.active_drag` on a live figure can leave no tool active, so the browser switches.
        switch = "for (const tool of drags) tool.active = false; drags[cb_obj.tags[0]].active = true"
        plot.js_on_change("tags", models.CustomJS(args={"drags": list(drags)}, code=switch))
        return plot

    def _choose_tool(self) -> None:
        for plot in self._figures.values():
            plot.tags = [_MODES.index(self.mode.value)]

    def _draw(self) -> None:
        diagram = self._state.shown
        if diagram is None:
            self._images.data = _no_images()
            return
        blank = np.full(diagram["observed"].shape, np.nan)
        layers = {name: diagram[name].values if name in diagram else blank for name in TITLES}
        chosen, used = selected_model(self._state), diagram["used"].values
        model = layers["model"] if chosen is None else chosen.sum("log_age").values
        layers |= {
            "observed_image": np.where(layers["observed"] > 0, layers["observed"], np.nan),
            "model_image": np.where(model > _LEAST_MODEL, model, np.nan),
            "masked": np.where(used, np.nan, 1.0),
        }
        x, y = diagram["color_edges"].values, diagram["magnitude_edges"].values
        pixels = np.ix_(_pixels(y), _pixels(x))
        frame = {"x": [x[0]], "y": [y[0]], "dw": [x[-1] - x[0]], "dh": [y[-1] - y[0]]}
        self._images.data = frame | {
            name: [layer[pixels].astype(np.float32)] for name, layer in layers.items()
        }
        for name in TITLES.keys() & diagram.keys():
            low, high = colour_limits(diagram, name)
            self._mappers[name].update(low=low, high=high)
        for name, plot in self._figures.items():
            plot.title.text = TITLES[name] if name in diagram else f"{name.capitalize()}: waiting for a fit"
            plot.xaxis.axis_label = literal(f"{diagram.attrs['color_label']} (mag)")
        self._figures["observed"].yaxis.axis_label = literal(f"{diagram.attrs['magnitude_label']} (mag)")
        if chosen is not None:
            self._figures["model"].title.text = "Model: selected ages only"
        extent = tuple(map(float, (x[0], x[-1], y[-1], y[0])))
        if extent != self._extent:
            self._extent = extent
            self._zoom_out()

    def _zoom_out(self) -> None:
        if self._extent is not None:
            self._x.update(start=self._extent[0], end=self._extent[1])
            self._y.update(start=self._extent[2], end=self._extent[3])

    def _draw_shapes(self) -> None:
        hess, region = self._state.shown_settings.hess, self._state.region
        if self._drawn_masks() != _rounded(hess.exclude):
            self._masks.data = _columns(hess.exclude)
        reveal(self._clear, bool(hess.exclude))
        outlines, colors = list(hess.include), ["black"] * len(hess.include)
        if region is not None:
            x0, y0, x1, y1 = region
            outlines.append([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
            colors.append(RED)
        self._outlines.data = _columns(outlines) | {"color": colors}

    def _draw_tracks(self) -> None:
        tracks = self._overlay.tracks
        self._figures["model"].legend.visible = bool(tracks)
        labels, ys, xs = ([track[part] for track in tracks] for part in range(3))
        self._tracks.data = {"xs": xs, "ys": ys, "label": labels, "color": list(_TRACK_COLORS[: len(tracks)])}

    def _selected(self, event: Any) -> None:
        shape = event.geometry
        if not event.final:
            return
        if shape["type"] == "rect":
            self._state.region = tuple(shape[key] for key in ("x0", "y0", "x1", "y1"))
        elif shape["type"] == "poly" and len(shape["x"]) >= 3:
            corners = np.column_stack([shape["x"], shape["y"]])
            corners = corners[:: -(-len(corners) // _MAX_CORNERS)]
            self._set_masks([*self._state.shown_settings.hess.exclude, *_rounded([corners])])

    def _drawn_masks(self) -> list[list[list[float]]]:
        data = self._masks.data
        return _rounded(
            [list(zip(xs, ys, strict=True)) for xs, ys in zip(data["xs"], data["ys"], strict=True)]
        )

    def _masks_edited(self, attr: str, old: Any, new: Any) -> None:
        masks = [mask for mask in self._drawn_masks() if len(mask) >= 3]
        if masks != _rounded(self._state.shown_settings.hess.exclude):
            self._set_masks(masks)

    def _set_masks(self, masks: list[Any]) -> None:
        state = self._state
        state.update(
            {state.key("hess.exclude"): masks}, fit=state.config.population.distance_modulus is not None
        )

    def __panel__(self) -> pn.Column:
        return self._column


def _no_images() -> dict[str, list[Any]]:
    return {name: [] for name in ("x", "y", "dw", "dh", "observed_image", "model_image", "masked", *TITLES)}


def _pixels(edges: Floats) -> Ints:
    """The bin under each pixel of an image, whose pixels are even though the bins may not be."""
    widths = np.diff(edges)
    count = widths.size if np.allclose(widths, widths[0], rtol=1e-3) else max(500, 2 * widths.size)
    return np.searchsorted(edges, edges[0] + (np.arange(count) + 0.5) / count * np.ptp(edges)) - 1


def _rounded(polygons: list[Any]) -> list[list[list[float]]]:
    return [[[round(float(x), 4), round(float(y), 4)] for x, y in polygon] for polygon in polygons]


def _columns(polygons: list[Any]) -> dict[str, list[Any]]:
    return {
        name: [[corner[axis] for corner in polygon] for polygon in polygons]
        for axis, name in enumerate(("xs", "ys"))
    }
