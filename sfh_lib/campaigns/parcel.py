"""A run together with its input files, for a machine that cannot see them."""

import glob
import hashlib
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from sfh_lib.errors import InputError
from sfh_lib.settings.run import RunConfig
from sfh_lib.version import __version__


def input_files(config: RunConfig) -> Iterator[Path]:
    """Every file that a run names, alone, by folder or by glob, and DOLPHOT's column lists beside them."""
    for table, key in config.path_settings():
        value = getattr(table, key)
        for pattern in value if isinstance(value, list) else [value]:
            matches = [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern, recursive=True))
            for path in map(Path, matches):
                beside = [Path(f"{name}.columns") for name in (path, *_stems(path))]
                found = sorted(path.rglob("*")) if path.is_dir() else [path, *beside]
                yield from filter(Path.is_file, found)


def _stems(path: Path) -> Iterator[Path]:
    while path.suffix:
        path = path.with_suffix("")
        yield path


def fingerprint(config: RunConfig) -> str:
    """A digest of what a run's numbers depend on: the release, the settings and the files' content."""
    digest = hashlib.sha256(json.dumps([__version__, config.to_dict()], sort_keys=True, default=id).encode())
    for path in input_files(config):
        digest.update(hashlib.sha256(_read(path)).digest())
    return digest.hexdigest()


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error


@dataclass(frozen=True)
class Parcel:
    """The settings of a run, and the compressed content of its files by path."""

    settings: dict[str, Any]
    files: dict[str, bytes]
    version: str

    @classmethod
    def pack(cls, config: RunConfig) -> Self:
        config = config.updated({})  # makes every path absolute
        files = {str(path): zlib.compress(_read(path), 1) for path in input_files(config)}
        return cls(config.to_dict(), files, __version__)

    def unpack(self, folder: Path) -> RunConfig:
        """The run, reading copies under `folder`. Each keeps its whole path, so globs still match."""
        if self.version != __version__:
            raise InputError(
                f"A worker has resolved-sfh {__version__}, and the job was sent from {self.version}. "
                "Install the same release everywhere."
            )

        def moved(path: str) -> str:
            return str(folder.joinpath(*Path(path).parts[1:]))

        for name, content in self.files.items():
            path = Path(moved(name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(zlib.decompress(content))
        config = RunConfig(self.settings)
        for table, key in config.path_settings():
            value = getattr(table, key)
            setattr(table, key, list(map(moved, value)) if isinstance(value, list) else moved(value))
        return config
