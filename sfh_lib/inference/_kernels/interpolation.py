"""Templates between the nodes of a lattice: linear on Kuhn's simplices."""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference._kernels.callbacks import call


class Blend(NamedTuple):
    """The templates are the sum of the `chosen` blocks times `shares`. `by_extra` is (extra, block)."""

    chosen: Ints
    shares: Floats
    by_extra: Floats


class Layout(NamedTuple):
    """Where the templates at any values of the extras are found in a pool.

    Attributes
    ----------
    centres : (linear extra,)
        The values at which the problem's `parts` stand.
    axes, sizes : (axis, node), (axis,)
        The lattice. Each row of `axes` is filled as far as its size.
    keys : (1 + room,)
        The number of the lattice's nodes that are in the pool, then the flat index of each.
    build
        The callback that adds a node.
    """

    centres: Floats
    axes: Floats
    sizes: Ints
    keys: Ints
    build: int


@kernel
def blend(layout: Layout, extras: Floats) -> tuple[Ints, Floats, Floats]:
    """The fields of a `Blend`."""
    linear, count = layout.centres.size, layout.sizes.size
    parts = 1 + linear
    chosen, shares = np.empty((1 + count) * parts, np.int64), np.zeros((1 + count) * parts)
    by_extra = np.zeros((linear + count, shares.size))
    places, widths, strides = np.empty(count), np.empty(count), np.empty(count, np.int64)
    key, stride = 0, 1
    for index in range(count - 1, -1, -1):
        axis, value, cell = layout.axes[index], extras[linear + index], 0
        while cell < layout.sizes[index] - 2 and axis[cell + 1] <= value:
            cell += 1
        widths[index], strides[index] = axis[cell + 1] - axis[cell], stride
        places[index] = (value - axis[cell]) / widths[index]
        key, stride = key + cell * stride, stride * layout.sizes[index]
    # From the cell's corner, one axis at a time: first that along which the values lie furthest.
    last, reached = -1, 1.0
    for step in range(1 + count):
        first = _first_block(layout, key) * parts if count else 0
        along = -1
        for index in range(count):
            if strides[index] and (along < 0 or places[index] > places[along]):
                along = index
        left = places[along] if along >= 0 else 0.0
        for part in range(parts):
            at, own = step * parts + part, extras[part - 1] - layout.centres[part - 1] if part else 1.0
            chosen[at], shares[at] = first + part, (reached - left) * own
            if part:
                by_extra[part - 1, at] = reached - left
            if last >= 0:
                by_extra[linear + last, at] = own / widths[last]
            if along >= 0:
                by_extra[linear + along, at] = -own / widths[along]
        if along >= 0:
            key, strides[along] = key + strides[along], 0
        last, reached = along, left
    return chosen, shares, by_extra


@subroutine
def _first_block(layout: Layout, key: int) -> int:
    """A node's place in the pool, counted in whole sets of parts."""
    for place in range(1, 1 + layout.keys[0]):
        if layout.keys[place] == key:
            return place
    message = np.empty(1)
    message[0] = key
    call(layout.build, message)
    return int(message[0])
