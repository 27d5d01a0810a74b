"""How often the default random intervals hold the truth, when the stellar models are right."""

import itertools

import numpy as np

from ._histories import HEADLINE, HISTORIES, MASSES, RANDOM_ONLY, estimates, fit_mock, pooled
from ._mocks import bias, held, spread_over_cores
from ._page import table

NAMES = (*HEADLINE, "cum_sfh")


def _fit_mocks(jobs):
    return [estimates(fit_mock(history, MASSES[size], seed, RANDOM_ONLY)) for history, size, seed in jobs]


def measure(mocks):
    """The `estimates` of that many mocks, by (history, size)."""
    kinds = list(itertools.product(HISTORIES, MASSES))
    jobs = [(*kind, 1000 * index + seed) for seed in range(mocks) for index, kind in enumerate(kinds)]
    found = spread_over_cores(_fit_mocks, jobs)
    return {kind: found[index :: len(kinds)] for index, kind in enumerate(kinds)}


def _row(title, size, mocks, with_bias):
    rows = {name: pooled(mocks, name) for name in NAMES}
    notes = {name: f" ({bias(rows[name]):+.2f})" if with_bias and name in HEADLINE else "" for name in NAMES}
    return [title, size, *(f"{held(rows[name]):.0%}{notes[name]}" for name in NAMES)]


def run(mocks=100):
    found, rows = measure(mocks), []
    for history in HISTORIES:
        rows += [_row(history, size, found[history, size], True) for size in MASSES]
        rows.append(_row("", "both", [mock for size in MASSES for mock in found[history, size]], False))
    rows.append(_row("**All**", "", [mock for some in found.values() for mock in some], False))
    return (
        table(["History", "Size", *(f"`{name}`" for name in NAMES)], rows)
        + f"\nA coverage from {mocks} mocks is uncertain by {100 * np.sqrt(0.68 * 0.32 / mocks):.0f} points, "
        f"and a bias by {1 / np.sqrt(mocks):.1f}."
    )
