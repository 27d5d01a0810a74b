"""Lines of numbers, for the formats that are read by position."""

import math
import re
from itertools import islice

from sfh_lib.errors import InputError


def content_lines(text: str, most: int | None = None) -> list[tuple[int, str]]:
    """The lines that are neither blank nor comments, each with its number; only the first `most` if given."""
    lines = enumerate((match[0].strip() for match in re.finditer(r".*\n|.+", text)), 1)
    return list(islice(((number, line) for number, line in lines if line and line[0] != "#"), most))


def as_numbers(line: str) -> list[float]:
    """The numbers on a line, or none if it holds anything else."""
    try:
        values = [float(cell) for cell in line.split()]
    except ValueError:
        return []
    return values if "_" not in line and all(map(math.isfinite, values)) else []


def numbers(line: tuple[int, str], counts: tuple[int, ...], what: str, source: str) -> list[float]:
    """The numbers on a line that must hold one of `counts` of them. `what` says what they are."""
    values = as_numbers(line[1])
    if len(values) not in counts:
        raise InputError(
            f"{source}, line {line[0]}: expected {' or '.join(map(str, counts))} number(s) ({what}), but "
            f"found {line[1][:60]!r}. Check that the file is whole."
        )
    return values
