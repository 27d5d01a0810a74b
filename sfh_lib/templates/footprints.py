"""Where the stars of the lattice's tiles are counted: the responses of their nodes, integrated over the bins."""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.templates.digest import POOLED, Digest
from sfh_lib.templates.gaussian import REACH
from sfh_lib.templates.lattice import SIDE, SPREAD, TILE
from sfh_lib.templates.simd import (
    Lanes,
    absolute,
    add_to,
    aligned_zeros,
    fill,
    greater,
    if_negative,
    least,
    lesser,
    load,
    most,
    root,
    store,
)

_LEAST_VARIANCE = 0.2  # in steps squared: narrower responses would show the lattice

# The normal tail past z is 0.5 / polynomial(z / sqrt(2))^16, within 2e-7 (Abramowitz & Stegun 7.1.28).
_SERIES = np.array([1, 0.0705230784, 0.0422820123, 0.0092705272, 0.0001520143, 0.0002765672, 0.0000430638])
_SERIES /= np.sqrt(2) ** np.arange(7)
_CUT = 0.5 / np.polynomial.polynomial.polyval(REACH, _SERIES) ** 16


class Footprints(NamedTuple):
    """The responses of some tiles. An entry holds the share of each node's stars that one bin counts."""

    first: Ints  # (tile + 1,): each tile's first entry
    bins: Ints  # (entry,): places among the bins that are kept
    shares: Floats  # (entry * TILE,)


@subroutine
def _count_below(rising: np.ndarray, value: float) -> int:
    """`np.searchsorted`, which like `np.concatenate` takes a second to compile."""
    low, high = 0, rising.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low


@subroutine
def _doubled(values: np.ndarray) -> np.ndarray:
    longer = np.empty(2 * values.size, values.dtype)
    for index in range(values.size):
        longer[index] = values[index]
    return longer


@subroutine
def _tail(z: Lanes) -> Lanes:
    """The share of a normal, cut at `REACH`, that lies further out than `z` on its side."""
    size, series = lesser(absolute(z), 2 * REACH), fill(_SERIES[6])
    for power in range(5, -1, -1):
        series = series * size + _SERIES[power]
    for _ in range(4):
        series = series * series
    return greater(0.5 / (1 - 2 * _CUT) / series - _CUT / (1 - 2 * _CUT), 0.0)


@subroutine
def _between(low: Lanes, high: Lanes, low_tail: Lanes, high_tail: Lanes) -> Lanes:
    """From tails, so that a far bin's share keeps its precision in float32."""
    return if_negative(
        low * high - 1e-30, greater(1.0 - low_tail - high_tail, 0.0), absolute(low_tail - high_tail)
    )


@subroutine
def _undo_slope(weights: Floats, node: int, stride: int) -> tuple[float, float]:
    """Spreading along an axis gives a star its neighbours' completeness too. This returns what undoes that.

    That is, per unit of variance: the share to take off a node's weight, and the steps to take off its mean.
    """
    place = node // stride % SIDE
    off_centre = place - min(max(place, 1), SIDE - 2)
    middle = node - off_centre * stride
    before, after = weights[middle - stride], weights[middle + stride]
    bend, per_weight = before + after - 2 * weights[middle], 1 / (weights[node] + 1e-30)
    slope = (after - before) / 2 + off_centre * bend
    return min(max(bend * per_weight / 2, -0.5), 0.5), min(max(slope * per_weight, -1.0), 1.0)


@subroutine
def _sharpen(gaussians: Floats, step_y: float, step_x: float, out: Floats) -> None:
    """Copy a tile's (node, 6) Gaussians to (6, node), less what spreading stars over nodes has added."""
    weights = gaussians[:, 0]
    for node in range(TILE):
        (less_y, back_y), (less_x, back_x) = _undo_slope(weights, node, SIDE), _undo_slope(weights, node, 1)
        out[0, node] = weights[node] * (1 - SPREAD[0] * less_y - SPREAD[1] * less_x)
        out[1, node] = gaussians[node, 1] - SPREAD[0] * back_y * step_y
        out[2, node] = gaussians[node, 2] - SPREAD[1] * back_x * step_x
        yy, xx = gaussians[node, 3] / step_y**2 - SPREAD[0], gaussians[node, 5] / step_x**2 - SPREAD[1]
        xy = gaussians[node, 4] / (step_y * step_x)
        middle, gap = (yy + xx) / 2, np.sqrt((yy - xx) ** 2 / 4 + xy**2)
        if middle - gap < _LEAST_VARIANCE:
            kept = max(middle + gap - _LEAST_VARIANCE, 0.0) / 2
            turn, middle = kept / max(gap, 1e-30), _LEAST_VARIANCE + kept
            yy, xy, xx = middle + turn * (yy - xx) / 2, turn * xy, middle - turn * (yy - xx) / 2
        out[3, node], out[4, node], out[5, node] = yy * step_y**2, xy * step_y * step_x, xx * step_x**2


@subroutine
def _add_gaussians(gaussians: Floats, y_edges: Floats, x_edges: Floats, out: Floats, spans: Ints) -> None:
    """`gaussian.add_gaussian` for a tile's nodes at once, into (bin, TILE). Widens each row's span of columns."""
    weight, y, x = load(gaussians, 0), load(gaussians, TILE), load(gaussians, 2 * TILE)
    if most(weight) <= 0:
        return
    sigma_y = root(load(gaussians, 3 * TILE))
    per_sigma_y = 1.0 / sigma_y
    shear = load(gaussians, 4 * TILE) * per_sigma_y
    conditional = greater(load(gaussians, 5 * TILE) - shear * shear, 1e-14)
    thickness = least(
        sigma_y * lesser(greater(0.8 * root(conditional) / (absolute(shear) + 1e-12), 0.2), 1.0)
    )
    highest, lowest = least(y - REACH * sigma_y), most(y + REACH * sigma_y)
    columns, first, end = x_edges.size - 1, -1, 0
    for row in range(max(_count_below(y_edges, highest) - 1, 0), y_edges.size - 1):
        if y_edges[row] >= lowest:
            break
        # Slices are fixed in the row, so that they do not move with the nodes.
        slices = int((y_edges[row + 1] - y_edges[row]) / thickness) + 1
        depth = (y_edges[row + 1] - y_edges[row]) / slices
        start = max(int((highest - y_edges[row]) / depth), 0)
        width = depth * per_sigma_y
        spread = width * width * (1 / 12)
        spread = spread * (1.0 - 0.4 * spread)
        sigma_x = root(conditional + shear * shear * spread)
        per_sigma_x = 1.0 / sigma_x
        top = (y_edges[row] + start * depth - y) * per_sigma_y
        top_tail = _tail(top)
        for piece in range(start, min(int((lowest - y_edges[row]) / depth) + 1, slices)):
            bottom = (y_edges[row] + (piece + 1) * depth - y) * per_sigma_y
            bottom_tail = _tail(bottom)
            share = weight * _between(top, bottom, top_tail, bottom_tail)
            centre = x + shear * (top + bottom) * 0.5 * (1.0 - spread)
            top, top_tail = bottom, bottom_tail
            bluest = least(if_negative(0.0 - share, centre - REACH * sigma_x, 1e9))
            reddest = most(if_negative(0.0 - share, centre + REACH * sigma_x, -1e9))
            if bluest >= x_edges[columns] or reddest <= x_edges[0]:
                continue
            if first < 0:
                first = end = max(_count_below(x_edges, bluest) - 1, 0)
            while first > 0 and x_edges[first] > bluest:
                first -= 1
            while x_edges[first + 1] <= bluest:
                first += 1
            end, left = first, (x_edges[first] - centre) * per_sigma_x
            left_tail = _tail(left)
            while end < columns and x_edges[end] < reddest:
                right = (x_edges[end + 1] - centre) * per_sigma_x
                right_tail = _tail(right)
                add_to(
                    out,
                    (row * columns + end) * TILE,
                    share * _between(left, right, left_tail, right_tail),
                )
                end, left, left_tail = end + 1, right, right_tail
            spans[row, 0], spans[row, 1] = min(spans[row, 0], first), max(spans[row, 1], end)


def draw_footprints(
    mixtures: Floats, steps: Floats, y_edges: Floats, x_edges: Floats, places: Ints, digest: Digest
) -> Footprints:
    """Integrate the responses of tiles over the bins, in float32.

    Parameters
    ----------
    mixtures : (tile * TILE, component, 6)
        Each node's Gaussians, as in `gaussian.py`. They are overwritten.
    steps : (tile, 2)
    places
        Those of the `digest`.
    """
    # Measured from the first edges, since float32 is coarse at 25 magnitudes.
    mixtures[..., 1] -= y_edges[0]
    mixtures[..., 2] -= x_edges[0]
    edges = y_edges - y_edges[0], x_edges - x_edges[0]
    return _draw(mixtures, steps, *edges, places, digest.pools, digest.bins.size)


def joined(parts: list[Footprints]) -> Footprints:
    """The footprints of the tiles of all `parts`, in turn."""
    return Footprints(
        np.append(0, np.cumsum(np.concatenate([np.diff(one.first) for one in parts]))),
        np.concatenate([one.bins for one in parts]),
        np.concatenate([one.shares for one in parts]),
    )


@subroutine
def _lift(
    image: Floats, spans: Ints, places: Ints, pools: Floats, kept: int, bins: Ints, shares: Floats, count: int
) -> int:
    """Take a tile's response off the `image`, as the entries from `count` on. Returns the new count.

    The pools are summed in the image's last bins, and follow the `kept` ones.
    """
    columns, pooled = places.size // len(spans), False
    for row in range(len(spans)):
        for at in range(row * columns + spans[row, 0], row * columns + spans[row, 1]):
            place, share = places[np.uint64(at)], load(image, at * TILE)
            store(image, at * TILE, fill(0.0))
            if place >= 0:
                bins[np.uint64(count)] = place
                store(shares, count * TILE, share)
                count += 1
            elif place == POOLED:
                pooled = True
                for pool in range(pools.shape[1]):
                    add_to(image, (places.size + pool) * TILE, share * pools[np.uint64(at), pool])
    for pool in range(pools.shape[1] if pooled else 0):
        bins[count] = kept + pool
        store(shares, count * TILE, load(image, (places.size + pool) * TILE))
        store(image, (places.size + pool) * TILE, fill(0.0))
        count += 1
    return count


@kernel
def _draw(
    mixtures: Floats, steps: Floats, y_edges: Floats, x_edges: Floats, places: Ints, pools: Floats, kept: int
) -> Footprints:
    image, spans = aligned_zeros(sum(pools.shape) * TILE), np.empty((y_edges.size - 1, 2), np.int64)
    gaussians, first = np.empty((6, TILE), np.float32), np.zeros(len(steps) + 1, np.int64)
    longest = kept + pools.shape[1]
    bins = np.empty(longest + 64 * len(steps), np.int32)
    shares = np.empty(bins.size * TILE, np.float32)
    for tile in range(len(steps)):
        for row in range(len(spans)):
            spans[row, 0], spans[row, 1] = x_edges.size - 1, 0
        for component in range(mixtures.shape[1]):
            own = mixtures[tile * TILE : (tile + 1) * TILE, component]
            _sharpen(own, steps[tile, 0], steps[tile, 1], gaussians)
            _add_gaussians(gaussians, y_edges, x_edges, image, spans)
        if first[tile] + longest > bins.size:
            bins, shares = _doubled(bins), _doubled(shares)
        first[tile + 1] = _lift(image, spans, places, pools, kept, bins, shares, first[tile])
    return Footprints(first, bins[: first[-1]].copy(), shares[: first[-1] * TILE].copy())
