"""A figure for a paper."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from sfh_dashboard.plots import hess, history
from sfh_dashboard.plots.style import BLACK, BLUE, DIVERGING, RED, SEQUENTIAL, label
from sfh_dashboard.report.text import caption
from sfh_lib.errors import InputError
from sfh_lib.results.result import Result

FORMATS = ("pdf", "svg", "png")


def publication_figure(result: Result, format: str = "pdf") -> bytes:
    """A row of four Hess diagrams for each diagram, over the history with its 68% bands."""
    if format not in FORMATS:
        raise InputError(f"'{format}' is not a figure format. Choose one of {', '.join(FORMATS)}.")
    figure = Figure(figsize=(11, 3.4 * (len(result.diagrams) + 1)), layout="constrained")
    figure.suptitle(caption(result.summary), parse_math=False)
    *rows, last = figure.subfigures(len(result.diagrams) + 1, squeeze=False)[:, 0]
    for row, diagram in zip(rows, result.diagrams, strict=True):
        _draw_diagram(row, diagram)
    for axes, quantity in zip(last.subplots(1, 3, sharex=True), history.TITLES, strict=True):
        _draw_history(axes, result, quantity)
    content = io.BytesIO()
    figure.savefig(content, format=format, dpi=200)
    return content.getvalue()


def _draw_diagram(row: Any, diagram: xr.Dataset) -> None:
    x, y = diagram["color_edges"].values, diagram["magnitude_edges"].values
    panels = row.subplots(1, 4, sharex=True, sharey=True)
    for axes, (kind, title) in zip(panels, hess.TITLES.items(), strict=True):
        values, limits = diagram[kind].values, hess.colour_limits(diagram, kind)
        if kind in hess.SIGNED:
            mesh = axes.pcolormesh(x, y, values, cmap=DIVERGING, norm=Normalize(*limits), rasterized=True)
        else:
            values = np.ma.masked_less(values, limits[0])
            mesh = axes.pcolormesh(x, y, values, cmap=SEQUENTIAL, norm=LogNorm(*limits), rasterized=True)
        veil = np.ma.masked_array(np.full(values.shape, 0.6), diagram["used"].values)
        axes.pcolormesh(x, y, veil, cmap="gray", vmin=0, vmax=1, alpha=0.75, rasterized=True)
        row.colorbar(mesh, ax=axes, pad=0.02)
        axes.set_title(title, fontsize=10)
        axes.set_xlabel(f"{diagram.attrs['color_label']} (mag)", parse_math=False, fontsize=8)
    panels[0].set_ylabel(f"{diagram.attrs['magnitude_label']} (mag)", parse_math=False)
    panels[0].set_ylim(y[-1], y[0])


def _draw_history(axes: Any, result: Result, quantity: str) -> None:
    sfh = result.sfh
    for name, color, shape in history.bands(sfh, quantity, result.systematics):
        axes.fill_between(*shape, color=color, alpha=0.35, linewidth=0, label=f"{name} (68%)")
    axes.plot(*history.outline(sfh, quantity, ""), color=BLACK, linewidth=1, label="Best fit")
    if result.truth is not None:
        axes.plot(*history.outline(result.truth, quantity, ""), "--", color=RED, linewidth=1, label="Truth")
    if quantity == "sfr":
        axes.plot(*history.upper_limits(sfh), "v", color=BLUE, markersize=3)
    if quantity == "cum_sfh":
        axes.legend(frameon=False, fontsize=8)
    axes.set(xlabel=label("age_gyr"), ylabel=label(quantity), xlim=(history.age_edges_gyr(sfh)[-1], 0))
