"""How far computed magnitudes lie from those of real isochrones, as scripts/check_filters.py measured it."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from sfh_lib.arrays import Floats

PATH = Path(__file__).with_suffix(".json")

TEFF_EDGES = (3800, 4500, 6000, 8000, 15_000)
"""In K. With the stars below the first and above the last, they make six ranges."""

LIMIT_MAG = 0.02
"""A filter whose residual passes this is approximate."""

# A library that has no real isochrones in a filter goes by the check of the same method on PARSEC's.
_STAND_INS = {"mist": "parsec", "basti": "tables"}


@cache
def _measured() -> dict[str, dict[str, list[float | None]]]:
    return json.loads(PATH.read_text(encoding="utf-8"))


def mean_residual(name: str, check: str, log_teff: Floats, weights: Floats) -> float | None:
    """The size of a filter's median residual at each star's temperature, averaged over some stars.

    Parameters
    ----------
    name
        A key of `registry.FILTERS`.
    check
        The library whose magnitudes were computed, or "tables" for corrections that are anchored to none.
    log_teff, weights : (star,)

    Returns
    -------
    float or None
        In magnitudes. None if nothing checks the filter for most of the stars.
    """
    ranges = np.searchsorted(np.log10(TEFF_EDGES), log_teff)
    sizes = np.full(len(TEFF_EDGES) + 1, np.nan)
    for source in (_STAND_INS.get(check, check), check):
        medians = np.array(_measured()[source].get(name, sizes), dtype=float)
        sizes = np.where(np.isnan(medians), sizes, np.abs(medians))
    known = np.isfinite(sizes[ranges])
    if weights[known].sum() <= 0.5 * weights.sum():
        return None
    return float(np.average(sizes[ranges][known], weights=weights[known]))
