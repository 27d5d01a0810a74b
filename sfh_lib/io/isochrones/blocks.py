"""The layout that all isochrone files share: notes, a line of column names, rows of numbers; and again."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError

NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
AGAIN = "The file is damaged or was cut short: download it again."

_SEPARATORS = re.compile(r'[\s,;"#]+')
_EMPTY_CELL = re.compile(r"(?<![^,])\s*(?:#?N/?A|null|-+)?\s*(?![^,])", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])[,;\t]")
_NUMERIC_START = frozenset("0123456789+-.")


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
        return {name: self.values[:, self.names.index(name)] for name in names}

    def stated(self, pattern: str, what: str) -> float:
        """The number that `pattern` captures in the notes above the table."""
        value = stated(pattern, self.notes)
        if value is None:
            raise InputError(f"{self.file}: the header above line {self.line} does not give {what}. {AGAIN}")
        return value

    def check_length(self, pattern: str) -> None:
        """Refuse a table that has not the number of rows that its header promises."""
        promised = self.stated(pattern, "the number of rows")
        if promised != len(self):
            raise InputError(
                f"{self.file}: the table at line {self.line} has {len(self)} rows, "
                f"and its header promises {promised:g}. {AGAIN}"
            )

    def runs(self, *keys: Floats) -> Iterator["Block"]:
        """Split wherever one of the columns `keys` changes."""
        changes = np.flatnonzero(np.any(np.diff(keys, axis=1) != 0, axis=0)) + 1
        for start, values in zip([0, *changes], np.split(self.values, changes), strict=True):
            yield Block(self.file, self.line + start, self.notes, self.names, values)


def stated(pattern: str, text: str) -> float | None:
    """The number that `pattern` captures in `text`, if it is there."""
    match = re.search(pattern, text, re.IGNORECASE)
    return float(match[1]) if match else None


def stated_system(text: str) -> str:
    match = re.search(r"photometric system\W*(.*)", text, re.IGNORECASE)
    return match[1].strip() if match else ""


def check_count(blocks: list[Block], pattern: str) -> None:
    """Refuse a file that has not the number of isochrones that its headers promise."""
    promised = sum(stated(pattern, block.notes) or 0 for block in blocks)
    if promised != len(blocks):
        raise InputError(
            f"{blocks[0].file}: it holds {len(blocks)} isochrones, not the {promised:g} promised. {AGAIN}"
        )


def words(line: str) -> list[str]:
    return [word for word in _SEPARATORS.split(line) if word]


def is_header(line: str, marks: Collection[str]) -> bool:
    """Whether a line names columns, one of them among `marks`. Prose, which has punctuation, does not."""
    names = words(line.lower())
    return len(names) > 1 and not re.search(r"[:=]|\.(\s|$)", line) and any(name in marks for name in names)


def read_blocks(text: str, name: str, marks: Collection[str], tag: str = "") -> list[Block]:
    """Every table whose header names one of `marks`. A last column `tag`, mostly blank, is skipped."""
    found: list[tuple[str, str, list[int], list[str]]] = []
    notes: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip(" \r")
        start = line.lstrip('\t",; ')[:1]
        if found and (start in _NUMERIC_START or _SPREADSHEET_ERROR.match(line)):
            found[-1][2].append(number)
            found[-1][3].append(line)
        elif not start:
            continue
        elif is_header(line, marks):
            found.append(("\n".join(notes), line, [], []))
            notes = []
        elif start == "#" or not (found or _is_row(line)):
            notes.append(line)
        else:
            raise InputError(
                f"{name}, line {number}: {line[:40]!r} is neither a row under a header nor a comment. "
                "Mend the line, or put # before it."
            )
    blocks = [_block(name, tag, *parts) for parts in found if parts[2]]
    if not blocks or not found[-1][2]:
        raise InputError(f"{name}: no rows of numbers follow the column names. {AGAIN}")
    return blocks


def _is_row(line: str) -> bool:
    return len(words(line)) > 2 and all(re.fullmatch(NUMBER, word) for word in words(line))


def _block(file: str, tag: str, notes: str, header: str, numbers: list[int], rows: list[str]) -> Block:
    names = words(header)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{file}: two columns above line {numbers[0]} are called '{twice}'. Rename one.")
    delimiter = "," if ";" in rows[0] or "," in header else None
    if ";" in rows[0]:
        rows = [row.replace(",", ".").replace(";", ",") for row in rows]
    if delimiter:
        spare = len(header) - len(header.rstrip(",;"))
        rows = [row.replace('"', "").removesuffix("," * spare) for row in rows]
        rows = [_EMPTY_CELL.sub("nan", row) for row in rows]
    elif "," in rows[0]:
        rows = [row.replace(",", ".") for row in rows]
    if tag and names[-1].lower() == tag and not delimiter:
        names = names[:-1]
        rows = [row.rsplit(None, 1)[0] if len(row.split()) == len(names) + 1 else row for row in rows]
    try:
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
        if values.shape[1] == len(names):
            return Block(file, numbers[0], notes, names, values)
    except ValueError:
        pass
    raise InputError(f"{file}, {_first_fault(names, numbers, rows, delimiter)}")


def _first_fault(names: list[str], numbers: list[int], rows: list[str], delimiter: str | None) -> str:
    for number, row in zip(numbers, rows, strict=True):
        cells = row.split(delimiter)
        if len(cells) != len(names):
            return f"line {number}: {len(cells)} values stand under {len(names)} column names. {AGAIN}"
        for name, cell in zip(names, cells, strict=True):
            try:
                float(cell)
            except ValueError:
                return f"line {number}: {cell[:20]!r} in column '{name}' is not a number. Mend the row."
    return f"line {numbers[0]}: the table that starts here is not plain numbers. {AGAIN}"
