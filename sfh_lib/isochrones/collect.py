"""Gather the isochrones of many files into one aligned grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile, Stage
from sfh_lib.isochrones.filters import camera_of, match_filter, unknown_filter
from sfh_lib.isochrones.grid import AGE_TOLERANCE, IsochroneGrid
from sfh_lib.isochrones.phases import align, diagram_position, stage_ends

_WIDE_AGE_STEP = 0.25
_WIDE_MH_STEP = 0.55
_MAX_FILE_WARNINGS = 6


def node_values(files: Sequence[IsochroneFile]) -> Floats:
    """([M/H], log age) of each isochrone, with values that differ only by rounding made equal."""
    nodes = np.array([(isochrone.mh, isochrone.log_age) for file in files for isochrone in file.isochrones])
    for column in nodes.T:
        values = np.unique(column)
        firsts = values[np.append(True, np.diff(values) > AGE_TOLERANCE / 4)]
        column[:] = np.round(firsts[np.searchsorted(firsts, column, side="right") - 1], 4) + 0.0
    return nodes


def file_warnings(files: Sequence[IsochroneFile]) -> list[str]:
    warnings = [warning for file in files for warning in file.warnings]
    if len(warnings) > _MAX_FILE_WARNINGS:
        more = len(warnings) - _MAX_FILE_WARNINGS
        warnings[_MAX_FILE_WARNINGS:] = [f"The isochrone files give {more} more warnings: see sfh inspect."]
    if av := max(file.av for file in files):
        warnings.append(
            f"The isochrones already include an extinction of Av = {av:g}. "
            "Only the difference from population.av is applied."
        )
    return warnings


def collect(files: Sequence[IsochroneFile], filters: Sequence[str]) -> IsochroneGrid:
    """The grid in `filters`. Files may add ages, metallicities, or filters to the same isochrones."""
    _check_alike(files)
    warnings = file_warnings(files)
    columns = [{name: match_filter(name, f.filters, f.system, f.name) for name in filters} for f in files]
    for name in filters:
        holders = [file for file, found in zip(files, columns, strict=True) if found[name]]
        if not holders:
            choices = list(dict.fromkeys(column for file in files for column in file.filters))
            system = f" ({files[0].system})" if files[0].system else ""
            raise unknown_filter(name, choices, files[0].name + system)
        if len(cameras := {camera_of(file.system) for file in holders} - {""}) > 1:
            raise InputError(
                f"The isochrone files hold '{name}' for {' and '.join(sorted(cameras))}. "
                "Keep one camera's files."
            )

    gathered: dict[tuple[float, float], Isochrone] = {}
    sources = [
        (one, file, found) for file, found in zip(files, columns, strict=True) for one in file.isochrones
    ]
    for (mh, log_age), (isochrone, file, found) in zip(node_values(files).tolist(), sources, strict=True):
        own = {name: isochrone.magnitudes[column] for name, column in found.items() if column}
        if own:
            new = replace(isochrone, magnitudes=own)
            gathered[mh, log_age] = (
                _merged(gathered[mh, log_age], new, file) if (mh, log_age) in gathered else new
            )

    nodes = np.array(sorted(gathered))
    aligned, dropped, unfinished = [], 0, []
    for key in sorted(gathered):
        isochrone, magnitudes = _complete_rows(gathered[key], filters)
        dropped += gathered[key].initial_mass.size - len(magnitudes)
        ends = stage_ends(isochrone, *diagram_position(isochrone, magnitudes))
        # The most massive stars do stop early: at the youngest ages, that is not worth a warning.
        if isochrone.log_age > (6.8 if ends[0] == ends[-1] else 8) and ends[Stage.RED_GIANT] == ends[-1]:
            unfinished.append(key)
        aligned.append(align(isochrone, magnitudes))
    if dropped:
        warnings.append(f"{dropped} isochrone rows with missing values were left out.")
    if unfinished:
        (poorest, youngest), (richest, oldest) = np.min(unfinished, axis=0), np.max(unfinished, axis=0)
        warnings.append(
            f"{len(unfinished)} of the {len(nodes)} isochrones (log age {youngest:g} to {oldest:g}, [M/H] "
            f"{poorest:g} to {richest:g}) end before helium burning: no blue loop, red clump, horizontal "
            "branch or AGB. If your fit uses them, mask those parts of the diagram."
        )
    first = files[0]
    warnings += _spacing_warnings(nodes)
    return IsochroneGrid(
        tuple(filters),
        nodes,
        np.array(aligned),
        first.credit,
        False,
        first.av,
        first.z_over_x_sun,
        tuple(warnings),
        (),
    )


def _check_alike(files: Sequence[IsochroneFile]) -> None:
    first = files[0]
    for file in files:
        if file.credit != first.credit:
            raise InputError(
                f"{first.name} holds {first.credit} and {file.name} holds {file.credit}. "
                "Fit with one family of models at a time."
            )
        if file.av != first.av:
            raise InputError(
                f"{first.name} includes Av = {first.av:g} and {file.name} includes Av = {file.av:g}. "
                "Download all the isochrones with Av = 0."
            )


def _merged(old: Isochrone, new: Isochrone, file: IsochroneFile) -> Isochrone:
    """One isochrone from two listings of it, which must agree."""
    same = old.initial_mass.shape == new.initial_mass.shape and np.allclose(
        old.initial_mass, new.initial_mass, 1e-3
    )
    shared = old.magnitudes.keys() & new.magnitudes.keys()
    if not same or any(
        np.median(np.abs(old.magnitudes[name] - new.magnitudes[name])) > 0.002 for name in shared
    ):
        raise InputError(
            f"{file.name}: there are two different isochrones of log age {new.log_age:g} and "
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
    # 99.99 and the like mean no value, but stars wrapped in dust reach real magnitudes on both sides of it.
    size = np.abs(magnitudes)
    keep = np.all((size < 1000) & ((size < 99.98) | (size > 100)), axis=1)
    keep &= np.isfinite(list(columns.values())).all(axis=0)
    if keep.sum() < 3:
        raise InputError(f"{where} has under three complete rows. Fill its columns, or remove it.")
    return replace(isochrone, **{name: column[keep] for name, column in columns.items()}), magnitudes[keep]


def _spacing_warnings(nodes: Floats) -> list[str]:
    steps = np.diff(nodes, axis=0)
    age_steps = np.where(steps[:, 0] == 0, steps[:, 1], 0)
    warnings = []
    if age_steps.max(initial=0) > _WIDE_AGE_STEP:
        mh, log_age = nodes[np.argmax(age_steps)]
        warnings.append(
            f"At [M/H] = {mh:g} the isochrones step from log age {log_age:g} to "
            f"{log_age + age_steps.max():g}. Ages within so wide a gap are poorly interpolated."
        )
    if steps[:, 0].max(initial=0) > _WIDE_MH_STEP:
        warnings.append(
            f"The isochrones have a gap of {steps[:, 0].max():.2g} dex in [M/H]. "
            "Metallicities within so wide a gap are poorly interpolated."
        )
    return warnings
