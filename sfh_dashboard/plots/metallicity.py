"""How the mass formed is spread over metallicity and age."""

import numpy as np
import xarray as xr

from sfh_dashboard.plots.chart import Axis, Band, Cells, Chart, Layer, Line, span, steps
from sfh_dashboard.plots.history import age_edges_gyr, time_axis
from sfh_dashboard.text.labels import estimate, label
from sfh_lib.arrays import Floats, cell_edges


def node_edges(nodes: Floats) -> Floats:
    """The edges of the cells around some nodes. A lone node is given a width, so that it can be seen."""
    return cell_edges(nodes) if nodes.size > 1 else nodes + np.array([-0.05, 0.05])


def _mh_axis(edges: Floats) -> Axis:
    return Axis(label("mh"), (edges[0], edges[-1]), key="mh")


def distribution_chart(population: xr.Dataset) -> Chart:
    """The share of the mass formed per dex, from `Result.population`."""
    edges = node_edges(population["mh"].values)
    x, best, low, high = steps(
        edges, *(population[name].values / np.diff(edges) for name in ("mdf", "mdf_lo", "mdf_hi"))
    )
    layers: list[Layer] = (
        [Band(x, low, high, label="Random (68%)", alpha=0.36)] if np.isfinite(low).any() else []
    )
    nodes = zip(population["mh"].values, population["mdf"].values, strict=True)
    return Chart(
        "mdf",
        "Metallicity distribution",
        _mh_axis(edges),
        Axis("Share of mass formed per dex", (0, span(best, high)[1]), key="share_per_dex"),
        [*layers, Line(x, best, label=estimate(population.attrs))],
        caveats=population.attrs.get("caveats", ""),
        readings=(edges, [f"[M/H] {node:.2f}: {share:.1%} of the mass" for node, share in nodes]),
    )


def age_metallicity_chart(mass: xr.DataArray, log_time: bool = False) -> Chart:
    """The mass formed in each template: `Result.population["mass"]`."""
    ages, nodes, top = age_edges_gyr(mass), node_edges(mass["mh"].values), float(mass.max())
    cells = Cells(
        ages, nodes, mass.transpose("mh", "log_age").values, (top / 1e3, top), name="mass", log=True
    )
    title = "Mass formed in each template (M☉)"
    return Chart("age_metallicity", title, time_axis(ages, log_time), _mh_axis(nodes), [cells])
