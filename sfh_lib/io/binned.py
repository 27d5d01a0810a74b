"""Hess diagrams made elsewhere: MATCH's `.cmd`, and the text files of SFHWorkflows.jl."""

from pathlib import Path

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.lines import as_numbers, content_lines, numbers
from sfh_lib.io.records import BinnedDiagram
from sfh_lib.io.source import decode, read_bytes
from sfh_lib.notices import Notice

_MATCH, _JULIA = "MATCH cmd", "SFHWorkflows Hess"


def binned_format(text: str) -> str | None:
    """The name of the format, if `text` starts as a binned diagram does."""
    rows = [as_numbers(line) for _, line in content_lines(text, 5)]
    counts = list(map(len, rows))
    if len(rows) == 5 and counts[0] and counts[1] in (2, 3) and counts[2:] in ([0, 0, 7], [0, 0, 6]):
        return _MATCH
    if len(rows) >= 4 and min(counts[:2]) > 2 and counts[2] == counts[1] - 1:
        return _JULIA if all(np.all(np.diff(row) > 0) for row in rows[:2]) else None
    return None


def read_binned(path: str | Path) -> BinnedDiagram:
    """A binned diagram in either format."""
    source = str(path)
    text = decode(read_bytes(path), source)
    format = binned_format(text)
    if format is None:
        raise InputError(
            f"{source}: this is neither a MATCH .cmd file nor a Hess diagram with its colour and magnitude "
            "edges on lines 1 and 2. Give a list of stars as photometry.file."
        )
    diagram = (_read_match if format == _MATCH else _read_julia)(content_lines(text), source)
    if np.any(diagram.counts < 0):
        raise InputError(
            f"{source}: some bins hold negative counts. Give the stars as observed, with no field taken off."
        )
    return diagram


def _read_julia(lines: list[tuple[int, str]], source: str) -> BinnedDiagram:
    color, magnitude = (np.array(as_numbers(line)) for _, line in lines[:2])
    _check_length(len(lines) - 2, color.size - 1, source)
    rows = [
        numbers(line, (magnitude.size - 1,), "a count for each magnitude bin", source) for line in lines[2:]
    ]
    counts = np.array(rows).T.copy()
    return BinnedDiagram(
        color, magnitude, counts, np.ones(counts.shape, bool), None, _fractions(counts, source)
    )


def _read_match(lines: list[tuple[int, str]], source: str) -> BinnedDiagram:
    *n_diagrams, n_magnitude, n_color = map(int, as_numbers(lines[1][1]))
    if n_diagrams not in ([], [1]) or min(n_magnitude, n_color) < 2:
        raise InputError(
            f"{source}, line {lines[1][0]}: only a file with one diagram, of 2 x 2 bins or more, can be "
            "read. Give each diagram a file of its own."
        )
    _check_length(len(lines) - 4, n_magnitude * n_color, source)
    width = len(as_numbers(lines[4][1]))
    what = "magnitude, colour, observed, model, residual, significance, gate"
    cells = np.array([numbers(line, (width,), what, source) for line in lines[4:]]).reshape(
        n_magnitude, n_color, -1
    )
    counts = cells[..., 2].copy()
    gate = cells[..., 6] if width == 7 else np.zeros_like(counts)
    notes = _fractions(counts, source)
    if np.any(gate > 0):
        text = f"{Path(source).name}: the bins in MATCH's combine gates are fitted one by one."
        notes += (Notice("combine_gates", "note", text),)
    return BinnedDiagram(
        _edges(cells[..., 1], source),
        _edges(cells[..., 0].T, source),
        counts,
        gate >= 0,
        cells[..., 3].copy(),
        notes,
        color_name=lines[2][1],
        magnitude_name=lines[3][1],
    )


def _edges(centres: Floats, source: str) -> Floats:
    """Even edges from rows of centres. These are printed to 0.001 mag, so a line is fitted through them."""
    index = np.arange(centres.shape[1])
    step, first = np.polyfit(index, centres[0], 1)
    if not (step > 0 and np.allclose(centres, first + step * index, rtol=0, atol=0.0015)):
        raise InputError(
            f"{source}: the bin centres are not an even, rising grid. Check that the file is whole."
        )
    return np.round(first + step * (np.arange(index.size + 1) - 0.5), 6)


def _check_length(found: int, expected: int, source: str) -> None:
    if found != expected:
        raise InputError(
            f"{source}: its first lines call for {expected} rows of counts, but it has {found}. "
            "Check that the file is whole."
        )


def _fractions(counts: Floats, source: str) -> tuple[str, ...]:
    if np.allclose(counts, np.round(counts), rtol=0, atol=1e-4):
        return ()
    text = f"{Path(source).name}: the counts are not whole numbers, so this looks like a model, not observed stars."
    return (Notice("fractional_counts", "serious", text, "photometry.hess"),)
