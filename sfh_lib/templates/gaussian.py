"""Two-dimensional Gaussians integrated over the bins of a Hess diagram (the integral of the paper's equation 2).

A Gaussian is a row of (weight, mean magnitude, mean colour, magnitude variance, covariance, colour variance).
"""

import math

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.templates.systems import lookup

REACH = 5.0
"""Gaussians are cut this many sigma from their centre, and rescaled to keep their weight."""

_PER_SIGMA = 256
_Z = np.linspace(-REACH, REACH, int(2 * REACH * _PER_SIGMA) + 1)
_CDF = np.array([math.erf(z / math.sqrt(2)) for z in _Z]) / (2 * math.erf(REACH / math.sqrt(2))) + 0.5
_CDF[0], _CDF[-1] = 0.0, 1.0
_LEAST_VARIANCE = 1e-14


@subroutine
def _normal_cdf(z: float) -> float:
    return lookup(_CDF, (z + REACH) * _PER_SIGMA)


@subroutine
def _span(edges: Floats, mean: float, sigma: float) -> tuple[int, int]:
    """The first bin that a Gaussian reaches, and one past the last."""
    first = max(int(np.searchsorted(edges, mean - REACH * sigma, side="right")) - 1, 0)
    return first, min(int(np.searchsorted(edges, mean + REACH * sigma, side="right")), edges.size - 1)


@kernel
def add_gaussian(out: Floats, y_edges: Floats, x_edges: Floats, gaussian: Floats, weight: float) -> None:
    """Add `weight` times a Gaussian's share of each bin to `out`, which is (magnitude, color).

    Each row is cut into slices, whose weights are exact differences of the CDF, so weight is conserved at any
    width. Within a slice the colour is taken as Gaussian, with the slice's own mean and variance.
    """
    y, x = gaussian[1], gaussian[2]
    sigma_y = math.sqrt(max(gaussian[3], _LEAST_VARIANCE))
    variance_x = max(gaussian[5], _LEAST_VARIANCE)
    shear = min(max(gaussian[4] / sigma_y, -math.sqrt(variance_x)), math.sqrt(variance_x))
    conditional = max(variance_x - shear**2, _LEAST_VARIANCE)
    thickness = min(max(0.8 * math.sqrt(conditional) / abs(shear), 0.2), 1.0) if shear else 2 * REACH
    first_row, end_row = _span(y_edges, y, sigma_y)
    first, end = _span(x_edges, x, math.sqrt(variance_x))
    for row in range(first_row, end_row):
        top = max((y_edges[row] - y) / sigma_y, -REACH)
        bottom = min((y_edges[row + 1] - y) / sigma_y, REACH)
        slices = int((bottom - top) / thickness) + 1
        width = (bottom - top) / slices
        for piece in range(slices):
            middle = top + (piece + 0.5) * width
            share = weight * (_normal_cdf(middle + width / 2) - _normal_cdf(middle - width / 2))
            spread = width**2 / 12
            spread *= 1 - 0.4 * spread
            centre = x + shear * middle * (1 - spread)
            per_sigma = 1 / math.sqrt(conditional + shear**2 * spread)
            left = _normal_cdf((x_edges[first] - centre) * per_sigma)
            for column in range(first, end):
                right = _normal_cdf((x_edges[column + 1] - centre) * per_sigma)
                out[row, column] += share * max(right - left, 0.0)
                left = right


@kernel
def add_mixtures(out: Floats, y_edges: Floats, x_edges: Floats, mixtures: Floats, weights: Floats) -> None:
    """Add points to each of the images `out`. `mixtures` is (point, component, 6), `weights` (point, image)."""
    for point in range(len(mixtures)):
        for image in range(len(out)):
            for gaussian in mixtures[point]:
                weight = weights[point, image] * gaussian[0]
                if weight > 0:
                    add_gaussian(out[image], y_edges, x_edges, gaussian, weight)
