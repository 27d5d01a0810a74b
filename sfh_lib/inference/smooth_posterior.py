"""The posterior under the smooth prior, in coordinates in which it is close to a unit Gaussian."""

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.likelihood import Likelihood, Score
from sfh_lib.inference.posterior import Posterior, covariance_root
from sfh_lib.inference.smooth import FREEDOM, SmoothMode, prior_cost
from sfh_lib.runtime import kernel

# A coordinate is drawn out by a factor that grows from 1, over about `_CORE`, to at most 1 + `_TAIL`. One that grew
# without bound would suit the prior better, but throw trajectories against the walls that the data set.
_TAIL, _LEAST_TAIL, _CORE = 2.5, 0.05, 3.0
_SHEARED = 0.4  # the least change in the logarithm of an age's mass for a unit of its coordinates


class SmoothPosterior(Posterior):
    """`Posterior`'s coordinates are linear in the masses that the data feel, and logarithmic in smaller ones.

    Three steps lead to them from the sampler's. The tails of the steps that the data leave to the prior are drawn
    out. A triangular turn then puts the correlations in, from the oldest age on, so that each young age that the
    data miss has one coordinate, which is its step. And with free amplitudes each such age is sheared, so that
    trading mass among its metallicities leaves its sum alone.
    """

    score = Score
    tuning_draws = 150

    def __init__(self, likelihood: Likelihood, mode: SmoothMode) -> None:
        x, places = mode.point.x, mode.prior.places
        super().__init__(likelihood, x, _felt_precision(likelihood, mode), "flat")
        self._prior, self._widened = mode.prior, mode.widened
        stretch, rows = self.stretch(), np.searchsorted(np.flatnonzero(likelihood.varied), places)
        column_of = np.argsort(self._free)
        order = column_of[::-1].copy()
        turn = covariance_root(stretch[:, order].T @ mode.precision @ stretch[:, order])

        shares = x[places] / x[places].sum(axis=1, keepdims=True)
        sheared = (shares * stretch[rows, column_of[rows]] / x[places]).sum(axis=1) > _SHEARED
        sheared &= places.shape[1] > 1
        tails = np.zeros(self.size)
        if places.shape[1] == 1:
            own = self.size - 1 - rows[:-1, 0]
            steps = np.diff(stretch[rows[:, 0]] / x[places], axis=0)[:, order] @ turn
            # Of what the prior alone would give a step's variance, the share that its own coordinate gives.
            unmeasured = steps[np.arange(own.size), own] ** 2 * (FREEDOM + 1) / mode.widened.spread
            tails[own] = _TAIL * np.minimum(unmeasured, 1) ** 2
        turn = np.ascontiguousarray(turn, np.float32)
        self._frame = (tails, turn, order, column_of[rows][sheared], shares[sheared])

    def parameters(self, z: Floats) -> Floats:
        return super().parameters(_enter(np.array(z), *self._frame)[0])

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        z = np.array(z)
        inner, log_jacobian, slopes = _enter(z, *self._frame)
        value, gradient = self._density(inner, lambda x, slope: prior_cost(self._prior, x, slope, True))
        return value + log_jacobian, _leave(gradient, z, True, *self._frame[:4], slopes)

    def softened(self, z: Floats) -> tuple[float, Floats]:
        inner, _, slopes = _enter(z, *self._frame)
        value, gradient = self._density(inner, lambda x, slope: prior_cost(self._widened, x, slope, True))
        return value, _leave(gradient, z, False, *self._frame[:4], slopes)


@kernel
def _enter(
    z: Floats, tails: Floats, turn: Floats, order: Ints, columns: Ints, shares: Floats
) -> tuple[Floats, float, Floats]:
    """`Posterior`'s coordinates, ln of the Jacobian, and the derivative of each sheared age's shift by its own."""
    drawn, inner, slopes = np.empty(z.size, np.float32), np.empty(z.size), np.empty(shares.shape)
    log_jacobian = 0.0
    for index in range(z.size):
        drawn[index] = z[index]
        if tails[index] > _LEAST_TAIL:
            bend = np.tanh(z[index] / _CORE)
            drawn[index] += tails[index] * (z[index] - _CORE * bend)
            log_jacobian += np.log1p(tails[index] * bend**2)
        total, row = np.float32(0), turn[index]
        for earlier in range(index + 1):
            total += row[earlier] * drawn[earlier]
        inner[order[index]] = total
    for age in range(len(columns)):
        mean = whole = 0.0
        for node in range(columns.shape[1]):
            slopes[age, node] = shares[age, node] * np.exp(inner[columns[age, node]])
            mean += shares[age, node] * inner[columns[age, node]]
            whole += slopes[age, node]
        shift = mean - np.log(whole)
        for node in range(columns.shape[1]):
            inner[columns[age, node]] += shift
            slopes[age, node] = shares[age, node] - slopes[age, node] / whole
    return inner, log_jacobian, slopes


@kernel
def _leave(
    gradient: Floats,
    z: Floats,
    jacobian: bool,
    tails: Floats,
    turn: Floats,
    order: Ints,
    columns: Ints,
    slopes: Floats,
) -> Floats:
    """`_enter` run backwards on a gradient, with that of the Jacobian if it is asked for."""
    for age in range(len(columns)):
        total = 0.0
        for node in range(columns.shape[1]):
            total += gradient[columns[age, node]]
        for node in range(columns.shape[1]):
            gradient[columns[age, node]] += total * slopes[age, node]
    by_drawn, by_z = np.zeros(z.size, np.float32), np.empty(z.size)
    for index in range(z.size - 1, -1, -1):
        row, pull = turn[index], np.float32(gradient[order[index]])
        for earlier in range(index + 1):
            by_drawn[earlier] += pull * row[earlier]
        by_z[index] = by_drawn[index]
        if tails[index] > _LEAST_TAIL:
            bend = np.tanh(z[index] / _CORE)
            slope = 1 + tails[index] * bend**2
            by_z[index] = by_z[index] * slope + jacobian * 2 * tails[index] * bend * (1 - bend**2) / (
                _CORE * slope
            )
    return by_z


def _felt_precision(likelihood: Likelihood, mode: SmoothMode) -> Floats:
    """The likelihood's curvature, with each mass held to the range over which the data alone would let it roam."""
    point, free, size = mode.point, np.flatnonzero(likelihood.varied), mode.prior.places.size
    x, curvature = point.x[free], point.curvature(free)
    rest = (x - likelihood.lower[free])[size:] ** -2 + (likelihood.upper[free] - x)[size:] ** -2
    most = 1 / (np.maximum(point.gradient[free[:size]], 0) + 1 / x[:size].sum())
    room = most
    for _ in range(3):
        precision = curvature + np.diag(np.append((x[:size] + room) ** -2, rest))
        room = np.minimum(np.linalg.norm(covariance_root(precision)[:size], axis=1), most)
    return precision
