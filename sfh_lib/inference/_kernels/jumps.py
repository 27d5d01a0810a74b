"""Metropolis jumps in the history, for the smooth prior.

Where the data hardly tell neighbouring ages apart, the posterior holds histories with an abrupt edge at one bin or
at the next, joined by necks that a trajectory seldom passes. A jump draws one step of the rate anew from its prior,
or trades it with the next, and keeps the number of stars. A run of jumps is judged with each age's image held as it
is, which is cheap, and is then accepted or refused as a whole under the true density (Liu 2001, section 9.4.3).
"""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.compiled import subroutine
from sfh_lib.inference._kernels.density import Target, locate, place
from sfh_lib.inference._kernels.score import age_images
from sfh_lib.inference._kernels.smooth_prior import rate_cost
from sfh_lib.inference._kernels.sums import add_rows
from sfh_lib.inference.smooth_prior import FREEDOM, SmoothPrior


@subroutine
def jump(target: Target, z: Floats, luck: Floats) -> tuple[Floats, float]:
    """The position after a run of jumps, and how far `log_density` must rise for that to be accepted.

    The position is empty if it is still `z`. `luck` is (1 + jump, 3) uniform numbers.
    """
    terms, prior = target.terms, target.prior
    (x, log_jacobian), ages = place(z, target.whitening, target.bounds), len(prior.places)
    images, rest = age_images(terms, x, prior.places)
    first, stars = np.empty(ages), 0.0
    for age in range(ages):
        formed = 0.0
        for index in prior.places[age]:
            formed += x[index]
        first[age] = np.log(formed) - prior.log_duration[age]
        stars += images[age, -1]
    rate, trial, factors = first.copy(), np.empty(ages), np.ones(ages, np.float32)
    before = cost = _cost(prior, rate, factors, images, rest, terms.counts)
    for turn in range(1, len(luck)):
        odds, total = _propose(prior, rate, luck[turn, 0], luck[turn, 1], trial), 0.0
        for age in range(ages):
            factors[age] = np.exp(min(max(trial[age] - first[age], -40.0), 40.0))
            total += factors[age] * images[age, -1]
        level = np.log(stars / total)
        for age in range(ages):
            trial[age] += level
            factors[age] *= stars / total
        tried = _cost(prior, trial, factors, images, rest, terms.counts)
        if np.log(luck[turn, 2]) < cost - tried + odds:
            rate, trial, cost = trial, rate, tried
    if cost == before:
        return z[:0], 0.0
    moved = x.copy()
    for age in range(ages):
        for index in prior.places[age]:
            moved[index] *= np.exp(rate[age] - first[age])
    landed = locate(moved, target.whitening, target.bounds)
    stretch = place(landed, target.whitening, target.bounds)[1] - log_jacobian
    for age in range(ages):
        stretch -= prior.places.shape[1] * (rate[age] - first[age])
    return landed, np.log(luck[0, 0]) + before - cost + stretch


@subroutine
def _propose(prior: SmoothPrior, rate: Floats, which: float, chance: float, trial: Floats) -> float:
    """Fill `trial` with the logarithms of other rates. Returns ln of the odds of the way back over the way there."""
    cut, swap = divmod(int(which * (2 * rate.size - 3)), 2)
    for age in range(rate.size):
        trial[age] = rate[age]
    if swap:
        trial[cut + 1] = rate[cut] + rate[cut + 2] - rate[cut + 1]
        return 0.0
    old, spread = rate[cut + 1] - rate[cut], prior.spread[cut]
    # The quantile of Student's t with two degrees of freedom.
    new = (chance - 0.5) * np.sqrt(spread / (chance * (1 - chance)))
    for age in range(cut + 1, rate.size):
        trial[age] += new - old
    return (FREEDOM + 1) / 2 * np.log((spread + new**2) / (spread + old**2))


@subroutine
def _cost(
    prior: SmoothPrior, rate: Floats, factors: Floats, images: Floats, rest: Floats, counts: Floats
) -> float:
    """-ln of the density of the log rates, but for a constant, if the model is `rest + factors @ images`."""
    model, value = rest.copy(), 0.0
    add_rows(model, factors, images)
    for index in range(counts.size):
        value -= counts[index] * np.log(max(model[index], np.float32(1e-30)))
    return value + rate_cost(prior, rate, np.empty(rate.size))
