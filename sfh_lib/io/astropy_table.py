"""The table formats that astropy reads: FITS, ECSV, VOTable, IPAC and machine-readable journal tables."""

import io
import re
import warnings
from typing import Any

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.io.table import Table

_READERS = {"ECSV": "ecsv", "IPAC": "ipac", "MRT": "cds"}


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
    try:
        with warnings.catch_warnings(action="ignore"):
            _fill(
                table,
                _read_fits(content, table) if isinstance(content, bytes) else _read_text(content, table),
            )
    except Exception as error:  # astropy's parsers raise many kinds of error on damaged files
        reason = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(
            f"{source}: this {format} file cannot be read ({reason}). Check that it is a whole table."
        ) from error
    if not table.columns or not table.rows:
        raise InputError(f"{source}: the table is empty. Check that this is the file you meant.")
    return table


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
            table.warnings.append(f"It holds {len(found)} tables, and only the first was read.")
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
            table.warnings.append(f"It holds {len(found)} tables, and only the first was read.")
        return found[0].to_table(use_names_over_ids=True)
    from astropy.io import ascii

    if not text.endswith("\n"):
        table.warnings.append("Its last line has no line end: check that the file is not cut short.")
    return ascii.read(text.strip("\n").split("\n"), format=_READERS[table.format], guess=False)


def _fill(table: Table, parsed: Any) -> None:
    for place, name in enumerate(parsed.colnames):
        table.names.append(name)
        try:
            if parsed[name].ndim != 1 or parsed[name].dtype.kind not in "biuf":
                raise TypeError
            table.columns.append(np.asarray(np.ma.filled(parsed[name].astype(float), np.nan)))
        except (TypeError, AttributeError):
            table.columns.append(np.broadcast_to(np.nan, len(parsed)))
            table.faults[place] = "it does not hold one number in each row. Choose another column."
