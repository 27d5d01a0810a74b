"""The horizontal branch after another loss of mass on the giant branch.

The helium-burning part of an old isochrone is the track of nearly one mass. So an isochrone keeps its number of such
stars, and takes their light from the two ages whose branches bracket the wanted mass, at equal shares of the lifetime.
"""

from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.isochrones.phases import FIRST_AGB_POINT, LOG_CURRENT_MASS, LOG_L, LOG_MASS, RED_GIANT_POINTS

_BRANCH = slice(RED_GIANT_POINTS.stop, FIRST_AGB_POINT)
_YOUNGEST_LOG_AGE = 9.4  # younger giants lose too little to move their clump


def reimers_loss(eta: float, initial_mass: Floats, mh: float) -> Floats:
    """The solar masses that Reimers's (1975) wind takes on the giant branch: a fit to the BaSTI tracks."""
    return 0.41 * eta * (initial_mass / 0.8) ** -1.6 * 10 ** (0.14 * (mh + 1.5))


def with_mass_loss(grid: IsochroneGrid, eta: float, lighter: IsochroneGrid | None = None) -> IsochroneGrid:
    """The models with the branch that Reimers's `eta` gives.

    Below its own least mass, a branch changes as those of the grid `lighter` do, and below theirs no further.
    """
    table = grid.table.copy()
    for mh in grid.mh:
        rows = np.flatnonzero((grid.nodes[:, 0] == mh) & (grid.nodes[:, 1] > _YOUNGEST_LOG_AGE - 0.15))
        rows = rows[~grid.unfinished[rows]]
        own = grid.table[rows, _BRANCH]
        if len(rows) < 2 or np.array_equal(own[..., LOG_MASS], own[..., LOG_CURRENT_MASS]):
            raise InputError(
                "population.reimers_eta needs isochrones of several ages over 2 Gyr that burn helium and give "
                f"present masses. Those of [M/H] = {mh:g} do not."
            )
        tracks = _Tracks(own)
        light_tracks = None if lighter is None else _Tracks.nearest(lighter, mh)
        for row in rows[grid.nodes[rows, 1] > _YOUNGEST_LOG_AGE]:
            born = np.exp(grid.table[row, _BRANCH.start, LOG_MASS])
            wanted, shares = float(born - reimers_loss(eta, born, mh)), _shares(grid.table[row, _BRANCH])
            light, least = tracks.at(wanted, shares), tracks.masses[0]
            if light_tracks is not None and wanted < least:
                light += light_tracks.at(wanted, shares) - light_tracks.at(least, shares)
            table[row, _BRANCH, LOG_L:] = light
    return replace(grid, table=table)


def _shares(branch: Floats) -> Floats:
    """How far through its helium burning each point is. They rise strictly, also where no star lies between."""
    mass = branch[:, LOG_MASS] + 1e-12 * np.arange(len(branch))
    return (mass - mass[0]) / (mass[-1] - mass[0])


class _Tracks:
    """The branches of one metallicity, (age, point, column), in the order of their `masses`."""

    def __init__(self, branches: Floats) -> None:
        masses = np.exp(np.median(branches[..., LOG_CURRENT_MASS], axis=-1))
        order = np.argsort(masses)
        self.masses = masses[order]
        self._curves = [(_shares(one), one.T[LOG_L:].copy()) for one in branches[order]]

    @classmethod
    def nearest(cls, grid: IsochroneGrid, mh: float) -> "_Tracks":
        """Those of the grid's nearest metallicity."""
        own = grid.nodes[:, 0] == grid.mh[np.abs(grid.mh - mh).argmin()]
        return cls(grid.table[own & (grid.nodes[:, 1] > _YOUNGEST_LOG_AGE), _BRANCH])

    def at(self, mass: float, shares: Floats) -> Floats:
        """(point, column from `LOG_L` on): the branch of one mass."""
        place = np.interp(mass, self.masses, np.arange(self.masses.size))
        below = min(int(place), self.masses.size - 2)
        light, heavy = (
            np.array([np.interp(shares, own, column) for column in columns]).T
            for own, columns in self._curves[below : below + 2]
        )
        return light + (place - below) * (heavy - light)
