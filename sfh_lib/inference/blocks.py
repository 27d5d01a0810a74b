"""Templates as the likelihood reads them, and how they depend on the parameters that reshape them."""

import threading
from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.sums import LEAST_WEIGHT, pack
from sfh_lib.runtime import n_threads, thread_map

_MAX_BYTES = 6 * 1024**3
_MAX_NODES = 2000


class Blend(NamedTuple):
    """The templates are the sum of the `chosen` blocks times `shares`. `by_extra` is (extra, block)."""

    chosen: Ints
    shares: Floats
    by_extra: Floats


def packed(images: Floats, occupied: Ints) -> Floats:
    """(..., bin) as (..., occupied bin + 1) in float32: the bins that hold stars, then the total over all bins."""
    flat = np.ascontiguousarray(images, np.float32).reshape(-1, images.shape[-1])
    out = np.empty((len(flat), occupied.size + 1), np.float32)
    pieces = n_threads() if flat.size > 1_000_000 else 1
    pairs = zip(np.array_split(flat, pieces), np.array_split(out, pieces), strict=True)
    thread_map(lambda pair: pack(pair[0], occupied, pair[1]), pairs)
    return out.reshape(*images.shape[:-1], occupied.size + 1)


class Blocks:
    """A pool of packed grids of templates, (block, log_age, mh, occupied bin + 1).

    It starts with the problem's `parts`. The nodes of a lattice join it when first needed. Between nodes the
    templates are linear on Kuhn's simplices, which takes only one node more than there are axes, and is never negative.

    Parameters
    ----------
    weightings : (bin, weighting), optional
        Weights on the bins, under each of which the templates' `totals` are kept.
    """

    def __init__(self, problem: Problem, occupied: Ints, weightings: Floats | None = None) -> None:
        self._lattice, self._occupied, self._weightings = problem.lattice, occupied, weightings
        self._axes = [axis.tolist() for axis in self._lattice.axes] if self._lattice else []
        self._mh_nodes = problem.mh_nodes
        self._basis: Floats | None
        self._linear = len(problem.parts) - 1
        self._centres = np.array([one.value for one in problem.extras[: self._linear]])
        shape = (*problem.parts.shape[1:3], occupied.size + 1)
        room = max(_MAX_BYTES // (4 * int(np.prod(shape)) * len(problem.parts)), 2 + len(self._axes))
        nodes = min(int(np.prod([len(axis) for axis in self._axes])), _MAX_NODES, room) if self._axes else 0
        # Memory is only taken as blocks are written.
        self.pool = np.empty(((1 + nodes) * len(problem.parts), *shape), np.float32)
        self.totals = np.empty(
            (*self.pool.shape[:3], 0 if weightings is None else weightings.shape[1]), np.float32
        )
        self._filled, self._weighting = 0, 0
        self._nodes: dict[tuple[int, ...], int] = {}
        self._lock = threading.Lock()
        self.condense(None)
        self._add(problem.parts)
        self._own = Blend(np.arange(1 + self._linear), np.ones(1), np.eye(1 + self._linear)[1:])

    def weigh(self, weighting: int) -> None:
        """Put the totals under one of the weightings in the pool."""
        self._weighting = weighting
        self.pool[: self._filled, ..., -1] = self.totals[: self._filled, ..., weighting]

    def condense(self, weights: Floats | None, moments: int = 0) -> None:
        """Offer in `condensed` a few images for each age, from which all mixes of metallicities near `weights` follow.

        A Gaussian that has moved or widened a little is the old one times nearly a polynomial. So the images are the
        templates under `weights`, (log_age, mh), times the first `moments` polynomials that are orthonormal under them.
        `onto` takes any weights to the shares of those images. With no `weights`, `condensed` is the pool itself.
        """
        self.condensed, self.onto, self._basis = self.pool, np.zeros((0, 0, 0)), None
        if weights is None:
            return
        root, nodes = np.sqrt(weights * (weights > LEAST_WEIGHT))[:, None], self._mh_nodes
        powers = (nodes - (weights @ nodes)[:, None])[:, None] ** np.arange(moments)[:, None]
        normal = np.linalg.qr((root * powers).swapaxes(1, 2))[0].swapaxes(1, 2)
        self.onto, self._basis = (
            np.ascontiguousarray(normal / np.where(root > 0, root, np.inf)),
            (normal * root).astype(np.float32),
        )
        self.condensed = np.empty((*self.pool.shape[:2], moments, self.pool.shape[3]), np.float32)
        self._condense(slice(self._filled))

    def _condense(self, blocks: slice) -> None:
        if self._basis is not None:
            images = self._basis @ self.pool[blocks]
            self.condensed[blocks] = np.where(np.abs(images) > 1e-25, images, 0)  # subnormal numbers are slow

    def blend(self, extras: Floats) -> Blend:
        """The templates at these values of the problem's extras."""
        own = self._own
        if self._linear:
            own = own._replace(shares=np.append(1.0, extras[: self._linear] - self._centres))
        if not self._axes:
            return own
        corner, widths, places = [], [], []
        for axis, value in zip(self._axes, extras[self._linear :].tolist(), strict=True):
            cell = min(max(bisect_right(axis, value) - 1, 0), len(axis) - 2)
            corner.append(cell)
            widths.append(axis[cell + 1] - axis[cell])
            places.append((value - axis[cell]) / widths[-1])
        firsts, shares = [self._node(tuple(corner))], np.zeros((1 + len(corner), 1 + len(corner)))
        shares[0, 0] = 1
        for step, index in enumerate(sorted(range(len(corner)), key=places.__getitem__, reverse=True)):
            corner[index] += 1
            firsts.append(self._node(tuple(corner)))
            shares[0, step] -= places[index]
            shares[0, step + 1] = places[index]
            shares[1 + index, step], shares[1 + index, step + 1] = -1 / widths[index], 1 / widths[index]
        if not self._linear:
            return Blend(np.array(firsts), shares[0], shares[1:])
        both = (shares[:, :, None] * own.shares).reshape(len(shares), -1)
        by_linear = (shares[0, :, None] * own.by_extra[:, None]).reshape(self._linear, -1)
        return Blend(np.add.outer(firsts, own.chosen).ravel(), both[0], np.vstack([by_linear, both[1:]]))

    def _node(self, corner: tuple[int, ...]) -> int:
        if corner not in self._nodes:
            with self._lock:
                if corner not in self._nodes:
                    assert self._lattice is not None
                    if self._filled == len(self.pool):
                        raise InputError(
                            "The data leave the fitted values too much room for their templates to be held. "
                            "Narrow population.search, give population.priors, or fit fewer values."
                        )
                    values = [axis[index] for axis, index in zip(self._axes, corner, strict=True)]
                    self._nodes[corner] = self._add(self._lattice.parts_at(values))
        return self._nodes[corner]

    def _add(self, parts: Floats) -> int:
        own = slice(self._filled, self._filled + len(parts))
        self.pool[own] = packed(parts, self._occupied)
        if self._weightings is not None:
            flat = np.asarray(parts, np.float32).reshape(-1, parts.shape[-1])
            self.totals[own] = (flat @ self._weightings).reshape(self.totals[own].shape)
            self.totals[own, ..., 0] = self.pool[own, ..., -1]
            if self._weighting:
                self.pool[own, ..., -1] = self.totals[own, ..., self._weighting]
        self._condense(own)
        self._filled = own.stop
        return own.start
