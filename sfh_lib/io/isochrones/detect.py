"""Recognise isochrone files by their content, and read them."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.filters.registry import SPACE_BAND
from sfh_lib.filters.zero_points import LABELS
from sfh_lib.io.detect import declared_table
from sfh_lib.io.isochrones import basti, dartmouth, mist, parsec, plain
from sfh_lib.io.isochrones.archive import is_archive, members
from sfh_lib.io.isochrones.blocks import listing_of, read_listing
from sfh_lib.io.isochrones.records import Isochrone, IsochroneFile
from sfh_lib.io.source import decode, read_bytes
from sfh_lib.io.systems import system_in
from sfh_lib.io.table import Table
from sfh_lib.notices import Notice

READERS = (mist, dartmouth, basti, parsec, plain)
"""Modules with `recognises(head)`, `read(listing)` and the `MARKS` of a header, the most particular first."""

_HEAD_BYTES = 16_384
_KINDS = "PARSEC, MIST, BaSTI or Dartmouth isochrones, or a table with a column m_ini"


def _reader(data: bytes) -> ModuleType | None:
    # Headers are ASCII, so without the zero bytes of UTF-16 any encoding will do.
    head = (
        data[:_HEAD_BYTES]
        .replace(b"\0", b"")
        .decode("ascii", "replace")
        .replace("\ufffd", " ")
        .replace("\r", "\n")
    )
    return next((reader for reader in READERS if reader.recognises(head)), None)


def _table_reader(table: Table) -> ModuleType | None:
    return _reader(" ".join(re.sub(r"[:=\s]", "_", name) for name in table.names).encode())


def is_isochrone_file(data: bytes) -> bool:
    """Whether `read_isochrones` is the reader for an archive or a plain text, if only to say what is wrong with it."""
    return is_archive(data) or _reader(data) is not None


def holds_isochrones(table: Table) -> bool:
    """Whether a table with typed columns lists isochrones. A mock catalogue has masses too, but in no order."""
    if _table_reader(table) is not plain:
        return _table_reader(table) is not None
    masses = (place for place, name in enumerate(table.names) if name.lower() in plain.MARKS)
    return any(table.rows > 2 and np.mean(np.diff(table.values(place)) >= 0) > 0.8 for place in masses)


def expand_paths(patterns: Iterable[str | Path]) -> list[Path]:
    """The files that paths, folders and globs name, each once."""
    paths: list[Path] = []
    for pattern in patterns:
        named = (
            [Path(pattern)]
            if Path(pattern).exists()
            else sorted(map(Path, glob.glob(str(pattern), recursive=True)))
        )
        found = [
            file
            for path in named
            for file in (sorted(path.rglob("[!.]*")) if path.is_dir() else [path])
            if file.is_file()
        ]
        if not found:
            raise InputError(f"{pattern}: no such isochrone file. Check the path in isochrones.files.")
        paths += found
    return list(dict.fromkeys(paths))


def read_isochrones(path: str | Path) -> list[IsochroneFile]:
    """The isochrones in a file, or in each file of an archive."""
    data, name = read_bytes(path), Path(path).name
    if not is_archive(data):
        return [parse_isochrones(data, name)]
    files, others = [], []
    for member, content in members(data, name):
        if _reader(content) or content.startswith(b"SIMPLE  ="):
            files.append(parse_isochrones(content, f"{name}/{member}"))
        else:
            others.append(member)
    if not files:
        raise InputError(f"{name}: the archive holds no isochrones. Give {_KINDS}.")
    if others:
        text = f"{len(others)} files in {name} are not isochrones, such as {others[0]}."
        files[0].warnings.append(Notice("not_isochrones", "note", text, "isochrones.files"))
    return files


def parse_isochrones(data: bytes, name: str) -> IsochroneFile:
    """The isochrones in the content of one file: text, or a table in FITS, ECSV, HDF5 or the like."""
    table = declared_table(data, name)
    reader = _table_reader(table) if table else _reader(data)
    if reader is None:
        raise InputError(f"{name} is not an isochrone file of a known kind. Give {_KINDS}.")
    if table:
        listing = listing_of(table, name)
    else:
        listing = read_listing(decode(data, name), name, reader.MARKS, fixed_layout=reader is not plain)
    file: IsochroneFile = reader.read(listing)
    for isochrone in file.isochrones:
        _check(isochrone, file)
    if not file.filters:
        if any(one.log_l is None or one.log_teff is None for one in file.isochrones):
            raise InputError(f"{name} has no magnitudes. Download the isochrones in a photometric system.")
        listing.notice(
            "no_magnitudes", "has no magnitudes: they will come from the built-in bolometric corrections."
        )
    file.warnings = list(dict.fromkeys(listing.warnings))
    file.magnitude_system = _magnitude_system(file)
    if file.magnitude_system in ("ab", "st") and any(
        re.search(SPACE_BAND, one.lower()) for one in file.filters
    ):
        text = (
            f"{name} is in {LABELS[file.magnitude_system]} magnitudes, not Vega. The models are converted to the "
            "catalogue's system where that is another."
        )
        file.warnings.append(Notice("isochrone_system", "note", text, "isochrones.magnitude_system"))
    return file


def _magnitude_system(file: IsochroneFile) -> str:
    """What the header says, or else what the names of all the columns say."""
    header, named = system_in(file.system), {system_in(name) for name in file.filters}
    if header and len(named) == 1 and (other := named - {"", header}):
        raise InputError(
            f"{file.name}: its header says {LABELS[header]} magnitudes, and its columns say "
            f"{LABELS[other.pop()]}. Mend whichever is wrong."
        )
    return header or (named.pop() if len(named) == 1 else "")


def _check(isochrone: Isochrone, file: IsochroneFile) -> None:
    where = f"{file.name}: the isochrone of log age {isochrone.log_age:g} and [M/H] = {isochrone.mh:g}"
    mass = isochrone.initial_mass
    if not (3 <= isochrone.log_age <= 10.5 and -6 <= isochrone.mh <= 1.5):
        raise InputError(
            f"{where} is outside all stellar models. Ages are log10 of years, and [M/H] is in dex."
        )
    if mass.size < 3 or mass.min() == mass.max():
        raise InputError(
            f"{where} has under three rows or one mass only. Is it a track, or was it cut short?"
        )
    # Published tables step back a little in late phases; a large step is a fault or a second isochrone.
    if mass.min() <= 0 or mass.max() > 2000 or np.any(mass < 0.8 * np.maximum.accumulate(mass)):
        raise InputError(f"{where} has initial masses that do not rise. List it once, from low mass to high.")
    if list(isochrone.magnitudes) != file.filters:
        raise InputError(f"{where} has other filters than the first. Keep each system in its own file.")
