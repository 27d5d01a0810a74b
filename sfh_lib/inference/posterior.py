"""The posterior, in coordinates without bounds in which it is close to a unit Gaussian."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.likelihood import Likelihood, Point, Score
from sfh_lib.runtime import kernel

PRIOR_POWERS = {"flat": 1.0, "sparse": 0.1}
"""The prior on each mass goes as mass ** (power - 1)."""


def covariance_root(precision: Floats) -> Floats:
    """The lower triangular L for which L @ L.T is the inverse of `precision`."""
    scale = np.sqrt(np.diag(precision))
    backwards = (precision / np.outer(scale, scale))[::-1, ::-1] + 1e-10 * np.eye(scale.size)
    inverse = solve_triangular(np.linalg.cholesky(backwards), np.eye(scale.size), lower=True)
    return inverse.T[::-1, ::-1] / scale[:, None]


def inside_bounds(likelihood: Likelihood, x: Floats) -> Floats:
    """`x`, with each free parameter a little off its bounds."""
    margin = np.minimum(
        0.01 * likelihood.step,
        np.append(0.3 / np.maximum(likelihood.stars, 1e-30), likelihood.step[likelihood.n_amplitudes :]),
    )
    return np.where(likelihood.varied, np.clip(x, likelihood.lower + margin, likelihood.upper - margin), x)


def jacobian_mode(likelihood: Likelihood, best: Point) -> tuple[Floats, Floats]:
    """The flat prior's mode in logarithmic (or logistic) coordinates, and the precision there in linear ones.

    The Jacobian (the paper's section 2.6) is a logarithmic barrier at each bound, so Newton steps find the mode.
    """
    free = np.flatnonzero(likelihood.varied)
    low, high = likelihood.lower[free], likelihood.upper[free]
    x = inside_bounds(likelihood, best.x)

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


@kernel
def _softplus(value: float) -> tuple[float, float]:
    """ln(1 + exp(value)), and its derivative. Neither underflows to zero."""
    small = np.exp(-min(abs(value), 600.0))
    return max(value, 0.0) + np.log1p(small), (1.0 if value > 0 else small) / (1 + small)


@kernel
def _constrain(
    z: Floats, root: Floats, shape: Floats, free: Ints, mode: Floats
) -> tuple[Floats, float, Floats]:
    """The parameters at `z`, and ln(prior times Jacobian). For `_chain_rule`, their derivatives by each `t`.

    The rows of `shape` are each parameter's lower bound, unit, span in that unit, shift, and prior's power.
    """
    x, surprise, slopes, log_weight = mode.copy(), np.empty(z.size), np.empty((2, z.size)), 0.0
    for index in range(z.size):
        low, unit, span, power = shape[0, index], shape[1, index], shape[2, index], shape[4, index]
        expected, row = (mode[free[index]] - low) / unit, root[index]
        for earlier in range(index):
            expected += row[earlier] * surprise[earlier]
        t = expected + shape[3, index] + z[index]
        if power == 1:
            height, slope = _softplus(t)
            pull = 1 - slope
            if np.isfinite(span):
                excess, lost = _softplus(t - span)
                height, slope, pull = min(height - excess, span), slope - lost, pull - lost
        else:
            # The sparse prior's long tail towards zero is shortened by stretching the negative side.
            extra, (fall, side) = 1 / power - 1, _softplus(-t)
            (height, rise), stretch = _softplus(t - extra * fall), 1 + extra * side
            slope = rise * stretch
            pull = (1 - rise + (power - 1) * rise / height) * stretch - extra * side * (1 - side) / stretch
            log_weight += (power - 1) * np.log(height)
        x[free[index]], surprise[index] = low + unit * height, height - expected
        slopes[0, index], slopes[1, index] = slope, pull
        log_weight += np.log(slope)
    return x, log_weight, slopes


@kernel
def _chain_rule(gradient: Floats, slopes: Floats, root: Floats, shape: Floats, free: Ints) -> Floats:
    """The log density's gradient by `z`, from that of -ln PLR by the parameters: `_constrain` run backwards."""
    by_z, by_surprise = np.empty(free.size), np.zeros(free.size)
    for index in range(free.size - 1, -1, -1):
        by_height = by_surprise[index] - gradient[free[index]] * shape[1, index]
        by_z[index] = by_height * slopes[0, index] + slopes[1, index]
        by_expected, row = by_z[index] - by_surprise[index], root[index]
        for earlier in range(index):
            by_surprise[earlier] += by_expected * row[earlier]
    return by_z


class Posterior:
    """Parameters are placed one by one, each where the Gaussian at the mode expects it given those before.

    A softplus then keeps each within its bounds. Those nearest a bound come first, so that the later ones
    follow their real values: the narrow ridges between neighbouring ages stay straight right up to zero mass.
    """

    score: type[Score] = Point
    tuning_draws = 250

    def __init__(self, likelihood: Likelihood, mode: Floats, precision: Floats, prior: str) -> None:
        self.likelihood, self._mode = likelihood, mode
        free = np.flatnonzero(likelihood.varied)
        room = np.minimum(mode - likelihood.lower, likelihood.upper - mode)[free]
        order = np.argsort(room / np.linalg.norm(covariance_root(precision), axis=1))
        self._free, self.size = free[order], free.size
        root = covariance_root(precision[np.ix_(order, order)])
        unit, low = np.diag(root), likelihood.lower[self._free]
        self._root = np.ascontiguousarray(root / unit[:, None], dtype=np.float32)
        shift = np.log(-np.expm1((low - mode[self._free]) / unit))
        power = np.where(self._free < likelihood.n_masses, PRIOR_POWERS[prior], 1.0)
        self._shape = np.array([low, unit, (likelihood.upper[self._free] - low) / unit, shift, power])

    @property
    def cost(self) -> int:
        """About how many values one evaluation reads."""
        return 2 * (self.likelihood.blocks.condensed[0].size + self.size**2)

    def parameters(self, z: Floats) -> Floats:
        return _constrain(np.array(z), self._root, self._shape, self._free, self._mode)[0]

    def stretch(self) -> Floats:
        """(free parameter, z): the derivative of the parameters at the mode, in the order of the likelihood's."""
        slopes = _constrain(np.zeros(self.size), self._root, self._shape, self._free, self._mode)[2][0]
        earlier, one = np.tril(self._root, -1).astype(float), np.eye(self.size)
        expected = solve_triangular(one + earlier * (1 - slopes), earlier * slopes, lower=True)
        return ((self._shape[1] * slopes)[:, None] * (expected + one))[np.argsort(self._free)]

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        """The log density and its gradient."""
        return self._density(np.array(z))

    def _density(
        self, z: Floats, further: Callable[[Floats, Floats], float] | None = None
    ) -> tuple[float, Floats]:
        """`further(x, gradient)` gives -ln of another prior on the parameters, and adds its gradient."""
        x, log_weight, slopes = _constrain(z, self._root, self._shape, self._free, self._mode)
        with np.errstate(all="ignore"):
            point = self.score(self.likelihood, x)
            value = log_weight - point.value - (further(x, point.gradient) if further else 0)
            gradient = _chain_rule(point.gradient, slopes, self._root, self._shape, self._free)
            return (value, gradient) if math.isfinite(value + gradient.sum()) else (-np.inf, np.zeros(z.size))

    def softened(self, z: Floats) -> tuple[float, Floats]:
        """The same, for a search of the peak, if the density has cusps at which one would stick."""
        return self(z)
