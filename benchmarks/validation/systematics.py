"""Appendix C of Garling et al. 2025: mocks of unknown distance, extinction and binary fraction."""

import time
from dataclasses import replace

import numpy as np

from sfh_lib.inference.history import history
from sfh_lib.inference.optimise import fit
from sfh_lib.runtime import Monitor, n_threads
from sfh_lib.workflow.demo import demo_config
from sfh_lib.workflow.pipeline import Pipeline
from sfh_lib.workflow.problem import build_problem
from sfh_lib.workflow.systematics import draw_assumptions

from ._page import table

ASSUMED = {"distance_modulus": 24.93, "av": 0.1, "binary_fraction": 0.35}
SPREADS = {
    "distance_modulus": {"sigma": 0.09},
    "av": {"min": 0.05, "max": 0.15},
    "binary_fraction": {"min": 0.0, "max": 0.7},
}


def experiment(mocks):
    """The fit of a mock with the assumed values, and the `cum_sfh` and `mh` of mocks with others."""
    began, cpu = time.perf_counter(), time.process_time()
    config = demo_config().updated(
        {"population": ASSUMED, "systematics": SPREADS | {"draws": mocks}, "uncertainty.method": "nuts"}
    )
    pipeline = Pipeline(disk_cache=False)
    known = pipeline.run(config)
    problem = build_problem(pipeline, config, Monitor())
    curves, unconverged = [], 0
    for seed, draw in enumerate(draw_assumptions(config), start=2):
        true = {name: draw[name] for name in ASSUMED}
        mock = pipeline.observed(config.updated({"simulate.seed": seed, "simulate.population": true}))
        counts = mock["observed"].values[mock["used"].values].astype(float)
        best = fit(replace(problem, counts=counts))
        sfh = history(problem.ages, best.mass, problem.mh_nodes, None, None)
        curves.append([sfh["cum_sfh"].values, np.where(sfh["mass"] > 0, sfh["mh"], best.mu)])
        unconverged += not best.converged
    cost = {"wall_s": time.perf_counter() - began, "cpu_s": time.process_time() - cpu, "cores": n_threads()}
    return known, np.array(curves).transpose(1, 0, 2), unconverged, cost


def run(mocks=1000):
    known, curves, unconverged, cost = experiment(mocks)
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
        f"{table(header, rows)}\n{mocks:,} mocks, of which {unconverged} did not converge, took "
        f"{cost['cpu_s'] / 60:.1f} minutes of CPU time. "
        f"By the clock they took {cost['wall_s'] / 60:.1f} minutes on {cost['cores']} cores."
    )
