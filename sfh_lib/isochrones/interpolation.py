"""Kernels that blend aligned isochrones: linearly in log age, and by monotone cubics in [M/H].

Both take `corners` and `weights`, (curve, 4, 2): for the two metallicities on each side of a curve, the two
isochrones that bracket its age. The weights of an outer metallicity that cannot be used are zero.
"""

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine


@kernel
def blend_linear(table: Floats, corners: Ints, weights: Floats, fraction: Floats) -> Floats:
    """Bilinear blends of the rows of `table`. They keep masses in order, and equal masses equal."""
    blend = np.zeros((corners.shape[0], table.shape[1]))
    for curve in range(corners.shape[0]):
        for side in (1, 2):
            for age in range(2):
                weight = weights[curve, side, age] * (fraction[curve] if side == 2 else 1 - fraction[curve])
                source, target = table[corners[curve, side, age]], blend[curve]
                if weight > 0:
                    for k in range(source.size):
                        target[k] += weight * source[k]
    return blend


@kernel
def blend_cubic(table: Floats, corners: Ints, weights: Floats, fraction: Floats, mh: Floats) -> Floats:
    """Blends that follow the curvature in [M/H] and never overshoot (Fritsch & Butland 1984).

    `mh` is (curve, 4), the metallicities of the corners.
    """
    blend = np.empty((corners.shape[0], table.shape[1]))
    at_age = np.empty((4, table.shape[1]))
    for curve in range(corners.shape[0]):
        t, target = fraction[curve], blend[curve]
        for side in range(4):
            if t > 0 or side == 1:
                young, old = table[corners[curve, side, 0]], table[corners[curve, side, 1]]
                of_young, of_old, row = weights[curve, side, 0], weights[curve, side, 1], at_age[side]
                for k in range(row.size):
                    row[k] = of_young * young[k] + of_old * old[k]
        y0, y1, y2, y3 = at_age[0], at_age[1], at_age[2], at_age[3]
        if t == 0:
            for k in range(target.size):
                target[k] = y1[k]
            continue
        has_below, has_above = weights[curve, 0, 0] > 0, weights[curve, 3, 0] > 0
        step = mh[curve, 2] - mh[curve, 1]
        below = (mh[curve, 1] - mh[curve, 0]) / step if has_below else 1.0
        above = (mh[curve, 3] - mh[curve, 2]) / step if has_above else 1.0
        for k in range(target.size):
            rise = y2[k] - y1[k]
            start = _slope(rise, (y1[k] - y0[k]) / below, below) if has_below else rise
            end = _slope(rise, (y3[k] - y2[k]) / above, above) if has_above else rise
            # At the edge of the grid the piece is a parabola.
            start = start if has_below else _same_sign(2 * rise - end, rise)
            end = end if has_above else _same_sign(2 * rise - start, rise)
            target[k] = y1[k] + t * (rise + (1 - t) * ((start - rise) * (1 - t) - (end - rise) * t))
    return blend


@subroutine
def _slope(inner: float, outer: float, width: float) -> float:
    """The slope at a node, from those of the unit interval inside it and of one `width` wide outside."""
    if inner * outer <= 0:
        return 0.0
    return 3 * (1 + width) * inner * outer / ((2 + width) * inner + (1 + 2 * width) * outer)


@subroutine
def _same_sign(value: float, other: float) -> float:
    return value if value * other > 0 else 0.0
