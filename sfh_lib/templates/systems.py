"""Isochrones as weighted points: single stars and unresolved pairs (Garling et al. 2025, sections 2.2 and 2.3)."""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import IMF

MAG_TO_LN = 0.4 * np.log(10)
_BRIGHTEST_PAIR = 0.76  # two equal stars are this much brighter than one
COMPANION_STEP = 0.15  # in magnitudes, for stars that only matter as companions
RARE_COMPANIONS = 5e-4  # a group of companions takes at least this share of all stars
_LIKE_PRIMARY = 0.2  # in magnitudes
MOST_CELLS = 256


class Pairing(NamedTuple):
    """An IMF and a pairing rule, tabulated for the kernels. `cdf` is even in ln(mass), `ratio_cdf` in q."""

    cdf: Floats
    ln_mass_min: float
    per_ln_mass: float
    mean_mass: float
    correlated: bool
    ratio_cdf: Floats

    @classmethod
    def of(cls, imf: IMF, binaries: Binaries) -> "Pairing":
        low, high = np.log(imf.mass_range)
        size = 2**14
        cdf = np.asarray(imf.cdf(np.exp(np.linspace(low, high, size + 1))), dtype=float)
        ratio_cdf = binaries.mass_ratio_cdf(np.linspace(0, 1, 4097))
        correlated = binaries.model == "correlated"
        return cls(cdf, float(low), float(size / (high - low)), float(imf.mean_mass), correlated, ratio_cdf)


class Spacing(NamedTuple):
    """How densely isochrones are sampled, in zones of true magnitude from `top` to `bottom`.

    `fine` and `coarse` are (zone, 2): steps in magnitude and colour for thin sequences, and for the sheet of binaries.
    `axes` holds the filter of the magnitude, then the blue and red ones.
    """

    top: float
    bottom: float
    per_mag: float
    fine: Floats
    coarse: Floats
    axes: Ints


@subroutine
def lookup(table: Floats, position: float) -> float:
    """Linear interpolation in `table` at a fractional index, held at its ends."""
    position = min(max(position, 0.0), table.size - 1.0)
    index = min(int(position), table.size - 2)
    return table[index] + (position - index) * (table[index + 1] - table[index])


@subroutine
def share_below(pairing: Pairing, mass: float) -> float:
    """The share of the stars born that are lighter than `mass`."""
    return lookup(pairing.cdf, (np.log(mass) - pairing.ln_mass_min) * pairing.per_ln_mass)


@subroutine
def correlated_share(
    pairing: Pairing, low: float, high: float, q_low: float, q_high: float, secondary: bool
) -> float:
    """The share of binaries with q in a range, and the primary's (or secondary's) mass from `low` to `high`."""
    pieces = int((q_high - q_low) / (0.01 if secondary else 0.03)) + 1
    step = (q_high - q_low) / pieces
    scale = pairing.ratio_cdf.size - 1
    total = 0.0
    for piece in range(pieces if step > 0 else 0):
        q = q_low + (piece + 0.5) * step
        chance = lookup(pairing.ratio_cdf, (q + step / 2) * scale) - lookup(
            pairing.ratio_cdf, (q - step / 2) * scale
        )
        system = (1 + q) / q if secondary else 1 + q
        total += chance * (share_below(pairing, high * system) - share_below(pairing, low * system))
    return total


@subroutine
def measure(mags: Floats, point: int, spacing: Spacing) -> tuple[float, float, int]:
    """The segment after `point`: its length in magnitude and in colour, and its zone, or -1 if it cannot be seen."""
    y, blue, red = spacing.axes[0], spacing.axes[1], spacing.axes[2]
    bright, faint = min(mags[point, y], mags[point + 1, y]), max(mags[point, y], mags[point + 1, y])
    run = abs(mags[point + 1, blue] - mags[point + 1, red] - mags[point, blue] + mags[point, red])
    zone = min(int(max(bright - spacing.top, 0.0) * spacing.per_mag), len(spacing.fine) - 1)
    seen = bright <= spacing.bottom + _BRIGHTEST_PAIR and faint >= spacing.top
    return faint - bright, run, zone if seen else -1


@kernel
def _cuts(mags: Floats, spacing: Spacing) -> Ints:
    """For `cut_cells`. A cell's detail is its number of fine points."""
    cuts = np.zeros((len(mags) - 1, 3), np.int64)
    for point in range(len(cuts)):
        rise, run, zone = measure(mags, point, spacing)
        cells = min(int(rise / COMPANION_STEP) + 1, MOST_CELLS)
        if zone >= 0:
            cells = min(
                int(max(rise / spacing.coarse[zone, 0], run / spacing.coarse[zone, 1])) + 1, MOST_CELLS
            )
            fine = int(max(rise / spacing.fine[zone, 0], run / spacing.fine[zone, 1]) / cells) + 1
            cuts[point, 1], cuts[point, 2] = min(fine, 16), zone
        cuts[point, 0] = cells
    return cuts


class Cells(NamedTuple):
    """Short stretches of an isochrone. Cell 0 stands for all the stars that give no light."""

    mass: Floats  # (cell + 1,) edges
    share: Floats  # of all stars born
    magnitudes: Floats  # (cell, filter), at the middle
    extent: Floats  # (cell, filter), from end to end
    detail: Ints  # 0 if it cannot be seen
    zone: Ints


@subroutine
def cut_cells(mass: Floats, mags: Floats, pairing: Pairing, cuts: Ints) -> Cells:
    """Cut an isochrone up. `cuts` is (segment, 3): the number of cells, their detail and their zone."""
    size = 1
    for point in range(mass.size - 1):
        if mass[point + 1] > mass[point]:
            size += cuts[point, 0]
    filters = mags.shape[1]
    edges, share = np.zeros(size + 1), np.zeros(size)
    middle, extent = np.zeros((size, filters)), np.zeros((size, filters))
    fines, zones = np.zeros(size, np.int64), np.zeros(size, np.int64)
    edges[1] = mass[0]
    below = share_below(pairing, mass[0])
    cell = 1
    for point in range(mass.size - 1):
        if mass[point + 1] <= mass[point]:
            continue
        pieces, fine, zone = cuts[point, 0], cuts[point, 1], cuts[point, 2]
        for piece in range(pieces):
            edges[cell + 1] = mass[point] + (mass[point + 1] - mass[point]) * (piece + 1) / pieces
            above = share_below(pairing, edges[cell + 1])
            share[cell], below = above - below, above
            for band in range(filters):
                extent[cell, band] = (mags[point + 1, band] - mags[point, band]) / pieces
                middle[cell, band] = mags[point, band] + (piece + 0.5) * extent[cell, band]
            fines[cell], zones[cell] = fine, zone
            cell += 1
    share[0] = max(1 - below + share_below(pairing, mass[0]), 0.0)
    return Cells(edges, share, middle, extent, fines, zones)


@subroutine
def running_sums(cells: Cells, by_mass: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Each cell's flux; the sums up to it of weight and of weighted flux; and the distance in flux to reach it."""
    size, filters = cells.magnitudes.shape
    flux, travel = np.zeros((size, filters)), np.zeros((size, filters))
    total, light = np.zeros(size + 1), np.zeros((size + 1, filters))
    for cell in range(size):
        weight = cells.mass[cell + 1] - cells.mass[cell] if by_mass else cells.share[cell]
        total[cell + 1] = total[cell] + weight
        for band in range(filters if cell else 0):
            flux[cell, band] = np.exp(-MAG_TO_LN * cells.magnitudes[cell, band])
            light[cell + 1, band] = light[cell, band] + weight * flux[cell, band]
            travel[cell, band] = travel[cell - 1, band] + abs(flux[cell, band] - flux[cell - 1, band])
    return flux, total, light, travel


@kernel
def _group_end(
    first: int, primary: Floats, step: float, rare: float, flux: Floats, total: Floats, travel: Floats
) -> int:
    """One past the last cell that can join `first` as companions, and move a pair by under `step` in ln(flux)."""
    last, highest = first, len(flux) - 1
    while last < highest:
        trial = (last + highest + 1) // 2
        near = True
        for band in range(primary.size):
            near &= travel[trial, band] - travel[first, band] <= step * (primary[band] + flux[first, band])
        if near or total[trial + 1] - total[first] < rare:
            last = trial
        else:
            highest = trial - 1
    return last + 1


@subroutine
def _put_systems(cells: Cells, per_mass: float, pairing: Pairing, spacing: Spacing, out: Floats) -> int:
    """Write rows of (single weight, binary weight, magnitudes...). Returns the rows used, or -1 if `out` is full.

    Each primary is paired with groups of lighter companions, each as wide as leaves the pair's magnitudes
    within one step, and carrying the group's exact weight and mean flux. Primaries of like flux share their groups.
    """
    filters, used = cells.magnitudes.shape[1], 0
    flux, total, light, travel = running_sums(cells, pairing.correlated)
    starts, groups, grouped_for = np.zeros(len(flux) + 1, np.int64), 0, 0
    for cell in range(1, cells.share.size):
        fine = cells.detail[cell]
        if fine == 0:
            continue
        if used + cell + 32 * fine > len(out):
            return -1
        low, high = cells.mass[cell], cells.mass[cell + 1]
        mass = (low + high) / 2
        widowed = 0.0
        if pairing.correlated:
            widowed = correlated_share(pairing, low, high, 0.0, mass / cells.mass[-1], True)
        for piece in range(fine):
            out[used, 0], out[used, 1] = cells.share[cell] * per_mass / fine, widowed * per_mass / fine
            for band in range(filters):
                offset = (piece + 0.5) / fine - 0.5
                out[used, 2 + band] = cells.magnitudes[cell, band] + offset * cells.extent[cell, band]
            used += 1

        zone = cells.zone[cell]
        alike = grouped_for > 0 and zone == cells.zone[grouped_for]
        for band in range(filters):
            alike &= abs(cells.magnitudes[cell, band] - cells.magnitudes[grouped_for, band]) < _LIKE_PRIMARY
        if not alike:
            groups, grouped_for = 0, cell
        while starts[groups] <= cell:
            step = MAG_TO_LN * min(spacing.coarse[zone, 0], 1.5 * spacing.coarse[zone, 1])
            rare = RARE_COMPANIONS * total[cell + 1]
            starts[groups + 1] = _group_end(
                starts[groups], flux[grouped_for], step, rare, flux, total, travel
            )
            groups += 1

        for index in range(groups):
            first, end = starts[index], min(starts[index + 1], cell + 1)
            # Only the lighter half of the primary's own cell holds companions.
            own = 0.5 * (total[cell + 1] - total[cell]) if end > cell else 0.0
            group = total[end] - total[first] - own
            if pairing.correlated:
                q_high = min(cells.mass[end] / mass, 1.0)
                weight = correlated_share(pairing, low, high, cells.mass[first] / mass, q_high, False)
            else:
                # Either star of a pair may be the primary, and a pair weighs twice the mean: the twos cancel.
                weight = cells.share[cell] * group
            if group > 0 and weight > 0:
                pieces = fine if group > 0.05 * total[cell + 1] else 1
                for band in range(filters):
                    companion = (light[end, band] - light[first, band] - own * flux[cell, band]) / group
                    both = flux[cell, band] + max(companion, 0.0)
                    centre = -np.log(both) / MAG_TO_LN
                    if pieces == 1:
                        out[used, 2 + band] = centre
                        continue
                    extent = cells.extent[cell, band] * flux[cell, band] / both
                    for piece in range(pieces):
                        out[used + piece, 2 + band] = centre + ((piece + 0.5) / pieces - 0.5) * extent
                for piece in range(pieces):
                    out[used + piece, 0], out[used + piece, 1] = 0.0, weight * per_mass / pieces
                used += pieces
    return used


@kernel
def system_points(mass: Floats, mags: Floats, pairing: Pairing, spacing: Spacing) -> Floats:
    """The systems of an isochrone, per solar mass formed (the paper's IMF weights).

    Parameters
    ----------
    mass : (point,)
    mags : (point, filter), apparent

    Returns
    -------
    (system, 2 + filter): the weight if all stars are single, the weight if all are paired, and the magnitudes.
    """
    cells = cut_cells(mass, mags, pairing, _cuts(mags, spacing))
    rows = 64 * cells.share.size
    while True:
        out = np.empty((rows, 2 + mags.shape[1]))
        used = _put_systems(cells, 1 / pairing.mean_mass, pairing, spacing, out)
        if used >= 0:
            return out[:used]
        rows *= 4
