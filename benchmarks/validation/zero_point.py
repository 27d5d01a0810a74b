"""What fitting the colour offset gains where the zero point is wrong, and what it costs where it is right."""

import itertools

import numpy as np

from sfh_lib.pipeline.parameters import ZERO_POINT_MAG

from ._histories import HISTORIES, MASSES, RANDOM_ONLY, as_real_stars, estimates, fit_mock, pooled
from ._mocks import held, spread_over_cores
from ._page import table

NAMES = ("tau50_gyr", "tau90_gyr", "mean_mh", "cum_sfh")
TRIALS = {
    ("Wrong", "Held at 0"): (1, 0.0),
    ("Wrong", "Fitted"): (1, "auto"),
    ("Right", "Fitted"): (0, "auto"),
}


def _fit_mocks(jobs):
    found = []
    for history, size, seed, wrong, asked in jobs:
        offset = wrong * np.random.default_rng([seed, 1]).uniform(-ZERO_POINT_MAG, ZERO_POINT_MAG)
        fitted = RANDOM_ONLY.updated({"noise.color_offset": asked})
        with as_real_stars():
            found.append(estimates(fit_mock(history, MASSES[size], seed, fitted, true_offset=offset)))
    return found


def _cell(rows):
    return f"{held(rows):.0%} ({np.sqrt(np.mean((rows[:, 1] - rows[:, 0]) ** 2)):.2g})"


def run(mocks=15):
    rows = []
    for size, (titles, trial) in itertools.product(MASSES, TRIALS.items()):
        kinds = enumerate(itertools.product(range(mocks), HISTORIES), 90_000)
        found = spread_over_cores(_fit_mocks, [(history, size, seed, *trial) for seed, (_, history) in kinds])
        rows.append([size, *titles, len(found), *(_cell(pooled(found, name)) for name in NAMES)])
    return table(["Size", "Zero point", "Offset", "Mocks", *(f"`{name}`" for name in NAMES)], rows)
