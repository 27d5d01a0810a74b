"""Shifts of the models in temperature and luminosity, which stand in for their errors (Dolphin 2012)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.filters.corrections import Photospheres, log_gravity
from sfh_lib.filters.registry import FILTERS, candidates
from sfh_lib.isochrones.phases import FIRST_AGB_POINT, FIRST_MAGNITUDE, LOG_CURRENT_MASS, LOG_L, LOG_TEFF

_COMPARED_STARS = 500


def shift_models(table: Floats, mh: float, passbands: Sequence[str], log_teff: float, mbol: float) -> Floats:
    """Shift aligned isochrones of one metallicity, (isochrone, point, column). Gravities stay as they are."""
    shifted = table.copy()
    shifted[..., FIRST_MAGNITUDE:] += mbol
    shifted[..., LOG_L] -= 0.4 * mbol
    if log_teff:
        if np.isnan(table[..., [LOG_L, LOG_TEFF]]).any():
            raise InputError(
                "A shift in log Teff needs isochrones with luminosities and temperatures. "
                "Add columns log_l and log_teff, or shift Mbol only."
            )
        before = _photospheres(table.reshape(-1, table.shape[2]), mh)
        after = replace(before, log_teff=before.log_teff + log_teff)
        for column, passband in enumerate(passbands, FIRST_MAGNITUDE):
            name = _most_alike(table, mh, column, candidates(passband) or list(FILTERS))
            shifted[..., column] += (after.magnitudes(name) - before.magnitudes(name)).reshape(
                table.shape[:2]
            )
        shifted[..., LOG_TEFF] += log_teff
    return shifted


def _photospheres(rows: Floats, mh: float) -> Photospheres:
    log_l, log_teff = rows[:, LOG_L], rows[:, LOG_TEFF]
    return Photospheres(log_l, log_teff, log_gravity(np.exp(rows[:, LOG_CURRENT_MASS]), log_l, log_teff), mh)


def _most_alike(table: Floats, mh: float, column: int, names: Sequence[str]) -> str:
    """The built-in filter, of `names`, whose magnitudes follow a column's most closely but for a constant."""
    if len(names) == 1:
        return names[0]
    rows = table[:, :FIRST_AGB_POINT].reshape(-1, table.shape[2])
    rows = rows[np.linspace(0, len(rows) - 1, _COMPARED_STARS).astype(int)]
    stars = _photospheres(rows, mh)
    differences = rows[:, column] - np.array([stars.magnitudes(name) for name in names])
    return names[np.abs(differences - np.median(differences, axis=1)[:, None]).mean(axis=1).argmin()]
