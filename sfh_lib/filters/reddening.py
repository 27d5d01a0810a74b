"""Extinction laws, and what they take from a star of each temperature in each filter."""

from functools import lru_cache

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.disk_cache import Arrays, cached_arrays
from sfh_lib.filters.registry import Filter, candidates
from sfh_lib.filters.tables import tables

LAWS = {"ccm89": "CCM89", "odonnell94": "O94", "f99": "F99", "f19": "F19", "g23": "G23"}
"""The Milky Way's laws, which take an Rv, and their classes in the package dust_extinction."""

MEAN_CURVES = {"smc": "G03_SMCBar", "lmc": "G03_LMCAvg"}
"""Curves that have their own Rv."""

_SLIGHT_AV = 1e-3


def extinction(name: str, av: float, law: str = "ccm89", rv: float = 3.1) -> Floats | None:
    """The extinction in a filter, in magnitudes, for each of `Tables.log_teff`.

    A filter that names no camera takes the mean of those with its band. One without a passband takes the law at
    its nominal wavelength, and one without either gives None.
    """
    data, curve = tables(), _curve(law, rv)
    if names := candidates(name):
        counts = data.spectra * np.array([data.response[one] for one in names])[:, None]
        return -2.5 * np.log10(counts @ 10 ** (-0.4 * av * curve) / counts.sum(axis=-1)).mean(axis=0)
    wavelength = Filter.parse(name).wavelength_nm
    if wavelength is None or not data.wavelength_nm[0] <= wavelength <= data.wavelength_nm[-1]:
        return None
    return np.full(data.log_teff.size, av * np.interp(wavelength, data.wavelength_nm, curve))


@lru_cache(256)
def ratio_by_temperature(name: str, law: str = "ccm89", rv: float = 3.1) -> Floats | None:
    """A / Av behind little dust, as `extinction` gives it."""
    slight = extinction(name, _SLIGHT_AV, law, rv)
    return None if slight is None else slight / _SLIGHT_AV


@lru_cache(16)
def _curve(law: str, rv: float) -> Floats:
    """A / Av on `Tables.wavelength_nm`. Past a law's end, near 3.3 microns, Gordon et al. (2023) carry on."""
    wavelength = tables().wavelength_nm

    def build() -> Arrays:
        from astropy import units
        from dust_extinction import averages, parameter_averages

        if law in MEAN_CURVES:
            model, infrared = getattr(averages, MEAN_CURVES[law])(), parameter_averages.G23(Rv=3.1)
        else:
            model, infrared = getattr(parameter_averages, LAWS[law])(Rv=rv), parameter_averages.G23(Rv=rv)
        curve = np.array(infrared(wavelength * units.nm))
        held = (model.x_range[0] < 1000 / wavelength) & (1000 / wavelength < model.x_range[1])
        curve[held] = model(wavelength[held] * units.nm)
        return {"curve": curve}

    # On disk because importing the laws takes longer than most fits.
    return cached_arrays(["extinction", law, rv, wavelength.tolist()], build)["curve"]
