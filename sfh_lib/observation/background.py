"""Foreground and background stars."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.observation.hess import HessGrid

_RISES_DEX = (0.0, 0.3, 0.9)  # a magnitude: foreground stars, background galaxies, and spurious detections
_COLOR_DEGREE = 4
_LEAST_COMPLETENESS = 0.01  # so that no star is left without a model


def flat_density(grid: HessGrid) -> Floats:
    """(magnitude, color): a uniform density, with one star in an average bin."""
    area = np.outer(np.diff(grid.magnitude_edges), np.diff(grid.color_edges))
    return area / area.mean()


def smooth_pieces(grid: HessGrid, completeness: Floats) -> Floats:
    """(piece, magnitude, color): broad humps in colour, each level or rising to faint magnitudes.

    They are too broad to pass for a stellar sequence, and fade as `completeness`, (magnitude, color), does.
    Each has one star in an average bin.
    """
    centres, edges = grid.coords(), grid.color_edges
    x, depth = (
        (centres["color"] - edges[0]) / (edges[-1] - edges[0]),
        centres["magnitude"] - centres["magnitude"][-1],
    )
    humps = [x**power * (1 - x) ** (_COLOR_DEGREE - power) for power in range(_COLOR_DEGREE + 1)]
    pieces = np.array(
        [np.outer(10 ** (rise * depth), hump) for rise in _RISES_DEX for hump in humps]
    ) * flat_density(grid)
    pieces *= np.maximum(completeness, _LEAST_COMPLETENESS)
    return pieces / pieces.mean(axis=(1, 2), keepdims=True)


def field_density(grid: HessGrid, magnitudes: Floats, smoothing: float) -> Floats:
    """A field's counts (magnitude, color), smoothed by a Gaussian of `smoothing` bins that keeps their total."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(grid.histogram(magnitudes), smoothing, mode="reflect")
