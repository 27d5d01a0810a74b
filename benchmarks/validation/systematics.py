"""Appendix C of Garling et al. 2025: mocks of unknown distance, extinction and binary fraction."""

import time
from dataclasses import replace

import numpy as np

from sfh_lib.campaigns.systematics import draw_assumptions
from sfh_lib.inference.optimise import fit
from sfh_lib.inference.summaries.history import cumulative
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.runtime import n_threads

from ._mocks import columns, spread_over_cores
from ._page import table

ASSUMED = {"distance_modulus": 24.93, "av": 0.1, "binary_fraction": 0.35}
SPREADS = {
    "distance_modulus": {"sigma": 0.09},
    "av": {"min": 0.05, "max": 0.15},
    "binary_fraction": {"min": 0.0, "max": 0.7},
}


CONFIG = demo_config().updated({"population": ASSUMED, "systematics": SPREADS, "uncertainty.method": "nuts"})


def _fit_mocks(draws):
    pipeline, rows = Pipeline(disk_cache=False), []
    problem = pipeline.model(CONFIG).problem()
    for seed, draw in draws:
        true = {name: draw[name] for name in ASSUMED}
        mock = pipeline.observed(CONFIG.updated({"simulate.seed": seed, "simulate.population": true}))
        best = fit(replace(problem, counts=mock["observed"].values.ravel()))
        rows.append(
            {"cum_sfh": cumulative(best.mass.sum(axis=1)), "mh": best.mh, "converged": best.converged}
        )
    return rows


def measure(mocks):
    """The `cum_sfh`, `mh` and `converged` of mocks that are fitted under the wrong assumptions."""
    draws = draw_assumptions(CONFIG.updated({"systematics.draws": mocks}))
    return columns(spread_over_cores(_fit_mocks, list(enumerate(draws, start=2))))


def run(mocks=200):
    began = time.perf_counter()
    known, found = Pipeline(disk_cache=False).run(CONFIG), measure(mocks)
    minutes, curves = (time.perf_counter() - began) / 60, np.array([found["cum_sfh"], found["mh"]])
    age_gyr = 10 ** (known.sfh["log_age"].values - 9)
    random = [(known.sfh[f"{name}_hi"] - known.sfh[f"{name}_lo"]).values / 2 for name in ("cum_sfh", "mh")]
    low, high = np.quantile(curves, (0.16, 0.84), axis=1)
    spread = (high - low) / 2
    rows = []
    for young, old in ((0.1, 1), (1, 4), (4, 6), (6, 11), (11, 13.7), (1, 13.7)):
        inside, row = (age_gyr >= young) & (age_gyr < old), [f"{young} to {old}"]
        for wide, narrow in zip(spread, random, strict=True):
            row += [f"{np.median(half[inside]):.4f}" for half in (narrow, wide)]
            row.append(f"{np.median(wide[inside] / narrow[inside]):.1f}")
        rows.append(row)
    header = ["Age (Gyr)", "`cum_sfh`: random", "Mocks", "Ratio", "[M/H]: random", "Mocks", "Ratio"]
    return (
        f"{table(header, rows)}\n{found['converged'].sum():,} of {mocks:,} fits converged. "
        f"The whole experiment took {minutes * n_threads():.1f} core-minutes."
    )
