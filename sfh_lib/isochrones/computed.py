"""Give isochrones the filters that they lack, from the bolometric corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.filters.corrections import Photospheres, anchor_weights, log_gravity
from sfh_lib.filters.reddening import ratio_by_temperature
from sfh_lib.filters.registry import FILTERS
from sfh_lib.filters.tables import tables
from sfh_lib.filters.zero_points import offset
from sfh_lib.io.isochrones.records import Isochrone

CREDIT = "bolometric corrections from PHOENIX (Husser et al. 2013) and Kurucz (1992) spectra, tied to MIST's"


def photospheres(isochrone: Isochrone) -> Photospheres:
    """The stars of an isochrone that has luminosities and temperatures. Its [M/H] stands for [Fe/H]."""
    log_l, log_teff, log_g = isochrone.log_l, isochrone.log_teff, isochrone.log_g
    assert log_l is not None and log_teff is not None
    if log_g is None:
        mass = isochrone.initial_mass if isochrone.current_mass is None else isochrone.current_mass
        log_g = log_gravity(np.maximum(mass, 1e-3), log_l, log_teff)
    return Photospheres(log_l, log_teff, log_g, isochrone.mh)


def with_filters(
    isochrones: Sequence[Isochrone],
    names: Sequence[str],
    anchors: Mapping[str, str],
    system: str = "",
    av: float = 0.0,
) -> list[Isochrone]:
    """The isochrones with more magnitudes.

    Parameters
    ----------
    names
        The keys of `FILTERS` to add.
    anchors
        For each key of `FILTERS` to which the new magnitudes are tied, its column.
    system
        The magnitude system of old and new columns, or "" for each filter's custom.
    av
        The extinction that old and new columns include.
    """
    weights = {name: anchor_weights(name, list(anchors)) for name in names}
    used = {anchor for one in weights.values() for anchor in one}
    from_ab = {name: offset(name, "ab", system or FILTERS[name].system) for name in {*names, *used}}

    def extend(isochrone: Isochrone) -> Isochrone:
        stars = photospheres(isochrone)
        ours = {name: stars.magnitudes(name) + change for name, change in from_ab.items()}
        for name in ours if av else ():
            ours[name] += av * np.interp(stars.log_teff, tables().log_teff, ratio_by_temperature(name))  # type: ignore[arg-type]
        offsets = {anchor: isochrone.magnitudes[anchors[anchor]] - ours[anchor] for anchor in used}
        for anchor, values in offsets.items():
            values[is_missing(isochrone.magnitudes[anchors[anchor]])] = np.nan
        new = {name: ours[name] + sum(w * offsets[key] for key, w in weights[name].items()) for name in names}
        return replace(isochrone, magnitudes=isochrone.magnitudes | new)

    return list(map(extend, isochrones))


def is_missing(magnitudes: Floats) -> Bools:
    """99.99 and the like mean no value, but stars wrapped in dust reach real magnitudes on both sides of it."""
    size = np.abs(magnitudes)
    return ~((size < 1000) & ((size < 99.98) | (size > 100)))
