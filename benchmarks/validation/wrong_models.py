"""How often the default total intervals hold the truth, when stars of one library are fitted with another."""

import itertools

import numpy as np

from ._histories import FITTED, HEADLINE, HISTORIES, as_real_stars, estimates, fit_mock, pooled
from ._mocks import held, spread_over_cores
from ._page import table

DEPTHS = {"turn-off": (19.6, 1e5), "subgiants": (22.5, 1e6), "red clump": (24.5, 5e6), "giants": (26.8, 5e7)}
"""The faintest feature of the oldest stars that is seen, with the distance modulus and the mass."""
PAIRS = {
    "PARSEC and MIST": [("parsec", "mist"), ("mist", "parsec")],
    "BaSTI and those": [("basti", "parsec"), ("basti", "mist"), ("parsec", "basti"), ("mist", "basti")],
}
NAMES = (*HEADLINE, "cum_sfh")


def fit_mocks(jobs):
    """The random and total `estimates` for each (true library, fitted library, depth, history, seed)."""
    found = []
    for true, assumed, depth, history, seed in jobs:
        distance, mass = DEPTHS[depth]
        changes = {
            "isochrones.library": assumed,
            "population.distance_modulus": distance,
            "hess.magnitude_bins.start": round(distance - 5),
            "background.model": "smooth",
        }
        with as_real_stars():
            result = fit_mock(history, mass, seed, FITTED.updated(changes), true)
        found.append({kind: estimates(result, kind) for kind in ("", "total_")})
    return found


def width_over_error(rows):
    """The mean half-width of the intervals, over the rms error of the values."""
    truth, value, low, high = rows.T
    return np.mean(high - low) / 2 / np.sqrt(np.mean((value - truth) ** 2))


def _row(title, depth, mocks):
    random, total = (
        {name: pooled([mock[kind] for mock in mocks], name) for name in NAMES} for kind in ("", "total_")
    )
    cells = [f"{held(total[name]):.0%} ({width_over_error(total[name]):.1f})" for name in NAMES]
    return [title, depth, len(mocks), *cells, f"{held(random['cum_sfh']):.0%}"]


def run(mocks=2, groups=tuple(PAIRS), first_seed=50_000):
    rows = []
    for title in groups:
        kinds = itertools.product(PAIRS[title], DEPTHS, HISTORIES, range(mocks))
        jobs = [
            (*pair, depth, history, seed) for seed, (pair, depth, history, _) in enumerate(kinds, first_seed)
        ]
        found = spread_over_cores(fit_mocks, jobs)
        by_depth = {
            depth: [mock for job, mock in zip(jobs, found, strict=True) if job[2] == depth]
            for depth in DEPTHS
        }
        rows += [_row(title, depth, some) for depth, some in by_depth.items()] + [_row("", "**all**", found)]
    return table(
        ["Libraries", "Depth", "Mocks", *(f"`{name}`" for name in NAMES), "`cum_sfh`, random alone"], rows
    )
