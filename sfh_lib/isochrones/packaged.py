"""Data files inside installed packages."""

from importlib import metadata
from pathlib import Path

from sfh_lib.errors import InputError


def packaged_file(package: str, path: str, install: str) -> Path:
    """A file of an installed package, found without importing it. `install` is what to give pip otherwise."""
    try:
        return Path(str(metadata.distribution(package).locate_file(path)))
    except metadata.PackageNotFoundError as error:
        raise InputError(
            f"These built-in isochrones need the package {package}. Install it with: pip install {install}"
        ) from error
