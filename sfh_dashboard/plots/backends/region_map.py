"""The map of a field's regions. Its controls work in the browser, so the report and the dashboard share it."""

import numpy as np
from bokeh import models, palettes
from bokeh.layouts import column, row

from sfh_dashboard.plots.backends.bokeh import plain_figure
from sfh_dashboard.plots.regions import map_layers
from sfh_dashboard.plots.style import RED, literal
from sfh_dashboard.text.labels import name_of
from sfh_lib.campaigns.regions.fits import PROFILED, RegionFits
from sfh_lib.io.positions import Plane, PositionColumns

_FRAME = 380  # pixels, both ways, so that the sky keeps its shape
_SFR = "SFR per area"
_RECOLOUR = """
const rate = choice.options.indexOf(choice.value), last = choice.options.length - 1
const layer = layers[rate == last ? last + Math.round(slider.value) : rate]
slider.disabled = rate != last
source.data.value = layer.values.map(value => value ?? NaN)
source.data.reading = layer.readings
mapper.setv({low: layer.limits[0], high: layer.limits[1]})
title.text = layer.title
source.change.emit()
"""


def sky_labels(columns: PositionColumns, plane: Plane) -> tuple[str, str]:
    """The labels of a map's axes: offsets on the sky, or else the columns themselves."""
    if plane.on_sky:
        return f"East of RA {plane.center[0]:.5f}° (arcsec)", f"North of Dec {plane.center[1]:+.5f}° (arcsec)"
    first, second = (key if isinstance(key, str) else f"Column {key}" for key in columns.keys)
    return first, second


class RegionMap:
    """Regions coloured by a chosen quantity, with east to the left.

    Attributes
    ----------
    layout
        The Bokeh figure under its controls.
    source
        A row for each region. A click selects one.
    """

    def __init__(self, fits: RegionFits) -> None:
        layers, places = map_layers(fits), [one.place for one in fits.regions]
        origin = np.zeros(2) if fits.plane.on_sky else np.array(fits.plane.center)
        shapes = [[[np.array(line) + origin for line in part] for part in place.outline] for place in places]
        points = np.concatenate(
            [line for shape in shapes for part in shape for line in part] or [origin[None]]
        )
        middle, half = (
            (points.min(axis=0) + points.max(axis=0)) / 2,
            0.52 * np.ptp(points, axis=0).max() or 1.0,
        )
        east = -1 if fits.plane.on_sky else 1
        x_label, y_label = sky_labels(fits.columns, fits.plane)
        plot = plain_figure(
            "region_map",
            layers[0].title,
            x_range=models.Range1d(middle[0] - east * half, middle[0] + east * half),
            y_range=models.Range1d(middle[1] - half, middle[1] + half),
            x_axis_label=literal(x_label),
            y_axis_label=literal(y_label),
            frame_width=_FRAME,
            frame_height=_FRAME,
            min_border_right=70,
        )
        xs, ys = (
            [[[line[:, axis] for line in part] for part in shape] for shape in shapes] for axis in (0, 1)
        )
        self.source = models.ColumnDataSource(
            {
                "xs": xs,
                "ys": ys,
                "name": [place.name for place in places],
                "stars": [f"{place.n_stars:,}" for place in places],
                "value": layers[0].values,
                "reading": layers[0].readings,
            },
            name="regions",
        )
        low, high = layers[0].limits
        mapper = models.LinearColorMapper(
            palette=palettes.Viridis256, low=low, high=high, nan_color="#d9dee3"
        )
        cells = plot.multi_polygons(
            "xs",
            "ys",
            source=self.source,
            fill_color={"field": "value", "transform": mapper},
            line_color="white",
            nonselection_fill_alpha=1,
            selection_line_color=RED,
            selection_line_width=3,
        )
        plot.add_layout(models.ColorBar(color_mapper=mapper, width=9, padding=4, margin=0), "right")
        pan, wheel = models.PanTool(), models.WheelZoomTool(modifiers="ctrl", zoom_on_axis=False)
        tips = [("Region", "@name"), ("Stars", "@stars"), ("Value", "@reading")]
        plot.add_tools(
            pan, wheel, models.TapTool(mode="replace"), models.HoverTool(renderers=[cells], tooltips=tips)
        )
        plot.toolbar.update(active_drag=pan, active_scroll=wheel)

        options = [*(name_of(quantity).text for quantity in PROFILED), _SFR]
        choice = models.Select(options=options, value=options[0], width=130, css_classes=["map-quantity"])
        ages = len(layers) - len(PROFILED)
        slider = models.Slider(
            start=0,
            end=max(ages - 1, 1),
            value=ages - 1,
            step=1,
            title="Age, young to old",
            show_value=False,
            disabled=True,
            visible=ages > 1,
            width=280,
            css_classes=["map-age"],
        )
        plain = [
            vars(layer) | {"values": [None if np.isnan(one) else float(one) for one in layer.values]}
            for layer in layers
        ]
        links = {
            "choice": choice,
            "slider": slider,
            "source": self.source,
            "mapper": mapper,
            "title": plot.title,
        }
        recolour = models.CustomJS(args=links | {"layers": plain}, code=_RECOLOUR)
        for control in (choice, slider):
            control.js_on_change("value", recolour)
        self.layout = column(row(choice, slider), plot)
