"""Load isochrones: a built-in library, or the user's files."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from sfh_lib.disk_cache import Arrays, cached_arrays
from sfh_lib.errors import InputError, suggest
from sfh_lib.io.isochrones.detect import expand_paths, read_isochrones
from sfh_lib.io.isochrones.records import IsochroneFile
from sfh_lib.isochrones import builtin_mist, builtin_parsec
from sfh_lib.isochrones.collect import collect, file_warnings, node_values
from sfh_lib.isochrones.filters import unknown_filter
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.isochrones.transformations import transform, transformations

LIBRARIES = {"parsec": builtin_parsec, "mist": builtin_mist}
"""Modules with `FILTERS`, `paths()` and `read()`."""


def library_filters(library: str) -> list[str]:
    """The filters of a built-in library: its own, then those had by colour transformation."""
    return [*_library(library).FILTERS, *transformations()]


def load_isochrones(
    filters: Sequence[str], *, library: str = "parsec", files: Sequence[str | Path] = ()
) -> IsochroneGrid:
    """The grid in `filters`, from `files` (paths, folders or globs) or else from the built-in `library`."""
    if not filters:
        raise InputError("No filters are named. Set photometry.filters.")
    if files:
        paths = expand_paths(files)
        names = list(filters)
    else:
        paths = _library(library).paths()
        names = [_library_filter(name, library) for name in filters]

    def build() -> Arrays:
        grid = collect(_read(paths), names) if files else _library_grid(library, names)
        arrays = {"nodes": grid.nodes, "table": grid.table}
        rest = {field.name: getattr(grid, field.name) for field in fields(grid) if field.name not in arrays}
        return arrays | {"rest": np.array(json.dumps(rest))}

    sources = [(path.name, _checksum(path)) if files else (str(path), path.stat().st_size) for path in paths]
    stored = cached_arrays(["isochrones", names, sources, None if files else transformations()], build)
    rest = json.loads(stored["rest"].item())
    rest |= {"filters": tuple(filters), "warnings": tuple(rest["warnings"])}
    rest["paths"] = tuple(map(str, paths)) if files else ()
    return IsochroneGrid(nodes=stored["nodes"], table=stored["table"], **rest)


def describe_isochrones(paths: Sequence[str | Path] | str | Path) -> dict[str, Any]:
    """What files hold: `format`, `rows`, `filters`, `log_age`, `mh` and `warnings`."""
    files = _read(expand_paths([paths] if isinstance(paths, str | Path) else paths))
    mh, log_age = node_values(files).T
    return {
        "format": ", ".join(dict.fromkeys(file.format for file in files)),
        "rows": sum(file.rows for file in files),
        "filters": list(dict.fromkeys(name for file in files for name in file.filters)),
        "log_age": np.unique(log_age).tolist(),
        "mh": np.unique(mh).tolist(),
        "warnings": file_warnings(files),
    }


def _read(paths: Sequence[Path]) -> list[IsochroneFile]:
    return [file for path in paths for file in read_isochrones(path)]


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path in isochrones.files.") from error


def _library(name: str) -> ModuleType:
    if name not in LIBRARIES:
        raise InputError(f"There is no built-in isochrone library '{name}'. {suggest(name, LIBRARIES)}")
    return LIBRARIES[name]


def _library_filter(name: str, library: str) -> str:
    """The library's spelling of a filter. The camera is never guessed, nor the case of a single letter."""
    choices = library_filters(library)
    for choice in choices:
        if choice == name or (len(name) > 1 and choice.lower() == name.lower()):
            return choice
    raise unknown_filter(name, choices, f"the built-in {library} library")


def _library_grid(library: str, filters: Sequence[str]) -> IsochroneGrid:
    file: IsochroneFile = _library(library).read()
    derived = {name: transformations()[name] for name in filters if name in transformations()}
    for isochrone in file.isochrones:
        isochrone.magnitudes.update(
            {name: transform(terms, isochrone.magnitudes) for name, terms in derived.items()}
        )
    grid = collect([file], filters)
    if not derived:
        return grid
    warning = (
        f"Approximate filters ({', '.join(derived)}): colour transformations are off by a few hundredths "
        "of a magnitude, and by 0.1 or more for cool stars or past 2.5 microns. To publish, download "
        "isochrones in your own filters."
    )
    return replace(grid, approximate=True, warnings=(*grid.warnings, warning))
