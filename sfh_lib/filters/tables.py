"""The tables that scripts/build_filter_tables.py computes from model spectra and filter curves."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from sfh_lib.arrays import Floats

PATH = Path(__file__).with_suffix(".npz")
MBOL_SUN = 4.74


@dataclass(frozen=True, eq=False)
class Tables:
    """What is tabulated. Each mapping is by the names of `registry.FILTERS`.

    Attributes
    ----------
    log_teff, log_g, fe_h
        The axes of the corrections.
    corrections : (log_teff, log_g, fe_h) each
        Mbol minus the AB magnitude.
    mist_minus_ab
        For the filters in which the corrections are MIST's own, its magnitudes minus AB ones.
    ab_of_vega, st_minus_ab
        The AB magnitude of the star Vega; and any star's ST minus AB magnitude.
    wavelength_nm : (wavelength,)
    response : (wavelength,) each
        Weights that turn lambda F_lambda into counts, on no particular scale.
    spectra : (log_teff, wavelength)
        lambda F_lambda at log g = 3.5, or the nearest that has a model, and [Fe/H] = -1.
    """

    log_teff: Floats
    log_g: Floats
    fe_h: Floats
    corrections: dict[str, Floats]
    mist_minus_ab: dict[str, float]
    ab_of_vega: dict[str, float]
    st_minus_ab: dict[str, float]
    wavelength_nm: Floats
    response: dict[str, Floats]
    spectra: Floats


@cache
def tables() -> Tables:
    """The tables, read once."""
    with np.load(PATH, allow_pickle=False) as file:
        names, mist = file["filters"].tolist(), file["mist_filters"].tolist()
        return Tables(
            np.log10(file["teff"]),
            file["log_g"],
            file["fe_h"],
            dict(zip(names, np.cumsum(file["corrections"], axis=1) / 1000, strict=True)),
            dict(zip(mist, file["mist_minus_ab"].tolist(), strict=True)),
            dict(zip(names, file["ab_of_vega"].tolist(), strict=True)),
            dict(zip(names, file["st_minus_ab"].tolist(), strict=True)),
            file["wavelength_nm"],
            dict(zip(names, 10 ** file["log_response"].astype(float), strict=True)),
            10 ** file["log_spectra"].astype(float),
        )
