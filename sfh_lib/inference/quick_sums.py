"""The likelihood and its gradient alone, which is all that a sampler needs.

No image but the model is formed: the templates are read once to sum it, and once more against its residuals. Both
passes are in float32, but for the total count, on whose small difference from the stars' own the value rests.
"""

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.sums import LEAST_WEIGHT, add_rows, project
from sfh_lib.population.metallicity import node_weights
from sfh_lib.runtime import kernel


@kernel
def _project_used(rows: Floats, used: Ints, vector: Floats, out: Floats) -> None:
    last = used.size - 1
    for at in range(0, used.size, 4):
        i, j, k, m = used[at], used[min(at + 1, last)], used[min(at + 2, last)], used[min(at + 3, last)]
        a, b, c, d = rows[i], rows[j], rows[k], rows[m]
        p = q = r = s = np.float32(0)
        for place in range(vector.size):
            p += a[place] * vector[place]
            q += b[place] * vector[place]
            r += c[place] * vector[place]
            s += d[place] * vector[place]
        out[m], out[k], out[j], out[i] = s, r, q, p


@kernel
def score_amounts(
    pool: Floats,
    chosen: Ints,
    shares: Floats,
    amounts: Floats,
    backgrounds: Floats,
    scales: Floats,
    offset: Floats,
    counts: Floats,
) -> tuple[float, Floats, Floats, Floats]:
    """-ln PLR, and its gradient by `amounts` (where they are not 0), by the backgrounds' `scales` and by `shares`.

    The model holds each amount of the (age, node) images of a `Blend` of `pool`.
    """
    size, blocks = counts.size, pool.reshape(len(pool), amounts.size, -1)
    used, count = np.empty(amounts.size, np.int64), 0
    for row in range(amounts.size):
        used[count] = row
        count += amounts[row] != 0
    used = used[:count]
    stars, weights, model = np.zeros(size + 1, np.float32), np.empty(amounts.size, np.float32), offset.copy()
    add_rows(model, scales, backgrounds)
    value = model[size]
    for part in range(chosen.size):
        rows = blocks[chosen[part]]
        for row in range(amounts.size):
            weights[row] = shares[part] * amounts[row]
        for index in used:
            value += shares[part] * amounts[index] * rows[index, size]
        add_rows(stars, weights, rows)
    by_amount, by_scale, by_share = np.zeros(amounts.size), np.zeros(scales.size), np.zeros(chosen.size)
    for place in range(size):
        expected = model[place] + stars[place]
        if not expected > 0:
            return np.inf, by_amount, by_scale, by_share
        ratio = counts[place] / expected
        value += counts[place] * (np.log(ratio) - 1)
        model[place] = stars[place] = -ratio
    model[size] = stars[size] = 1
    project(backgrounds, model, by_scale)
    for part in range(chosen.size):
        _project_used(blocks[chosen[part]], used, stars, weights)
        for index in used:
            by_amount[index] += shares[part] * weights[index]
            by_share[part] += amounts[index] * weights[index]
    return value, by_amount, by_scale, by_share


@kernel
def score_relation(
    pool: Floats,
    chosen: Ints,
    shares: Floats,
    x: Floats,
    backgrounds: Floats,
    offset: Floats,
    counts: Floats,
    nodes: Floats,
    mu: Floats,
    by_value: Floats,
    onto: Floats,
) -> tuple[float, Floats, Floats, Floats]:
    """-ln PLR under a relation, and its gradient by `x` (but for the extras), by `mu` and by `shares`.

    If `onto` is not empty, the pool holds moments in place of metallicities: see `Blocks.condense`.
    """
    ages, first = mu.size, mu.size + len(backgrounds)
    last, width = first + by_value.shape[1], pool.shape[2]
    weight, by_mu, by_sigma = node_weights(nodes, mu, x[last])
    amounts = np.zeros(ages * width)
    for age in range(ages):
        for row in range(width):
            share = weight[age, row] * (weight[age, row] > LEAST_WEIGHT)
            if onto.size:
                share = 0.0
                for node in range(nodes.size):
                    share += onto[age, row, node] * weight[age, node]
            amounts[age * width + row] = x[age] * share
    value, by_amount, by_scale, by_share = score_amounts(
        pool, chosen, shares, amounts, backgrounds, x[ages:first], offset, counts
    )
    gradient, pull_mu = np.zeros(x.size), np.zeros(ages)
    for one in range(by_scale.size):
        gradient[ages + one] = by_scale[one]
    for age in range(ages):
        for node in range(nodes.size):
            pull = 0.0
            if onto.size:
                for row in range(width):
                    pull += onto[age, row, node] * by_amount[age * width + row]
            else:
                pull = by_amount[age * width + node]
            gradient[age] += pull * weight[age, node]
            pull_mu[age] += pull * by_mu[age, node] * x[age]
            gradient[last] += pull * by_sigma[age, node] * x[age]
        for index in range(by_value.shape[1]):
            gradient[first + index] += pull_mu[age] * by_value[age, index]
    return value, gradient, pull_mu, by_share
