"""Data against model, one axis at a time. Only fitted bins count."""

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.style import BLACK, BLUE, ORANGE, RED, framed, steps

_TITLES = {"magnitude": "Luminosity function", "color": "Colour profile"}


def _sums(diagram: xr.Dataset, axis: str) -> xr.Dataset:
    counts = diagram[["observed", "model", "background"]].where(diagram["used"], 0)
    return counts.sum("color" if axis == "magnitude" else "magnitude")


def profile(diagram: xr.Dataset, axis: str = "magnitude") -> hv.Overlay:
    """Stars against `magnitude` or `color`."""
    sums, edges = _sums(diagram, axis), diagram[f"{axis}_edges"].values
    dims, floor = (f"{axis}_bin", f"stars_by_{axis}"), 0.3
    layers = [
        hv.Curve(steps(edges, sums[name].clip(floor / 10)), *dims, label=name.title()).opts(color=color)
        for name, color in (("model", BLUE), ("background", ORANGE))
        if sums[name].any()
    ]
    points = hv.Scatter((sums[axis], sums["observed"].where(sums["observed"] > 0)), *dims, label="Observed")
    return framed(
        hv.Overlay([*layers, points.opts(color=BLACK, size=4, tools=["hover"])]),
        _TITLES[axis],
        f"{diagram.attrs[f'{axis}_label']} (mag)",
        "Stars per bin",
        diagram.attrs.get("caveats", ""),
        logy=True,
        ylim=(floor, 2 * max(float(sums["observed"].max()), 1)),
        legend_position="top_left" if axis == "magnitude" else "top_right",
    )


def profile_residual(diagram: xr.Dataset, axis: str = "magnitude") -> hv.Overlay:
    """A profile's residual, in units of the model's Poisson error."""
    sums = _sums(diagram, axis)
    pull = (sums["observed"] - sums["model"]) / np.sqrt(sums["model"].where(sums["model"] >= 1))
    points = hv.Scatter((sums[axis], pull), f"{axis}_bin", f"pull_by_{axis}").opts(
        color=BLACK, size=4, tools=["hover"]
    )
    x = f"{diagram.attrs[f'{axis}_label']} (mag)"
    return framed(
        points * hv.HLine(0).opts(color=BLUE, line_width=1),
        "Residual, where the model has a star or more",
        x,
        "(Observed − model) / √model",
    )


def residual_histogram(diagram: xr.Dataset) -> hv.Overlay:
    """The significances of bins that expect a star or more, clipped at ±6, beside a unit Gaussian."""
    values = diagram["significance"].values[diagram["used"].values & (diagram["model"].values >= 1)]
    counts, edges = np.histogram(values.clip(-6, 6), np.linspace(-6, 6, 37))
    x, dims = np.linspace(-6, 6, 200), ("deviance_residual", "bins")
    gaussian = values.size * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    bars = hv.Histogram((edges, counts), kdims=dims[0], vdims=dims[1], label="This fit").opts(
        color=BLUE, alpha=0.5, line_alpha=0
    )
    curve = hv.Curve((x, gaussian), *dims, label="Unit Gaussian").opts(color=RED)
    return framed(
        bars * curve, f"The {values.size:,} bins that expect a star or more", "Significance (σ)", "Bins"
    )
