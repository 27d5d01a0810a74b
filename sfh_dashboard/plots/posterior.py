"""The draws of `Result.posterior`."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.style import BLUE, DIVERGING, SERIES, framed, label, plain_ticks

_MOST_POINTS = 1000
_AXIS_ROOM = 75  # pixels


def scalar_names(posterior: xr.Dataset) -> list[str]:
    """The single numbers that vary from draw to draw."""
    return [
        str(name)
        for name, draws in posterior.data_vars.items()
        if draws.ndim == 2 and np.ptp(draws.values) > 0
    ]


def trace(posterior: xr.Dataset, name: str) -> hv.Overlay:
    """Each chain's path. Chains that have mixed cannot be told apart."""
    draws = posterior[name].transpose("chain", "draw").values
    kept = np.arange(0, draws.shape[1], -(-draws.shape[1] // _MOST_POINTS))
    curves = [
        hv.Curve((kept, chain[kept]), "draw", f"{name}_drawn").opts(
            color=SERIES[index % len(SERIES)], line_width=1, alpha=0.7
        )
        for index, chain in enumerate(draws)
    ]
    return framed(hv.Overlay(curves), "Trace of each chain", "Draw", label(name), yformatter=plain_ticks())


def correlation_matrix(posterior: xr.Dataset) -> hv.HeatMap:
    """The correlations between the masses of the age bins, and the single numbers."""
    columns = {f"{age:.4g}": posterior["mass"].sel(log_age=age) for age in posterior["log_age"].values}
    columns |= {name: posterior[name] for name in scalar_names(posterior)}
    varying = {name: draws.values.ravel() for name, draws in columns.items() if np.ptp(draws.values) > 0}
    matrix, names = np.atleast_2d(np.corrcoef(list(varying.values()))), list(varying)
    rows = [(names[i], names[j], value) for (i, j), value in np.ndenumerate(matrix)]
    heat = hv.HeatMap(rows, ["first", "second"], "correlation").opts(
        cmap=DIVERGING, clim=(-1, 1), colorbar=True, tools=["hover"], xrotation=90
    )
    size = {"title": "10pt", "ticks": f"{np.clip(300 // len(names), 4, 8)}pt"}
    return framed(heat, "Correlations: mass by log age, then parameters", "", "", fontsize=size)


def corner(posterior: xr.Dataset, names: Sequence[str], size: int = 170) -> hv.Layout:
    """Each of `names` against each other, with its histogram on the diagonal."""
    draws = {name: posterior[name].values.ravel() for name in names}
    panels = []
    for row, y in enumerate(names):
        for column, x in enumerate(names):
            if column > row:
                panels.append(hv.Empty())
                continue
            if column == row:
                plot = hv.Histogram(np.histogram(draws[x], 25), kdims=x, vdims=f"{x}_draws").opts(
                    color=BLUE, line_alpha=0
                )
            else:
                every = -(-draws[x].size // _MOST_POINTS)
                plot = hv.Points((draws[x][::every], draws[y][::every]), [x, y]).opts(
                    color=BLUE, size=2, alpha=0.35
                )
            bottom, left = row == len(names) - 1, column == 0
            panels.append(
                framed(
                    plot,
                    "",
                    label(x),
                    label(y),
                    width=size + _AXIS_ROOM * left,
                    height=size + _AXIS_ROOM * bottom,
                    border=4,
                    backend_opts={
                        "plot.min_border_left": 4 + _AXIS_ROOM * left,
                        "plot.min_border_bottom": 4 + _AXIS_ROOM * bottom,
                    },
                    xaxis="bottom" if bottom else None,
                    yaxis="left" if row and left else None,
                    xticks=3,
                    yticks=3,
                    xformatter=plain_ticks(),
                    yformatter=plain_ticks(),
                    xrotation=45,
                )
            )
    return hv.Layout(panels).cols(len(names))
