"""Hard magnitude limits: where a list of stars was cut off, as against where it fades out."""

from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.io.records import BinnedDiagram

_SAMPLE = 60
"""A limit is judged by this many of the stars next to it, if they lie within `_WIDEST_MAG`."""

_NARROWEST_MAG, _WIDEST_MAG = 0.2, 1.2
_LEAST_SHARE = 0.2
"""Of those stars, the last third of their range holds 1/3 at a hard limit, and 1/15 in an exponential tail."""

_LEAST_MISSING = 12
_SPOTS = (np.arange(4) + 0.5) / 4


@dataclass(frozen=True)
class Limit:
    """No star is fainter than `magnitude` in `filter`.

    Bright limits are not sought, since the tip of the giant branch is as sharp as any of them.
    """

    filter: str
    magnitude: float


def catalog_limits(magnitudes: Floats, filters: tuple[str, ...]) -> list[Limit]:
    """The limits at which a catalogue, (star, filter), stops short in any filter."""
    limits, ends = [], magnitudes.max(axis=0, initial=-np.inf)
    for place, filter in enumerate(filters):
        depth = ends - magnitudes[ends[place] - magnitudes[:, place] <= _WIDEST_MAG]
        # How far past this limit each star could be moved, at its own colour, before another one stops it.
        room = np.delete(depth, place, axis=1).min(axis=1) - depth[:, place]
        if _is_hard(depth[:, place], room, np.ones(len(depth))):
            limits.append(Limit(filter, float(ends[place])))
    return limits


def binned_limits(diagram: BinnedDiagram, filter: str, color_sign: int) -> list[Limit]:
    """The limit, if there is one, in the filter of a diagram's colour that is not on its y axis.

    That filter's magnitude is y + `color_sign` x colour. The limit is placed so that no bin short of it was cut.
    """
    y, color = diagram.magnitude_edges, diagram.color_edges
    other = (y[1:] + y[:-1])[:, None] / 2 + color_sign * (color[1:] + color[:-1]) / 2
    height, width = np.diff(y).mean(), np.diff(color).mean()
    spots = (height * (_SPOTS[:, None] - 0.5) + width * (_SPOTS - 0.5)).ravel()
    images = [diagram.counts]
    if diagram.model is not None:
        # MATCH's model ends at the same limit, down to its flat background. Having no noise, it counts for many stars.
        images.append(1e3 * np.maximum(diagram.model - diagram.model.min() - 1e-5, 0))
    for image in images:
        held = (image > 0) & diagram.used
        if held.any():
            last = other[held | (diagram.counts > 0) & diagram.used].max()
            room = np.broadcast_to(height * np.sum(diagram.used & (other > last + 1e-6), axis=0), other.shape)
            limit = last - (height + width) / 2
            weights, room = (np.repeat(one[held], spots.size) for one in (image / spots.size, room))
            if _is_hard(((limit - other[held])[:, None] + spots).ravel(), room, weights):
                return [Limit(filter, float(limit))]
    return []


def _is_hard(depth: Floats, room: Floats, weights: Floats) -> bool:
    """Whether stars, at `depth` short of the last one, keep their density to the end, with `room` for more."""
    counted = (room > 0) & (depth >= 0) & (depth <= _WIDEST_MAG)
    order = np.argsort(depth[counted])
    depth, room, weights = (one[counted][order] for one in (depth, room, weights))
    if weights.sum() < _SAMPLE:
        return False
    width = max(depth[min(np.searchsorted(np.cumsum(weights), _SAMPLE), depth.size - 1)], _NARROWEST_MAG)
    near = depth <= width
    missing = np.sum((weights * np.minimum(room / width, 1))[near])
    return bool(
        missing >= _LEAST_MISSING and weights[depth <= width / 3].sum() >= _LEAST_SHARE * weights[near].sum()
    )
