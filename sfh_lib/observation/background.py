"""Foreground and background stars."""

from sfh_lib.arrays import Floats
from sfh_lib.observation.hess import HessGrid


def field_density(grid: HessGrid, magnitudes: Floats, smoothing: float) -> Floats:
    """A field's counts (magnitude, color), smoothed by a Gaussian of `smoothing` bins that keeps their total."""
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(grid.histogram(magnitudes), smoothing, mode="reflect")
