"""The table formats that astropy reads: FITS, ECSV, VOTable, IPAC and machine-readable journal tables."""

import io
import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from sfh_lib.io.table import NO_LINE_END, LazyColumns, Table, reading, several_tables

_READERS = {"ECSV": "ecsv", "IPAC": "ipac", "MRT": "cds"}
_LARGE_CHARACTERS = 500_000


def astropy_format(text: str) -> str | None:
    """The name of the format that `text` declares, if astropy has its reader."""
    head = text[:20_000]
    if head.lstrip().startswith("# %ECSV"):
        return "ECSV"
    if head.lstrip().startswith("<") and "<VOTABLE" in head:
        return "VOTable"
    if "\nByte-by-byte Description" in head:
        return "MRT"
    return (
        "IPAC"
        if re.search(r"^\|[\s-]*(double|float|real|int|long|char)[\s-]*\|", head, re.MULTILINE)
        else None
    )


def read_astropy_table(content: bytes | str, format: str, source: str) -> Table:
    """Read the first table of a FITS file (bytes) or of a text format."""
    table = Table(source, format, [], [])
    with reading(source, format), warnings.catch_warnings(action="ignore"):
        parsed = _read_fits(content, table) if isinstance(content, bytes) else _read_text(content, table)
        table.header |= _keywords(parsed.meta) | _keywords(parsed.meta.get("keywords", {}))
    columns = list(parsed.columns.values())
    table.names = list(parsed.colnames)
    table.columns = LazyColumns(
        lambda place: np.ma.filled(columns[place].astype(float), np.nan),
        len(columns),
        len(parsed),
        source,
        format,
    )
    for place, column in enumerate(columns):
        if not isinstance(column, np.ndarray) or column.ndim != 1 or column.dtype.kind not in "biuf":
            table.mark_not_numbers([place])
        said = (getattr(column, key, None) for key in ("unit", "description"))
        table.descriptions[place] = " ".join(
            str(part) for part in (*said, table.descriptions.get(place)) if part is not None
        )
    return table


def _keywords(header: Any) -> dict[str, str]:
    """The keywords that hold text. IPAC keeps each in a dictionary."""
    values = {key: one.get("value") if isinstance(one, dict) else one for key, one in dict(header).items()}
    return {str(key).upper(): value for key, value in values.items() if isinstance(value, str)}


def _read_fits(data: bytes, table: Table) -> Any:
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with fits.open(io.BytesIO(data), lazy_load_hdus=True) as units:
        found = [unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)]
        if not found:
            raise ValueError("it holds no table extension")
        if found[0].fileinfo()["datLoc"] + found[0].size > len(data):
            raise ValueError("it is shorter than its header says")
        if len(found) > 1:
            table.warnings.append(several_tables(len(found)))
        table.header |= _keywords(units[0].header)
        table.descriptions = {
            place: str(found[0].header.get(f"TCOMM{place + 1}", "")) for place in range(len(found[0].columns))
        }
        return AstropyTable.read(found[0])


def _read_text(text: str, table: Table) -> Any:
    if table.format == "VOTable":
        from astropy.io import votable

        # The text has been decoded, so a declaration of its encoding no longer holds.
        body = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()
        if re.search(rb"<STREAM[^>]*\bhref", body):
            raise ValueError("its rows are in another file; save it with the data inside")
        found = list(votable.parse(io.BytesIO(body), verify="ignore").iter_tables())
        if len(found) > 1:
            table.warnings.append(several_tables(len(found)))
        return found[0].to_table(use_names_over_ids=True)
    from astropy.io import ascii

    if not text.endswith("\n"):
        table.warnings.append(NO_LINE_END)
    if table.format == "ECSV" and len(text) > _LARGE_CHARACTERS:
        from astropy.table import Table as AstropyTable

        with suppress(Exception):  # what this faster reader cannot take, the other reads or explains
            return AstropyTable.read(io.BytesIO(text.encode()), format="ecsv", engine="pyarrow")
    return ascii.read(text.strip("\n").split("\n"), format=_READERS[table.format], guess=False)
