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
    """No star lies past `magnitude` in `filter`. `side` is 1 for a faint limit, and -1 for a bright one."""

    filter: str
    magnitude: float
    side: int = 1


def catalog_limits(magnitudes: Floats, filters: tuple[str, ...]) -> list[Limit]:
    """The limits at which a catalogue, (star, filter), stops short in any filter."""
    limits = []
    for side in (1, -1) if len(magnitudes) >= _SAMPLE else ():
        ends = magnitudes.max(axis=0) if side == 1 else magnitudes.min(axis=0)
        for place, filter in enumerate(filters):
            near = side * (ends[place] - magnitudes[:, place]) <= _WIDEST_MAG
            depth = side * (ends - magnitudes[near])
            # How far past this limit each star could be moved, at its own colour, before another one stops it.
            room = np.delete(depth, place, axis=1).min(axis=1) - depth[:, place]
            if _is_hard(depth[:, place], room, np.ones(len(depth))):
                limits.append(Limit(filter, float(ends[place]), side))
    return limits


def binned_limits(diagram: BinnedDiagram, filter: str, color_sign: int) -> list[Limit]:
    """The limits in the filter of a diagram's colour that is not on its y axis.

    That filter's magnitude is y + `color_sign` x colour. Each limit is placed so that no bin short of it was cut.
    """
    y, color = diagram.magnitude_edges, diagram.color_edges
    other = (y[1:] + y[:-1])[:, None] / 2 + color_sign * (color[1:] + color[:-1]) / 2
    half = (np.diff(y).max() + np.diff(color).max()) / 2
    spots = (np.diff(y).max() * (_SPOTS[:, None] - 0.5) + np.diff(color).max() * (_SPOTS - 0.5)).ravel()
    # MATCH's own model ends at the same limits, down to its flat background, and shows them with few stars too.
    images = [diagram.counts]
    if diagram.model is not None and (stars := diagram.model - diagram.model.min()).max() > 0:
        images.append(np.maximum(stars - 1e-6, 0) * max(1.0, 50 * _SAMPLE / stars.sum()))
    limits = []
    for side in (1, -1):
        for image in images:
            filled = (image > 0) | (diagram.counts > 0)
            if not (filled & diagram.used).any():
                continue
            end = (side * other[filled & diagram.used]).max()
            beyond = diagram.used & (side * other > end + 1e-6)
            room = np.broadcast_to(np.diff(y).mean() * beyond.sum(axis=0), other.shape)
            held = (image > 0) & diagram.used
            depth = (end - half - side * other[held])[:, None] + spots
            weights, room = (np.repeat(one[held], spots.size) for one in (image / spots.size, room))
            if _is_hard(depth.ravel(), room, weights):
                limits.append(Limit(filter, float(side * (end - half)), side))
                break
    return limits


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
