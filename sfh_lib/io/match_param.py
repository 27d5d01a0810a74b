"""The parameter file of MATCH's calcsfh."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sfh_lib.errors import InputError
from sfh_lib.io.lines import as_numbers, content_lines, numbers
from sfh_lib.io.source import decode, read_bytes

Polygon = list[list[float]]
_BACKGROUND = re.compile(r"-1\s+(-?\d+)\s+(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")


@dataclass
class MatchDiagram:
    """One CMD. Its y axis is the blue filter, and a gate is four (colour, magnitude) corners."""

    magnitude_step: float
    color_step: float
    color_range: tuple[float, float]
    blue: str
    red: str
    exclude: list[Polygon] = field(default_factory=list)
    combine: list[Polygon] = field(default_factory=list)


@dataclass
class MatchBackground:
    """A negative `scale` is fitted. A negative `smoothing` marks `file` as a binned diagram."""

    smoothing: int
    scale: float
    file: str


@dataclass
class MatchParam:
    """The file's values. `distance` and `av` are (min, max, step); `limits` are (bright, faint) by filter.

    `flags` holds the comments that give flags of calcsfh, as a record of the call does.
    """

    imf: float | None
    distance: list[float]
    av: list[float]
    metallicity: list[float]
    binary_fraction: float
    bad_fractions: list[float]
    diagrams: list[MatchDiagram]
    limits: dict[str, tuple[float, float]]
    ages: list[list[float]]
    backgrounds: list[MatchBackground]
    flags: str = ""


def is_match_param(text: str) -> bool:
    counts = [len(as_numbers(line)) for _, line in content_lines(text, 4)]
    return len(counts) == 4 and counts[0] in (6, 7) and counts[1] in (1, 3, 7) and counts[2:] == [3, 1]


def read_match_param(path: str | Path) -> MatchParam:
    """Parse a parameter file, whose lines are known by their position."""
    source = str(path)
    text = decode(read_bytes(path), source)
    lines = iter(content_lines(text))

    def take(what: str) -> tuple[int, str]:
        line = next(lines, None)
        if line is None:
            raise InputError(f"{source}: the file ends before {what}. Check that it is whole.")
        return line

    def values(what: str, *counts: int) -> list[float]:
        return numbers(take(what), counts, what, source)

    def count(what: str) -> int:
        line = take(what)
        if not re.fullmatch(r"[1-9]\d{0,4}", line[1]):
            raise _bad_line(line, what, source)
        return int(line[1])

    def labelled(what: str, n_numbers: int, n_names: int) -> tuple[list[float], list[str]]:
        line = take(what)
        cells = line[1].split(maxsplit=n_numbers)
        found, names = as_numbers(" ".join(cells[:-1])), [name.strip() for name in cells[-1].split(",")]
        if (
            len(found) != n_numbers
            or len(names) != n_names
            or found[-2] >= found[-1]
            or min(found[:-3], default=1) <= 0
        ):
            raise _bad_line(line, what, source)
        return found, names

    first = values("the IMF, and the ranges of distance and Av", 6, 7)
    metallicity = values("the metallicity range", 1, 3, 7)
    binary_fraction, *bad_fractions = values("the binary and bad fractions", 3)
    diagrams = []
    for _ in range(count("the number of CMDs")):
        steps, (blue, red) = labelled("a CMD's steps, smoothing, colour range and BLUE,RED filters", 5, 2)
        diagrams.append(MatchDiagram(steps[0], steps[1], (steps[3], steps[4]), blue, red))
    limits = {}
    filters = {name for diagram in diagrams for name in (diagram.blue, diagram.red)}
    for _ in filters:
        (bright, faint), (name,) = labelled("a filter's bright limit, faint limit and name", 2, 1)
        limits[name] = bright, faint
    if missing := filters - set(limits):
        raise InputError(
            f"{source}: no line gives the limits of {min(missing)}. Add one below the CMD lines."
        )
    for diagram in diagrams:
        diagram.exclude, diagram.combine = _gates(take("the gates"), source)
    ages = [values("an age bin", 2, 3, 4) for _ in range(count("the number of age bins"))]
    imf = first[0] if len(first) == 7 else None
    backgrounds = list(_backgrounds(lines, source))
    return MatchParam(
        imf,
        first[-6:-3],
        first[-3:],
        metallicity,
        binary_fraction,
        bad_fractions,
        diagrams,
        limits,
        ages,
        backgrounds,
        " ".join(re.findall(r"^\s*#\s*((?:\S*calcsfh\s|flags:|-[A-Za-z]).*)", text, re.MULTILINE)),
    )


def _gates(line: tuple[int, str], source: str) -> list[list[Polygon]]:
    rest, kinds = as_numbers(line[1]), []
    while rest and rest[0].is_integer() and 0 <= 8 * rest[0] < len(rest):
        end = 1 + 8 * int(rest[0])
        kinds.append([[rest[at : at + 2] for at in range(start, start + 8, 2)] for start in range(1, end, 8)])
        rest = rest[end:]
    if rest or len(kinds) != 2:
        raise _bad_line(line, "the count and corners of the exclude gates, then of the combine gates", source)
    return kinds


def _backgrounds(lines: Iterator[tuple[int, str]], source: str) -> Iterator[MatchBackground]:
    for line in lines:
        match = _BACKGROUND.fullmatch(line[1])
        if match is None:
            raise _bad_line(line, "a background, as -1 SMOOTHING SCALE[FILE], after the last age bin", source)
        scale, file = match[2], match[3]
        if scale.endswith(".") and file.startswith(("/", "./")):  # the dot belongs to ./ or ../
            scale, file = scale[:-1], f".{file}"
        yield MatchBackground(int(match[1]), float(scale), file)


def _bad_line(line: tuple[int, str], what: str, source: str) -> InputError:
    return InputError(
        f"{source}, line {line[0]}: expected {what}, but found {line[1][:60]!r}. Mend that line."
    )
