"""Ways to divide a plane, so that each point is in one region at most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.io.ds9 import Shape
from sfh_lib.io.positions import Ellipses

NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Partition:
    """Named regions. `rule` gives the index into `names`, or `NOWHERE`, of finite offsets, (point, 2)."""

    names: tuple[str, ...]
    rule: Callable[[Floats], Ints]

    def assign(self, offsets: Floats) -> Ints:
        """(point,): the region of each of `offsets`, (point, 2). An unknown position is `NOWHERE`."""
        known = np.isfinite(offsets).all(axis=1)
        index = np.full(len(offsets), NOWHERE, np.int32)
        index[known] = self.rule(offsets[known])
        return index


def numbered(stem: str, count: int) -> tuple[str, ...]:
    """`stem_1` and so on, padded with zeros so that they sort in order."""
    return tuple(f"{stem}_{number:0{len(str(count))}}" for number in range(1, count + 1))


def rings(edges: Floats, ellipses: Ellipses) -> Partition:
    """Rings between rising semi-major axes. Each holds its inner edge, and the last its outer one too."""
    return Partition(numbered("ring", edges.size - 1), lambda offsets: _bin(edges, ellipses.radius(offsets)))


def boxes(x_edges: Floats, y_edges: Floats, stars: Floats) -> Partition:
    """The boxes of a grid that hold any of `stars`, (star, 2), row by row from the lowest x and y."""
    columns, rows = x_edges.size - 1, y_edges.size - 1

    def box(offsets: Floats) -> Ints:
        column, row = _bin(x_edges, offsets[:, 0]), _bin(y_edges, offsets[:, 1])
        return np.where((column >= 0) & (row >= 0), row * columns + column, NOWHERE)

    filled = np.setdiff1d(box(stars), [NOWHERE])
    index = np.full(rows * columns + 1, NOWHERE)
    index[filled] = np.arange(filled.size)
    across, up = numbered("box", columns), numbered("", rows)
    names = tuple(across[one % columns] + up[one // columns] for one in filled)
    return Partition(names, lambda offsets: index[box(offsets)])


def shapes(names: Sequence[str], areas: Sequence[Shape]) -> Partition:
    """A region for each of `areas` that is not excluded, with these `names`. The first to hold a point has it."""

    def rule(offsets: Floats) -> Ints:
        index = np.full(len(offsets), NOWHERE)
        for number, area in enumerate(one for one in areas if not one.excluded):
            index[(index == NOWHERE) & area.contains(offsets)] = number
        for hole in (one for one in areas if one.excluded):
            index[hole.contains(offsets)] = NOWHERE
        return index

    return Partition(tuple(names), rule)


def voronoi(stars: Floats, cells: int) -> Partition:
    """Compact cells that hold about equal numbers of `stars`, (star, 2), numbered outwards from the origin.

    They are a power diagram: a point belongs to the generator whose squared distance, less its weight, is least
    (Aurenhammer 1987). Generators move to their cells' centroids, and weights grow where stars are too few.
    """
    from scipy.spatial import KDTree

    most = max(30_000, 400 * cells)
    if len(stars) > most:
        stars = stars[np.random.default_rng(0).choice(len(stars), most, replace=False)]
    generators, weights = np.array(_equal_parts(stars, cells)), np.zeros(cells)
    best = (np.inf, generators, weights)
    for step in range(150 if cells > 1 else 0):
        index = _nearest(generators, weights, stars)
        counts = np.bincount(index, minlength=cells)
        lack = 1 - counts * cells / len(stars)
        if step >= 10 and np.abs(lack).max() < best[0]:
            best = (np.abs(lack).max(), generators, weights)
            if best[0] < 0.02:
                break
        spacing = KDTree(generators).query(generators, k=[2])[0][:, 0]
        weights = weights + 0.2 * spacing**2 * np.clip(lack, -1, 1)
        if step < 10:
            sums = np.column_stack([np.bincount(index, axis, cells) for axis in stars.T])
            generators = (generators * (counts[:, None] + 1) + sums) / (2 * counts[:, None] + 1)
    _, generators, weights = best
    order = np.argsort(np.hypot(*generators.T), kind="stable")
    return Partition(numbered("cell", cells), partial(_nearest, generators[order], weights[order]))


def _equal_parts(stars: Floats, parts: int) -> list[Floats]:
    """The centroids of equal groups, found by cutting each group across its longer side."""
    if parts == 1:
        return [stars.mean(axis=0)]
    ordered = stars[np.argsort(stars[:, stars.std(axis=0).argmax()], kind="stable")]
    first = parts // 2
    cut = len(stars) * first // parts
    return _equal_parts(ordered[:cut], first) + _equal_parts(ordered[cut:], parts - first)


def _nearest(generators: Floats, weights: Floats, points: Floats) -> Ints:
    """Lifting each generator off the plane turns its weight into plain distance."""
    from scipy.spatial import KDTree

    lifted = np.column_stack([generators, np.sqrt(weights.max() - weights)])
    return KDTree(lifted).query(np.column_stack([points, np.zeros(len(points))]))[1]


def _bin(edges: Floats, values: Floats) -> Ints:
    index = np.minimum(np.searchsorted(edges, values, "right") - 1, edges.size - 2)
    return np.where(values <= edges[-1], index, NOWHERE)
