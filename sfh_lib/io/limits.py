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
        if _is_hard(depth[:, place], room, np.ones(len(depth)), len(magnitudes)):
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
    held = (diagram.counts > 0) & diagram.used
    if not held.any():
        return []
    last, half = other[held].max(), (height + width) / 2
    if (end := _end_of_model(diagram, other, half, last - half)) is not None:
        return [Limit(filter, end)]
    room = np.broadcast_to(height * np.sum(diagram.used & (other > last + 1e-6), axis=0), other.shape)
    weights, room = (np.repeat(one[held], spots.size) for one in (diagram.counts / spots.size, room))
    depth = ((last - half - other[held])[:, None] + spots).ravel()
    return [Limit(filter, float(last - half))] if _is_hard(depth, room, weights, weights.sum()) else []


def _end_of_model(diagram: BinnedDiagram, other: Floats, half: float, least: float) -> float | None:
    """Where MATCH's own model drops to its background within one bin. This shows a limit among few stars too."""
    if diagram.model is None:
        return None
    stars, (rows, columns) = diagram.model - diagram.model.min(), other.shape
    for limit in np.arange(least, other.max() - half, half / 6):
        inside, beyond = np.sum(other + half <= limit, axis=0) - 1, np.sum(other - half < limit, axis=0)
        crossed = (inside >= 2) & (beyond < rows)
        before, at, after = (
            stars[row[crossed], np.arange(columns)[crossed]] for row in (inside - 2, inside, beyond)
        )
        if np.sum(at > 1e-3) >= 2 and after.sum() < 0.1 * at.sum() and at.sum() > 0.6 * before.sum():
            return float(limit)
    return None


def _is_hard(depth: Floats, room: Floats, weights: Floats, total: float) -> bool:
    """Whether stars, at `depth` short of the last one, keep their density to the end, with `room` for more."""
    counted = (room > 0) & (depth >= 0) & (depth <= _WIDEST_MAG)
    order = np.argsort(depth[counted])
    depth, room, weights = (one[counted][order] for one in (depth, room, weights))
    if weights.sum() < _SAMPLE:
        return False
    width = max(depth[min(int(np.searchsorted(np.cumsum(weights), _SAMPLE)), depth.size - 1)], _NARROWEST_MAG)
    near = depth <= width
    missing = np.sum((weights * np.minimum(room / width, 1))[near])
    # A thin scatter of outliers from a rich diagram ends somewhere too.
    if missing < max(_LEAST_MISSING, 0.005 * total * (width > _NARROWEST_MAG)):
        return False
    return bool(weights[depth <= width / 3].sum() >= _LEAST_SHARE * weights[near].sum())
