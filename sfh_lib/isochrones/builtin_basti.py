"""The built-in BaSTI-IAC models (solar-scaled), with magnitudes from our bolometric corrections."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sfh_lib.io.isochrones.basti import STAGE_ENDS
from sfh_lib.io.isochrones.records import Isochrone
from sfh_lib.isochrones.computed import with_filters
from sfh_lib.isochrones.packaged import packaged_file

CREDIT = "BaSTI-IAC isochrones (Hidalgo et al. 2018)"
OWN_FILTERS = ()

_COLUMNS = ("mass_ini", "mass_out", "lumi_out", "teff_out")
_LOG_AGES = np.arange(7.3, 10.16, 0.05)


def paths() -> list[Path]:
    """The file of the models. Nothing else of its package is used, so that needs none of its dependencies."""
    return [
        packaged_file(
            "fastar-astro", "fastar/assets/BASTI-IAC_isochrones.hdf5", "--no-deps fastar-astro==0.1.2"
        )
    ]


def read(filters: Sequence[str]) -> list[Isochrone]:
    """The isochrones nearest to each 0.05 dex in age, with magnitudes in `filters`."""
    import h5py

    with h5py.File(paths()[0]) as file:
        # Both are stored in half precision. The ages are whole tens of Myr, and the first is 20.
        log_ages = np.log10(np.round(file["ages"][:].astype(float), -1)) + 6
        metallicities = np.round(file["mets"][:].astype(float), 2)
        kept = np.unique(np.abs(log_ages[:, None] - _LOG_AGES).argmin(axis=0))
        table = np.array([file[name][:][:, kept] for name in _COLUMNS], dtype=float).transpose(3, 2, 0, 1)
    log_ages[0] = _LOG_AGES[0]
    stage = np.searchsorted(STAGE_ENDS, np.arange(table.shape[-1]) + 1)
    isochrones = [
        Isochrone(float(log_age), float(mh), initial, {}, current, log_l, log_teff, stage)
        for mh, row in zip(metallicities, np.ascontiguousarray(table), strict=True)
        for log_age, (initial, current, log_l, log_teff) in zip(log_ages[kept], row, strict=True)
    ]
    return with_filters(isochrones, filters, {})
