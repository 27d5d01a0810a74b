"""The smooth prior, and its mode.

The logarithm of the star formation rate takes a step from each age bin to the next, drawn from Student's t with two
degrees of freedom. The steps' squared scale is in proportion to their length in log age. Then the chance of a large
jump is too, so the prior hardly depends on how finely time is binned.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.likelihood import Likelihood, Point
from sfh_lib.inference.optimise import Fit, describe
from sfh_lib.inference.posterior import inside_bounds
from sfh_lib.inference.problem import Problem
from sfh_lib.runtime import Monitor, kernel

FREEDOM = 2.0
STEP_DEX = 0.3
"""The scale of a step in log SFR over `PER_LOG_AGE`, until the data show another."""
PER_LOG_AGE = 0.05
_STEP_RANGE_DEX = (0.05, 0.6)
_STEPS_ASSUMED = 1.0  # `STEP_DEX` weighs as much as this many measured steps
_FLOOR_STARS = 0.1  # no rate lies far below the one that would give so many stars over all ages
_FALL_PER_LOG_AGE = 4.0  # gentle, since a steep wall makes the sampler diverge
_SHARE_SIGMA = 2.5  # of the logarithm of each metallicity's share of an age's mass
_SHARE_LENGTH_DEX = 0.3  # over which those shares are alike


class SmoothPrior(NamedTuple):
    """The prior on the logarithms of the masses.

    Attributes
    ----------
    places : (seen age, amplitude)
        Where each age's masses stand in the likelihood's vector.
    log_duration : (seen age,)
    spread : (seen age - 1,)
        For each step, the square of its scale, times `FREEDOM`.
    floor, fall : scalar, (seen age,)
        The logarithm of the rate below which the prior falls away, and the power of the rate with which it does.
    log_widths, contrast : (amplitude,), (amplitude, amplitude)
        The mean and precision of the logarithms of one age's masses, whatever their common level.
    """

    places: Ints
    log_duration: Floats
    spread: Floats
    floor: float
    fall: Floats
    log_widths: Floats
    contrast: Floats


@kernel
def prior_cost(prior: SmoothPrior, x: Floats, gradient: Floats, linear: bool) -> float:
    """-ln of the density of the masses (`linear`) or of their logarithms. Its gradient by those is added."""
    places, (ages, width) = prior.places, prior.places.shape
    formed, rate, pull, own = np.zeros(ages), np.empty(ages), np.zeros(ages), np.empty(width)
    value = 0.0
    for age in range(ages):
        for node in range(width):
            formed[age] += x[places[age, node]]
        rate[age] = np.log(formed[age]) - prior.log_duration[age]
        below = np.exp(min(prior.floor - rate[age], 600.0))
        pull[age] = -prior.fall[age] * below / (1 + below)
        value += prior.fall[age] * np.log1p(below)
    for age in range(ages - 1):
        step = rate[age + 1] - rate[age]
        value += (FREEDOM + 1) / 2 * np.log(prior.spread[age] + step**2)
        slope = (FREEDOM + 1) * step / (prior.spread[age] + step**2)
        pull[age + 1] += slope
        pull[age] -= slope
    for age in range(ages):
        for node in range(width):
            logarithm = np.log(x[places[age, node]])
            own[node] = logarithm - prior.log_widths[node]
            value += logarithm * linear
        for node in range(width):
            place, slope = places[age, node], 0.0
            for other in range(width):
                slope += prior.contrast[node, other] * own[other]
            value += slope * own[node] / 2
            slope += pull[age] * x[place] / formed[age]
            gradient[place] += (slope + 1) / x[place] if linear else slope
    return value


def _unit_prior(likelihood: Likelihood) -> SmoothPrior:
    """The prior with steps of a unit scale, over the ages that the diagram sees."""
    ages, seen = likelihood.problem.ages, likelihood.seen
    places = np.arange(likelihood.n_masses).reshape(len(ages), -1)[seen]
    nodes, duration = likelihood.problem.mh_nodes[: places.shape[1]], ages.duration_yr[seen]
    apart = np.abs(nodes[:, None] - nodes)
    precision = np.linalg.inv(_SHARE_SIGMA**2 * np.exp(-apart / _SHARE_LENGTH_DEX))
    level = precision.sum(axis=0)
    return SmoothPrior(
        places,
        np.log(duration),
        FREEDOM * np.diff((ages.young + ages.old)[seen] / 2) / PER_LOG_AGE,
        float(np.log(_FLOOR_STARS / (likelihood.stars[places].max(axis=1) @ duration))),
        _FALL_PER_LOG_AGE * np.diff(ages.edges)[seen],
        np.log(np.gradient(nodes)) if nodes.size > 1 else np.zeros(1),
        precision - np.outer(level, level) / level.sum(),
    )


@dataclass(frozen=True, eq=False)
class SmoothMode:
    """The peak of the posterior in the logarithms of the masses, with each step's scale widened by its own error.

    That widening is the mean-field treatment of Student's t. Without it the peak is a staircase.

    Attributes
    ----------
    prior, widened
        The prior, with the scale that the data ask for; and as it was widened.
    step_dex
        That scale.
    precision
        Of the free parameters, in linear coordinates.
    """

    point: Point
    prior: SmoothPrior
    widened: SmoothPrior
    step_dex: float
    precision: Floats
    converged: bool


def smooth_mode(likelihood: Likelihood, x: Floats, monitor: Monitor) -> SmoothMode:
    """Climb from the best fit `x`, while learning the steps' scale by MacKay's rule for the evidence.

    From here on `likelihood` holds the ages that it cannot see at no mass.
    """
    unit, count = _unit_prior(likelihood), likelihood.n_masses
    places, lengths = unit.places, unit.spread / FREEDOM
    likelihood.varied[:count] = np.isin(np.arange(count), places)
    free, size = np.flatnonzero(likelihood.varied), places.size
    low, high = likelihood.lower[free[size:]], likelihood.upper[free[size:]]
    formed, x = x[places], inside_bounds(likelihood, x)
    x[:count] = 0
    even = np.exp(unit.log_duration)[:, None] * formed.sum() / np.exp(unit.log_duration).sum()
    x[places] = formed + (0.03 * formed.sum(axis=1, keepdims=True) + 0.01 * even) / places.shape[1]

    def cost(point: Point, prior: SmoothPrior, gradient: Floats) -> float:
        rest = point.x[free[size:]]
        barrier = np.log(rest - low).sum() + np.log((high - rest)[np.isfinite(high)]).sum()
        return point.value + prior_cost(prior, point.x, gradient, False) - barrier

    point, scale, variance = (
        likelihood.evaluate(x),
        STEP_DEX * np.log(10),
        lengths * (STEP_DEX * np.log(10)) ** 2,
    )
    converged = False
    for turn in range(200):
        monitor.check()
        x, rest = point.x, point.x[free[size:]]
        share = x[places] / x[places].sum(axis=1, keepdims=True)
        rate = np.log(x[places].sum(axis=1)) - unit.log_duration
        steps = np.diff(rate)
        widened = unit._replace(spread=unit.spread * scale**2 + variance)
        weight = (FREEDOM + 1) / (widened.spread + steps**2)

        to_rate = np.zeros((len(places), free.size))
        to_rate[np.arange(size) // places.shape[1], np.arange(size)] = share.ravel()
        to_steps, floored = (
            np.diff(to_rate, axis=0),
            unit.fall / (2 + 2 * np.cosh(np.clip(rate - unit.floor, -2, 50))),
        )
        units = np.append(x[free[:size]], np.ones(rest.size))
        slope = np.zeros(x.size)
        value = cost(point, widened, slope)
        pull = point.gradient[free] * units
        slope = slope[free] + pull + np.append(np.zeros(size), 1 / (high - rest) - 1 / (rest - low))
        precision = point.curvature(free) * np.outer(units, units)
        precision += (to_steps.T * weight) @ to_steps + (to_rate.T * floored) @ to_rate
        precision[:size, :size] += np.kron(np.eye(len(places)), unit.contrast)
        own = np.append(np.maximum(pull[:size], 0) + 1e-6, (rest - low) ** -2 + (high - rest) ** -2)
        precision += np.diag(own)
        sizes = np.sqrt(np.diag(precision))
        root = np.linalg.cholesky(precision / np.outer(sizes, sizes) + 1e-10 * np.eye(sizes.size))
        solved = solve_triangular(
            root, (np.vstack([slope, to_steps]) / sizes).T, lower=True, check_finite=False
        )
        move = -solve_triangular(root, solved[:, 0], lower=True, trans="T", check_finite=False) / sizes

        variance = (solved[:, 1:] ** 2).sum(axis=0)
        measured = np.maximum(1 - weight * variance, 0).sum()
        seen = scale**2 * weight @ steps**2 + _STEPS_ASSUMED * (STEP_DEX * np.log(10)) ** 2
        before = scale
        scale = float(
            np.clip(np.sqrt(seen / (measured + _STEPS_ASSUMED)), *np.log(10) * np.array(_STEP_RANGE_DEX))
        )
        if turn > 3 and -slope @ move < 0.01 and abs(scale / before - 1) < 0.005:
            converged = True
            break
        reach = np.concatenate([-move[size:] / (rest - low), move[size:] / (high - rest), [0.9]]).max() / 0.9
        for length in 0.5 ** np.arange(12) / reach:
            moved, change = x.copy(), np.clip(length * move[:size], -2, 8)
            # Linear where it can be: the ridges between like templates are straight in the masses.
            moved[free[:size]] *= np.where(change > -0.5, 1 + change, np.exp(2 * change + 1) / 2)
            moved[free[size:]] += length * move[size:]
            trial = likelihood.evaluate(moved)
            if cost(trial, widened, np.zeros(x.size)) < value + 1e-3:
                point = trial
                break
        else:
            converged = bool(-slope @ move < 1)
            break
    prior = unit._replace(spread=unit.spread * scale**2)
    return SmoothMode(
        point, prior, widened, scale / np.log(10), precision / np.outer(units, units), converged
    )


def smooth_fit(problem: Problem, best: Fit, monitor: Monitor) -> Fit:
    """The smooth mode, from the best fit."""
    likelihood = Likelihood(problem)
    mode = smooth_mode(likelihood, likelihood.vector(best.mass, best.parameters), monitor)
    return describe(likelihood, mode.point, mode.converged)
