"""The lattice of true magnitude and colour on which the stars of two filters are gathered.

Two magnitudes fix a star's place in the diagram and its noise alike. So each template is held as weights on nodes,
and is the sum of its nodes' responses. Distance and extinction only move the nodes, and noise only changes their
responses, so the weights outlast all three.
"""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.templates.response import Response
from sfh_lib.templates.survey import WIDEST_STEP, ZONE_MAG, Survey
from sfh_lib.templates.systems import Spacing

SIDE = 4
TILE = SIDE * SIDE
"""Nodes are kept and painted in square tiles of this many."""

SPREAD = (1 / 4, 1 / 3)
"""The variance that `deposit` adds in magnitude and colour, in steps squared."""

TRAVEL = np.array([1.0, 0.5])
"""How far the nodes may be moved, in magnitude and colour."""

# Each zone has three grids. The first resolves the errors; the others may blur, and take only stars that are
# thinly spread. A step is the greater of a share of the bin, and a multiple of what the errors allow.
_OF_BIN = np.array([1 / 14, 1 / 7, 1 / 3])
_OF_ERROR = np.array([1.0, 1.0, 1.5])
_WIDEST_BIN = 0.2  # errors are correlated, so a coarse step on one axis would blur the other too


class Lattice(NamedTuple):
    """A stack of regular grids: one for each level of detail, in each zone of magnitude.

    Attributes
    ----------
    spacing
        The zones, with the steps of their finest grids.
    counted : (zone,)
        Roughly, the share of a zone's stars that the diagram holds.
    grids : (level, zone)
        Rows of the arrays below. Levels that would hardly differ share one.
    origins, steps, per_step : (grid, 2)
        In magnitude and colour.
    columns : (grid,)
    first : (grid + 1,)
        The number of each grid's first node. Nodes run along rows, and so do tiles.
    """

    spacing: Spacing
    counted: Floats
    grids: Ints
    origins: Floats
    steps: Floats
    per_step: Floats
    columns: Ints
    first: Ints


def lay_out(response: Response, room: Floats, coarse: bool = False) -> Lattice:
    """A lattice for a response that has no streak, with `room`, (2,), in magnitude and colour for one.

    A `coarse` one has only the widest steps, which blur a sequence by up to a seventh of a bin.
    """
    survey = Survey.of(response)
    spare, known = int(TRAVEL[0] / ZONE_MAG), len(survey.margins)
    zones = np.arange(-spare - int(np.ceil(room[0] / ZONE_MAG)), known + spare)

    def around(values: Floats, *offsets: int) -> Floats:
        return values[np.clip(np.add.outer(offsets, zones), 0, known - 1)]

    allowed = np.clip(1.4 * survey.thinnest, 0.4 * survey.narrowest, 0.8 * survey.narrowest)
    allowed = around(allowed, -1, 0, 1).min(axis=0)
    levels = np.maximum(
        _OF_ERROR[:, None, None] * allowed, _OF_BIN[:, None, None] * np.minimum(response.bins, _WIDEST_BIN)
    )
    levels = np.minimum(levels, WIDEST_STEP * _OF_ERROR[:, None, None])
    levels = levels[[2, 2, 2]] if coarse else levels
    margins = around(survey.margins, *range(spare + 1)).max(axis=0) + TRAVEL[1]

    grids, kept = np.zeros(levels.shape[:2], np.int64), list[tuple[int, int]]()
    for zone, level in np.ndindex(grids.T.shape):
        if not level or levels[level, zone].prod() > 1.3 * levels[kept[-1]].prod():
            kept.append((level, zone))
        grids[level, zone] = len(kept) - 1
    level_of, zone_of = np.transpose(kept)
    steps, tops = levels[level_of, zone_of], survey.top + ZONE_MAG * zones
    left, right = response.x_edges[0] - margins[zone_of] - room[1], response.x_edges[-1] + margins[zone_of]
    # Spare nodes take the share of stars at a zone's rim. Colours are whole tiles from 0, whatever the room.
    tile = SIDE * steps[:, 1]
    origins = np.column_stack([tops[zone_of] - steps[:, 0], (np.floor(left / tile) - 1) * tile])
    rows = SIDE * np.ceil((ZONE_MAG / steps[:, 0] + 4) / SIDE).astype(np.int64)
    columns = SIDE * (np.ceil((right - origins[:, 1]) / tile).astype(np.int64) + 1)
    spacing = Spacing(tops[0], tops[-1] + ZONE_MAG, 1 / ZONE_MAG, levels[0], levels[0], np.array([0, 1, 0]))
    # Judged as if the stars were somewhat fainter, so that bright ones are never taken for rarer than they are.
    counted = np.append(survey.counted, 0)[np.clip(zones + 1, -1, known)]
    return Lattice(
        spacing, counted, grids, origins, steps, 1 / steps, columns, np.append(0, np.cumsum(rows * columns))
    )


def nodes_of(lattice: Lattice, tiles: Ints) -> tuple[Floats, Floats, Floats]:
    """The magnitudes and the colours of the nodes of tiles, both (tile * TILE,), and the tiles' steps, (tile, 2)."""
    grid = np.searchsorted(lattice.first, tiles * TILE, side="right") - 1
    corner = np.divmod(tiles - lattice.first[grid] // TILE, lattice.columns[grid] // SIDE)
    inner, steps = np.divmod(np.arange(TILE), SIDE), lattice.steps[grid]
    y, x = (
        lattice.origins[grid, axis, None]
        + steps[:, axis, None] * (SIDE * corner[axis][:, None] + inner[axis])
        for axis in range(2)
    )
    return y.ravel(), x.ravel(), steps


Tiles = tuple[Ints, Floats, Ints]
"""An image's tiles in rising order, a unit for each, and (tile, TILE) weights in those units, in 16 bits."""


class Sheet(NamedTuple):
    """Scratch space for one template, for the use of one thread. `collect` leaves it blank again."""

    weights: Floats  # (part, node)
    touched: Ints  # (part, tile), as bytes


def blank_sheet(lattice: Lattice) -> Sheet:
    """A sheet with no stars on it."""
    nodes = int(lattice.first[-1])
    return Sheet(np.zeros((2, nodes), np.float32), np.zeros((2, (nodes // TILE + 7) // 8 * 8), np.uint8))


@subroutine
def deposit(points: Floats, kinds: Ints, lattice: Lattice, sheet: Sheet) -> None:
    """Spread rows of (magnitude, colour, weight) over nodes. Their `kinds` are 2 * level + part.

    The weights are B-splines, so the variance that this adds is `SPREAD` wherever a star lies. They are quadratic in
    magnitude, and cubic in colour, across which sequences are thin.
    """
    top, bottom, per_mag = lattice.spacing.top, lattice.spacing.bottom - 1e-9, lattice.spacing.per_mag
    grids, origins, _, per_step, columns, firsts = lattice[2:]
    weights, touched = sheet
    flat = weights.reshape(-1)
    # Unsigned indices need no check of sign.
    two, three, side = np.uint64(2), np.uint64(3), np.uint64(SIDE)
    for point in range(len(points)):
        y, level, part = points[point, 0], np.uint64(kinds[point] >> 1), np.uint64(kinds[point] & 1)
        if not top <= y < bottom:
            continue
        grid = np.uint64(grids[level, np.uint64(int((y - top) * per_mag))])
        across = (points[point, 1] - origins[grid, 1]) * per_step[grid, 1] - 1
        if not 0 <= across < columns[grid] - 3:
            continue
        down = (y - origins[grid, 0]) * per_step[grid, 0] - 0.5
        row, column = np.uint64(int(down)), np.uint64(int(across))
        v, u, weight = down - int(down), across - int(across), points[point, 2] / 2
        cubic = (1 - u) ** 3 / 6, ((3 * u - 6) * u * u + 4) / 6, (((3 - 3 * u) * u + 3) * u + 1) / 6, u**3 / 6
        first, width = np.uint64(firsts[grid]), np.uint64(columns[grid])
        at = part * np.uint64(weights.shape[1]) + first + row * width + column
        for in_row in ((1 - v) * (1 - v), 1 + 2 * v * (1 - v), v * v):
            for step in range(4):
                flat[at + np.uint64(step)] += weight * in_row * cubic[step]
            at += width
        for edge in (row, row + two):
            start = first // (side * side) + edge // side * (width // side)
            touched[part, start + column // side] = 1
            touched[part, start + (column + three) // side] = 1


@kernel
def collect(lattice: Lattice, sheet: Sheet, part: int) -> Tiles:
    """Take the single (0) or paired (1) part off the sheet."""
    touched, flat = sheet.touched[part], sheet.weights[part]
    words = touched.view(np.uint64)
    count = np.int64(0)
    for word in range(words.size):
        count += np.int64(
            words[word] * np.uint64(0x0101010101010101) >> np.uint64(56)
        )  # the sum of its bytes
    tiles, units = np.empty(count + 1, np.int32), np.empty(count, np.float32)
    weights, held = np.empty((count, TILE), np.uint16), np.empty(TILE, np.float32)
    found = 0
    for word in range(words.size):
        if words[word]:
            for tile in range(8 * word, 8 * word + 8):
                tiles[found] = tile
                found += touched[tile]
            words[word] = 0
    grid = 0
    for index in range(count):
        while tiles[index] * TILE >= lattice.first[grid + 1]:
            grid += 1
        width = lattice.columns[grid]
        row, column = divmod(tiles[index] - lattice.first[grid] // TILE, width // SIDE)
        corner = lattice.first[grid] + SIDE * (row * width + column)
        greatest = np.float32(1e-30)
        for node in range(TILE):
            at = np.uint64(corner + node // SIDE * width + node % SIDE)
            held[node], flat[at] = flat[at], 0
            greatest = held[node] if held[node] > greatest else greatest
        units[index] = greatest / 65000
        for node in range(TILE):
            weights[index, node] = np.int32(held[node] * (np.float32(65000) / greatest) + np.float32(0.5))
    return tiles[:count], units, weights
