"""A grid from the user's files, in filters that they hold or that can be computed for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.filters.corrections import log_wavelength
from sfh_lib.filters.registry import FILTERS, Filter, built_in, candidates
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile
from sfh_lib.isochrones import computed
from sfh_lib.isochrones.collect import collect
from sfh_lib.isochrones.columns import band_of, cameras_of, find_column, passband_of, unknown_filter
from sfh_lib.isochrones.grid import Band, IsochroneGrid
from sfh_lib.notices import Notice

_MAX_FILE_WARNINGS = 6
_BLUEST_ANCHOR_NM = 320


def grid_from_files(
    files: Sequence[IsochroneFile], filters: Sequence[str], to_compute: Sequence[str] = ()
) -> IsochroneGrid:
    """The grid in `filters`. Files may add ages, metallicities, or filters to the same isochrones.

    Filters that no file holds, and those of `to_compute`, come from the bolometric corrections.
    """
    _check_alike(files)
    columns = [
        {name: column for name in filters if name not in to_compute and (column := find_column(name, file))}
        for file in files
    ]
    bands, lacking = [], {}
    for name in filters:
        if holders := [
            (found[name], file) for found, file in zip(columns, files, strict=True) if name in found
        ]:
            bands.append(_held(name, holders))
        else:
            lacking[name] = _computable(name, files, name in to_compute)
            bands.append(Band(lacking[name], files[0].magnitude_system, "tables"))
    isochrones: list[Isochrone] = []
    for file, found in zip(files, columns, strict=True):
        # Where files repeat the same isochrones in other filters, the first of them gives the new ones.
        new = lacking if file.filters == files[0].filters else {}
        own = _with_filters(file, list(new.values())) if new else file.isochrones
        if named := found | new:
            isochrones += [
                replace(one, magnitudes={name: one.magnitudes[key] for name, key in named.items()})
                for one in own
            ]
    warnings = [notice for notice in file_warnings(files) if notice.code != "no_magnitudes"]
    credit = max((file.credit for file in files), key=len)
    if lacking:
        credit += f"; {computed.CREDIT}"
        text = (
            f"{', '.join(lacking)}: computed from the isochrones' luminosities, temperatures and gravities."
        )
        warnings.append(Notice("computed_filters", "note", text, "isochrones.files"))
    grid = collect(isochrones, filters, bands, credit)
    return replace(grid, av_applied=files[0].av, warnings=(*warnings, *grid.warnings))


def file_warnings(files: Sequence[IsochroneFile]) -> list[Notice]:
    """What the readers said of the files, kept short."""
    warnings = [Notice.of(warning) for file in files for warning in file.warnings]
    if len(warnings) > _MAX_FILE_WARNINGS:
        text = (
            f"The isochrone files give {len(warnings) - _MAX_FILE_WARNINGS} more warnings: see sfh inspect."
        )
        warnings[_MAX_FILE_WARNINGS:] = [
            Notice("more_isochrone_warnings", "caution", text, "isochrones.files")
        ]
    if len(credits := dict.fromkeys(file.credit for file in files)) > 1:
        text = f"The isochrone files may be of different versions of the models: {'; '.join(credits)}."
        warnings.append(Notice("mixed_model_versions", "caution", text, "isochrones.files"))
    if av := max(file.av for file in files):
        text = (
            f"The isochrones already include an extinction of Av = {av:g}. "
            "Only the difference from population.av is applied."
        )
        warnings.append(Notice("isochrones_reddened", "note", text, "population.av"))
    return warnings


def _held(name: str, holders: Sequence[tuple[str, IsochroneFile]]) -> Band:
    cameras = {tuple(found) for column, file in holders if (found := cameras_of(column, file))}
    if len(cameras) > 1 and not set.intersection(*map(set, cameras)):
        listed = " and ".join(sorted(found[0] for found in cameras))
        raise InputError(f"The isochrone files hold '{name}' for {listed}. Keep one camera's files.")
    systems = {file.magnitude_system for _, file in holders} - {""}
    if len(systems) > 1:
        raise InputError(
            f"The isochrone files hold '{name}' in several magnitude systems. Keep one system's files."
        )
    column, file = holders[0]
    passband = name if Filter.parse(name).camera else passband_of(column, file)
    if passband is None:
        own = cameras_of(column, file)
        passband = Filter(own[0], Filter.parse(name).band).name if len(own) == 1 else name
    return Band(passband, min(systems, default=""))


def _computable(name: str, files: Sequence[IsochroneFile], asked: bool) -> str:
    """The built-in filter that `name` is, if the files can be given it. A likely slip is refused."""
    first, filter = files[0], built_in(name)
    source = first.name + (f" ({first.system})" if first.system else "")
    choices = list(dict.fromkeys(column for file in files for column in file.filters))
    if filter is None:
        raise unknown_filter(name, [*choices, *candidates(name)] or list(FILTERS), source)
    if any(one.log_l is None or one.log_teff is None for file in files for one in file.isochrones):
        error = unknown_filter(name, choices, source)
        raise InputError(f"{error} With columns log_l and log_teff, it could be computed.")
    if not asked and any(band_of(column) == band_of(name) for column in choices):
        raise InputError(
            f"There is no filter '{name}' in {source}: its {filter.band} is of another photometric system. Correct "
            f'the name or the files, or set isochrones.computed_filters = ["{name}"] to have it computed.'
        )
    return filter.name


def _with_filters(file: IsochroneFile, names: Sequence[str]) -> list[Isochrone]:
    anchors = {
        passband: column
        for column in file.filters
        if (passband := passband_of(column, file)) and log_wavelength(passband) > np.log(_BLUEST_ANCHOR_NM)
    }
    return computed.with_filters(file.isochrones, names, anchors, file.magnitude_system, file.av)


def _check_alike(files: Sequence[IsochroneFile]) -> None:
    first = files[0]
    for file in files:
        if file.family != first.family:
            raise InputError(
                f"{first.name} holds {first.credit} and {file.name} holds {file.credit}. "
                "Fit with one family of models at a time."
            )
        if file.av != first.av:
            raise InputError(
                f"{first.name} includes Av = {first.av:g} and {file.name} includes Av = {file.av:g}. "
                "Download all the isochrones with Av = 0."
            )
