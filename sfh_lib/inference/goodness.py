"""How the deviance compares with that of a true model."""

import numpy as np
from scipy.special import gammaln, xlogy

from sfh_lib.arrays import Floats


def goodness_of_fit(counts: Floats, model: Floats, n_free: int) -> dict[str, float]:
    """The deviance's `expected` value and `spread` for Poisson draws from `model`, and `z`, the excess in sigma."""
    rich, sparse = model[model > 30], model[(model > 0) & (model <= 30), None]
    n = np.arange(80)
    chance = np.exp(xlogy(n, sparse) - sparse - gammaln(n + 1))
    term = 2 * (sparse - n + xlogy(n, n / sparse))
    mean = (chance * term).sum(axis=1)
    expected = mean.sum() + (1 + 1 / (6 * rich)).sum() - n_free
    spread = np.sqrt(((chance * term**2).sum(axis=1) - mean**2).sum() + 2 * rich.size)
    deviance = 2 * np.sum(model - counts + xlogy(counts, counts / np.maximum(model, 1e-10)))
    return {"expected": float(expected), "spread": float(spread), "z": float((deviance - expected) / spread)}
