"""Names for array types, and the cells around a row of nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def cell_edges(nodes: Floats) -> Floats:
    """The edges of the cells that some rising nodes stand for."""
    middles = (nodes[1:] + nodes[:-1]) / 2
    if not middles.size:
        return np.repeat(nodes, 2)
    return np.concatenate([[2 * nodes[0] - middles[0]], middles, [2 * nodes[-1] - middles[-1]]])


def cell_widths(nodes: Floats) -> Floats:
    """Their widths, as weights: that of a lone node is 1."""
    return np.diff(cell_edges(nodes)) if nodes.size > 1 else np.ones(1)


def middles(values: Floats) -> Floats:
    """Halfway between neighbours along the second axis, as between the points of some curves."""
    return (values[:, 1:] + values[:, :-1]) / 2
