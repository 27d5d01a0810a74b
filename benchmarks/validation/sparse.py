"""Coverage and the bias of tau90 in a Horologium-like dwarf, under each prior."""

import numpy as np

from sfh_lib.workflow.pipeline import Pipeline

from ._mocks import estimate, held, horologium_like
from ._page import table

NAMES = ("tau50_gyr", "tau90_gyr", "mass_formed", "mean_mh")
PRIORS = ("flat", "sparse")


def measure(mocks):
    """For each prior: the estimates by name, and the posterior `median` of tau90 and `rhat` of each mock."""
    pipeline, rows = Pipeline(), {prior: [] for prior in PRIORS}
    for seed in range(mocks):
        for prior in PRIORS:
            errors = {"method": "nuts", "prior": prior, "chains": 2, "draws": 300, "seed": seed}
            result = pipeline.run(horologium_like().updated({"simulate.seed": seed, "uncertainty": errors}))
            rows[prior].append(
                {name: estimate(result, name) for name in NAMES}
                | {"median": float(result.posterior["tau90_gyr"].median())}
                | {"rhat": result.summary["sampler"]["max_rhat"]}
            )
    return {p: {key: np.array([row[key] for row in rows[p]]) for key in rows[p][0]} for p in PRIORS}


def run(mocks=100):
    columns = []
    for found in measure(mocks).values():
        truth, best = found["tau90_gyr"].T[:2]
        errors = (best - truth, found["median"] - truth)
        columns.append(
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
    return table([f"{mocks} mocks", *(f"`{prior}`" for prior in PRIORS)], zip(labels, *columns, strict=True))
