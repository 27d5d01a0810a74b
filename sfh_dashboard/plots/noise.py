"""The noise model over the artificial stars."""

import numpy as np
import xarray as xr

from sfh_dashboard.plots.chart import Axis, Chart, Line, Points, span
from sfh_dashboard.plots.style import BLACK
from sfh_dashboard.text.labels import band_name

QUANTITIES = {
    "completeness": "Fraction recovered",
    "bias": "Output − input (mag)",
    "scatter": "Scatter (mag)",
}


def noise_chart(diagnostics: xr.Dataset, quantity: str, filter_name: str) -> Chart:
    """The `completeness`, `bias` or `scatter` in one filter, from `noise_diagnostics`."""
    own, name = diagnostics.sel(filter=filter_name), f"{quantity}_{filter_name}"
    magnitude = own["magnitude"].values
    layers: list[Line | Points] = [Line(magnitude, own[f"{quantity}_model"].values, label="Model")]
    if quantity in own and np.isfinite(own[quantity]).any():
        layers.append(Points(magnitude, own[quantity].values, label="Artificial stars", color=BLACK))
    limits = (-0.02, 1.03) if quantity == "completeness" else span(0, *(layer.y for layer in layers))
    return Chart(
        name,
        quantity.title(),
        Axis(f"Input {band_name(filter_name)}", span(magnitude, margin=0), key=f"input_{filter_name}"),
        Axis(QUANTITIES[quantity], limits, key=name),
        layers,
    )
