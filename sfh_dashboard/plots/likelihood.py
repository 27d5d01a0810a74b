"""Views of `Result.likelihood_map`."""

import itertools
from typing import Any

import holoviews as hv
import xarray as xr

from sfh_dashboard.plots.metallicity import node_edges
from sfh_dashboard.plots.style import BLUE, SEQUENTIAL, cells, framed, label

_DEEPEST = 30


def likelihood_surface(grid: xr.Dataset, x: str, y: str) -> Any:
    """The deviance above its least value over two axes, at the best of all the others."""
    deviance = grid["deviance"]
    rise = deviance.min([name for name in deviance.dims if name not in (x, y)]) - deviance.min()
    mesh = cells(
        node_edges(grid[x].values),
        node_edges(grid[y].values),
        rise.transpose(y, x).values,
        [x, y],
        "deviance_rise",
    )
    mesh = mesh.opts(cmap=f"{SEQUENTIAL}_r", clim=(0, _DEEPEST), colorbar=True, clabel="", tools=["hover"])
    return framed(mesh, "Deviance above the map's best", label(x), label(y))


def marginal(grid: xr.Dataset, name: str) -> hv.Histogram:
    """The probability of each step of one axis."""
    bars = hv.Histogram(
        (node_edges(grid[name].values), grid[f"marginal_{name}"].values), kdims=name, vdims="probability"
    )
    return framed(
        bars.opts(color=BLUE, line_color="white", tools=["hover"]), "Marginal", label(name), "Probability"
    )


def likelihood_panels(grid: xr.Dataset) -> list[Any]:
    """Every surface, then every marginal."""
    names = [str(name) for name in grid["deviance"].dims if grid.sizes[name] > 1]
    surfaces = [likelihood_surface(grid, x, y) for x, y in itertools.combinations(names, 2)]
    return surfaces + [marginal(grid, name) for name in names]
