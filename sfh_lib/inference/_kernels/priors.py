"""`priors.neg_log_prior`, with its gradient."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.compiled import kernel, subroutine
from sfh_lib.inference.priors import FLOOR_SIGMA_DEX, Priors
from sfh_lib.population.metallicity import node_weights


@kernel
def penalise(
    priors: Priors, x: Floats, mu: Floats, by_value: Floats, by_mass: Floats, gradient: Floats
) -> tuple[float, Floats]:
    """-ln of the priors, whose gradient is added; and (3, parameter), the gradients of three misses in sigmas.

    Those are of the relation's rise, its start and the mean [M/H]. What a relation's `mean` lacks is empty.
    """
    misses, slopes, first = np.zeros(3), np.zeros((3, x.size)), priors.n_amplitudes
    if priors.rise_dex and by_value.size and not by_mass.size:
        low = (mu[-1] < priors.least_mh) / FLOOR_SIGMA_DEX
        misses[0], misses[1] = (
            (mu[0] - mu[-1] - priors.rise_mean) / priors.rise_dex,
            (mu[-1] - priors.least_mh) * low,
        )
        for index in range(by_value.shape[1]):
            slopes[0, first + index] = (by_value[0, index] - by_value[-1, index]) / priors.rise_dex
            slopes[1, first + index] = by_value[-1, index] * low
    if np.isfinite(priors.mean_mh_sigma):
        misses[2] = _mean_metallicity(priors, x, mu, by_value, by_mass, slopes[2])
    value = (misses[0] ** 2 + misses[1] ** 2 + misses[2] ** 2) / 2
    for index in range(x.size):
        away = x[index] - priors.mean[index]
        value += priors.precision[index] * away**2 / 2
        gradient[index] += priors.precision[index] * away
        for kind in range(3):
            gradient[index] += misses[kind] * slopes[kind, index]
    return value, slopes


@subroutine
def _mean_metallicity(
    priors: Priors, x: Floats, mu: Floats, by_value: Floats, by_mass: Floats, slope: Floats
) -> float:
    count, nodes, last, sigma = priors.n_masses, priors.nodes, priors.first_extra - 1, priors.mean_mh_sigma
    total, mean, each = 1e-30, 0.0, np.zeros(count)
    for index in range(count):
        total += x[index]
        if not mu.size:
            each[index] = nodes[index % nodes.size]
    weight, by_mu, by_sigma = node_weights(nodes, mu, x[last])
    for age in range(mu.size):
        share, pull = x[age] / total / sigma, 0.0
        for node in range(nodes.size):
            each[age] += weight[age, node] * nodes[node]
            pull += share * by_mu[age, node] * nodes[node]
            slope[last] += share * by_sigma[age, node] * nodes[node]
        for index in range(by_value.shape[1]):
            slope[priors.n_amplitudes + index] += pull * by_value[age, index]
        for index in range(by_mass.shape[1]):
            slope[index] += pull * by_mass[age, index]
    for index in range(count):
        mean += x[index] / total * each[index]
    for index in range(count):
        slope[index] += (each[index] - mean) / total / sigma
    return (mean - priors.mean_mh) / sigma
