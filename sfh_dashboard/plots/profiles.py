"""Data against model, one axis at a time. Only fitted bins count."""

import numpy as np
import xarray as xr

from sfh_dashboard.plots.chart import Axis, Bars, Chart, Line, Points, span, steps
from sfh_dashboard.plots.style import BLACK, BLUE, GREY, ORANGE, RED
from sfh_dashboard.text.labels import axis_label

_TITLES = {"magnitude": "Luminosity function", "color": "Colour profile"}
_FLOOR = 0.3  # stars


def _sums(diagram: xr.Dataset, axis: str) -> xr.Dataset:
    counts = diagram[["observed", "model", "background"]].where(diagram["used"], 0)
    return counts.sum("color" if axis == "magnitude" else "magnitude")


def _axis(diagram: xr.Dataset, axis: str) -> Axis:
    edges = diagram[f"{axis}_edges"].values
    return Axis(axis_label(diagram.attrs, axis), (edges[0], edges[-1]), key=f"{axis}_bin")


def profile_chart(diagram: xr.Dataset, axis: str = "magnitude") -> Chart:
    """Stars against `magnitude` or `color`."""
    sums, edges = _sums(diagram, axis), diagram[f"{axis}_edges"].values
    lines = [
        Line(*steps(edges, sums[name].values.clip(_FLOOR / 10)), label=name.title(), color=color)
        for name, color in (("model", BLUE), ("background", ORANGE))
        if sums[name].any()
    ]
    seen = sums["observed"].values
    points = Points(sums[axis].values, np.where(seen > 0, seen, np.nan), label="Observed", color=BLACK)
    rows = zip(sums[axis].values, seen, sums["model"].values, strict=True)
    return Chart(
        f"profile_{axis}",
        _TITLES[axis],
        _axis(diagram, axis),
        Axis("Stars per bin", (_FLOOR, 2 * max(seen.max(), 1)), key=f"stars_by_{axis}", log=True),
        [*lines, points],
        caveats=diagram.attrs.get("caveats", ""),
        readings=(edges, ["{:.2f}: {:,.0f} observed, {:,.1f} model".format(*row) for row in rows]),
    )


def profile_residual_chart(diagram: xr.Dataset, axis: str = "magnitude") -> Chart:
    """A profile's residual, in units of the model's Poisson error."""
    sums, x = _sums(diagram, axis), _axis(diagram, axis)
    pull = ((sums["observed"] - sums["model"]) / np.sqrt(sums["model"].where(sums["model"] >= 1))).values
    return Chart(
        f"pull_{axis}",
        "Residual, where the model has a star",
        x,
        Axis("(Observed − model) / √model", span(pull, -3, 3), key=f"pull_by_{axis}"),
        [
            Points(sums[axis].values, pull, color=BLACK),
            Line(np.array(x.limits), np.zeros(2), color=GREY, width=1),
        ],
    )


def significance_chart(diagram: xr.Dataset) -> Chart:
    """The significances of bins that expect a star or more, clipped at ±6, beside a unit Gaussian."""
    values = diagram["significance"].values[diagram["used"].values & (diagram["model"].values >= 1)]
    counts, edges = np.histogram(values.clip(-6, 6), np.linspace(-6, 6, 37))
    x = np.linspace(-6, 6, 200)
    gaussian = values.size * (edges[1] - edges[0]) * np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
    return Chart(
        "significances",
        f"The {values.size:,} bins that expect a star",
        Axis("Significance (σ)", (-6, 6), key="deviance_residual"),
        Axis("Bins", (0, span(counts, gaussian)[1]), key="bins"),
        [Bars(edges, counts, alpha=0.5), Line(x, gaussian, label="Unit Gaussian", color=RED)],
    )
