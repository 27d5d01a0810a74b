"""Labels, shapes and colours (Okabe and Ito's, for colour-blind readers) that the plots share."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend that `.opts` needs
import numpy as np
from bokeh.models import CustomJSTickFormatter, Label
from numpy.typing import ArrayLike

from sfh_lib.arrays import Floats

BLUE, ORANGE, RED, BLACK = "#0072b2", "#e69f00", "#d55e00", "#222222"
SERIES = ("#009e73", "#cc79a7", "#56b4e9", ORANGE, BLUE, RED)
SEQUENTIAL, DIVERGING = "YlGnBu", "RdBu_r"

_LABELS = {
    "age_gyr": "Lookback time (Gyr)",
    "log_age": "log age (yr)",
    "sfr": "SFR (M☉/yr)",
    "cum_sfh": "Fraction of mass formed",
    "mh": "[M/H] (dex)",
    "mass_formed": "Mass formed (M☉)",
    "tau50_gyr": "τ50 (Gyr)",
    "tau90_gyr": "τ90 (Gyr)",
    "mean_mh": "Mean [M/H] (dex)",
    "distance_modulus": "Distance modulus (mag)",
    "av": "Av (mag)",
    "dav": "Differential Av (mag)",
    "sigma": "sigma (dex)",
    "imf_slope": "IMF slope",
    "binary_fraction": "Binary fraction",
    "background": "Background",
}


def label(name: str) -> str:
    """What a quantity is called, with its unit."""
    return _LABELS.get(name, name.replace("_", " "))


def literal(text: str) -> str:
    """A user's text, broken by zero-width spaces where Bokeh would read it as TeX."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")


def plain_ticks() -> Any:
    """Short tick labels, free of the noise of floating point."""
    code = "const size = Math.abs(tick), round = +tick.toPrecision(size < 1e4 ? 4 : 3)\n"
    return CustomJSTickFormatter(
        code=f"{code}return size < 1e-12 ? '0' : size < 1e5 ? String(round) : round.toExponential()"
    )


def framed(plot: Any, title: str, x: str, y: str, caveats: str = "", **options: Any) -> Any:
    """Title and axis labels, and the size and tools that all plots have. `caveats` stand in a corner."""

    def finish(drawn: Any, _: Any) -> None:
        drawn.state.toolbar.logo = None
        if caveats and "caveats" not in drawn.handles:
            place = {"x": 4, "y": 3, "x_units": "screen", "y_units": "screen"}
            drawn.handles["caveats"] = Label(
                text=caveats, text_font_size="9px", text_color="#5b6670", **place
            )
            drawn.state.add_layout(drawn.handles["caveats"])

    common = {
        "hooks": [finish],
        "title": literal(title).replace("{", "{{").replace("}", "}}"),
        "xlabel": literal(x),
        "ylabel": literal(y),
        "width": 380,
        "height": 320,
        "fontsize": {"title": "10pt", "labels": "9pt", "legend": "8pt"},
        "active_tools": ["pan"],
        "toolbar": "above",
    }
    if isinstance(plot, hv.Overlay):
        common["legend_opts"] = {"background_fill_alpha": 0.6, "padding": 3, "spacing": 0, "margin": 4}
    return plot.opts(**(common | options))


def steps(edges: ArrayLike, *values: ArrayLike) -> tuple[Floats, ...]:
    """The corners of a histogram's outline: x, then a y for each array of values."""
    return np.repeat(edges, 2)[1:-1], *(np.repeat(one, 2) for one in values)


def band_shapes(x: ArrayLike, low: ArrayLike, high: ArrayLike) -> list[tuple[Floats, Floats]]:
    """The x and y of a closed shape for each unbroken stretch of a band."""
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    known = np.flatnonzero(np.isfinite(low + high))
    runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if run.size]
    return [(np.append(x[run], x[run][::-1]), np.append(low[run], high[run][::-1])) for run in runs]


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, dims: list[Any], name: str, color: str
) -> hv.Polygons:
    """A shaded band, with gaps where it is not known."""
    shapes = [np.column_stack(shape) for shape in band_shapes(x, low, high)]
    return hv.Polygons(shapes, dims, label=name).opts(color=color, alpha=0.35, line_alpha=0, show_legend=True)


def cells(x_edges: ArrayLike, y_edges: ArrayLike, values: ArrayLike, dims: list[Any], name: str) -> Any:
    """(y, x) values as a picture: an Image, which is far lighter, where the bins are even."""
    x, y = np.asarray(x_edges), np.asarray(y_edges)
    if all(edges.size > 2 and np.allclose(np.diff(edges), edges[1] - edges[0], 1e-5) for edges in (x, y)):
        return hv.Image(((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, values), dims, name)
    return hv.QuadMesh((x, y, values), dims, name).opts(line_alpha=0)
