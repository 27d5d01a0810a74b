"""What a file holds, judged by its content."""

from pathlib import Path

from sfh_lib.errors import InputError
from sfh_lib.io.astropy_table import astropy_format, read_astropy_table
from sfh_lib.io.binned import binned_format
from sfh_lib.io.dolphot import is_columns_file, name_columns
from sfh_lib.io.lines import as_numbers, content_lines
from sfh_lib.io.match_param import is_match_param
from sfh_lib.io.published import published_format
from sfh_lib.io.source import decode, read_bytes
from sfh_lib.io.table import Table
from sfh_lib.io.text_table import read_text_table


def _is_ssp_grid(text: str) -> bool:
    """Rows of Av, IMF, modulus, log age, [M/H], fit and SFR, in which only the metallicity moves at first."""
    rows = [row for _, line in content_lines(text, 16) if len(row := as_numbers(line)) >= 7]
    return len(rows) > 2 and all(
        row[:3] == rows[0][:3] and 6 < row[3] < 10.3 and -4 < row[4] < 1 for row in rows
    )


_NOT_STARS = (
    (_is_ssp_grid, "MATCH's grid of single-population fits, which is a result. Name the photometry instead"),
    (binned_format, "a binned diagram, not a list of stars. Give it as photometry.hess"),
    (published_format, "a star formation history, not a list of stars. Use it as an overlay"),
    (is_match_param, "a MATCH parameter file. Convert it with `sfh import-match PARAM PHOT FAKE`"),
    (is_columns_file, "DOLPHOT's list of columns. Name the catalogue itself, and keep this file beside it"),
)


def is_fits(data: bytes) -> bool:
    return data.startswith(b"SIMPLE  =")


def read_table(path: str | Path) -> Table:
    """A table of stars in any supported format."""
    source, data = str(path), read_bytes(path)
    if is_fits(data):
        return read_astropy_table(data, "FITS", source)
    text = decode(data, source)
    del data
    if declared := astropy_format(text):
        return read_astropy_table(text, declared, source)
    for recognise, what in _NOT_STARS:
        if recognise(text):
            raise InputError(f"{source}: this is {what}.")
    table = read_text_table(text, source)
    if not table.named:
        name_columns(table, Path(path))
    return table
