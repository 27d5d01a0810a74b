"""Draws from a posterior, under the names that results give them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.problem import Problem

DIMS = ("chain", "draw")


@dataclass(frozen=True, eq=False)
class Samples:
    """Draws from the posterior.

    Attributes
    ----------
    method, reason
        How they were drawn, and why so.
    posterior
        On (chain, draw): `mass` in solar masses and mean `mh` for each age, the mass at each metallicity as `mdf`,
        and each free parameter.
    sample_stats, diagnostics
        The sampler's record of each draw; and `min_ess`, `max_rhat` and `divergences`.
    upper_limit : (log_age,)
        The greatest mass that the likelihood allows in each age bin in which no star is detected, and elsewhere 0.
    warnings
        What to know of the draws.
    prior
        The prior on the masses.
    refits
        Like `posterior`: the answer under each weighting of the bins, if any were given.
    mean_mass : (log_age, mh)
        The mean over the draws.
    """

    method: str
    reason: str
    posterior: xr.Dataset
    sample_stats: xr.Dataset | None
    diagnostics: dict[str, float]
    upper_limit: Floats
    warnings: list[str]
    prior: str = "flat"
    refits: xr.Dataset | None = None
    mean_mass: Floats | None = None


def draws_dataset(
    problem: Problem, mass: Floats, mh: Floats, mdf: Floats, named: dict[str, Floats]
) -> xr.Dataset:
    """Label arrays on (chain, draw, ...) as `Samples.posterior`."""
    variables = {
        "mass": ((*DIMS, "log_age"), mass),
        "mh": ((*DIMS, "log_age"), mh),
        "mdf": ((*DIMS, "mh_node"), mdf),
    }
    coords = dict(zip(DIMS, map(np.arange, mass.shape), strict=False))
    nodes = {"log_age": problem.ages.young, "mh_node": problem.mh_nodes}
    return xr.Dataset(variables | {name: (DIMS, values) for name, values in named.items()}, coords | nodes)


def label(likelihood: Likelihood, points: Floats) -> xr.Dataset:
    """The likelihood's vectors, (chain, draw, parameter), as `Samples.posterior`."""
    problem = likelihood.problem
    nodes, ages = problem.mh_nodes, len(problem.ages)

    def summarise(x: Floats) -> Floats:
        formed = x[: likelihood.n_masses]
        weights = likelihood.weights(x) if problem.relation else formed.reshape(ages, -1) + 1e-100
        mass = formed[:, None] * weights if problem.relation else formed.reshape(ages, -1)
        return np.concatenate([mass.sum(axis=1), weights @ nodes / weights.sum(axis=1), mass.sum(axis=0)])

    mass, mh, mdf = np.split(np.apply_along_axis(summarise, -1, points), [ages, 2 * ages], axis=-1)
    named = {
        name: points[..., index]
        for index, name in enumerate(likelihood.names, likelihood.n_masses)
        if likelihood.varied[index]
    }
    return draws_dataset(problem, mass, mh, mdf, gathered(named))


def gathered(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters, with the pieces of each, named as `background#2`, summed under its name."""
    whole: dict[str, Any] = {}
    for name, value in parameters.items():
        whole[name.partition("#")[0]] = whole.get(name.partition("#")[0], 0) + value
    return whole
