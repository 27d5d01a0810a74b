"""The star formation rate, the cumulative history and the age-metallicity relation."""

from collections.abc import Iterator, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from sfh_dashboard.plots.style import (
    BLACK,
    BLUE,
    ORANGE,
    RED,
    SERIES,
    band,
    framed,
    label,
    literal,
    plain_ticks,
    steps,
)
from sfh_lib.arrays import Floats

Outline = tuple[Floats, ...]

TITLES = {"sfr": "Star formation rate", "cum_sfh": "Cumulative history", "mh": "Age-metallicity relation"}


def age_edges_gyr(history: xr.Dataset | xr.DataArray) -> Floats:
    """The edges of the age bins, youngest first."""
    return 10 ** (np.append(history["log_age"], history["log_age_old"][-1]) - 9)


def outline(history: xr.Dataset, quantity: str, *suffixes: str) -> Outline:
    """Ages in Gyr, then the curve of `quantity + suffix` for each suffix."""
    edges, values = age_edges_gyr(history), [history[quantity + suffix].values for suffix in suffixes]
    if quantity == "cum_sfh":  # known at the young edges, and zero at the oldest
        return edges, *(np.append(one, 0.0) for one in values)
    return steps(edges, *values)


def bands(
    sfh: xr.Dataset, quantity: str, systematics: xr.Dataset | None
) -> Iterator[tuple[str, str, Outline]]:
    """The name, colour and outline of each 68% band that is known, widest first."""
    kinds = [
        ("Total", "#999999", systematics, "_total"),
        ("Systematic", ORANGE, systematics, "_sys"),
        ("Random", BLUE, sfh, ""),
    ]
    for name, color, source, infix in kinds:
        if source is not None and np.isfinite(source[f"{quantity}{infix}_lo"]).any():
            yield name, color, outline(source, quantity, f"{infix}_lo", f"{infix}_hi")


def upper_limits(sfh: xr.Dataset) -> tuple[Floats, Floats]:
    """The middle age and the greatest SFR of each bin in which no star formation was detected."""
    edges, limited = age_edges_gyr(sfh), sfh["upper_limit"].values.astype(bool)
    return ((edges[1:] + edges[:-1]) / 2)[limited], sfh["sfr_hi"].values[limited]


def value_range(
    quantity: str, lines: Sequence[Outline], shapes: Sequence[Outline], log_time: bool
) -> tuple[float, float]:
    """The ends of an axis for the `outline` of some curves, and of their bands."""

    def seen(outlines: Sequence[Outline]) -> Floats:
        # On a linear axis the youngest bins are thinner than a pixel.
        parts = [y[log_time | (ages > 0.005 * ages[-1])] for ages, *values in outlines for y in values]
        return np.concatenate([[np.nan], *parts])

    best, everything = seen(lines), seen([*lines, *shapes])
    if quantity == "cum_sfh" or not np.isfinite(best).any():
        return -0.02, 1.03
    if quantity == "sfr":
        # The limits on short, young bins can be huge, and would flatten all the rest.
        return 0.0, 1.08 * float(min(np.nanmax(everything), 2 * np.nanmax(best))) or 1.0
    return float(np.nanmin(everything)) - 0.15, float(np.nanmax(everything)) + 0.15


def history(
    sfh: xr.Dataset,
    quantity: str = "cum_sfh",
    *,
    truth: xr.Dataset | None = None,
    systematics: xr.Dataset | None = None,
    compare: Sequence[xr.Dataset] = (),
    log_time: bool = False,
) -> hv.Overlay:
    """The `sfr`, `cum_sfh` or `mh` of `Result.sfh` against lookback time, with its 68% bands.

    `compare` holds other histories, each with a `name` attribute.
    """
    dims = ["age_gyr", quantity]
    shapes = list(bands(sfh, quantity, systematics))
    layers = [band(x, low, high, dims, name, color) for name, color, (x, low, high) in shapes]
    lines = [(sfh, "Best fit", BLACK, "solid")] + ([] if truth is None else [(truth, "Truth", RED, "dashed")])
    lines += [(one, one.attrs["name"], SERIES[i % len(SERIES)], "solid") for i, one in enumerate(compare)]
    layers += [
        hv.Curve(outline(one, quantity, ""), *dims, label=literal(name)).opts(
            color=color, line_dash=dash, line_width=1.5, tools=["hover"]
        )
        for one, name, color, dash in lines
    ]
    if quantity == "sfr" and sfh["upper_limit"].any():
        limits = hv.Scatter(upper_limits(sfh), *dims, label="Upper limit")
        layers.append(limits.opts(marker="inverted_triangle", color=BLUE, size=6))
    edges = age_edges_gyr(sfh)
    return framed(
        hv.Overlay(layers),
        TITLES[quantity],
        label("age_gyr"),
        label(quantity),
        sfh.attrs.get("caveats", ""),
        logx=log_time,
        xlim=(edges[0] if log_time else 0, edges[-1]),
        ylim=value_range(
            quantity,
            [outline(one, quantity, "") for one, *_ in lines],
            [shape for *_, shape in shapes],
            log_time,
        ),
        invert_xaxis=True,
        yformatter=plain_ticks(),
        legend_position="top_left",
    )


def history_panels(sfh: xr.Dataset, **options: Any) -> hv.Layout:
    """All three on one time axis. The options are those of `history`."""
    return hv.Layout([history(sfh, quantity, **options) for quantity in TITLES])
