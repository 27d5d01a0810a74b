"""Gather isochrones into one aligned grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.records import Isochrone, Stage
from sfh_lib.isochrones.computed import is_missing
from sfh_lib.isochrones.grid import AGE_TOLERANCE, Band, IsochroneGrid
from sfh_lib.isochrones.phases import align, diagram_position, stage_ends
from sfh_lib.notices import Notice


def node_values(isochrones: Sequence[Isochrone]) -> Floats:
    """([M/H], log age) of each isochrone, with values that differ only by rounding made equal."""
    nodes = np.array([(isochrone.mh, isochrone.log_age) for isochrone in isochrones])
    for column in nodes.T:
        values = np.unique(column)
        firsts = values[np.append(True, np.diff(values) > AGE_TOLERANCE / 4)]
        column[:] = np.round(firsts[np.searchsorted(firsts, column, side="right") - 1], 4) + 0.0
    return nodes


def collect(
    isochrones: Sequence[Isochrone], filters: Sequence[str], bands: Sequence[Band], credit: str
) -> IsochroneGrid:
    """The grid in `filters`. An isochrone may be listed more than once, with some of them each time."""
    gathered: dict[tuple[float, float], Isochrone] = {}
    for (mh, log_age), one in zip(node_values(isochrones).tolist(), isochrones, strict=True):
        gathered[mh, log_age] = _merged(gathered[mh, log_age], one) if (mh, log_age) in gathered else one
    aligned, dropped, unfinished = [], 0, []
    for key in sorted(gathered):
        isochrone, magnitudes = _complete_rows(gathered[key], filters)
        dropped += gathered[key].initial_mass.size - len(magnitudes)
        ends = stage_ends(isochrone, *diagram_position(isochrone, magnitudes))
        # The most massive stars do stop early: at the youngest ages, that is not worth a warning.
        youngest = 6.8 if ends[0] == ends[-1] else 8
        unfinished.append(isochrone.log_age > youngest and ends[Stage.RED_GIANT] == ends[-1])
        aligned.append(align(isochrone, magnitudes))
    text = f"{dropped} isochrone rows with missing values were left out."
    return IsochroneGrid(
        tuple(filters),
        tuple(bands),
        np.array(sorted(gathered)),
        np.array(aligned),
        np.array(unfinished),
        credit,
        warnings=(Notice("isochrone_rows_dropped", "note", text, "isochrones.files"),) if dropped else (),
    )


def _merged(old: Isochrone, new: Isochrone) -> Isochrone:
    """One isochrone from two listings of it, which must agree."""
    same = old.initial_mass.shape == new.initial_mass.shape and np.allclose(
        old.initial_mass, new.initial_mass, 1e-3
    )
    shared = old.magnitudes.keys() & new.magnitudes.keys()
    if not same or any(
        np.median(np.abs(old.magnitudes[name] - new.magnitudes[name])) > 0.002 for name in shared
    ):
        raise InputError(
            f"The files hold two different isochrones of log age {new.log_age:g} and "
            f"[M/H] = {new.mh:g}. Keep one of them."
        )
    return replace(old, magnitudes=new.magnitudes | old.magnitudes)


def _complete_rows(isochrone: Isochrone, filters: Sequence[str]) -> tuple[Isochrone, Floats]:
    """The rows that have every value, and their magnitudes, (row, filter)."""
    where = f"The isochrone of log age {isochrone.log_age:g} and [M/H] = {isochrone.mh:g}"
    for name in filters:
        if name not in isochrone.magnitudes:
            raise InputError(f"{where} lacks the filter '{name}'. Give the same isochrones in every filter.")
    magnitudes = np.column_stack([isochrone.magnitudes[name] for name in filters])
    names = ("initial_mass", "current_mass", "log_l", "log_teff", "stage")
    columns = {name: column for name in names if (column := getattr(isochrone, name)) is not None}
    keep = ~is_missing(magnitudes).any(axis=1)
    keep &= np.isfinite(list(columns.values())).all(axis=0)
    if keep.sum() < 3:
        raise InputError(f"{where} has under three complete rows. Fill its columns, or remove it.")
    return replace(isochrone, **{name: column[keep] for name, column in columns.items()}), magnitudes[keep]
