"""The part of the sky that a catalogue covers, judged from where its stars are."""

import numpy as np

from sfh_lib.arrays import Bools, Floats

_CELLS = 120
_NEIGHBOURS = 12
_EMPTY_STARS = 25


def covered(stars: Floats, points: Floats) -> Bools:
    """Which `points` lie among `stars`, and not past the field's edge or in one of its gaps.

    The stars are joined into Delaunay triangles. One is a gap if a circle on its longest side would hold over
    25 stars at the density of its sparsest corner, which chance all but never leaves empty.

    Parameters
    ----------
    stars, points : (n, 2)
        Finite offsets on one plane.

    Returns
    -------
    ndarray of bool, (point,)
    """
    from scipy.spatial import Delaunay, KDTree, QhullError

    # One star to a cell keeps every star of the outskirts, and few of a dense centre.
    low, size = stars.min(axis=0), max(np.ptp(stars, axis=0).max(), 1e-30) / _CELLS
    cell = ((stars - low) / size).astype(int) @ [1, _CELLS + 1]
    chosen = np.full((_CELLS + 1) ** 2, -1)
    chosen[cell] = np.arange(len(stars))
    stars = stars[chosen[chosen >= 0]]
    try:
        mesh = Delaunay(stars)
    except QhullError:  # fewer than three stars, or all in a line
        return np.zeros(len(points), bool)
    neighbours = min(_NEIGHBOURS, len(stars) - 1)
    reach = KDTree(stars).query(stars, k=[neighbours + 1])[0][:, 0]
    corners = stars[mesh.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    expected = neighbours * (longest / 2 / reach[mesh.simplices].max(axis=1)) ** 2
    return np.append(expected <= _EMPTY_STARS, False)[mesh.find_simplex(points)]
