"""Charts as HoloViews objects, which compose with `*` and `+`."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend that `.opts` needs
import numpy as np
from bokeh.models import Label

from sfh_dashboard.plots.backends.ticks import plain_ticks
from sfh_dashboard.plots.chart import Band, Bars, Cells, Chart, Layer, Line, Points, legend_marks
from sfh_dashboard.plots.style import GREY, VEIL_ALPHA, literal


def to_holoviews(chart: Chart, overlay: bool = False, **options: Any) -> Any:
    """An overlay of the chart's layers, or the layer itself if it is alone and no `overlay` is asked for."""
    elements = [element for layer in chart.layers for element in _elements(chart, layer)]
    plot = hv.Overlay(elements) if overlay or len(elements) > 1 else elements[0]

    def finish(drawn: Any, _: Any) -> None:
        drawn.state.toolbar.logo = None
        if chart.caveats and "caveats" not in drawn.handles:
            place = {"x": 4, "y": 3, "x_units": "screen", "y_units": "screen"}
            drawn.handles["caveats"] = Label(
                text=chart.caveats, text_font_size="9px", text_color="#5b6670", **place
            )
            drawn.state.add_layout(drawn.handles["caveats"])

    common: dict[str, Any] = {
        "hooks": [finish],
        "title": literal(chart.title).replace("{", "{{").replace("}", "}}"),
        "width": 380,
        "height": 320,
        "fontsize": {"title": "10pt", "labels": "9pt", "legend": "8pt"},
        "active_tools": ["pan"],
        "toolbar": "above",
    }
    for name, axis in (("x", chart.x), ("y", chart.y)):
        common[f"{name}label"] = literal(axis.label)
        if not axis.names:
            common |= {
                f"{name}lim": tuple(sorted(axis.limits)),
                f"invert_{name}axis": axis.limits[0] > axis.limits[1],
                f"log{name}": axis.log,
                f"{name}formatter": plain_ticks(axis.unit),
            }
    if isinstance(plot, hv.Overlay):
        spacing = {"padding": 2, "spacing": 2, "margin": 2, "border_line_alpha": 0}
        common |= {"legend_position": "bottom", "legend_cols": 3, "legend_opts": spacing}
        common["height"] += 24 * -(-len(legend_marks([chart])) // 3)
    return plot.opts(**(common | options))


def _elements(chart: Chart, layer: Layer) -> list[Any]:
    x, y = chart.x.key, chart.y.key
    if isinstance(layer, Cells):
        return _cells(chart, layer)
    name, ink = (
        literal(layer.label),
        {"color": layer.color, "alpha": layer.alpha, "show_legend": bool(layer.label)},
    )
    if isinstance(layer, Line):
        look = {
            "line_width": layer.width,
            "line_dash": "dashed" if layer.dashed else "solid",
            "tools": ["hover"],
        }
        return [hv.Curve((layer.x, layer.y), x, y, label=name).opts(**ink, **look)]
    if isinstance(layer, Points):
        look = {"size": layer.size, "marker": "circle" if layer.marker == "dot" else "inverted_triangle"}
        return [hv.Scatter((layer.x, layer.y), x, y, label=name).opts(**ink, **look, tools=["hover"])]
    if isinstance(layer, Bars):
        bars = hv.Histogram((layer.edges, layer.heights), kdims=x, vdims=y, label=name)
        return [bars.opts(**ink, line_alpha=0, tools=["hover"])]
    assert isinstance(layer, Band)
    if layer.hatched:
        ink |= {"alpha": 0.15, "hatch_pattern": "/", "hatch_color": layer.color, "hatch_alpha": layer.alpha}
    shapes = [np.column_stack(shape) for shape in layer.shapes()]
    return [hv.Polygons(shapes, [x, y], label=name).opts(**ink, line_alpha=0)]


def _cells(chart: Chart, cells: Cells) -> list[Any]:
    dims, x, y = [chart.x.key, chart.y.key], cells.x_edges, cells.y_edges
    colors: dict[str, Any] = {
        "cmap": cells.palette,
        "clim": cells.limits,
        "colorbar": True,
        "tools": ["hover"],
    }
    if names := chart.x.names:
        rows = [(names[i], names[j], value) for (j, i), value in np.ndenumerate(cells.values)]
        return [hv.HeatMap(rows, dims, cells.name).opts(**colors, xrotation=90)]

    def picture(values: Any, name: str) -> Any:
        """An Image, which is far lighter, where the bins are even."""
        even = all(
            edges.size > 2 and np.allclose(np.diff(edges), edges[1] - edges[0], 1e-5) for edges in (x, y)
        )
        if even and not (chart.x.log or chart.y.log):
            return hv.Image(
                ((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, values.astype(np.float32)), dims, name
            )
        return hv.QuadMesh((x, y, values), dims, name).opts(line_color=None)

    if cells.log:
        colors |= {"cnorm": "log", "clipping_colors": {"min": "white"}}
    bar = {"clabel": "", "colorbar_opts": {"width": 9, "padding": 4}, "cformatter": plain_ticks()}
    layers = [picture(cells.values, cells.name).opts(**colors, **bar)]
    if cells.veiled is not None:
        shade = f"{GREY}{round(255 * VEIL_ALPHA):02x}"
        layers.append(
            picture(cells.veiled.astype(np.float32), "masked").opts(cmap=["#00000000", shade], clim=(0, 1))
        )
    return layers
