"""The fitted model on the Hess diagram, and which populations supply each bin."""

import numpy as np
import xarray as xr
from scipy.special import xlogy

from sfh_lib.arrays import Floats, Ints
from sfh_lib.runtime import kernel

_LEAST_SHARE = 3e-4  # of a bin's stars, for a template to be recorded as a source of them


def model_diagram(
    observed: xr.Dataset, templates: xr.Dataset, masses: Floats, binary_share: float, background: Floats
) -> tuple[xr.Dataset, xr.Dataset]:
    """One of `Result.diagrams`, and its sources: the model by age, and a sparse list of stars by template and bin.

    `masses` is (2, log_age, mh): the best fit, which gives the model, and the history that is quoted, which shares
    each bin's stars among their sources. Masked bins get their model too.
    """
    shape = background.shape
    single, binary = (templates[part].values.reshape(*masses.shape[1:], -1) for part in ("single", "binary"))
    best, quoted = (np.stack([mass * (1 - binary_share), mass * binary_share]) for mass in masses)
    by_age, weights = _by_age(single, binary, best), best
    galaxy = own = by_age.sum(axis=0)
    if not np.array_equal(best, quoted):
        weights = quoted + 1e-6 * best  # so that every star of the model has a source
        by_age = _by_age(single, binary, weights)
        own = by_age.sum(axis=0)
        by_age *= galaxy / np.maximum(own, 1e-300)
    template, place, stars = _sources(single, binary, weights, np.maximum(_LEAST_SHARE * own, 1e-7))
    stars *= galaxy[place] / np.bincount(place, stars, galaxy.size)[place]

    counts, model = observed["observed"].values, galaxy.reshape(shape) + background
    # Stars where the model is zero are infinitely significant; the plots need a number.
    term = model - counts + xlogy(counts, counts / np.maximum(model, 1e-30))
    dims = observed["observed"].dims
    diagram = observed.assign(
        model=(dims, model),
        background=(dims, background),
        residual=(dims, counts - model),
        significance=(dims, np.sign(counts - model) * np.sqrt(2 * np.maximum(term, 0))),
    )
    sources = xr.Dataset(
        {
            "by_age": (("log_age", *dims), by_age.reshape(-1, *shape).astype(np.float32)),
            "template": ("entry", template),
            "bin": ("entry", place),
            "stars": ("entry", stars),
        },
        {name: templates[name] for name in ("log_age", "log_age_old", *dims)},
    )
    return diagram, sources


@kernel
def _by_age(single: Floats, binary: Floats, weights: Floats) -> Floats:
    by_age = np.zeros((single.shape[0], single.shape[2]))
    for age, node in np.ndindex(*single.shape[:2]):
        alone, paired = weights[0, age, node], weights[1, age, node]
        if alone + paired > 0:
            for place in range(single.shape[2]):
                by_age[age, place] += alone * single[age, node, place] + paired * binary[age, node, place]
    return by_age


@kernel
def _sources(single: Floats, binary: Floats, weights: Floats, least: Floats) -> tuple[Ints, Ints, Floats]:
    most = min(single.size, int(least.size / _LEAST_SHARE) + 1)
    templates, places, stars = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float32)
    found = 0
    for age, node in np.ndindex(*single.shape[:2]):
        alone, paired = weights[0, age, node], weights[1, age, node]
        if alone + paired > 1e-7:
            for place in range(least.size):
                value = alone * single[age, node, place] + paired * binary[age, node, place]
                if value > least[place]:
                    templates[found], places[found], stars[found] = age * single.shape[1] + node, place, value
                    found += 1
    return templates[:found].copy(), places[:found].copy(), stars[:found].copy()
