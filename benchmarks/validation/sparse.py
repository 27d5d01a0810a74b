"""Coverage and the bias of tau90 in a Horologium-like dwarf, under each prior."""

import numpy as np

from sfh_lib.pipeline.pipeline import Pipeline

from ._mocks import columns, estimate, held, horologium_like, spread_over_cores
from ._page import table

NAMES = ("tau50_gyr", "tau90_gyr", "mass_formed", "mean_mh")
PRIORS = ("flat", "sparse")


def _fit_mocks(seeds):
    pipeline, rows = Pipeline(), []
    for seed in seeds:
        rows.append({})
        for prior in PRIORS:
            errors = {"method": "nuts", "prior": prior, "chains": 2, "draws": 500, "seed": seed}
            result = pipeline.run(horologium_like().updated({"simulate.seed": seed, "uncertainty": errors}))
            rows[-1][prior] = {name: estimate(result, name) for name in NAMES} | {
                "median": float(result.posterior["tau90_gyr"].median()),
                "rhat": result.summary["sampler"]["max_rhat"],
            }
    return rows


def measure(mocks):
    """For each prior: the estimates by name, and the posterior `median` of tau90 and `rhat` of each mock."""
    rows = spread_over_cores(_fit_mocks, range(mocks))
    return {prior: columns([row[prior] for row in rows]) for prior in PRIORS}


def run(mocks=100):
    cells = []
    for found in measure(mocks).values():
        truth, best = found["tau90_gyr"].T[:2]
        errors = (best - truth, found["median"] - truth)
        cells.append(
            [f"{held(found[name]):.0%}" for name in NAMES]
            + [f"{error.mean():+.2f} ± {error.std() / np.sqrt(mocks):.2f}" for error in errors]
            + [np.sum(found["rhat"] > 1.05)]
        )
    labels = [f"Coverage of `{name}`" for name in NAMES]
    labels += [
        "Bias of tau90, best fit (Gyr)",
        "Bias of tau90, posterior median (Gyr)",
        "Runs with R-hat over 1.05",
    ]
    return table([f"{mocks} mocks", *(f"`{prior}`" for prior in PRIORS)], zip(labels, *cells, strict=True))
