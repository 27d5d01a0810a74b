"""How the mass formed is spread over metallicity and age."""

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.history import age_edges_gyr
from sfh_dashboard.plots.style import BLACK, BLUE, SEQUENTIAL, band, cells, framed, label, steps
from sfh_lib.arrays import Floats
from sfh_lib.pipeline.search import cell_edges


def node_edges(nodes: Floats) -> Floats:
    """The edges of the cells around some nodes. A lone node is given a width, so that it can be seen."""
    return cell_edges(nodes) if nodes.size > 1 else nodes + np.array([-0.05, 0.05])


def metallicity_distribution(population: xr.Dataset) -> hv.Overlay:
    """The share of the mass formed per dex, from `Result.population`."""
    edges, dims = node_edges(population["mh"].values), ["mh_node", "share_per_dex"]
    x, best, low, high = steps(
        edges, *(population[name].values / np.diff(edges) for name in ("mdf", "mdf_lo", "mdf_hi"))
    )
    layers = [band(x, low, high, dims, "68% interval", BLUE)] if np.isfinite(low).any() else []
    layers.append(hv.Curve((x, best), *dims, label="Best fit").opts(color=BLACK, tools=["hover"]))
    return framed(
        hv.Overlay(layers),
        "Metallicity distribution",
        label("mh"),
        "Share of mass formed per dex",
        population.attrs.get("caveats", ""),
    )


def age_metallicity_map(mass: xr.DataArray, log_time: bool = False) -> hv.QuadMesh:
    """The mass formed in each template: `Result.population["mass"]`."""
    values, top = mass.transpose("mh", "log_age").values, float(mass.max())
    mesh = cells(age_edges_gyr(mass), node_edges(mass["mh"].values), values, ["age_gyr", "mh"], "mass")
    mesh = mesh.opts(
        cmap=SEQUENTIAL,
        cnorm="log",
        clim=(top / 1e3, top),
        clipping_colors={"min": "white"},
        colorbar=True,
        clabel="",
        tools=["hover"],
    )
    return framed(
        mesh,
        "Mass formed in each template (M☉)",
        label("age_gyr"),
        label("mh"),
        logx=log_time,
        invert_xaxis=True,
    )
