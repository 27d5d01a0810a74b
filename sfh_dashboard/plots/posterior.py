"""The draws of `Result.posterior`."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from sfh_dashboard.plots.chart import Axis, Bars, Cells, Chart, Line, Points, span
from sfh_dashboard.plots.style import DIVERGING, SERIES
from sfh_dashboard.text.labels import Name, name_of, power_of_ten

_MOST_POINTS = 1000


def scalar_names(posterior: xr.Dataset) -> list[str]:
    """The single numbers that vary from draw to draw."""
    return [
        str(name)
        for name, draws in posterior.data_vars.items()
        if draws.ndim == 2 and np.ptp(draws.values) > 0
    ]


def _axis(posterior: xr.Dataset, key: str, relation: str) -> Axis:
    limits, name = span(posterior[key].values), name_of(key, relation)
    size = max(map(abs, limits))
    power = 0 if 1e-2 <= size < 1e4 else math.floor(math.log10(size))
    if power:
        name = Name(name.text, f"{power_of_ten(power)} {name.unit}".strip())
    return Axis(str(name), limits, key=key, unit=10.0**power)


def trace_chart(posterior: xr.Dataset, name: str, relation: str = "") -> Chart:
    """Each chain's path. Chains that have mixed cannot be told apart."""
    draws = posterior[name].transpose("chain", "draw").values
    kept = np.arange(0, draws.shape[1], -(-draws.shape[1] // _MOST_POINTS))
    lines = [
        Line(kept, chain[kept], color=SERIES[index % len(SERIES)], width=1, alpha=0.7)
        for index, chain in enumerate(draws)
    ]
    x = Axis("Draw", (0, draws.shape[1]), key="draw")
    return Chart(f"trace_{name}", "Trace of each chain", x, _axis(posterior, name, relation), lines)


def correlation_chart(posterior: xr.Dataset, relation: str = "") -> Chart:
    """The correlations between the masses of the age bins, and the single numbers."""
    mass = posterior["mass"]
    columns = {f"{age:.4g}": mass.isel(log_age=place) for place, age in enumerate(mass["log_age"].values)}
    columns |= {name_of(key, relation).text: posterior[key] for key in scalar_names(posterior)}
    varying = {name: draws.values.ravel() for name, draws in columns.items() if np.ptp(draws.values) > 0}
    matrix, edges = np.atleast_2d(np.corrcoef(list(varying.values()))), np.arange(len(varying) + 1) - 0.5
    x, y = (Axis("", (edges[0], edges[-1]), key=key, names=tuple(varying)) for key in ("first", "second"))
    cells = Cells(edges, edges, matrix, (-1, 1), name="correlation", palette=DIVERGING)
    return Chart("correlation", "Correlations: mass by log age, then parameters", x, y, [cells])


def corner_charts(posterior: xr.Dataset, names: Sequence[str], relation: str = "") -> list[Chart | None]:
    """Row by row, each of `names` against each other, with histograms on the diagonal and None above it."""
    draws = {name: posterior[name].values.ravel() for name in names}
    axes = {name: _axis(posterior, name, relation) for name in names}
    charts: list[Chart | None] = []
    for row, y in enumerate(names):
        for x in names[:row]:
            every = -(-draws[x].size // _MOST_POINTS)
            points = Points(draws[x][::every], draws[y][::every], size=2.5, alpha=0.35)
            charts.append(Chart(f"pair_{x}_{y}", "", axes[x], axes[y], [points]))
        counts, edges = np.histogram(draws[y], 25)
        height = Axis("Draws", (0, 1.05 * counts.max()), key=f"{y}_draws")
        charts.append(Chart(f"histogram_{y}", "", axes[y], height, [Bars(edges, counts, alpha=0.7)]))
        charts += [None] * (len(names) - row - 1)
    return charts
