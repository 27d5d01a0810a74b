"""Templates as the likelihood reads them, and how they depend on the parameters that reshape them."""

import threading
from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.inference._kernels.callbacks import register
from sfh_lib.inference._kernels.interpolation import Blend, Layout, blend
from sfh_lib.inference._kernels.sums import TINY, pack
from sfh_lib.inference.problem import Problem
from sfh_lib.runtime import n_threads, thread_map

_MAX_BYTES = 6 * 1024**3
_MAX_NODES = 2000
_PIECES = 8  # not the number of cores, which must not change the rounding


def packed(images: Floats, occupied: Ints, into: Floats | None = None) -> Floats:
    """(..., bin) as (..., occupied bin + 1) in float32: the bins that hold stars, then the total over all bins."""
    flat = np.ascontiguousarray(images, np.float32).reshape(-1, images.shape[-1])
    shape = (len(flat), occupied.size + 1)
    out = np.empty(shape, np.float32) if into is None else into.reshape(shape)
    pieces = n_threads() if flat.size > 1_000_000 else 1
    pairs = zip(np.array_split(flat, pieces), np.array_split(out, pieces), strict=True)
    thread_map(lambda pair: pack(pair[0], occupied, pair[1]), pairs)
    return out.reshape(*images.shape[:-1], occupied.size + 1)


class Components(NamedTuple):
    """A few mixes of each age's templates, from which its likely spreads in metallicity can be made.

    Attributes
    ----------
    basis : (log_age, component, mh)
        The mixes, in float32.
    onto : (log_age, component, mh)
        From the weights of the metallicities to the amounts of the mixes.
    sizes : (log_age, component)
        How far a unit of each moves the log likelihood, in float32. For a plain template, that is about its stars.
    """

    basis: Floats
    onto: Floats
    sizes: Floats


class TemplatePool:
    """A pool of packed grids of templates, (block, log_age, mh, occupied bin + 1).

    It starts with the problem's `parts`. The nodes of a lattice join it when first needed. Between nodes the
    templates are linear on Kuhn's simplices, which takes only one node more than there are axes, and is never negative.

    Parameters
    ----------
    weightings : (bin, weighting), optional
        Weights on the bins, under each of which the `totals` of `compressed` are kept, on (block, weighting, image).
    """

    def __init__(self, problem: Problem, occupied: Ints, weightings: Floats | None = None) -> None:
        self._lattice, self._occupied, self._weightings = problem.lattice, occupied, weightings
        axes = self._lattice.axes if self._lattice else []
        self._basis: Floats | None
        self.onto: Floats
        shape = (*problem.parts.shape[1:3], occupied.size + 1)
        room = max(_MAX_BYTES // (4 * int(np.prod(shape)) * len(problem.parts)), 2 + len(axes))
        nodes = min(int(np.prod([len(axis) for axis in axes])), _MAX_NODES, room) if axes else 0
        # Memory is only taken as blocks are written.
        self.pool = np.empty(((1 + nodes) * len(problem.parts), *shape), np.float32)
        self._totals = np.empty(
            (len(self.pool), 1 if weightings is None else weightings.shape[1], shape[0] * shape[1]),
            np.float32,
        )
        self._filled = 0
        self._lock = threading.Lock()
        self.compress(None)
        self._add(problem.parts)
        sizes = np.array([len(axis) for axis in axes], np.int64)
        padded = np.zeros((sizes.size, sizes.max(initial=0)))
        for row, axis in zip(padded, axes, strict=True):
            row[: len(axis)] = axis
        centres = np.array([one.value for one in problem.extras[: len(problem.parts) - 1]], float)
        self.layout = Layout(centres, padded, sizes, np.zeros(1 + nodes, np.int64), register(self._build))

    def compress(self, components: Components | None) -> None:
        """Offer in `compressed` each age's `components`, or with none the pool's own templates.

        If `least_stars` is then set, kernels skip any image that changes the model by less, as told by its `sizes`.
        """
        self.compressed, self.onto, self._basis = self.pool, np.zeros((0, 0, 0)), None
        self.totals, self.least_stars = self._totals, 0.0
        self.sizes = self._totals[0, 0]
        if components is None:
            return
        self.onto, self._basis, self.sizes = components.onto, components.basis, components.sizes.ravel()
        self.totals = np.empty((len(self.pool), 1, self.sizes.size), np.float32)
        self.compressed = np.empty((len(self.pool), *components.sizes.shape, self.pool.shape[3]), np.float32)
        self._compress(slice(self._filled))

    def _compress(self, blocks: slice) -> None:
        if self._basis is not None:
            images = self._basis @ self.pool[blocks]
            self.totals[blocks, 0] = images[..., -1].reshape(len(images), -1)
            self.compressed[blocks] = np.where(np.abs(images) > TINY, images, 0)

    def blend(self, extras: Floats) -> Blend:
        """The templates at these values of the problem's extras."""
        if not extras.size:
            return Blend(np.zeros(1, np.int64), np.ones(1), np.zeros((0, 1)))
        return Blend(*blend(self.layout, extras))

    def _build(self, message: Floats) -> None:
        """From the flat index of a node to its place in the pool."""
        assert self._lattice is not None
        key, keys = int(message[0]), self.layout.keys
        with self._lock:
            if key not in keys[1 : 1 + keys[0]]:
                if self._filled == len(self.pool):
                    raise InputError(
                        "The data leave the fitted values too much room for their templates to be held. "
                        "Narrow population.search, give population.priors, or fit fewer values."
                    )
                corner = np.unravel_index(key, self.layout.sizes.tolist())
                self._add(self._lattice.parts_at(self.layout.axes[range(len(corner)), corner].tolist()))
                keys[1 + keys[0]] = key
                keys[0] += 1
            message[0] = 1 + keys[1:].tolist().index(key)

    def _add(self, parts: Floats) -> None:
        own = slice(self._filled, self._filled + len(parts))
        packed(parts, self._occupied, self.pool[own])
        if (weightings := self._weightings) is not None:
            flat = np.asarray(parts, np.float32).reshape(-1, parts.shape[-1])
            pieces = thread_map(lambda some: some @ weightings, np.array_split(flat, _PIECES))
            self._totals[own] = (
                np.concatenate(pieces).reshape(len(parts), -1, weightings.shape[1]).swapaxes(1, 2)
            )
        self._totals[own, 0] = self.pool[own, ..., -1].reshape(len(parts), -1)
        self._compress(own)
        self._filled = own.stop
