"""The files inside a tar or zip archive, read in memory and within limits."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from sfh_lib.errors import InputError

MAX_MEMBERS = 20_000
MAX_UNPACKED_BYTES = 2 * 1024**3


def is_archive(data: bytes) -> bool:
    if b"[Content_Types].xml" in data[:2000]:  # A spreadsheet is a zip file too.
        return False
    return data[257:262] == b"ustar" or data.startswith((b"PK\x03\x04", b"\xfd7zXZ\x00"))


def members(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """The name and content of each ordinary file that is not hidden. Links are never followed."""
    try:
        for member, content in _zip_members(data, name) if data[:2] == b"PK" else _tar_members(data, name):
            if not PurePosixPath(member).name.startswith("."):
                yield member, content
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
        OSError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(f"{name}: the archive is damaged ({error}). Download it again.") from error


def _zip_members(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        _check_size(name, len(entries), sum(entry.file_size for entry in entries))
        for entry in entries:
            yield entry.filename, archive.read(entry)


def _tar_members(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        size = 0
        for count, entry in enumerate(archive, 1):
            size += entry.size
            _check_size(name, count, size)
            if entry.isfile() and (file := archive.extractfile(entry)):
                yield entry.name, file.read()
        # tarfile takes a damaged or missing header for the end, which is properly marked by zeros.
        archive.fileobj.seek(archive.offset)
        if archive.fileobj.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise tarfile.ReadError("it ends early")


def _check_size(name: str, count: int, size: int) -> None:
    if count > MAX_MEMBERS or size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name}: an archive may hold {MAX_MEMBERS:,} files and {MAX_UNPACKED_BYTES / 1024**3:g} GiB "
            "unpacked, and this one holds more. Unpack it and name the files that you need."
        )
