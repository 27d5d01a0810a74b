"""Star formation histories for mocks: the share of the mass that forms in each age bin."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
from scipy.special import ndtr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.population.ages import T_MAX_GYR, AgeBins, to_gyr

# Each shape gives the mass formed before the ages `t` (Gyr), in any units.


def _constant(t: Floats, start_gyr: float = T_MAX_GYR, end_gyr: float = 0.0) -> Floats:
    if not start_gyr > end_gyr:
        raise ValueError("start_gyr must be an older age than end_gyr")
    return start_gyr - np.clip(t, end_gyr, start_gyr)


def _exponential(t: Floats, tau_gyr: float, start_gyr: float = T_MAX_GYR) -> Floats:
    return -tau_gyr * np.expm1(-np.maximum(start_gyr - t, 0) / tau_gyr)


def _delayed(t: Floats, tau_gyr: float, start_gyr: float = T_MAX_GYR) -> Floats:
    elapsed = np.maximum(start_gyr - t, 0) / tau_gyr
    return 1 - (1 + elapsed) * np.exp(-elapsed)


def _burst(t: Floats, age_gyr: float, width_gyr: float) -> Floats:
    return ndtr((age_gyr - t) / width_gyr)


def _single(t: Floats, log_age: float) -> Floats:
    return (t <= to_gyr(log_age + 1e-9)).astype(float)


def _table(t: Floats, age_gyr: Sequence[float], cum_sfh: Sequence[float]) -> Floats:
    if np.any(np.diff(age_gyr) <= 0):
        raise ValueError("age_gyr must rise")
    return np.interp(t, age_gyr, cum_sfh)


SHAPES: dict[str, Callable[..., Floats]] = {
    "constant": _constant,
    "exponential": _exponential,
    "delayed": _delayed,
    "burst": _burst,
    "single": _single,
    "table": _table,
}


def mass_shares(sfh: Any, ages: AgeBins) -> Floats:
    """The share of the mass in each age bin.

    `sfh` is one of `SHAPES`; a table with one of them as its `model`, and that shape's parameters; a list of
    the relative mass in each bin; or a function that gives the SFR at an array of ages in Gyr.
    """
    edges = to_gyr(ages.edges)
    try:
        with np.errstate(all="ignore"):
            mass = _masses({"model": sfh} if isinstance(sfh, str) else sfh, edges)
    except (TypeError, ValueError) as error:
        raise InputError(f"simulate.sfh is not valid: {str(error).rstrip('.')}.") from error
    if not (0 < mass.sum() < np.inf and mass.min() >= -1e-12 * mass.sum()):
        raise InputError(
            f"simulate.sfh must form stars between {edges[0]:.3g} and {edges[-1]:.3g} Gyr, the span of "
            "isochrones.log_age, at a rate that is finite and never negative."
        )
    return np.maximum(mass, 0) / mass.sum()


def _masses(sfh: Any, edges: Floats) -> Floats:
    if callable(sfh):
        age_gyr = edges[:-1] + np.diff(edges) * (np.arange(200)[:, None] + 0.5) / 200
        return np.broadcast_to(sfh(age_gyr), age_gyr.shape).mean(axis=0) * np.diff(edges)
    if not isinstance(sfh, Mapping):
        if np.shape(sfh) != (edges.size - 1,):
            raise ValueError(f"a list needs one mass for each of the {edges.size - 1} age bins")
        return np.array(sfh, dtype=float)
    parameters = dict(sfh)
    model = str(parameters.pop("model", ""))
    if model not in SHAPES:
        raise ValueError(f"it needs a known `model`. {suggest(model, SHAPES)}")
    known = list(signature(SHAPES[model]).parameters)[1:]
    for key in parameters.keys() - known:
        raise ValueError(f"'{key}' is not a key of '{model}'. {suggest(key, known)}")
    signature(SHAPES[model]).bind(edges, **parameters)
    return -np.diff(SHAPES[model](edges, **parameters))
