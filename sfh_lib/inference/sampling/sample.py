"""Random errors (Garling et al. 2025, sections 2.5 and 2.6)."""

from functools import partial

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.inference.likelihood import Likelihood, Point
from sfh_lib.inference.linear_algebra import covariance_root
from sfh_lib.inference.optimise import Fit
from sfh_lib.inference.posterior import PRIOR_POWERS, Posterior, jacobian_mode
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.sampling.bootstrap import bootstrap_peaks
from sfh_lib.inference.sampling.checks import Checks, OtherMode
from sfh_lib.inference.sampling.compression import Compression
from sfh_lib.inference.sampling.diagnostics import GOOD_ESS, Convergence, sampler_notices
from sfh_lib.inference.sampling.draws import DIMS, Samples, label
from sfh_lib.inference.sampling.ensemble import ensemble
from sfh_lib.inference.sampling.nuts import LONGEST, nuts
from sfh_lib.inference.smooth_mode import smooth_mode
from sfh_lib.inference.smooth_posterior import SmoothPosterior
from sfh_lib.notices import Notice
from sfh_lib.runtime import Monitor, serial_algebra

METHODS = ("auto", "hessian", "nuts", "ensemble")
PRIORS = ("smooth", *PRIOR_POWERS)
MAX_AMPLITUDES = 5000
"""The most masses whose errors can be measured: time goes as the cube of their number, and memory as its square."""

_UPPER_LIMIT = 1.84  # the rise in -ln PLR at the 84% Poisson limit on a count of zero


def check_size(amplitudes: int) -> None:
    """Refuse to measure the errors of too many masses."""
    if amplitudes > MAX_AMPLITUDES:
        raise InputError(
            f"Errors can be measured for up to {MAX_AMPLITUDES:,} free amplitudes, and this fit has {amplitudes:,}. "
            'Use fewer ages or metallicities, a relation such as metallicity.model = "linear", or '
            'uncertainty.method = "none".'
        )


@serial_algebra
def sample(
    problem: Problem,
    fit: Fit,
    method: str = "auto",
    prior: str = "flat",
    draws: int = 500,
    chains: int = 4,
    seed: int = 0,
    monitor: Monitor | None = None,
    weightings: Floats | None = None,
    longest: int = LONGEST,
) -> Samples:
    """Draw from the posterior around a fit.

    Parameters
    ----------
    problem, fit
        The problem, and its best fit.
    method
        "auto", "hessian", "nuts" or "ensemble".
    prior
        On the masses: "smooth", which runs use by default, "flat" or "sparse".
    draws, chains, seed
        The draws to keep from each chain, the number of chains, and what makes them repeat.
    monitor
        For progress and cancel.
    weightings : (bin, weighting), optional
        Also find the posterior's peak with the bins weighted by each of these, of which the first is all ones.
    longest
        Under the smooth prior, NUTS runs on until its chains agree, for at most so many times `draws`.

    Returns
    -------
    Samples
    """
    for kind, name, choices in (("method", method, METHODS), ("prior", prior, PRIORS)):
        if name not in choices:
            raise InputError(f"Unknown {kind} '{name}'. {suggest(name, choices)}")
    if method == "hessian" and prior == "sparse":
        raise InputError('The Hessian cannot describe the sparse prior. Use uncertainty.method = "nuts".')
    check_size(len(problem.ages) * (1 if problem.relation else problem.mh_nodes.size))
    monitor = monitor or Monitor()
    monitor.report("Sampling", 0.0)
    likelihood = Likelihood(problem, weightings)
    count, best = likelihood.n_masses, likelihood.evaluate(likelihood.vector(fit.mass, fit.parameters))
    posterior, mode, precision = posterior_of(likelihood, best, prior, monitor)
    centre = mode if prior == "smooth" else best.x
    free, root, error = np.flatnonzero(likelihood.varied), covariance_root(precision), np.zeros(mode.size)
    error[free] = np.linalg.norm(root, axis=1)
    near_zero = int((centre < 2 * error)[:count].sum())

    notices: list[str] = []
    reason, state = "As asked.", f"{near_zero} of {count} amplitudes lie within 2 sigma of zero"
    if method == "auto":
        method = "nuts" if near_zero or prior != "flat" or problem.lattice else "hessian"
        reason = f"{state}, and the prior is {prior}."
    diagnostics, record = {}, None
    if method == "hessian":
        if near_zero:
            text = f"{state}, where Hessian errors are only approximate. NUTS measures them properly."
            notices.append(Notice("hessian_near_zero", "caution", text, "uncertainty.method"))
        normal = np.random.default_rng(seed).standard_normal((chains, draws, free.size))
        if prior == "smooth":
            points = posterior.parameters(normal)
        else:
            # Drawn in linear amplitudes, which keeps the anticorrelation of neighbouring ages.
            points = np.tile(mode, (chains, draws, 1))
            points[..., free] = np.clip(
                mode[free] + normal @ root.T, likelihood.lower[free], likelihood.upper[free]
            )
    else:
        convergence = Convergence(likelihood, monitor)
        # With few draws even perfect chains would seem to disagree, and whoever asks for so few is in a hurry.
        patient = prior == "smooth" and draws * chains >= 4 * GOOD_ESS
        draw = partial(_chains, method, draws, chains, seed, longest, monitor)
        if prior != "smooth":
            points, record = draw(Checks(posterior))
        else:
            awaited = convergence if patient else None
            try:
                with Compression(posterior, monitor) as compression:
                    points, record = draw(Checks(posterior, awaited, compression, near_mode=patient))
            except OtherMode as found:
                posterior = posterior_of(likelihood, likelihood.evaluate(found.centre), prior, monitor)[0]
                with Compression(posterior, monitor) as compression:
                    points, record = draw(Checks(posterior, awaited, compression))
        monitor.check()
        diagnostics = convergence.diagnose(points)
        diagnostics |= {"divergences": 0} if record is None else record.attrs
        notices += sampler_notices(diagnostics)
    monitor.check()
    dataset = label(likelihood, points)
    monitor.check()

    some = points.reshape(-1, mode.size)[:: points[..., 0].size // 500 + 1]
    mean_mass = np.mean([likelihood.masses(x) for x in some], axis=0)
    limit = _upper_limits(likelihood, best, dataset if prior == "smooth" else None)
    refits = (
        None
        if weightings is None
        else label(likelihood, bootstrap_peaks(posterior, weightings.shape[1], monitor)[None])
    )
    return Samples(method, reason, dataset, record, diagnostics, limit, notices, prior, refits, mean_mass)


def posterior_of(
    likelihood: Likelihood, best: Point, prior: str, monitor: Monitor
) -> tuple[Posterior, Floats, Floats]:
    """The posterior under a prior on the masses, with its mode and the precision there, from the best fit."""
    if prior == "smooth":
        smooth = smooth_mode(likelihood, best.x, monitor)
        return SmoothPosterior(likelihood, smooth), smooth.point.x, smooth.precision
    mode, precision = jacobian_mode(likelihood, best)
    return Posterior(likelihood, mode, precision, prior), mode, precision


def _chains(
    method: str, draws: int, chains: int, seed: int, longest: int, monitor: Monitor, checks: Checks
) -> tuple[Floats, xr.Dataset | None]:
    """The likelihood's vectors on (chain, draw), and the sampler's record."""
    posterior = checks.posterior
    if not np.isfinite(posterior(np.zeros(posterior.size))[0]):
        raise InputError(
            "The sampler cannot start: next to the best fit, bins that hold stars have no model. "
            'Add background.model = "flat", or mask those bins.'
        )
    if method == "ensemble":
        while True:
            positions = ensemble(posterior, draws, chains, seed, monitor)
            if not checks.mend(positions):
                return posterior.parameters(positions), None
    positions, record = nuts(posterior, draws, chains, seed, monitor, checks, longest)
    return posterior.parameters(positions), record


def _upper_limits(likelihood: Likelihood, best: Point, posterior: xr.Dataset | None) -> Floats:
    count, ages = likelihood.n_masses, likelihood.shape[0]
    if posterior is not None:
        median, high = posterior["mass"].quantile([0.5, 0.84], DIMS).values
        return np.where(median * likelihood.stars[:count].reshape(ages, -1).max(axis=1) < 1, high, 0)
    # Along one mass with the rest held, from the slope and curvature at zero.
    slope = np.maximum(best.gradient[:count], 0)
    reach = slope + np.sqrt(slope**2 + 2 * _UPPER_LIMIT * np.diag(best.curvature(np.arange(count))))
    empty = (best.x[:count] == 0) & likelihood.varied[:count]
    return np.where(empty, 2 * _UPPER_LIMIT / np.maximum(reach, 1e-30), 0).reshape(ages, -1).max(axis=1)
