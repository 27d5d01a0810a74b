"""Telling whether input files have changed."""

import glob
import hashlib
import os
from functools import lru_cache
from pathlib import Path

Stamp = tuple[str, int, int]


def stamps(*patterns: str) -> list[Stamp]:
    """The name, size and time of each file that paths, folders or globs stand for, so that edits are noticed."""
    matches = [
        Path(one)
        for pattern in patterns
        for one in ([pattern] if os.path.exists(pattern) else glob.glob(pattern))
    ]
    files = [
        file for path in matches for file in (path.rglob("*") if path.is_dir() else [path]) if file.is_file()
    ]
    return sorted((str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files)


def checksum(path: str) -> str:
    """The SHA-256 of a file."""
    return _digest(*stamps(path))


@lru_cache(256)
def _digest(stamp: Stamp) -> str:
    with open(stamp[0], "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
