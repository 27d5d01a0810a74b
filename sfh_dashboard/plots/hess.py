"""Hess diagrams."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.style import DIVERGING, SEQUENTIAL, cells, framed, plain_ticks
from sfh_lib.arrays import Floats

TITLES = {
    "observed": "Observed (stars)",
    "model": "Model (stars)",
    "residual": "Observed − model (stars)",
    "significance": "Significance (σ)",
}
SIGNED = ("residual", "significance")


def colour_limits(diagram: xr.Dataset, kind: str) -> tuple[float, float]:
    """The ends of the colour scale. Data and model share theirs; residuals centre on zero."""
    if kind == "significance":
        return -5.0, 5.0
    if kind == "residual":
        reach = max(float(np.quantile(np.abs(diagram[kind].values[diagram["used"].values]), 0.998)), 1.0)
        return -reach, reach
    return 0.1, max(float(diagram["observed"].max()), 3.0)


def hess(diagram: xr.Dataset, kind: str = "observed") -> hv.Overlay:
    """The `observed`, `model`, `residual` or `significance` of one of `Result.diagrams`."""
    return hess_image(diagram, diagram[kind].values, kind, TITLES[kind], colour_limits(diagram, kind))


def hess_panels(diagram: xr.Dataset) -> hv.Layout:
    """All four, with shared zoom."""
    return hv.Layout([hess(diagram, kind) for kind in TITLES]).cols(4)


def hess_image(
    diagram: xr.Dataset, values: Floats, name: str, title: str, limits: tuple[float, float]
) -> hv.Overlay:
    """Any (magnitude, color) values on a diagram's bins, bright side up, with masked bins greyed.

    The colours are logarithmic, unless the lower of `limits` is negative.
    """
    x, y, dims = diagram["color_edges"].values, diagram["magnitude_edges"].values, ["color", "magnitude"]
    scale: dict[str, Any] = {"cmap": DIVERGING}
    if limits[0] > 0:
        scale = {"cmap": SEQUENTIAL, "cnorm": "log", "clipping_colors": {"min": "white"}}
    image = cells(x, y, values.astype(np.float32), dims, name).opts(
        clim=limits,
        colorbar=True,
        clabel="",
        colorbar_opts={"width": 9, "padding": 4},
        cformatter=plain_ticks(),
        tools=["hover"],
        **scale,
    )
    veil = cells(x, y, (~diagram["used"].values).astype(np.float32), dims, "masked")
    veil = veil.opts(cmap=["#00000000", "#9aa0a6bf"], clim=(0, 1))
    x_label, y_label = (f"{diagram.attrs[key]} (mag)" for key in ("color_label", "magnitude_label"))
    return framed(
        image * veil,
        title,
        x_label,
        y_label,
        caveats=diagram.attrs.get("caveats", ""),
        invert_yaxis=True,
        height=420,
        show_legend=False,
    )
