"""The layout that all isochrone files share: notes, a line of column names, rows of numbers; and again."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.table import Table
from sfh_lib.io.text_table import SPREADSHEET_ERROR
from sfh_lib.notices import Notice

NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"

_CUT = "The file is damaged or was cut short: download it again."
_SEPARATORS = re.compile(r'[\s,;"#]+')
_UNNAMED = re.compile(r"Unnamed: [\d.]+")
_EMPTY_CELL = re.compile(r"#?N/?A|null|none|-*|\*+", re.IGNORECASE)
_NUMERIC_START = frozenset("0123456789+-.")
_REMARKS = re.compile(r"stage|phase|remarks?|notes?|comments?", re.IGNORECASE)
_FIELD_WIDTH = 8  # of Dartmouth's names


@dataclass(frozen=True, eq=False)
class Block:
    """One table of a file. `notes` is the text between it and the table before; `line` its first row's."""

    file: str
    line: int
    notes: str
    names: list[str]
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def find(self, *spellings: str) -> Floats | None:
        """The first of these columns that is there, in any letter case."""
        names = [name.lower() for name in self.names]
        found = [names.index(spelling) for spelling in spellings if spelling in names]
        return self.values[:, found[0]] if found else None

    def need(self, *spellings: str) -> Floats:
        """Like `find`, for a column that must be there and be complete."""
        column = self.find(*spellings)
        if column is None:
            raise InputError(
                f"{self.file}: the column '{spellings[0]}' is missing. Keep the file's own header."
            )
        if not np.isfinite(column).all():
            raise InputError(
                f"{self.file}: the column '{spellings[0]}' has no value in row "
                f"{np.argmin(np.isfinite(column)) + 1} of the table at line {self.line}. Fill it in."
            )
        return column

    def columns(self, names: Collection[str]) -> dict[str, Floats]:
        """These columns, by name."""
        return {name: self.values[:, self.names.index(name)] for name in names}

    def stated(self, pattern: str, what: str) -> float:
        """The number that `pattern` captures in the notes above the table."""
        value = stated(pattern, self.notes)
        if value is None:
            raise InputError(
                f"{self.file}: the header above line {self.line} does not give {what}. Keep the file's own header."
            )
        return value

    def runs(self, *keys: Floats) -> Iterator["Block"]:
        """Split wherever one of the columns `keys` changes."""
        changes = np.flatnonzero(np.any(np.diff(keys, axis=1) != 0, axis=0)) + 1
        for start, values in zip([0, *changes], np.split(self.values, changes), strict=True):
            yield Block(self.file, self.line + start, self.notes, self.names, values)


@dataclass(eq=False)
class Listing:
    """The tables of one file. `end` is the text after the last, and `warnings` says what was odd in them."""

    name: str
    blocks: list[Block]
    end: str = ""
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> int:
        """The rows of all tables."""
        return sum(map(len, self.blocks))

    def notice(self, code: str, text: str) -> None:
        """Add a caution. `text` follows the file's name."""
        self.warnings.append(Notice(code, "caution", f"{self.name} {text}", "isochrones.files"))

    def check_counts(self, rows: str, tables: str = "") -> None:
        """Notice counts that differ from those which the patterns `rows` and `tables` capture in the headers."""
        wrong = [
            (one, count) for one in self.blocks if (count := stated(rows, one.notes)) not in (None, len(one))
        ]
        if wrong:
            (block, count), others = (
                wrong[0],
                f", and {len(wrong) - 1} more tables differ too" * (len(wrong) > 1),
            )
            self.notice(
                "isochrone_count",
                f"has {len(block)} rows in the table at line {block.line}, where its header says {count:g}{others}. "
                "The rows that are there are used. If nobody edited the file, download it again.",
            )
        promised = sum(stated(tables, block.notes) or 0 for block in self.blocks) if tables else 0
        if promised not in (0, len(self.blocks)):
            self.notice(
                "isochrone_count",
                f"holds {len(self.blocks)} isochrones, where its header says {promised:g}. If nobody edited the "
                "file, download it again.",
            )


def stated(pattern: str, text: str) -> float | None:
    """The number that `pattern` captures in `text`, if it is there."""
    match = re.search(pattern, text, re.IGNORECASE)
    return float(match[1]) if match else None


def stated_system(text: str) -> str:
    """What a header gives as its photometric system, or ""."""
    match = re.search(r"photometric system\W*(.*)", text, re.IGNORECASE)
    return match[1].strip() if match else ""


def _words(line: str) -> list[str]:
    return [word for word in _SEPARATORS.split(line) if word]


def is_header(line: str, marks: Collection[str]) -> bool:
    """Whether a line names columns, one of them among `marks`. Prose, which has punctuation, does not."""
    line = _UNNAMED.sub("", line)
    names = _words(line.lower())
    return len(names) > 1 and not re.search(r"[:=]|\.(\s|$)", line) and any(name in marks for name in names)


def has_header(head: str, marks: Collection[str]) -> bool:
    """Whether any line of a text is such a header."""
    return any(is_header(line, marks) for line in head.split("\n"))


def listing_of(table: Table, name: str) -> Listing:
    """The numbers of a table that came in a format with typed columns, such as FITS."""
    places = [place for place in range(len(table.names)) if place not in table.faults]
    values = np.column_stack([table.values(place) for place in places] or [np.zeros(table.rows)])
    notes = "\n".join(f"{key.replace('_', ' ')} = {value}" for key, value in table.header.items())
    return Listing(
        name, [Block(name, 1, notes, [table.names[place].strip("# ") for place in places], values)]
    )


def read_listing(text: str, name: str, marks: Collection[str], fixed_layout: bool) -> Listing:
    """Every table whose header names one of `marks`.

    With `fixed_layout` the order of the columns is known, so that values beyond the last name can only be extra.
    """
    found: list[tuple[str, str, list[int], list[str]]] = []
    notes: list[str] = []
    text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\xa0", " ")
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip(" \r")
        start = line.lstrip('\t",; ')[:1]
        if found and (start in _NUMERIC_START or SPREADSHEET_ERROR.match(line.lstrip())):
            found[-1][2].append(number)
            found[-1][3].append(line)
        elif not start:
            continue
        elif is_header(line, marks):
            found.append(("\n".join(notes), line, [], []))
            notes = []
        elif start == "#" or not (found or _is_row(line)):
            notes.append(line)
        elif found and _is_named_row(line, found[-1][1]):
            found[-1][2].append(number)
            found[-1][3].append(line)
        else:
            raise InputError(
                f"{name}, line {number}: {line[:40]!r} is neither a row under a header nor a comment. "
                "Mend the line, or put # before it."
            )
    if not found or not found[-1][2]:
        raise InputError(f"{name}: no rows of numbers follow the column names. {_CUT}")
    listing = Listing(name, [], "\n".join(notes))
    open_ended = not notes and (text[-1].isdigit() or text[-1] in ".-,;")
    if open_ended:
        _check_last_line(name, *found[-1][2:])
        listing.notice("no_line_end", "stops without a line end: check that it was not cut short.")
    listing.blocks = [_block(listing, fixed_layout, *parts) for parts in found if parts[2]]
    listing.warnings = list(dict.fromkeys(listing.warnings))
    return listing


def _is_row(line: str) -> bool:
    return len(_words(line)) > 2 and all(re.fullmatch(NUMBER, word) for word in _words(line))


def _is_named_row(line: str, header: str) -> bool:
    """Whether a line is a row whose first column is text, such as the name of the models."""
    words = _words(line)
    return len(words) >= len(_words(header)) - 1 and _is_row(" ".join(words[1:4]))


def _check_last_line(name: str, numbers: list[int], rows: list[str]) -> None:
    """Refuse a last line that ends in the middle: it has fewer values, or fewer decimals, than all above it."""
    *above, last = (row.replace(",", " ").replace(";", " ").split() for row in rows[-12:])
    decimals = {len(row[-1].partition(".")[2]) for row in above}
    fewer_decimals = len(above) > 2 and len(decimals) == 1 and len(last[-1].partition(".")[2]) < min(decimals)
    # Spreadsheets drop trailing zeros, so their last lines are not judged by decimals.
    if above and (
        len(last) < min(map(len, above)) or (fewer_decimals and len(rows[-1].split()) == len(last))
    ):
        raise InputError(f"{name}, line {numbers[-1]}: the line ends in the middle. {_CUT}")


def _block(
    listing: Listing, fixed_layout: bool, notes: str, header: str, numbers: list[int], rows: list[str]
) -> Block:
    header = _UNNAMED.sub("-", header)
    delimiter = "," if "," in header and ";" not in header else ";" if ";" in rows[0] else None
    if delimiter != "," and any("," in row for row in rows[:20]):
        rows = [row.replace(",", ".") for row in rows]
    if delimiter is None and "\t" in header and all(row.count("\t") == header.count("\t") for row in rows):
        delimiter = "\t" if len(header.split("\t")) >= len(_words(header)) else None
    if delimiter and delimiter in header:
        names = [cell.strip("# \t") for cell in _cells(header, delimiter)]
        # pandas takes a header's # for a name, which moves all others by one and leaves the last column empty.
        if "#" in _cells(header, delimiter) and not any(_cells(row, delimiter)[-1] for row in rows):
            names.append(names.pop(_cells(header, delimiter).index("#")))
    else:
        names = _words(header)
    values: Floats = np.empty((0, 0))
    with suppress(ValueError):
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    if values.shape[1] != len(names):
        cells = [_cells(row, delimiter) for row in rows]
        if not delimiter:
            names, cells = _aligned(listing, fixed_layout, names, cells)
        values = _numbers(listing.name, names, numbers, cells)
    kept = [place for place, name in enumerate(names) if name not in ("", "-")]
    names = [names[place] for place in kept]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(
            f"{listing.name}: two columns above line {numbers[0]} are called '{twice}'. Rename one."
        )
    return Block(
        listing.name, numbers[0], notes, names, values if len(kept) == values.shape[1] else values[:, kept]
    )


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter and '"' in line:
        with suppress(csv.Error):
            return [
                cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
    if delimiter:
        return [cell.strip() for cell in line.split(delimiter)]
    # Fixed-width numbers touch where a negative one fills its field.
    return re.sub(r"(?<=\d)-(?=\d+\.)", " -", re.sub(r"\s#\s.*", "", line).replace('"', "")).split()


def _aligned(
    listing: Listing, fixed_layout: bool, names: list[str], cells: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    """As many names as cells, in a table set apart by spaces. A column that is not to be read gets no name."""
    if _REMARKS.fullmatch(names[-1]):
        # Remarks take no word or several. Many numbers there would be another row that has lost its line end.
        tails = [row[len(names) - 1 :] for row in cells]
        wordy = np.mean([not tail or not _is_number(tail[0]) for tail in tails]) > 0.5
        if wordy and all(sum(map(_is_number, tail)) < 3 for tail in tails):
            return names[:-1], [row[: len(names) - 1] for row in cells]
    width = Counter(map(len, cells)).most_common(1)[0][0]
    if width > len(names):
        names = [part for name in names for part in _parted(name)]
    if width > len(names) and _is_index(cells, 0) and (names[0].lower() != "eep" or _is_index(cells, 1)):
        names = ["", *names]
    if width > len(names) and fixed_layout:
        listing.notice(
            "unnamed_column",
            f"has {width - len(names)} more column(s) than names. The names are matched from the left, and what "
            f"follows {names[-1]} is not read: check that no column was put in between.",
        )
        names = names + [""] * (width - len(names))
    return names, cells


def _parted(name: str) -> list[str]:
    """The names of filters that touch, as UVf555wUVf600lp, because the second fills its field."""
    if len(name) > _FIELD_WIDTH and len(re.findall(r"(?i)f\d{3}", name)) > 1:
        return [*_parted(name[:-_FIELD_WIDTH]), name[-_FIELD_WIDTH:]]
    return [name]


def _is_index(cells: list[list[str]], place: int) -> bool:
    """Whether a column counts the rows, as the one does that pandas puts first."""
    return (
        all(len(row) > place and row[place].removesuffix(".0").isdecimal() for row in cells)
        and cells[0][place] != cells[-1][place]
    )


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(NUMBER, cell))


def _numbers(file: str, names: list[str], numbers: list[int], cells: list[list[str]]) -> Floats:
    """(row, column). A column of words loses its name, so that it is not read."""
    for number, row in zip(numbers, cells, strict=True):
        if len(row) != len(names):
            alone = len(cells) > 2 and len(cells[0]) == len(cells[-2]) == len(names)
            mend = "Mend that line." if alone else "Give each column one name, without spaces."
            if alone and row is cells[-1] and len(row) < len(names):
                mend = _CUT
            raise InputError(
                f"{file}, line {number}: {len(row)} values stand under {len(names)} column names. {mend}"
            )
    values = np.full((len(cells), len(names)), np.nan)
    for place, column in enumerate(zip(*cells, strict=True)):
        words = []
        for at, cell in enumerate(column):
            try:
                values[at, place] = float(cell)
            except ValueError:
                words += [] if _EMPTY_CELL.fullmatch(cell) else [at]
        count = np.isfinite(values[:, place]).sum()
        if len(words) > count or (_REMARKS.fullmatch(names[place]) and (words or not count)):
            names[place] = ""
        elif words and names[place]:
            raise InputError(
                f"{file}, line {numbers[words[0]]}: {column[words[0]][:20]!r} in column '{names[place]}' is not a "
                "number. Mend the row."
            )
    return values
