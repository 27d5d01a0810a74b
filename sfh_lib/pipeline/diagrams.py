"""The fitted model on the Hess diagram, and which populations supply each bin."""

import numpy as np
import xarray as xr
from scipy.special import xlogy

from sfh_lib.arrays import Floats, Ints
from sfh_lib.inference.sums import LEAST_WEIGHT
from sfh_lib.runtime import kernel, thread_map

_LEAST_SHARE = 3e-4  # of a bin's stars, for a template to be recorded as a source of them
_AGES_AT_ONCE = 6


def model_diagram(
    observed: xr.Dataset, templates: xr.Dataset, masses: Floats, binary_share: float, background: Floats
) -> tuple[xr.Dataset, xr.Dataset]:
    """One of `Result.diagrams`, and its sources: the model by age, and a sparse list of stars by template and bin.

    `masses` is (2, log_age, mh): the best fit, which gives the model, and the history that is quoted, which shares
    each bin's stars among their sources. Masked bins get their model too.
    """
    shape = background.shape
    single, binary = (templates[part].values.reshape(*masses.shape[1:], -1) for part in ("single", "binary"))
    masses = masses * (masses > LEAST_WEIGHT * masses.sum(axis=2, keepdims=True))
    masses[1] += 1e-6 * masses[0]  # so that every star of the model has a source
    ages, mix = range(len(single)), (1 - binary_share, binary_share)
    by_age = np.empty((len(ages), single.shape[2]), np.float32)
    galaxy, own = np.add.reduce(
        thread_map(
            lambda some: _add_up(
                single[some], binary[some], *mix, masses[0, some], masses[1, some], by_age[some]
            ),
            [slice(start, start + _AGES_AT_ONCE) for start in ages[::_AGES_AT_ONCE]],
        )
    )
    by_age *= (galaxy / np.maximum(own, 1e-300)).astype(np.float32)
    least = np.maximum(_LEAST_SHARE * own, 1e-7)
    found = thread_map(lambda age: _sources(single[age], binary[age], *mix, masses[1, age], least, age), ages)
    template, place, stars = (np.concatenate(part) for part in zip(*found, strict=True))
    _scale_to(galaxy, place, stars)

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
            "by_age": (("log_age", *dims), by_age.reshape(-1, *shape)),
            "template": ("entry", template),
            "bin": ("entry", place),
            "stars": ("entry", stars),
        },
        {name: templates[name] for name in ("log_age", "log_age_old", *dims)},
    )
    return diagram, sources


@kernel
def _add_up(
    single: Floats, binary: Floats, alone: float, paired: float, best: Floats, quoted: Floats, by_age: Floats
) -> Floats:
    """(2, bin): some ages' stars under their `best` masses, and under those `quoted`, which also fill `by_age`."""
    totals, own = np.zeros((2, by_age.shape[1])), np.zeros(by_age.shape[1])
    first, second = totals[0], totals[1]
    for age in range(len(single)):
        for node in range(single.shape[1]):
            one, other, singles, binaries = (
                best[age, node],
                quoted[age, node],
                single[age, node],
                binary[age, node],
            )
            for place in range(own.size if other > 0 else 0):
                stars = alone * singles[place] + paired * binaries[place]
                first[place] += one * stars
                own[place] += other * stars
        for place in range(own.size):
            second[place] += own[place]
            by_age[age, place], own[place] = own[place], 0
    return totals


@kernel
def _sources(
    single: Floats, binary: Floats, alone: float, paired: float, mass: Floats, least: Floats, age: int
) -> tuple[Ints, Ints, Floats]:
    """The template, bin and stars of each of one age's sources that gives more than the `least` of its bin."""
    most = single.size
    templates, places, stars = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.float32)
    found = 0
    for node in range(len(single)):
        for place in range(least.size if mass[node] > 1e-7 else 0):
            value = mass[node] * (alone * single[node, place] + paired * binary[node, place])
            if value > least[place]:
                templates[found], places[found], stars[found] = age * len(single) + node, place, value
                found += 1
    return templates[:found].copy(), places[:found].copy(), stars[:found].copy()


@kernel
def _scale_to(totals: Floats, places: Ints, stars: Floats) -> None:
    """Scale the `stars` at each place to add up to its total. In numpy this takes as long as finding them."""
    sums = np.zeros(totals.size)
    for index in range(places.size):
        sums[places[index]] += stars[index]
    for index in range(places.size):
        stars[index] *= totals[places[index]] / sums[places[index]]
