"""Magnitudes from luminosity, temperature, gravity and metallicity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.filters.tables import MBOL_SUN, tables

_LOG_G_SUN, _LOG_TEFF_SUN = 4.438, np.log10(5772)


def log_gravity(mass: Floats, log_l: Floats, log_teff: Floats) -> Floats:
    """log g (cgs) from the present mass and the luminosity, both in solar units, and log Teff (K)."""
    return _LOG_G_SUN + np.log10(mass) + 4 * (log_teff - _LOG_TEFF_SUN) - log_l


@dataclass(frozen=True, eq=False)
class Photospheres:
    """Stars of one metallicity.

    Past the tables' edges a star takes the edge's correction, but hot stars follow the slope there.

    Attributes
    ----------
    log_l, log_teff, log_g : (star,)
        In solar luminosities, K and cgs.
    fe_h
        In dex.
    """

    log_l: Floats
    log_teff: Floats
    log_g: Floats
    fe_h: float

    def magnitudes(self, name: str) -> Floats:
        """Absolute AB magnitudes, (star,), in a filter of `registry.FILTERS`."""
        table = tables().corrections[name]
        node, richer = _cell(tables().fe_h, np.asarray(self.fe_h))
        plane = ((1 - richer) * table[..., node] + richer * table[..., node + 1]).ravel()
        corners, weights = self._corners
        return MBOL_SUN - 2.5 * self.log_l - np.einsum("cs,cs->s", plane[corners], weights)

    @cached_property
    def _corners(self) -> tuple[Ints, Floats]:
        width = tables().log_g.size
        row, t = _cell(tables().log_teff, self.log_teff, top=np.inf)
        column, g = _cell(tables().log_g, self.log_g)
        corners = row * width + column + np.array([0, 1, width, width + 1])[:, None]
        return corners, np.array([(1 - t) * (1 - g), (1 - t) * g, t * (1 - g), t * g])


def _cell(axis: Floats, values: Floats, top: float = 1.0) -> tuple[Ints, Floats]:
    low = np.clip(np.searchsorted(axis, values) - 1, 0, axis.size - 2)
    return low, np.clip((values - axis[low]) / (axis[low + 1] - axis[low]), 0, top)


@cache
def log_wavelength(name: str) -> float:
    """The mean of ln(wavelength / nm) over a built-in filter, for a spectrum flat in lambda F_lambda."""
    return float(np.average(np.log(tables().wavelength_nm), weights=tables().response[name]))


def anchor_weights(name: str, anchors: Sequence[str]) -> dict[str, float]:
    """How much of each anchor's offset a filter takes: linear in log wavelength, and constant past the ends.

    An offset is a library's magnitude minus that from our spectra. It varies slowly with wavelength, so it
    carries the library's own atmospheres and circumstellar dust over to filters that the library lacks.
    """
    ordered = sorted(anchors, key=log_wavelength)
    places = [log_wavelength(anchor) for anchor in ordered]
    weights = [float(np.interp(log_wavelength(name), places, row)) for row in np.eye(len(ordered))]
    return {anchor: weight for anchor, weight in zip(ordered, weights, strict=True) if weight > 0}
