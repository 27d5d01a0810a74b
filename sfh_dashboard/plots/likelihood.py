"""Views of `Result.likelihood_map`."""

import itertools

import xarray as xr

from sfh_dashboard.plots.chart import Axis, Bars, Cells, Chart
from sfh_dashboard.plots.metallicity import node_edges
from sfh_dashboard.plots.style import SEQUENTIAL
from sfh_dashboard.text.labels import label

_DEEPEST = 30


def _axis(grid: xr.Dataset, name: str) -> Axis:
    edges = node_edges(grid[name].values)
    return Axis(label(name), (edges[0], edges[-1]), key=name)


def surface_chart(grid: xr.Dataset, x: str, y: str) -> Chart:
    """The deviance above its least value over two axes, at the best of all the others."""
    deviance = grid["deviance"]
    rise = deviance.min([name for name in deviance.dims if name not in (x, y)]) - deviance.min()
    cells = Cells(
        node_edges(grid[x].values),
        node_edges(grid[y].values),
        rise.transpose(y, x).values,
        (0, _DEEPEST),
        name="deviance_rise",
        palette=f"{SEQUENTIAL}_r",
    )
    return Chart(f"surface_{x}_{y}", "Deviance above the map's best", _axis(grid, x), _axis(grid, y), [cells])


def marginal_chart(grid: xr.Dataset, name: str) -> Chart:
    """The probability of each step of one axis."""
    chance, edges = grid[f"marginal_{name}"].values, node_edges(grid[name].values)
    y = Axis("Probability", (0, 1.05 * chance.max()), key=f"probability_{name}")
    readings = edges, [f"{node:.4g}: {one:.3f}" for node, one in zip(grid[name].values, chance, strict=True)]
    return Chart(
        f"marginal_{name}",
        "Marginal",
        _axis(grid, name),
        y,
        [Bars(edges, chance, alpha=0.7)],
        readings=readings,
    )


def likelihood_charts(grid: xr.Dataset) -> list[Chart]:
    """Every surface, then every marginal."""
    names = [str(name) for name in grid["deviance"].dims if grid.sizes[name] > 1]
    surfaces = [surface_chart(grid, x, y) for x, y in itertools.combinations(names, 2)]
    return surfaces + [marginal_chart(grid, name) for name in names]
