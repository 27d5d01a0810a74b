"""`smooth_prior.neg_log_smooth_prior`, with its gradient."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference.smooth_prior import FREEDOM, SmoothPrior


@subroutine
def rate_cost(prior: SmoothPrior, rate: Floats, pull: Floats) -> float:
    """The terms of the steps and of the floor, from the log rates. `pull` is set to their gradient."""
    value = 0.0
    for age in range(rate.size):
        below = np.exp(min(prior.floor - rate[age], 600.0))
        pull[age] = -prior.fall[age] * below / (1 + below)
        value += prior.fall[age] * np.log(1 + below)
    for age in range(rate.size - 1):
        step = rate[age + 1] - rate[age]
        value += (FREEDOM + 1) / 2 * np.log(prior.spread[age] + step**2)
        slope = (FREEDOM + 1) * step / (prior.spread[age] + step**2)
        pull[age + 1] += slope
        pull[age] -= slope
    return value


@kernel
def prior_cost(prior: SmoothPrior, x: Floats, gradient: Floats) -> float:
    """-ln of the density of the masses themselves, not of their logarithms. Its gradient by them is added."""
    places, (ages, width) = prior.places, prior.places.shape
    formed, rate, pull, own = np.zeros(ages), np.empty(ages), np.empty(ages), np.empty(width)
    logs, value = np.empty((ages, width)), 0.0
    for age in range(ages):
        for node in range(width):
            logarithm = np.log(x[places[age, node]])
            formed[age] += x[places[age, node]]
            logs[age, node] = logarithm - prior.log_widths[node]
            value += logarithm
        rate[age] = np.log(formed[age]) - prior.log_duration[age]
    value += rate_cost(prior, rate, pull)
    for age in range(ages):
        for node in range(width):
            own[node] = 0
            for near in range(max(age - 1, 0), min(age + 2, ages)):
                own[node] += prior.persistence[age, near] * logs[near, node]
        for node in range(width):
            place, slope = places[age, node], 0.0
            for other in range(width):
                slope += prior.contrast[node, other] * own[other]
            value += slope * logs[age, node] / 2
            gradient[place] += (slope + 1) / x[place] + pull[age] / formed[age]
    return value
