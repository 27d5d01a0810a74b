"""From a path to bytes, and from bytes to text."""

import gzip
from pathlib import Path

from sfh_lib.errors import InputError


def read_bytes(path: str | Path) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    return gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data


def decode(data: bytes, name: str) -> str:
    """Text with Unix line ends. `name` is the file's, for messages."""
    return data.decode("utf-8-sig").replace("\r\n", "\n")
