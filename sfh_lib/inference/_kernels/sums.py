"""The likelihood's inner loops, on float32 templates.

An image is the occupied bins, then one total over all bins. Rows are taken several at a time, which saves most of
the loads and stores of the running sums.
"""

import numpy as np

from sfh_lib.arrays import Floats, Ints
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.population.metallicity import node_weights

LEAST_WEIGHT = 1e-9
"""Metallicities that hold less than this share of an age's mass are skipped."""
TINY = 1e-25
"""Less in an image is taken as 0: subnormal numbers are slow."""


@kernel
def add_rows(total: Floats, weights: Floats, rows: Floats) -> None:
    """Add `weights @ rows` to `total`. Rows of no weight are not read."""
    used, count = _nonzero(weights)
    for at in range(0, count - 3, 4):
        a, b, c, d = rows[used[at]], rows[used[at + 1]], rows[used[at + 2]], rows[used[at + 3]]
        p, q, r, s = weights[used[at]], weights[used[at + 1]], weights[used[at + 2]], weights[used[at + 3]]
        for place in range(total.size):
            total[place] += p * a[place] + q * b[place] + r * c[place] + s * d[place]
    for at in range(count - count % 4, count):
        a, p = rows[used[at]], weights[used[at]]
        for place in range(total.size):
            total[place] += p * a[place]


@kernel
def project(rows: Floats, vector: Floats, out: Floats, wanted: Floats) -> None:
    """Set `out` to `rows @ vector` where `wanted` is not 0. It is summed in the precision of `vector`.

    The last rows come first, since `add_rows` has left those in the processor's cache.
    """
    used, count = _nonzero(wanted)
    for at in range(count - 1, -1, -4):
        i, j, k, m = used[at], used[max(at - 1, 0)], used[max(at - 2, 0)], used[max(at - 3, 0)]
        a, b, c, d = rows[i], rows[j], rows[k], rows[m]
        p = q = r = s = vector.dtype.type(0)
        for place in range(vector.size):
            p += a[place] * vector[place]
            q += b[place] * vector[place]
            r += c[place] * vector[place]
            s += d[place] * vector[place]
        out[i], out[j], out[k], out[m] = p, q, r, s


@subroutine
def project_all(rows: Floats, vector: Floats, out: Floats) -> None:
    """Set `out` to `rows @ vector`."""
    project(rows, vector, out, np.ones(len(rows)))


@subroutine
def _nonzero(values: Floats) -> tuple[Ints, int]:
    """The indices of the values that are not 0 come first, and their number."""
    used, count = np.empty(values.size, np.int64), 0
    for index in range(values.size):
        used[count] = index
        count += values[index] != 0
    return used, count


@kernel
def weigh(rows: Floats, chosen: Ints, weights: Floats, out: Floats) -> None:
    """Set the first rows of `out` to the `chosen` ones, times a weight for each bin."""
    for index in range(chosen.size):
        row, weighed = rows[chosen[index]], out[index]
        for place in range(weights.size):
            weighed[place] = row[place] * weights[place]


@kernel
def pack(images: Floats, occupied: Ints, out: Floats) -> None:
    """From (image, bin) to (image, occupied bin + 1)."""
    for index in range(len(images)):
        image, packed, total = images[index], out[index], 0.0
        for place in range(image.size):
            total += image[place]
        packed[occupied.size] = total
        for place in range(occupied.size):
            value = image[np.uint64(occupied[place])]
            packed[place] = value if abs(value) > TINY else 0


@kernel
def mix_metallicities(
    pool: Floats,
    chosen: Ints,
    shares: Floats,
    mass: Floats,
    nodes: Floats,
    mu: Floats,
    by_value: Floats,
    sigma: float,
) -> tuple[Floats, Floats, Floats, float]:
    """The images of a hierarchical model (the paper's section 2.7), from a `Blend` of `pool` (block, age, mh, bin).

    Returns
    -------
    (age, bin) per solar mass; its derivative by each age's `mu`; and the whole model's derivatives by the
    relation's values, by sigma and, if there are several blocks, by the share of each. Last, the stars that rounding to
    float32 took from the model's total, which would be most of the noise in the likelihood's value.
    """
    ages, size, values = mass.size, pool.shape[3], by_value.shape[1]
    blocks = chosen.size if chosen.size > 1 else 0
    weight, by_mu, by_sigma = node_weights(nodes, mu, sigma)
    rows, slopes = np.zeros((ages, size), np.float32), np.zeros((ages, size), np.float32)
    others, widening = np.zeros((values + 1 + blocks, size)), np.zeros(size, np.float32)
    scaled, formed, lost = np.zeros((3, nodes.size), np.float32), np.zeros(nodes.size), 0.0
    for age in range(ages):
        for part in range(chosen.size):
            templates = pool[chosen[part], age]
            for node in range(nodes.size):
                counted = weight[age, node] > LEAST_WEIGHT
                share = shares[part] * counted
                scaled[0, node], scaled[1, node] = share * weight[age, node], share * by_mu[age, node]
                scaled[2, node] = share * by_sigma[age, node] * mass[age]
                formed[node] = mass[age] * weight[age, node] * counted
            add_rows(rows[age], scaled[0], templates)
            add_rows(slopes[age], scaled[1], templates)
            add_rows(widening, scaled[2], templates)
            for node in range(nodes.size):
                lost += mass[age] * scaled[0, node] * templates[node, -1]
            if blocks:
                add_rows(others[values + 1 + part], formed, templates)
        lost -= mass[age] * rows[age, -1]
    moved = np.empty(ages)
    for value in range(values):
        for age in range(ages):
            moved[age] = mass[age] * by_value[age, value]
        add_rows(others[value], moved, slopes)
    for place in range(size):
        others[values, place] = widening[place]
    return rows, slopes, others, lost


@kernel
def score(
    x: Floats, rows: Floats, backgrounds: Floats, others: Floats, offset: Floats, counts: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """-ln PLR, its gradient by `x`, the model, and its gradient by the model.

    `x` holds an amplitude for each of `rows` and of `backgrounds`, then a parameter for each of `others`.
    """
    masses, amplitudes = len(rows), len(rows) + len(backgrounds)
    model, pull, gradient = offset.copy(), np.ones(offset.size), np.zeros(x.size)
    add_rows(model, x[:masses], rows)
    add_rows(model, x[masses:amplitudes], backgrounds)
    value = model[counts.size]
    for place in range(counts.size):
        if not model[place] > 0:
            return np.inf, gradient, model, pull
        pull[place] = -counts[place] / model[place]
        value += counts[place] * (np.log(-pull[place]) - 1)
    project_all(rows, pull, gradient[:masses])
    project_all(backgrounds, pull, gradient[masses:amplitudes])
    project_all(others, pull, gradient[amplitudes:])
    return value, gradient, model, pull


@kernel
def balance(amplitudes: Floats, rows: Floats, offset: Floats, counts: Floats, steps: int) -> None:
    """Take `steps` of expectation-maximisation on the `amplitudes` of `rows`, none of which is negative."""
    size, pulls = counts.size, np.empty(len(rows))
    for _ in range(steps):
        model = offset.copy()
        add_rows(model, amplitudes, rows)
        for place in range(size):
            model[place] = counts[place] / model[place]
        model[size] = 0
        project_all(rows, model, pulls)
        for index in range(len(rows)):
            amplitudes[index] *= pulls[index] / max(rows[index, size], 1e-30)


@kernel
def fit_alone(
    rows: Floats,
    backgrounds: Floats,
    priors: Floats,
    offset: Floats,
    counts: Floats,
    mass: Floats,
    scales: Floats,
) -> None:
    """Fill `mass` and `scales` with those of each row's best fit, by expectation-maximisation.

    `priors` is (2, background): the mean and precision of a Gaussian on each scale.
    """
    size, stars = counts.size, counts.sum()
    model, pulls = np.empty(size), np.empty(len(backgrounds))
    for index in range(len(rows)):
        row, own = rows[index], scales[index]
        total = max(row[size], 1e-30)
        amplitude = stars / 2 / total
        for one in range(own.size):
            own[one] = stars / 2 / own.size / backgrounds[one, size]
        for _ in range(200):
            for place in range(size):
                model[place] = amplitude * row[place] + offset[place]
            add_rows(model, own, backgrounds)
            pull = 0.0
            for place in range(size):
                model[place] = counts[place] / model[place]
                pull += model[place] * row[place]
            project_all(backgrounds, model, pulls)
            gain = amplitude * total * (pull / total - 1) ** 2
            amplitude *= pull / total
            for one in range(own.size):
                # The peak of: its stars times ln(scale), less scale times its total, less the prior's cost.
                its, mean, precision = own[one] * pulls[one], priors[0, one], priors[1, one]
                slope = backgrounds[one, size] - precision * mean
                root = np.sqrt(slope**2 + 4 * precision * its)
                new = 2 * its / (slope + root) if slope > 0 else (root - slope) / (2 * precision)
                gain += backgrounds[one, size] * (new - own[one]) ** 2 / max(own[one], 1e-300)
                own[one] = new
            if gain < (1e-3 if own.size > 1 else 1e-7):
                break
        mass[index] = amplitude
