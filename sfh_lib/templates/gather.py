"""Isochrones as weights on the lattice: the systems of `systems.py`, sampled only as densely as each needs.

Thin sequences, which are the single stars and the pairs whose companion gives little light, are sampled at the
lattice's steps. Other pairs fill a smooth sheet, and are sampled more widely. Both go one level coarser where stars
are rare. Every point has the exact weight, and lies at the mean place, of the systems that it stands for.
"""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.templates.lattice import Lattice, Sheet, Tiles, collect, deposit
from sfh_lib.templates.systems import (
    COMPANION_STEP,
    MAG_TO_LN,
    MOST_CELLS,
    RARE_COMPANIONS,
    Cells,
    Pairing,
    correlated_share,
    cut_cells,
    measure,
    running_sums,
    share_below,
)

_THIN = 0.06  # companions that this share of a primary's pairs have make a thin sequence
# As shares of an isochrone's stars in the diagram:
_RARE = (
    2e-4,
    1e-5,
)  # with less than these in two steps of the coarsest grid, a stretch is one or two levels coarser
_LEAST_GROUP = 2e-7  # companions are lumped until their pairs are this many
_LIKE_PRIMARY = 0.3  # in magnitudes
_LONGEST_RUN = 256
_BATCH = 1024


class Sampling(NamedTuple):
    """Lengths in steps of a grid: the longest `cell`, how far short cells merge (`pace`), and the sheet's `stride`."""

    cell: float
    pace: float
    stride: float

    @classmethod
    def of(cls, isochrones: int) -> "Sampling":
        """For a mix of so many isochrones. Neighbours fill each other's gaps."""
        return cls(1.3, 0.7, 2.5) if isochrones > 2 else cls(0.8, 0.6, 1.5)


@subroutine
def _log1p(ratio: float) -> float:
    if ratio > 1.5:
        return np.log(1 + ratio)
    z = ratio / (2 + ratio)
    square = z * z
    return z * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * 0.26))))


@subroutine
def _cuts(mass: Floats, mags: Floats, pairing: Pairing, lattice: Lattice, pace: float) -> tuple[Ints, float]:
    """For `cut_cells`, with the level plus one as the detail; and the share of the stars born that is counted."""
    spacing, seen, grids, steps = lattice.spacing, lattice.counted, lattice.grids, lattice.steps
    cuts, segments = np.zeros((mass.size - 1, 3), np.int64), np.zeros((mass.size - 1, 3))
    below, counted = share_below(pairing, mass[0]), 0.0
    for point in range(len(cuts)):
        if mass[point + 1] > mass[point]:
            above = share_below(pairing, mass[point + 1])
            segments[point, 0], segments[point, 1], zone = measure(mags, point, spacing)
            segments[point, 2], cuts[point, 2], below = above - below, zone, above
            counted += segments[point, 2] * seen[zone] * (zone >= 0)
    for point in range(len(cuts)):
        rise, run, zone = segments[point, 0], segments[point, 1], cuts[point, 2]
        length = rise / COMPANION_STEP
        if zone >= 0:
            strides = max(rise / steps[grids[2, zone], 0], run / steps[grids[2, zone], 1]) / 2
            density = segments[point, 2] / max(strides, 0.1)
            level = int(density < _RARE[0] * counted) + int(density < _RARE[1] * counted)
            length = max(rise / steps[grids[level, zone], 0], run / steps[grids[level, zone], 1]) / pace
            cuts[point, 1] = level + 1
        cuts[point, 0] = min(int(length) + 1, MOST_CELLS)
    return cuts, counted


@subroutine
def _run_end(places: Floats, first: int, limit: int, rise: float, run: float) -> int:
    """One past the last cell, before `limit`, that lies with `first` inside a box of `rise` by `run` magnitudes."""
    end = first + 1
    while end < limit:
        # The length of a cell is taken as the distance to the one before it.
        if abs(1.5 * places[end, 0] - 0.5 * places[end - 1, 0] - places[first, 0]) > rise:
            break
        if abs(1.5 * places[end, 1] - 0.5 * places[end - 1, 1] - places[first, 1]) > run:
            break
        end += 1
    return end


@subroutine
def _group_end(
    first: int,
    primary: Floats,
    rise: float,
    run: float,
    rare: float,
    flux: Floats,
    total: Floats,
    travel: Floats,
) -> int:
    """One past the last cell that can join `first` as companions, and move a pair by under `rise` and `run`."""
    own, other = 1 / (primary[0] + flux[first, 0]), 1 / (primary[1] + flux[first, 1])
    rise, run = MAG_TO_LN * rise, MAG_TO_LN * run
    last, highest = first, len(flux) - 1
    while last < highest:
        trial = (last + highest + 1) // 2
        moved = (travel[trial, 0] - travel[first, 0]) * own
        across = (travel[trial, 1] - travel[first, 1]) * other - moved
        if (moved <= rise and abs(across) <= run) or total[trial + 1] - total[first] < rare:
            last = trial
        else:
            highest = trial - 1
    return last + 1


@subroutine
def _spread_curve(
    cells: Cells,
    counted: float,
    per_mass: float,
    pairing: Pairing,
    lattice: Lattice,
    sheet: Sheet,
    sampling: Sampling,
    sign: float,
) -> None:
    """Deposit one isochrone, whose first filter is the diagram's magnitude. Its colour is `sign` (second - first)."""
    flux, total, light, travel = running_sums(cells, pairing.correlated)
    edges, share, magnitudes, _, detail, zones = cells
    _, pace, stride = sampling
    size, steps, grids = share.size, lattice.steps, lattice.grids
    places = np.empty((size, 2))
    for cell in range(size):
        places[cell, 0], places[cell, 1] = (
            magnitudes[cell, 0],
            sign * (magnitudes[cell, 1] - magnitudes[cell, 0]),
        )
    points, kinds, used = np.empty((_BATCH + _LONGEST_RUN, 3)), np.empty(_BATCH + _LONGEST_RUN, np.uint8), 0
    pieces, primary = np.empty((_LONGEST_RUN, 3)), np.empty(2)
    starts, groups, grouped_for, grouped_grid = np.zeros(size + 1, np.int64), 0, 0, -1

    end = 1
    while end < size:
        # The primaries are a run of cells, as long as the sheet's points are apart.
        first, zone, level = end, zones[end], detail[end] - 1
        if level < 0:
            end += 1
            continue
        thin, wide = grids[level, zone], grids[min(level + 1, 2), zone]
        limit = _run_end(
            places, first, min(first + _LONGEST_RUN, size), stride * steps[wide, 0], stride * steps[wide, 1]
        )
        while end < limit and detail[end] > level:
            end += 1

        count, cell, weight, y, x = 0, first, 0.0, 0.0, 0.0
        primary[0], primary[1] = 0.0, 0.0
        while cell < end:
            stop = _run_end(places, cell, end, pace * steps[thin, 0], pace * steps[thin, 1])
            held, sum_y, sum_x = 0.0, 0.0, 0.0
            for one in range(cell, stop):
                part = share[one] + 1e-30  # a primary below the IMF's least mass can still be in a system
                held, sum_y, sum_x = held + part, sum_y + part * places[one, 0], sum_x + part * places[one, 1]
                primary[0] += part * flux[one, 0]
                primary[1] += part * flux[one, 1]
            pieces[count, 0], pieces[count, 1], pieces[count, 2] = sum_y / held, sum_x / held, held
            count, cell, weight, y, x = count + 1, stop, weight + held, y + sum_y, x + sum_x
        y, x, primary[0], primary[1] = y / weight, x / weight, primary[0] / weight, primary[1] / weight

        alike = (
            thin + wide == grouped_grid
            and level == detail[grouped_for] - 1
            and abs(y - places[grouped_for, 0]) < _LIKE_PRIMARY
        )
        if not (alike and abs(x - places[grouped_for, 1]) < _LIKE_PRIMARY / 2):
            groups, grouped_for, grouped_grid = 0, first, thin + wide
        rare = max(RARE_COMPANIONS, min(_LEAST_GROUP * counted / weight, 1.0)) * total[first]
        while starts[groups] < first:
            start = starts[groups]
            stop = _group_end(
                start, primary, stride * steps[wide, 0], stride * steps[wide, 1], rare, flux, total, travel
            )
            if total[min(stop, first)] - total[start] > 2 * _THIN * total[first]:
                stop = _group_end(
                    start, primary, pace * steps[thin, 0], pace * steps[thin, 1], rare, flux, total, travel
                )
            groups += 1
            starts[groups] = stop

        low, high = edges[first], edges[end]
        mass = (low + high) / 2
        # Before the groups come the single stars, then the pairs whose heavier star is dead.
        for index in range(-2, groups):
            paired, rise, run = weight, 0.0, 0.0
            if index == -1:
                if not pairing.correlated:
                    continue
                paired = correlated_share(pairing, low, high, 0.0, mass / edges[-1], True)
            elif index >= 0:
                start, stop = starts[index], min(starts[index + 1], first)
                # Only the lighter half of the primaries' own run holds companions.
                own = 0.5 * (total[end] - total[first]) if stop == first else 0.0
                group = total[stop] - total[start] + own
                if group <= 0:
                    continue
                if pairing.correlated:
                    q_high = 1.0 if stop == first else edges[stop] / mass
                    paired = correlated_share(pairing, low, high, edges[start] / mass, q_high, False)
                else:
                    # Either star of a pair may be the primary, and a pair weighs twice the mean: the twos cancel.
                    paired = weight * group
                rise = -_log1p(((light[stop, 0] - light[start, 0]) / primary[0] + own) / group) / MAG_TO_LN
                other = -_log1p(((light[stop, 1] - light[start, 1]) / primary[1] + own) / group) / MAG_TO_LN
                run = sign * (other - rise)
            if paired > _THIN * weight:
                for piece in range(count):
                    points[used, 0], points[used, 1] = pieces[piece, 0] + rise, pieces[piece, 1] + run
                    points[used, 2], kinds[used] = (
                        pieces[piece, 2] * (paired * per_mass / weight),
                        2 * level + (index > -2),
                    )
                    used += 1
            elif paired > 0:
                points[used, 0], points[used, 1], points[used, 2] = y + rise, x + run, paired * per_mass
                kinds[used] = 2 * min(level + 1, 2) + 1
                used += 1
            if used > _BATCH:
                deposit(points[:used], kinds[:used], lattice, sheet)
                used = 0
    deposit(points[:used], kinds[:used], lattice, sheet)


@kernel
def spread_systems(
    mass: Floats,
    mags: Floats,
    pairing: Pairing,
    lattice: Lattice,
    sheet: Sheet,
    sampling: Sampling,
    sign: float,
) -> tuple[Tiles, Tiles]:
    """The weights of an even mix of isochrones, per solar mass formed: as single stars, and as pairs.

    Parameters
    ----------
    mass : (curve, point)
    mags : (curve, point, 2)
        Apparent magnitudes, the diagram's own first.
    sign
        1 if the diagram's magnitude is the red one of its colour, or else -1.
    """
    for curve in range(len(mass)):
        cuts, counted = _cuts(mass[curve], mags[curve], pairing, lattice, sampling.cell)
        cells = cut_cells(mass[curve], mags[curve], pairing, cuts)
        _spread_curve(
            cells, counted, 1 / (pairing.mean_mass * len(mass)), pairing, lattice, sheet, sampling, sign
        )
    single = 0 * len(mass)  # literals would have `collect` compiled twice
    return collect(lattice, sheet, single), collect(lattice, sheet, single + 1)
