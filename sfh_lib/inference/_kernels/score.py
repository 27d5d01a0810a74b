"""The likelihood and its gradient alone, which is all that a sampler needs.

No image but the model is formed: the templates are read once to sum it, and once more against its residuals. Both
passes are in float32, but for the total count, on whose small difference from the stars' own the value rests.
"""

from typing import NamedTuple

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference._kernels.callbacks import call
from sfh_lib.inference._kernels.interpolation import Layout, blend
from sfh_lib.inference._kernels.priors import penalise
from sfh_lib.inference._kernels.sums import LEAST_WEIGHT, add_rows, project, project_all
from sfh_lib.inference.priors import Priors
from sfh_lib.population.metallicity import node_weights

_LEAST_AMOUNT = 1e-12  # its product with a template would be subnormal, which is slow


class Terms(NamedTuple):
    """A `Likelihood`, for kernels.

    Attributes
    ----------
    pool, onto, layout, least_stars, sizes
        Its `TemplatePool`'s `compressed`, and its fields of the other names.
    totals, weighting
        That pool's `totals`, and the weighting whose totals count.
    backgrounds, offset, counts
        Packed images, under that weighting.
    level, basis : (age,), (age, value)
        The mean [M/H] is `level + basis @ values`. Without a relation they have no rows.
    relation
        The callback that gives the mean if it is not of that form, or else 0.
    """

    pool: Floats
    onto: Floats
    layout: Layout
    least_stars: float
    sizes: Floats
    totals: Floats
    weighting: int
    backgrounds: Floats
    offset: Floats
    counts: Floats
    priors: Priors
    level: Floats
    basis: Floats
    relation: int


@subroutine
def _worth_reading(terms: Terms, amounts: Floats, x: Floats) -> Floats:
    """`amounts`, with 0 for those that are skipped.

    A component's amount swings through 0 as the relation moves, just where its gradient is steepest. So it is judged
    by no less than its usual amount, which is its age's mass.
    """
    kept, (_, ages, width, _) = np.empty(amounts.size), terms.pool.shape
    for age in range(ages):
        usual = x[age] if terms.onto.size else 0.0
        for row in range(age * width, (age + 1) * width):
            kept[row] = amounts[row] * (max(abs(amounts[row]), usual) * terms.sizes[row] >= terms.least_stars)
    return kept


@subroutine
def _score_amounts(
    terms: Terms, chosen: Ints, shares: Floats, amounts: Floats, x: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """-ln PLR, and its gradient by `amounts` (where they are not 0), by the backgrounds' `scales` and by `shares`.

    The model holds each amount of the (age, node) images of a `Blend` of the pool.
    """
    pool, backgrounds, offset, counts = terms.pool, terms.backgrounds, terms.offset, terms.counts
    size, blocks = counts.size, pool.reshape(len(pool), amounts.size, -1)
    kept, scales = _worth_reading(terms, amounts, x), x[terms.priors.n_masses : terms.priors.n_amplitudes]
    stars, weights, model = np.zeros(size, np.float32), np.zeros(amounts.size, np.float32), offset.copy()
    add_rows(model, scales, backgrounds)
    value = model[size]
    for part in range(chosen.size):
        totals = terms.totals[chosen[part], terms.weighting]
        for index in range(amounts.size):
            weight = shares[part] * kept[index]
            weights[index] = weight if abs(weight) > _LEAST_AMOUNT else 0
            value += weight * totals[index]
        add_rows(stars, weights, blocks[chosen[part]])
    by_amount, by_scale, by_share = np.zeros(amounts.size), np.zeros(scales.size), np.zeros(chosen.size)
    bare = 0
    for place in range(size):
        expected = model[place] + max(stars[place], 0)  # as components need not add up to
        bare += not expected > 0
        model[place] = stars[place] = -counts[place] / expected
    if bare:
        return np.inf, by_amount, by_scale, by_share
    for place in range(size):
        value += counts[place] * (np.float64(np.log(-stars[place])) - 1)
    model[size] = 1
    project_all(backgrounds, model, by_scale)
    for part in range(chosen.size - 1, -1, -1):
        project(blocks[chosen[part]], stars, weights, kept)
        totals, own = terms.totals[chosen[part], terms.weighting], 0.0
        for index in range(amounts.size):
            pull = np.float64(weights[index]) + totals[index] if kept[index] else 0.0
            by_amount[index] += shares[part] * pull
            own += kept[index] * pull
        by_share[part] = own
    return value, by_amount, by_scale, by_share


@subroutine
def _mean(terms: Terms, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The relation's mean, and its derivatives by the relation's values and by the masses. What it lacks is empty."""
    ages, values = terms.basis.shape
    if not terms.relation:
        mu = terms.level.copy()
        for age in range(ages):
            for index in range(values):
                mu[age] += terms.basis[age, index] * x[terms.priors.n_amplitudes + index]
        return mu, terms.basis, np.zeros((0, 0))
    # The question is `x`. The answer is whether the masses play a part, then the three arrays.
    message = np.empty(1 + x.size + ages * (1 + values + ages))
    for index in range(x.size):
        message[index] = x[index]
    call(terms.relation, message)
    start, side = 1 + ages * (1 + values), ages if message[0] else 0
    by_mass = message[start : start + side * side].reshape(side, side)
    return message[1 : 1 + ages], message[1 + ages : start].reshape(ages, values), by_mass


@subroutine
def _amounts(terms: Terms, x: Floats, weight: Floats) -> Floats:
    """How much of each (age, node) image of the pool the model holds. Without a relation, `weight` has no rows."""
    onto, width = terms.onto, terms.pool.shape[2]
    amounts = np.zeros(len(weight) * width) if len(weight) else x[: terms.priors.n_masses]
    for age in range(len(weight)):
        for row in range(width):
            share = weight[age, row] * (weight[age, row] > LEAST_WEIGHT)
            if onto.size:  # the pool holds `Components` in place of metallicities
                share = 0.0
                for node in range(weight.shape[1]):
                    share += onto[age, row, node] * weight[age, node]
            amounts[age * width + row] = x[age] * share
    return amounts


@subroutine
def age_images(terms: Terms, x: Floats, places: Ints) -> tuple[Floats, Floats]:
    """The model at `x`, which has been scored: the stars of each age whose masses are at `places`, and the rest."""
    priors, size, (_, ages, width, _) = terms.priors, terms.offset.size, terms.pool.shape
    chosen, shares, _ = blend(terms.layout, x[priors.first_extra :])
    amounts = _amounts(terms, x, node_weights(priors.nodes, _mean(terms, x)[0], x[priors.first_extra - 1])[0])
    images, rest, weights = (
        np.zeros((len(places), size), np.float32),
        terms.offset.copy(),
        np.empty(width, np.float32),
    )
    add_rows(rest, x[priors.n_masses : priors.n_amplitudes], terms.backgrounds)
    for index in range(len(places)):
        age = places[index, 0] * ages // priors.n_masses
        for part in range(chosen.size):
            for row in range(width):
                weight = shares[part] * amounts[age * width + row]
                weights[row] = weight if abs(weight) > _LEAST_AMOUNT else 0
            add_rows(images[index], weights, terms.pool[chosen[part], age])
    return images, rest.astype(np.float32)


@kernel
def objective(terms: Terms, x: Floats) -> tuple[float, Floats]:
    """The value and gradient of a `Point`."""
    priors, onto, width, gradient = terms.priors, terms.onto, terms.pool.shape[2], np.zeros(x.size)
    count, first, last, nodes = priors.n_masses, priors.n_amplitudes, priors.first_extra - 1, priors.nodes
    chosen, shares, by_extra = blend(terms.layout, x[last + 1 :])
    mu, by_value, by_mass = _mean(terms, x)
    weight, by_mu, by_sigma = node_weights(nodes, mu, x[last])
    amounts = _amounts(terms, x, weight)
    value, by_amount, by_scale, by_share = _score_amounts(terms, chosen, shares, amounts, x)
    for index in range(0 if mu.size else count):
        gradient[index] = by_amount[index]
    for index in range(by_scale.size):
        gradient[count + index] = by_scale[index]
    for index in range(len(by_extra)):
        for block in range(chosen.size):
            gradient[last + 1 + index] += by_extra[index, block] * by_share[block]
    pulls = np.empty(nodes.size)
    for age in range(mu.size):
        for node in range(nodes.size):
            pulls[node] = 0 if onto.size else by_amount[age * width + node]
        for row in range(onto.shape[1]):
            for node in range(nodes.size if by_amount[age * width + row] else 0):
                pulls[node] += onto[age, row, node] * by_amount[age * width + row]
        pull_mass = pull_mu = pull_sigma = 0.0
        for node in range(nodes.size):
            pull_mass += pulls[node] * weight[age, node]
            pull_mu += pulls[node] * by_mu[age, node] * x[age]
            pull_sigma += pulls[node] * by_sigma[age, node] * x[age]
        gradient[age] += pull_mass
        gradient[last] += pull_sigma
        for index in range(by_value.shape[1]):
            gradient[first + index] += pull_mu * by_value[age, index]
        for index in range(by_mass.shape[1]):
            gradient[index] += pull_mu * by_mass[age, index]
    value += penalise(priors, x, mu, by_value, by_mass, gradient)[0]
    return (np.inf if np.isnan(value) else value), gradient
