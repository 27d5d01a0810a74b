"""A quicker likelihood for sampling, on fewer templates."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.inference._kernels.sums import LEAST_WEIGHT
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.template_pool import Components
from sfh_lib.runtime import Monitor

TOLERANCE = 0.15
"""The most that it may stray from the full log likelihood over the posterior, as a standard deviation."""
_WORTHWHILE = 50_000  # values read for each evaluation
_LEAST_STARS = (3e-2, 1e-2, 3e-3, 1e-3, 3e-5)
_TRIES = 3
_PROBES, _SPREADS = 24, 100
_CURVATURES = 16  # the most points over which the curvature is averaged
_CURVATURE_VALUES = 6_000_000  # and the most templates times bins that they may read in all
_EVEN = 1e-5  # of the greatest variance, given to all: no spread is ruled out
_FAR = 2.0  # sigmas: the prior's tails reach much further than the Gaussian at the mode


class Compression:
    """Within this block a posterior's templates are compressed, if that is as good as the full ones.

    At first that is judged around the mode. The methods take the likelihood's vectors on (chain, draw).
    """

    def __init__(self, posterior: Posterior, monitor: Monitor) -> None:
        self._posterior, self._monitor, self._templates = posterior, monitor, posterior.likelihood.templates
        self._seen: list[Floats] = []

    def __enter__(self) -> Self:
        compress(self._posterior, TOLERANCE, monitor=self._monitor)
        return self

    def __exit__(self, *_: object) -> None:
        self._templates.compress(None)

    def adapt(self, points: Floats) -> bool:
        """Compress for these and any earlier ones, or after a few tries not at all. False if nothing can change."""
        before = self._templates.least_stars
        self._seen.append(_some(points, 2 * _SPREADS))
        self._templates.compress(None)
        if len(self._seen) <= _TRIES:
            compress(self._posterior, TOLERANCE, np.vstack(self._seen), monitor=self._monitor)
        return bool(before or self._templates.least_stars)

    def mend(self, points: Floats) -> bool:
        """`adapt`, if the log likelihood strays too far at these."""
        if not self._templates.least_stars:
            return False
        likelihood = self._posterior.likelihood
        error = _error(likelihood, *_probes(likelihood, points, self._monitor))
        return error >= TOLERANCE and self.adapt(points)


def compress(
    posterior: Posterior,
    tolerance: float,
    draws: Floats | None = None,
    smooth: bool = False,
    monitor: Monitor | None = None,
) -> bool:
    """Compress the templates in the quickest way that holds at `draws`, or else around the mode. False if none does.

    An image that is skipped takes its part of the gradient with it. That costs NUTS little, but could stall an
    optimiser, so a `smooth` way skips no component.
    """
    likelihood, monitor = posterior.likelihood, monitor or Monitor()
    mode = posterior.parameters(np.zeros(posterior.size))
    weights = likelihood.weights(mode) if likelihood.problem.relation else None
    read = likelihood.n_masses if weights is None else np.count_nonzero(weights > LEAST_WEIGHT)
    if read * likelihood.counts.size < _WORTHWHILE:
        return False
    normal = np.random.default_rng(0).standard_normal((_SPREADS, posterior.size))
    near = posterior.parameters(normal)
    if draws is None:
        wide = posterior.parameters(_FAR * normal[:_PROBES])
        extras = slice(likelihood.first_extra, None)
        wide[:, extras] = near[:_PROBES, extras]  # or templates would be built for it
        typical, points = near[:_PROBES], np.vstack([near, wide])
    else:
        typical, points = draws, np.vstack([near[::2], draws])
    tests = [(_probes(likelihood, typical, monitor), tolerance / 2)]
    if draws is None:
        tests.append((_probes(likelihood, wide, monitor), _FAR**2 * tolerance))
    ways: list[tuple[Components | None, Sequence[float]]] = [(None, _LEAST_STARS[-1 if smooth else 0 :])]
    if weights is not None:
        components = _principal(likelihood, _curvatures(likelihood, typical, monitor), points, tolerance)
        ways.insert(0, (components, [0.0] if smooth else _LEAST_STARS))
    for basis, limits in ways:
        monitor.check()
        likelihood.templates.compress(basis)
        for least in limits:
            monitor.check()
            likelihood.templates.least_stars = least
            if all(_error(likelihood, *probes) < most for probes, most in tests):
                return True
    likelihood.templates.compress(None)
    return False


def _curvatures(likelihood: Likelihood, points: Floats, monitor: Monitor) -> Floats:
    """(age, mh, mh): how far the log likelihood moves with each age's masses, as a mean square over some points.

    One point would do for a rich diagram. In a sparse one, a lone star is now an age's and now the background's.
    """
    counts, templates = likelihood.counts, likelihood.templates
    some = _some(points, int(np.clip(_CURVATURE_VALUES // templates.pool[0].size, 1, _CURVATURES)))
    total = np.zeros((*likelihood.shape, likelihood.shape[1]))
    for x in some:
        monitor.check()
        model, blend = likelihood.evaluate(x).model[:-1], templates.blend(x[likelihood.first_extra :])
        for age, own in enumerate(total):
            images = np.tensordot(blend.shares, templates.pool[blend.chosen, age], 1)
            seen, slope = images[:, :-1] * (np.sqrt(counts) / model), images @ np.append(-counts / model, 1)
            own += seen @ seen.T + np.outer(slope, slope)
    return total / len(some)


def _principal(likelihood: Likelihood, curvatures: Floats, points: Floats, tolerance: float) -> Components:
    """Each age's principal components: of its spread in metallicity over `points`, as the counts see it.

    All of them together are exact. Those that matter at hardly any of the points are left out.
    """
    weights = np.array([likelihood.weights(x) for x in points]).swapaxes(0, 1)  # (age, point, mh)
    variances, axes = np.linalg.eigh(weights.swapaxes(1, 2) @ weights / len(points))
    spreads = np.sqrt(variances + _EVEN * variances[:, -1:])[:, None]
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
    return points.reshape(-1, points.shape[-1])[:: -(-points[..., 0].size // most)]


def _probes(likelihood: Likelihood, points: Floats, monitor: Monitor) -> tuple[Floats, Floats]:
    """A few of the points, and their full values."""
    few, values = _some(points, 2 * _PROBES), []
    for x in few:
        monitor.check()
        values.append(likelihood.evaluate(x).value)
    return few, np.array(values)


def _error(likelihood: Likelihood, points: Floats, full: Floats) -> float:
    quick = np.array([likelihood.compiled(x)[0] for x in points])
    errors = quick[np.isfinite(full)] - full[np.isfinite(full)]
    return float(np.std(errors)) if errors.size and np.isfinite(errors).all() else np.inf
