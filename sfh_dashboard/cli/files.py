"""What commands share in reading run files and writing their output."""

import sys
import tempfile
import tomllib
import warnings
from collections.abc import Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any

from sfh_lib.errors import InputError
from sfh_lib.onboarding.objects import KnownObject
from sfh_lib.results.outputs import clear_scraps, write_outputs
from sfh_lib.results.result import Result, packed
from sfh_lib.runtime import atomic_path, cache_folder
from sfh_lib.settings.run import RunConfig


def parse_changes(assignments: Sequence[str] | None) -> dict[str, Any]:
    """Each `--set table.key=VALUE`, with the value read as TOML, or else as a bare string."""
    changes = {}
    for assignment in assignments or ():
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write it as table.key=VALUE, such as population.av=0.1.")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key] = text
    return changes


def load_run(path: Path, changes: dict[str, Any]) -> RunConfig:
    """A run file with its `--set` changes. A path among them is relative to the run file too."""
    with warnings.catch_warnings(record=True, action="always") as doubts:
        config = RunConfig.load(path)
    for doubt in doubts:
        print(f"Caution: {doubt.message}", file=sys.stderr)
    try:
        with chdir(path.parent):
            return config.updated(changes)
    except InputError as error:
        raise InputError(f"--set: {error}") from error


def describe_object(found: KnownObject) -> str:
    """What was looked up, for the terminal."""
    source = f" ({found.distance_reference})" * bool(found.distance_reference)
    return (
        f"{found.name}, at RA {found.ra:g}, Dec {found.dec:g}: distance modulus {found.distance_modulus:g} +- "
        f"{found.distance_error:g}{source}; Av {found.av:g} +- {found.av_error:g} from the dust map."
    )


def describe_spectroscopy(result: Result) -> str:
    """A line to follow a fit's numbers, if the run knows a spectroscopic metallicity."""
    known = result.config.literature
    if known.feh is None:
        return ""
    error = f" +- {known.feh_error:g}" if known.feh_error else ""
    source = f" ({known.feh_reference})" * bool(known.feh_reference)
    return f"\n  As a check on mean_mh, the spectroscopic [Fe/H] is {known.feh:g}{error}{source}."


def check_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written to, before the work and not after it."""
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and a folder is needed there. Choose another --out.")
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"Cannot write in {existing}: {error.strerror}. Choose another --out.") from error


def check_file(path: Path, replace: bool = True) -> None:
    """Refuse a path at which no file can be written, or that is taken when it must not be."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out the name of a file.")
    if path.exists() and not replace:
        raise InputError(f"{path} exists. Choose another --out, or replace it with --force.")
    check_folder(path.parent)


def write_text(path: Path, text: str) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_bytes(path: Path, content: bytes) -> None:
    """As `write_text`, in a folder that exists."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def write_fit(result: Result, folder: Path, report: bool) -> None:
    """Write a fit's output folder."""
    write_outputs(result := packed(result), folder)
    clear_scraps(cache_folder())
    if report:
        from sfh_dashboard.report.page import render_report

        write_text(folder / "report.html", render_report(result))
