"""Extinction in each filter, per magnitude of Av."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.disk_cache import cached_arrays
from sfh_lib.errors import InputError, suggest
from sfh_lib.isochrones.filters import band_of

R_V = 3.1

# Nominal wavelengths in microns. HST's cameras share a row: they differ by about 1%.
# fmt: off
_WAVELENGTHS = {
    "U": 0.364, "B": 0.443, "V": 0.549, "R": 0.650, "I": 0.800, "J": 1.235, "H": 1.645, "K": 2.19, "KS": 2.16,
    "u": 0.357, "g": 0.475, "r": 0.620, "i": 0.752, "z": 0.890, "y": 0.962,
    "GP1": 0.487, "RP1": 0.621, "IP1": 0.754, "ZP1": 0.868, "YP1": 0.962,
    "G": 0.640, "BP": 0.518, "RP": 0.783,
    "F275W": 0.271, "F336W": 0.335, "F390W": 0.392, "F435W": 0.433, "F438W": 0.433, "F439W": 0.431,
    "F450W": 0.456, "F475W": 0.476, "F555W": 0.536, "F606W": 0.592, "F625W": 0.629, "F675W": 0.672,
    "F702W": 0.692, "F775W": 0.768, "F814W": 0.803, "F850LP": 0.908,
    "F105W": 1.055, "F110W": 1.153, "F125W": 1.249, "F140W": 1.392, "F160W": 1.537,
    "F070W": 0.704, "F090W": 0.902, "F115W": 1.154, "F150W": 1.501, "F200W": 1.989, "F277W": 2.762,
    "F356W": 3.568, "F444W": 4.404,
}
# fmt: on


def extinction_ratios(filters: Sequence[str], given: Mapping[str, float], needed: bool) -> Floats:
    """A_filter / Av, (filter,): as `given`, or else from the Milky Way law at the filter's wavelength.

    Without extinction to apply (`needed` is false), a filter of unknown wavelength gets 0.
    """
    for name, ratio in given.items():
        if isinstance(ratio, bool) or not isinstance(ratio, int | float) or not 0 <= ratio < math.inf:
            raise InputError(
                f"population.extinction_ratios gives {ratio!r} for {name}. Give a number from 0 up."
            )
    ratios = []
    for name in filters:
        near = [key for key in given if key not in filters and band_of(key) == band_of(name)]
        if name in given:
            ratios.append(given[name])
        elif near and band_of(name) == near[0].upper():
            raise InputError(f"population.extinction_ratios names '{near[0]}'. {suggest(near[0], filters)}")
        elif band_of(name) in _WAVELENGTHS:
            ratios.append(_milky_way_ratios()[band_of(name)])
        elif needed:
            raise InputError(
                f"The extinction in the filter '{name}' is not known. "
                f'Give it as population.extinction_ratios = {{ "{name}" = ... }}, in units of Av.'
            )
        else:
            ratios.append(0.0)
    return np.array(ratios, dtype=float)


@cache
def _milky_way_ratios() -> dict[str, float]:
    """Cardelli et al. (1989), as PARSEC and MIST use; past its end at 3.3 microns, Gordon et al. (2023)."""

    def build() -> dict[str, np.ndarray]:
        from astropy import units
        from dust_extinction.parameter_averages import CCM89, G23

        optical, infrared = CCM89(Rv=R_V), G23(Rv=R_V)
        ratios = [
            (optical if micron < 3.3 else infrared)(micron * units.micron) for micron in _WAVELENGTHS.values()
        ]
        return {"ratios": np.array(ratios, dtype=float)}

    # On disk because importing the laws takes longer than most fits.
    return dict(zip(_WAVELENGTHS, cached_arrays("extinction", build)["ratios"].tolist(), strict=True))
