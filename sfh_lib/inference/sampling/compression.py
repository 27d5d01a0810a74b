"""A quicker likelihood for sampling, on fewer templates."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.inference._kernels.sums import LEAST_WEIGHT
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.sampling.diagnostics import Check
from sfh_lib.inference.template_pool import Components
from sfh_lib.runtime import Monitor

T = TypeVar("T")

TOLERANCE = 0.15
"""The most that it may stray from the full log likelihood over the posterior, as a standard deviation."""
_WORTHWHILE = 50_000  # values read for each evaluation
_LEAST_STARS = (1e-2, 3e-3, 1e-3, 3e-5)
_TRIES = 3
_PROBES, _SPREADS = 24, 100
_EVEN = 1e-5  # of the greatest variance, given to all: no spread is ruled out
_FAR = 2.0  # sigmas: the prior's tails reach much further than the Gaussian at the mode


def with_compression(
    posterior: Posterior, draw: Callable[[Check], tuple[Floats, T]], monitor: Monitor | None = None
) -> tuple[Floats, T]:
    """`draw(strays)`, whose first answer is the likelihood's vectors on (chain, draw).

    It runs on compressed templates, or without those that add next to no stars, if that is as good as the full ones.
    That is tested beforehand near the mode, and afterwards on the draws: should it fail there, they are drawn again
    in a way that is made for them. So `draw` may as well stop once `strays` finds that it fails for its vectors so far.
    """
    likelihood, failed = posterior.likelihood, list[Floats]()

    def strays(points: Floats) -> bool:
        return _error(likelihood, *_probes(likelihood, points)) >= TOLERANCE

    try:
        for _ in range(_TRIES):
            if not compress(posterior, TOLERANCE, np.vstack(failed) if failed else None, monitor=monitor):
                break
            if not strays((answer := draw(strays))[0]):
                return answer
            failed.append(_some(answer[0], 2 * _SPREADS))
    finally:
        likelihood.templates.compress(None)
    return draw(never)


def never(points: Floats) -> bool:
    """The `Check` of the full likelihood."""
    return False


def compress(
    posterior: Posterior,
    tolerance: float,
    draws: Floats | None = None,
    smooth: bool = False,
    monitor: Monitor | None = None,
) -> bool:
    """Compress the templates in the quickest way that holds around the mode, and at any `draws`. False if none does.

    An image that is skipped takes its part of the gradient with it. That costs NUTS nothing, but could stall an
    optimiser, so a `smooth` way skips no component.
    """
    likelihood, monitor = posterior.likelihood, monitor or Monitor()
    mode = posterior.parameters(np.zeros(posterior.size))
    weights = likelihood.weights(mode) if likelihood.problem.relation else None
    read = likelihood.n_masses if weights is None else np.count_nonzero(weights > LEAST_WEIGHT)
    if read * likelihood.counts.size < _WORTHWHILE:
        return False
    normal = np.random.default_rng(0).standard_normal((_SPREADS, posterior.size))
    near, wide = posterior.parameters(normal), posterior.parameters(_FAR * normal[:_PROBES])
    extras = slice(likelihood.first_extra, None)
    wide[:, extras] = near[:_PROBES, extras]  # or templates would be built for it
    tests = [
        (_probes(likelihood, near[:_PROBES]), tolerance / 2),
        (_probes(likelihood, wide), _FAR**2 * tolerance),
    ]
    points = [near, wide]
    if draws is not None:
        tests.append((_probes(likelihood, draws), tolerance / 2))
        points.append(_some(draws, 2 * _SPREADS))
    ways: list[tuple[Components | None, float]] = [
        (None, least) for least in _LEAST_STARS[-1 if smooth else 0 :]
    ]
    monitor.check()
    if weights is not None:
        components = _principal(likelihood, mode, np.vstack(points), tolerance)
        ways[:0] = [(components, least) for least in ((0.0,) if smooth else _LEAST_STARS)]
    for way in ways:
        monitor.check()
        likelihood.templates.compress(*way)
        if all(_error(likelihood, *probes) < most for probes, most in tests):
            return True
    likelihood.templates.compress(None)
    return False


def _principal(likelihood: Likelihood, mode: Floats, points: Floats, tolerance: float) -> Components:
    """Each age's principal components: of its spread in metallicity over `points`, as the counts see it at the `mode`.

    All of them together are exact. Those that matter at hardly any of the points are left out.
    """
    weights = np.array([likelihood.weights(x) for x in points]).swapaxes(0, 1)  # (age, point, mh)
    variances, axes = np.linalg.eigh(weights.swapaxes(1, 2) @ weights / len(points))
    spreads = np.sqrt(variances + _EVEN * variances[:, -1:])[:, None]
    counts, model = likelihood.counts, likelihood.evaluate(mode).model[:-1]
    curvatures = []
    for templates in likelihood.templates.pool[0]:
        seen, slope = templates[:, :-1] * (np.sqrt(counts) / model), templates @ np.append(-counts / model, 1)
        curvatures.append(seen @ seen.T + np.outer(slope, slope))
    root = axes * spreads
    powers, turn = (part[..., ::-1] for part in np.linalg.eigh(root.swapaxes(1, 2) @ curvatures @ root))
    basis, onto, sizes = root @ turn, axes / spreads @ turn, np.sqrt(np.maximum(powers, 0))
    changes = np.abs(weights @ onto) * points.T[: len(sizes), :, None] * sizes[:, None]
    count = 1 + np.flatnonzero(np.quantile(changes, 0.9, axis=1).max(axis=0) > tolerance / 10).max(initial=0)
    return Components(
        np.ascontiguousarray(basis.swapaxes(1, 2)[:, :count], np.float32),
        np.ascontiguousarray(onto.swapaxes(1, 2)[:, :count]),
        np.ascontiguousarray(sizes[:, :count], np.float32),
    )


def _some(points: Floats, most: int) -> Floats:
    return points.reshape(-1, points.shape[-1])[:: points[..., 0].size // most + 1]


def _probes(likelihood: Likelihood, points: Floats) -> tuple[Floats, Floats]:
    """A few of the points, and their full values."""
    few = _some(points, 2 * _PROBES)
    return few, np.array([likelihood.evaluate(x).value for x in few])


def _error(likelihood: Likelihood, points: Floats, full: Floats) -> float:
    quick = np.array([likelihood.compiled(x)[0] for x in points])
    errors = quick[np.isfinite(full)] - full[np.isfinite(full)]
    return float(np.std(errors)) if errors.size and np.isfinite(errors).all() else np.inf
