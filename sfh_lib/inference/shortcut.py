"""A quicker likelihood for sampling, where the data hold the age-metallicity relation tight."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.sums import LEAST_WEIGHT

T = TypeVar("T")

TOLERANCE = 0.15
"""The most that the shortcut may stray from the full log likelihood over the posterior, as a standard deviation."""
_WORTHWHILE = 100_000  # values read for each evaluation
_PROBES = 24


def with_shortcut(posterior: Posterior, draw: Callable[[], tuple[Floats, T]]) -> tuple[Floats, T]:
    """`draw()`, whose first answer is the likelihood's vectors on (chain, draw).

    It runs on condensed templates if those are as good as the full ones. That is tested beforehand near the mode,
    and afterwards on the draws: should it fail there, they are drawn again in full.
    """
    likelihood = posterior.likelihood
    blocks, mode = likelihood.blocks, posterior.parameters(np.zeros(posterior.size))
    if likelihood.problem.relation is None:
        return draw()
    weights = likelihood.weights(mode)
    nodes = (weights > LEAST_WEIGHT).sum(axis=1)
    if nodes.sum() * likelihood.counts.size < _WORTHWHILE:
        return draw()

    def values(points: Floats) -> Floats:
        return np.array([likelihood.quickly(x)[0] for x in points])

    def stray(some: Floats, others: Floats) -> float:
        return float(np.std(some - others)) if np.isfinite([some, others]).all() else np.inf

    near = posterior.parameters(np.random.default_rng(0).standard_normal((_PROBES, posterior.size)))
    full = values(near)
    try:
        for moments in (count for count in (4, 5, 6, 8) if 1.5 * count < nodes.mean()):
            blocks.condense(weights, moments)
            if stray(values(near), full) < TOLERANCE / 2:
                answer = draw()
                drawn = answer[0].reshape(-1, mode.size)[:: answer[0][..., 0].size // (2 * _PROBES) + 1]
                quick = values(drawn)
                blocks.condense(None)
                if stray(quick, values(drawn)) < TOLERANCE:
                    return answer
                break
    finally:
        blocks.condense(None)
    return draw()
