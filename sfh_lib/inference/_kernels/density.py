"""The posterior's density, compiled: from a sampler's coordinates to the parameters, and its gradient back."""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference._kernels.score import Terms, objective
from sfh_lib.inference._kernels.smooth_prior import prior_cost
from sfh_lib.inference.smooth_prior import SmoothPrior

_LEAST_TAIL, _CORE = 0.05, 3.0
_NEWTON_STEPS = 7


class Bounds(NamedTuple):
    """The coordinates of `Posterior`, which keep the parameters within their bounds.

    Attributes
    ----------
    root : (free, free)
        How each parameter is expected to follow those before it.
    shape : (5, free)
        Each one's lower bound, unit, span in that unit, shift, and prior's power.
    free : (free,)
        Their places in the likelihood's vector.
    mode : (parameter,)
    """

    root: Floats
    shape: Floats
    free: Ints
    mode: Floats


class Whitening(NamedTuple):
    """The steps that `SmoothPosterior` takes before those. An empty one takes none.

    Attributes
    ----------
    tails : (free,)
        Each coordinate is drawn out by a factor that grows from 1, over about `_CORE`, to 1 plus this.
    turn, order : (free, free), (free,)
        A triangular matrix, and the coordinate that each of its rows gives.
    columns, shares : (sheared age, mh)
        The coordinates of those ages' masses, and their shares at the mode.
    """

    tails: Floats = np.zeros(0)
    turn: Floats = np.zeros((0, 0), np.float32)
    order: Ints = np.zeros(0, np.int64)
    columns: Ints = np.zeros((0, 0), np.int64)
    shares: Floats = np.zeros((0, 0))


class Target(NamedTuple):
    """All that `log_density` reads."""

    terms: Terms
    bounds: Bounds
    whitening: Whitening
    prior: SmoothPrior


@kernel
def log_density(target: Target, z: Floats, jacobian: bool) -> tuple[float, Floats]:
    """The value and its gradient. `jacobian` counts that of the `Whitening`."""
    inner, log_jacobian, shears = _enter(z, target.whitening)
    x, log_weight, slopes = constrain(inner, target.bounds)
    cost, by_x = objective(target.terms, x)
    value = log_weight + jacobian * log_jacobian - cost - prior_cost(target.prior, x, by_x)
    gradient = _leave(_chain_rule(by_x, slopes, target.bounds), z, jacobian, target.whitening, shears)
    total = value
    for slope in gradient:
        total += slope
    return (value, gradient) if np.isfinite(total) else (-np.inf, np.zeros(z.size))


@subroutine
def place(z: Floats, whitening: Whitening, bounds: Bounds) -> tuple[Floats, float]:
    """The parameters at a position, and all that `log_density` adds to their own density."""
    inner, log_jacobian, _ = _enter(z, whitening)
    x, log_weight, _ = constrain(inner, bounds)
    return x, log_jacobian + log_weight


@kernel
def locate(x: Floats, whitening: Whitening, bounds: Bounds) -> Floats:
    """The inverse of `place`, under the smooth prior."""
    (root, shape, free, mode), (tails, turn, order, columns, shares) = bounds, whitening
    inner, surprise, drawn = np.empty(free.size), np.empty(free.size), np.empty(free.size)
    for index in range(free.size):
        low, unit, span = shape[0, index], shape[1, index], shape[2, index]
        expected, height = (mode[free[index]] - low) / unit, (x[free[index]] - low) / unit
        for earlier in range(index):
            expected += root[index, earlier] * surprise[earlier]
        t = height + np.log(np.expm1(-height) / np.expm1(height - span))
        inner[index], surprise[index] = t - expected - shape[3, index], height - expected
    for age in range(len(columns)):
        mean = whole = 0.0
        for node in range(columns.shape[1]):
            mean += shares[age, node] * inner[columns[age, node]]
            whole += shares[age, node] * np.exp(inner[columns[age, node]])
        for node in range(columns.shape[1]):
            inner[columns[age, node]] -= mean - np.log(whole)
    for index in range(free.size):
        left = inner[order[index]]
        for earlier in range(index):
            left -= turn[index, earlier] * drawn[earlier]
        drawn[index] = left / turn[index, index]
    for index in range(free.size):
        z = drawn[index]
        for _ in range(_NEWTON_STEPS * (tails[index] > _LEAST_TAIL)):
            bend = np.tanh(z / _CORE)
            z -= (z + tails[index] * (z - _CORE * bend) - drawn[index]) / (1 + tails[index] * bend**2)
        inner[index] = z
    return inner


@kernel
def place_all(positions: Floats, whitening: Whitening, bounds: Bounds, points: Floats) -> None:
    """Fill each row of `points` with the parameters at that of `positions`."""
    for row in range(len(positions)):
        x = place(positions[row], whitening, bounds)[0]
        for index in range(x.size):
            points[row, index] = x[index]


@subroutine
def _enter(z: Floats, whitening: Whitening) -> tuple[Floats, float, Floats]:
    """`Posterior`'s coordinates, ln of the Jacobian, and the derivative of each sheared age's shift by its own."""
    tails, turn, order, columns, shares = whitening
    if not tails.size:
        return z, 0.0, shares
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
    powers = np.empty(z.size if columns.size else 0)
    for index in range(powers.size):
        powers[index] = np.exp(min(inner[index], 700.0))
    for age in range(len(columns)):
        mean = whole = 0.0
        for node in range(columns.shape[1]):
            slopes[age, node] = shares[age, node] * powers[columns[age, node]]
            mean += shares[age, node] * inner[columns[age, node]]
            whole += slopes[age, node]
        shift = mean - np.log(whole)
        for node in range(columns.shape[1]):
            inner[columns[age, node]] += shift
            slopes[age, node] = shares[age, node] - slopes[age, node] / whole
    return inner, log_jacobian, slopes


@subroutine
def _leave(gradient: Floats, z: Floats, jacobian: bool, whitening: Whitening, slopes: Floats) -> Floats:
    """`_enter` run backwards on a gradient, with that of the Jacobian if it is asked for."""
    tails, turn, order, columns, _ = whitening
    if not tails.size:
        return gradient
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


@kernel
def _softplus(value: float) -> tuple[float, float]:
    """ln(1 + exp(value)), and its derivative. Neither underflows to zero."""
    small = np.exp(-min(abs(value), 600.0))
    return max(value, 0.0) + np.log1p(small), (1.0 if value > 0 else small) / (1 + small)


@kernel
def constrain(z: Floats, bounds: Bounds) -> tuple[Floats, float, Floats]:
    """The parameters at `z`, and ln(prior times Jacobian). For `_chain_rule`, their derivatives by each `t`."""
    root, shape, free, mode = bounds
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
    for index in range(z.size):
        log_weight += np.log(slopes[0, index])
    return x, log_weight, slopes


@subroutine
def _chain_rule(gradient: Floats, slopes: Floats, bounds: Bounds) -> Floats:
    """The log density's gradient by `z`, from that of -ln PLR by the parameters: `constrain` run backwards."""
    root, shape, free, _ = bounds
    by_z, by_surprise = np.empty(free.size), np.zeros(free.size)
    for index in range(free.size - 1, -1, -1):
        by_height = by_surprise[index] - gradient[free[index]] * shape[1, index]
        by_z[index] = by_height * slopes[0, index] + slopes[1, index]
        by_expected, row = by_z[index] - by_surprise[index], root[index]
        for earlier in range(index):
            by_surprise[earlier] += by_expected * row[earlier]
    return by_z
