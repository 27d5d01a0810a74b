"""Random errors (Garling et al. 2025, sections 2.5 and 2.6)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.inference import samplers
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.optimise import Fit
from sfh_lib.inference.posterior import PRIOR_POWERS, Posterior, covariance_root, jacobian_mode
from sfh_lib.inference.problem import Problem
from sfh_lib.runtime import Monitor

METHODS = ("auto", "hessian", "nuts", "ensemble")
_UPPER_LIMIT = 1.84  # the rise in -ln PLR at the 84% Poisson limit on a count of zero


@dataclass(frozen=True, eq=False)
class Samples:
    """Draws from the posterior. `upper_limit` is the greatest mass that the likelihood allows in each empty bin."""

    method: str
    reason: str
    posterior: xr.Dataset
    sample_stats: xr.Dataset | None
    diagnostics: dict[str, float]
    upper_limit: Floats
    warnings: list[str]


def sample(
    problem: Problem,
    fit: Fit,
    method: str = "auto",
    prior: str = "flat",
    draws: int = 500,
    chains: int = 4,
    seed: int = 0,
    monitor: Monitor | None = None,
) -> Samples:
    """Draw from the posterior around a fit."""
    for kind, name, choices in (("method", method, METHODS), ("prior", prior, PRIOR_POWERS)):
        if name not in choices:
            raise InputError(f"Unknown {kind} '{name}'. {suggest(name, choices)}")
    monitor = monitor or Monitor()
    monitor.report("Sampling", 0.0)
    likelihood = Likelihood(problem)
    count, free = likelihood.n_masses, np.flatnonzero(likelihood.varied)
    values = {extra.name: extra.value for extra in problem.extras} | fit.parameters
    mass = fit.mass.sum(axis=1) if problem.relation else fit.mass.ravel()
    best = likelihood.evaluate(np.concatenate([mass, [values[name] for name in likelihood.names]]))
    mode, precision = jacobian_mode(likelihood, best)
    root, error = covariance_root(precision), np.zeros(mode.size)
    error[free] = np.linalg.norm(root, axis=1)
    near_zero = int((best.x < 2 * error)[:count].sum())

    warnings, reason = [], "As asked."
    state = f"{near_zero} of {count} amplitudes lie within 2 sigma of zero"
    if method == "auto":
        method, reason = (
            "nuts" if near_zero or prior != "flat" else "hessian",
            f"{state}, and the prior is {prior}.",
        )
    diagnostics, record = {}, None
    if method == "hessian":
        if prior != "flat":
            raise InputError('The Hessian cannot describe the sparse prior. Use uncertainty.method = "nuts".')
        if near_zero:
            warnings.append(
                f"{state}, where Hessian errors are only approximate. NUTS measures them properly."
            )
        # Drawn in linear amplitudes, which keeps the anticorrelation of neighbouring ages.
        points = np.tile(mode, (chains, draws, 1))
        drawn = mode[free] + np.random.default_rng(seed).standard_normal((chains, draws, free.size)) @ root.T
        points[..., free] = np.clip(drawn, likelihood.lower[free], likelihood.upper[free])
    else:
        posterior = Posterior(likelihood, mode, precision, prior)
        if not np.isfinite(posterior(np.zeros(posterior.size))[0]):
            raise InputError(
                "The sampler cannot start: next to the best fit, bins that hold stars have no model. "
                'Add background.model = "flat", or mask those bins.'
            )
        positions, record = (samplers.nuts if method == "nuts" else samplers.ensemble)(
            posterior, draws, chains, seed, monitor
        )
        points = np.apply_along_axis(posterior.parameters, -1, positions)
    dataset = _label(likelihood, points)
    if method != "hessian":
        diagnostics = _diagnose(dataset, record, warnings)

    # Along one mass with the rest held, from the slope and curvature at zero.
    slope = np.maximum(best.gradient[:count], 0)
    reach = slope + np.sqrt(slope**2 + 2 * _UPPER_LIMIT * np.diag(best.curvature(np.arange(count))))
    limit = np.where((mass == 0) & likelihood.varied[:count], 2 * _UPPER_LIMIT / np.maximum(reach, 1e-30), 0)
    return Samples(
        method,
        reason,
        dataset,
        record,
        diagnostics,
        limit.reshape(len(problem.ages), -1).max(axis=1),
        warnings,
    )


def _label(likelihood: Likelihood, points: Floats) -> xr.Dataset:
    problem, dims = likelihood.problem, ("chain", "draw")
    nodes, ages = problem.mh_nodes, len(problem.ages)

    def summarise(x: Floats) -> Floats:
        formed = x[: likelihood.n_masses]
        weights = likelihood.weights(x) if problem.relation else formed.reshape(ages, -1) + 1e-100
        mass = formed[:, None] * weights if problem.relation else formed.reshape(ages, -1)
        return np.concatenate([mass.sum(axis=1), weights @ nodes / weights.sum(axis=1), mass.sum(axis=0)])

    mass, mh, mdf = np.split(np.apply_along_axis(summarise, -1, points), [ages, 2 * ages], axis=-1)
    variables = {
        "mass": ((*dims, "log_age"), mass),
        "mh": ((*dims, "log_age"), mh),
        "mdf": ((*dims, "mh_node"), mdf),
    }
    named = {
        name: (dims, points[..., index])
        for index, name in enumerate(likelihood.names, likelihood.n_masses)
        if likelihood.varied[index]
    }
    coords = dict(zip(dims, map(np.arange, points.shape), strict=False)) | {
        "log_age": problem.ages.young,
        "mh_node": nodes,
    }
    return xr.Dataset(variables | named, coords)


def _diagnose(posterior: xr.Dataset, record: xr.Dataset | None, warnings: list[str]) -> dict[str, float]:
    import arviz

    judged = posterior.drop_vars(["mh", "mdf"]).isel(
        log_age=posterior["mass"].std(("chain", "draw")).values > 0
    )
    ess = min(float(values.min()) for values in arviz.ess(judged).values())
    rhat = max(float(values.max()) for values in arviz.rhat(judged).values())
    divergences = 0 if record is None else int(record["diverging"].sum())
    if not rhat <= 1.01:
        warnings.append(f"The chains disagree (R-hat {rhat:.3f}, above 1.01). Raise uncertainty.draws.")
    if not ess >= 400:
        warnings.append(f"The least effective sample size is {ess:.0f}, under 400. Raise uncertainty.draws.")
    if divergences:
        warnings.append(
            f"{divergences} draws diverged, so the intervals may be too narrow. Use fewer age bins, or fix a parameter."
        )
    return {"min_ess": ess, "max_rhat": rhat, "divergences": divergences}
