"""From the [noise] and [hess] tables to a noise model and a grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.records import ArtificialStars, BinnedDiagram, Catalog
from sfh_lib.observation.curves import noise_from_curves
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.hess import HessSettings
from sfh_lib.settings.noise import NoiseSettings


def make_noise(
    noise: NoiseSettings, filters: Sequence[str], asts: ArtificialStars | None, catalog: Catalog | None
) -> NoiseModel:
    """The model of whichever source of noise is given."""
    given = sum(map(bool, (asts, noise.curves, noise.completeness_limit)))
    if not given:
        raise InputError(
            "The completeness and errors are not set. Give artificial star tests (noise.asts). Without any, give "
            "each filter's 50% completeness limit (noise.completeness_limit), or a [noise.FILTER] table for each."
        )
    if given > 1:
        raise InputError(
            "Give the noise in exactly one way: noise.asts, a [noise.FILTER] table for each filter, "
            "or noise.completeness_limit."
        )
    if noise.kernel == "empirical" and asts is None:
        raise InputError('noise.kernel = "empirical" needs artificial stars. Give noise.asts.')
    if noise.curves:
        return noise_from_curves(filters, noise.curves)
    from sfh_lib.observation.asts import GaussianASTNoise, noise_from_catalog

    if asts is not None and noise.kernel == "empirical":
        from sfh_lib.observation.empirical import EmpiricalASTNoise

        return EmpiricalASTNoise(asts)
    if asts is not None:
        return GaussianASTNoise(asts)
    if catalog is None:
        raise InputError(
            "noise.completeness_limit needs a catalogue with errors. Give ASTs or curves in its place."
        )
    return noise_from_catalog(catalog, noise.completeness_limit)


def make_hess_grid(
    hess: HessSettings, filters: Sequence[str], data: Catalog | BinnedDiagram, noise: NoiseModel | None
) -> HessGrid:
    """The grid, with whatever is not given taken from the stars."""
    color = tuple(hess.color or filters[:2])
    if isinstance(data, BinnedDiagram):
        if hess.color_bins is not None or hess.magnitude_bins is not None:
            raise InputError(
                "photometry.hess has its own bins. Remove hess.color_bins and hess.magnitude_bins."
            )
        magnitude = hess.magnitude or data.magnitude_filter or filters[-1]
        if data.magnitude_filter not in ("", magnitude):
            raise InputError(
                f"photometry.hess has {data.magnitude_filter} on its y axis. Set hess.magnitude to that."
            )
        return HessGrid(tuple(filters), color, magnitude, data.color_edges, data.magnitude_edges)
    grid = HessGrid(tuple(filters), color, hess.magnitude or filters[-1], np.arange(2.0), np.arange(2.0))
    if hess.color_bins is not None and hess.magnitude_bins is not None:
        return replace(
            grid, color_edges=grid_values(hess.color_bins), magnitude_edges=grid_values(hess.magnitude_bins)
        )
    stars = data.magnitudes[:: len(data.magnitudes) // 200_000 + 1]
    if not len(stars):
        raise InputError(
            "There are no stars from which to choose the bins. Check the photometry and its cuts."
        )
    y, x = grid.projection @ stars.T
    if hess.magnitude_bins is None:
        bright, faint = np.percentile(y, [0.05, 99])
        if noise is not None:
            heights = np.arange(bright, y.max(), 0.05)
            typical = np.median(stars - y[:, None], axis=0)
            faint = max(heights[noise.completeness(heights[:, None] + typical) >= 0.5], default=faint)
        rows = _edges(bright - 0.2, faint - 0.05, 0.1)
    else:
        rows = grid_values(hess.magnitude_bins)
    blue, red = np.percentile(x[y <= max(rows[-1], y.min())], [0.2, 99.8])
    columns = _edges(blue - 0.1, red + 0.1, 0.05) if hess.color_bins is None else grid_values(hess.color_bins)
    return replace(grid, color_edges=columns, magnitude_edges=rows)


def _edges(low: float, high: float, step: float) -> Floats:
    return np.round(np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step, 10)
