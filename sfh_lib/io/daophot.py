"""DAOPHOT's lists, from Stetson's programs and from IRAF. In both, one star can take several lines."""

import re

import numpy as np

from sfh_lib.io.table import Table
from sfh_lib.io.text_table import read_text_table

_STETSON = re.compile(r"\s*NL\s+NX\s+NY\s.*\n.*\n")
_IRAF = re.compile(r"^#N\s+(.*?)[\s\\]*$", re.MULTILINE)
_ONE_FRAME = ["ID", "X", "Y", "MAG", "ERR", "SKY", "NITER", "CHI", "SHARP"]


def is_daophot(text: str) -> bool:
    """Whether a text starts as either kind of list does."""
    head = text[:20_000]
    return bool(_STETSON.match(head) or (_IRAF.search(head) and "\n#F " in head))


def read_daophot(text: str, source: str) -> Table:
    """The stars of a list, a row each. IRAF names its columns; of Stetson's, only ALLSTAR's are known."""
    header = _STETSON.match(text)
    if header:
        text = "\n" * header[0].count("\n") + text[header.end() :]
    lines = text.split("\n")
    start, continued = 0, False
    for number, line in enumerate(lines):
        if line.startswith("#") or not line.strip():
            lines[number] = ""
            continue
        # Fixed-width numbers touch where one fills its field. Only a star's first line starts with an integer.
        cells = re.sub(r"(?<=\d)-(?=[\d.])", " -", line) if header else line.rstrip("\\ *")
        if continued or (header and lines[start] and not cells.split()[0].isdecimal()):
            lines[start], lines[number] = f"{lines[start]} {cells}", ""
        else:
            start, lines[number] = number, cells
        continued = line.rstrip().endswith("\\")
    table = read_text_table("\n".join(lines), source)
    names = " ".join(_IRAF.findall(text[:20_000])).split()
    if header and len(table.names) == len(_ONE_FRAME) and np.all(table.columns[6] % 1 == 0):
        names = _ONE_FRAME
    if len(names) == len(table.names):
        table.names = list(names)
    table.format = "DAOPHOT"
    return table


def frame_columns(table: Table) -> list[int]:
    """The places of the magnitudes in DAOMASTER's list: after ID, x and y, each frame has one and its error."""
    if table.format != "DAOPHOT" or table.named or len(table.names) % 2 == 0:
        return []
    places = list(range(3, len(table.names) - 2, 2))
    errors = [table.columns[place + 1] for place in places]
    return places if all(np.all((one >= 0) & (one < 10)) and np.any(one % 1 > 0) for one in errors) else []
