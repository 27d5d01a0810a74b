"""Shifts of the models in temperature and luminosity, which stand in for their errors (Dolphin 2012)."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.isochrones.phases import FIRST_AGB_POINT, FIRST_MAGNITUDE, LOG_CURRENT_MASS, LOG_L, LOG_TEFF

_KNOT_STEP_DEX = 0.02
_FITTED_POINTS = 4000


def shift_models(table: Floats, log_teff: float, mbol: float) -> Floats:
    """Shift aligned isochrones of one metallicity, (isochrone, point, column)."""
    shifted = table.copy()
    shifted[..., FIRST_MAGNITUDE:] += mbol
    shifted[..., LOG_L] -= 0.4 * mbol
    if log_teff:
        if np.isnan(table[..., [LOG_L, LOG_TEFF]]).any():
            raise InputError(
                "A shift in log Teff needs isochrones with luminosities and temperatures. "
                "Add columns log_l and log_teff, or shift Mbol only."
            )
        knots, levels, slopes = _bolometric_corrections(table)
        before, gravity = table[..., LOG_TEFF], _gravity(table)
        for k, curves in enumerate(zip(levels.T, slopes.T, strict=True), FIRST_MAGNITUDE):
            level, slope = (
                np.interp(before + log_teff, knots, y) - np.interp(before, knots, y) for y in curves
            )
            shifted[..., k] -= level + slope * gravity
        shifted[..., LOG_TEFF] += log_teff
    return shifted


def _gravity(stars: Floats) -> Floats:
    """log g - 3, which is near zero for the average star."""
    return stars[..., LOG_CURRENT_MASS] / np.log(10) + 4 * stars[..., LOG_TEFF] - stars[..., LOG_L] - 13.61


def _bolometric_corrections(table: Floats) -> tuple[Floats, Floats, Floats]:
    """The corrections that the models themselves imply, as level(Teff) + slope(Teff) * gravity.

    Returns knots in log Teff, and both smooth curves there, (knot, filter). Without the term in gravity, the
    difference between dwarfs and giants would pass for one of temperature. Dusty AGB stars are left out.
    """
    stars = table[:, :FIRST_AGB_POINT].reshape(-1, table.shape[2])
    stars = stars[np.linspace(0, len(stars) - 1, _FITTED_POINTS).astype(int)]
    heat = stars[:, LOG_TEFF]
    # The margin lets the curve run on, straight, to wherever a shift can take a star.
    knots = np.arange(table[..., LOG_TEFF].min() - 0.2, table[..., LOG_TEFF].max() + 0.2, _KNOT_STEP_DEX)
    hats = np.maximum(0, 1 - np.abs(heat[:, None] - knots) / _KNOT_STEP_DEX)
    design = np.hstack([hats, hats * _gravity(stars)[:, None]])
    bends, slopes = (np.diff(np.eye(knots.size), order, axis=0) for order in (2, 1))
    penalty = np.kron(np.diag([1.0, 0]), bends.T @ bends) + np.kron(np.diag([0, 30.0]), slopes.T @ slopes)
    corrections = -2.5 * stars[:, LOG_L, None] - stars[:, FIRST_MAGNITUDE:]
    solution = np.linalg.lstsq(design.T @ design + penalty, design.T @ corrections)[0]
    return knots, solution[: knots.size], solution[knots.size :]
