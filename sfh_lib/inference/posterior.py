"""The posterior, in coordinates without bounds in which it is close to a unit Gaussian."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.special import expit

from sfh_lib.arrays import Floats
from sfh_lib.inference.likelihood import Likelihood, Point, combine, project

PRIOR_POWERS = {"flat": 1.0, "sparse": 0.1}
"""The prior on each mass goes as mass ** (power - 1)."""


def covariance_root(precision: Floats) -> Floats:
    """R, such that R.T @ R is the inverse of `precision`."""
    scale = np.sqrt(np.diag(precision))
    root = cholesky(precision / np.outer(scale, scale) + 1e-10 * np.eye(scale.size), lower=True)
    return solve_triangular(root, np.diag(1 / scale), lower=True)


def jacobian_mode(likelihood: Likelihood, best: Point) -> tuple[Floats, Floats]:
    """The flat prior's mode in logarithmic (or logistic) coordinates, and the precision there in linear ones.

    The Jacobian (the paper's section 2.6) is a logarithmic barrier at each bound, so Newton steps find the mode.
    """
    free = np.flatnonzero(likelihood.varied)
    low, high = likelihood.lower[free], likelihood.upper[free]
    x = best.x.copy()
    margin = np.minimum(
        0.01 * likelihood.step,
        np.append(0.3 / np.maximum(likelihood.stars, 1e-30), likelihood.step[likelihood.n_amplitudes :]),
    )[free]
    x[free] = np.clip(x[free], low + margin, high - margin)

    def cost(point: Point) -> float:
        return (
            point.value
            - np.log(point.x[free] - low).sum()
            - np.log((high - point.x[free])[np.isfinite(high)]).sum()
        )

    point = likelihood.evaluate(x)
    for _ in range(100):
        below, above = point.x[free] - low, high - point.x[free]
        precision = point.curvature(free) + np.diag(below**-2 + above**-2)
        slope = point.gradient[free] - 1 / below + 1 / above
        scale = np.sqrt(np.diag(precision))
        step = -np.linalg.solve(precision / np.outer(scale, scale), slope / scale) / scale
        if -slope @ step < 1e-2:
            break
        for length in 0.5 ** np.arange(20) / max(1, (-step / below).max() / 0.9, (step / above).max() / 0.9):
            x = point.x.copy()
            x[free] += length * step
            trial = likelihood.evaluate(x)
            if cost(trial) < cost(point):
                point = trial
                break
        else:
            break
    return point.x, precision


class Posterior:
    """A softplus keeps each parameter above its lower bound, and a logistic map within a near upper one."""

    def __init__(self, likelihood: Likelihood, mode: Floats, precision: Floats, prior: str) -> None:
        self._likelihood, self._mode = likelihood, mode
        self._free = free = np.flatnonzero(likelihood.varied)
        self._low, self._span = likelihood.lower[free], (likelihood.upper - likelihood.lower)[free]
        self._boxed = np.flatnonzero(np.isfinite(self._span))
        self._power = np.where(free < likelihood.n_masses, PRIOR_POWERS[prior], 1.0)
        self._scale = np.sqrt((covariance_root(precision) ** 2).sum(axis=0))
        height = (mode[free] - self._low) / self._scale
        self._centre = height + np.log(-np.expm1(-height))
        share = ((mode[free] - self._low) / self._span)[self._boxed]
        self._centre[self._boxed] = np.log(share / (1 - share))
        if prior != "flat":
            self._root = covariance_root(precision * np.outer(*[self._map(self._centre)[1]] * 2))
            self._centre = (
                self._centre
                + minimize(
                    lambda z: tuple(-v for v in self(z)), np.zeros(free.size), jac=True, method="L-BFGS-B"
                ).x
                @ self._root
            )
            x, slope, *_ = self._map(self._centre)
            self._root = covariance_root(
                likelihood.evaluate(x).curvature(free) * np.outer(slope, slope) + 0.5 * np.eye(free.size)
            )
        else:
            slope = self._map(self._centre)[1]
            self._root = covariance_root(precision * np.outer(slope, slope))
        self._root = np.ascontiguousarray(self._root, dtype=np.float32)
        self.size = free.size

    def _map(self, u: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The parameters, their derivative by `u`, and ln(prior times Jacobian) with its gradient."""
        # The sparse prior's long tail towards zero is shortened by stretching the negative side.
        extra, side = 1 / self._power - 1, expit(-u)
        v, stretch = u - extra * np.logaddexp(0, -u), 1 + extra * side
        height, rise = np.logaddexp(0, v) + 1e-300, expit(v) + 1e-300
        values, slope = self._scale * height, self._scale * rise * stretch
        pull = (1 - rise + (self._power - 1) * rise / height) * stretch - extra * side * (1 - side) / stretch
        boxed, share = self._boxed, rise[self._boxed]
        values[boxed], slope[boxed] = (
            self._span[boxed] * share,
            self._span[boxed] * share * side[boxed] + 1e-300,
        )
        pull[boxed] = 1 - 2 * share
        x = self._mode.copy()
        x[self._free] = self._low + values
        return x, slope, float(np.log(slope + 1e-320).sum() + (self._power - 1) @ np.log(height)), pull

    def parameters(self, z: Floats) -> Floats:
        return self._map(self._centre + combine(z, self._root))[0]

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        """The log density and its gradient."""
        with np.errstate(all="ignore"):
            x, slope, log_weight, pull = self._map(self._centre + combine(z, self._root))
            point = self._likelihood.evaluate(x)
            value, gradient = (
                log_weight - point.value,
                project(self._root, pull - point.gradient[self._free] * slope),
            )
        return (value, gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(z.size))
