"""What fitting the mass loss on the giant branch does, for mocks with another loss and for real galaxies."""

import time

import numpy as np

from sfh_lib import Pipeline
from sfh_lib.pipeline.cache.memo import Memo
from sfh_lib.pipeline.inputs.run_inputs import RunInputs
from sfh_lib.pipeline.run import smooth_fit

from ._histories import FITTED
from ._page import table
from .objects import on_defaults

FREE = {"population.fit": ["reimers_eta"]}
SHALLOW = FITTED.updated(
    {
        "population.distance_modulus": 24.5,
        "hess.magnitude_bins.start": 20.0,
        "simulate.mass": 3e6,
        "isochrones.log_age": {"start": 9.5, "stop": 10.1, "step": 0.05},
        "isochrones.coarse": True,
        "background.model": "flat",
    }
)
TRUTHS = {
    "PARSEC, eta 0.4": ("parsec", {"simulate.population": {"reimers_eta": 0.4}}),
    "MIST, eta 0.3": ("mist", {"simulate.population": {"reimers_eta": 0.3}}),
    "BaSTI as shipped": ("mist", {"isochrones.library": "basti"}),
}
"""The library that is fitted, and how the mock differs from it. The last is made without moving a branch."""
_MEMO = Memo(disk=False)


def errors(truth, age_gyr, seed):
    """Of tau50, in Gyr: with the branch as shipped, and with the mass loss fitted."""
    library, changes = TRUTHS[truth]
    burst = {"model": "burst", "age_gyr": age_gyr, "width_gyr": 1.0}
    config = SHALLOW.updated({"isochrones.library": library, "simulate.sfh": burst, "simulate.seed": seed})
    fits = [
        smooth_fit(RunInputs(one, _MEMO, truth=config.updated(changes)))
        for one in (config, config.updated(FREE))
    ]
    return [one.summary["tau50_gyr"] - one.truth.attrs["tau50_gyr"] for one in fits]


def _real(name, library):
    config, cells = on_defaults(name).updated({"isochrones.library": [library], "population.fit": []}), []
    for one in (config, config.updated(FREE)):
        began, summary = time.perf_counter(), Pipeline(disk_cache=False).smooth_fit(one).summary
        cells.append(
            f"{summary['tau50_gyr']:.1f}, {summary['deviance']:,.0f}, {time.perf_counter() - began:.0f} s"
        )
    return [name, library, *cells, f"{summary['parameters']['reimers_eta']:.2f}"]


def run():
    rows = []
    for truth, (library, _) in TRUTHS.items():
        found = np.array([errors(truth, age, seed) for seed, age in enumerate((8, 9.5, 11))])
        rows.append([truth, library, *(f"{bias:+.2f}" for bias in found.mean(axis=0))])
    real = [
        _real(name, library) for name in ("Eridanus II", "Andromeda XXI") for library in ("parsec", "mist")
    ]
    return (
        table(["Mocks", "Fitted with", "Bias of tau50 (Gyr): as shipped", "Loss fitted"], rows)
        + "\n"
        + table(["Galaxy", "Library", "tau50, deviance, time: as shipped", "Loss fitted", "Eta"], real)
    )
