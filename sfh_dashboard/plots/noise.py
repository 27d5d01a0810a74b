"""The noise model over the artificial stars."""

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.style import BLACK, BLUE, framed

QUANTITIES = {
    "completeness": "Fraction recovered",
    "bias": "Output − input (mag)",
    "scatter": "Scatter (mag)",
}


def noise_curve(diagnostics: xr.Dataset, quantity: str, filter_name: str) -> hv.Overlay:
    """The `completeness`, `bias` or `scatter` in one filter, from `noise_diagnostics`."""
    own, dims = diagnostics.sel(filter=filter_name), ("input_magnitude", quantity)
    layers = [hv.Curve((own["magnitude"], own[f"{quantity}_model"]), *dims, label="Model").opts(color=BLUE)]
    if quantity in own and np.isfinite(own[quantity]).any():
        points = hv.Scatter((own["magnitude"], own[quantity]), *dims, label="Artificial stars")
        layers.append(points.opts(color=BLACK, size=4, tools=["hover"]))
    corner = "top_left" if quantity == "scatter" else "bottom_left"
    return framed(
        hv.Overlay(layers),
        quantity.title(),
        f"Input {filter_name} (mag)",
        QUANTITIES[quantity],
        legend_position=corner,
    )
