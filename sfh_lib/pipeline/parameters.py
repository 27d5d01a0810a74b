"""The fitted values that change the templates: distance, extinction, the IMF's slope and those of the noise."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.population.imf import make_imf
from sfh_lib.settings.base import gaussian_prior, grid_values
from sfh_lib.settings.population import PopulationSettings
from sfh_lib.settings.run import Diagram, RunConfig

MAX_MAP_POINTS = 5000

# The step of the default map, and the span over which templates are all but linear.
_POPULATION = {
    "distance_modulus": (0.1, 0.04),
    "av": (0.05, 0.04),
    "dav": (0.2, 0.08),
    "imf_slope": (0.3, 0.1),
}
# The values that are tried, and that span.
_NOISE = {
    "error_floor": ((0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16), 0.004),
    "error_scale": ((0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0), 0.25),
}
ZERO_POINT_MAG = 0.01
"""How far off a colour's zero point is taken to be at most: the two standard spectra of Vega differ by so much.

It is a bound, since a rich diagram that the models do not fit would overrule any Gaussian.
"""
USUAL_OFFSETS = (-ZERO_POINT_MAG, 0.0, ZERO_POINT_MAG)
_OFFSETS = {"auto": np.array(USUAL_OFFSETS), "fit": 0.01 * np.arange(-5, 6)}
_OFFSET_SPAN = 0.005
_MOST_UNASKED = 3  # searched values in all: the sampler's lattice grows as a power of their number
# In linear spans: the nearest nodes to each side, the next, and the step from there on.
_LATTICE = (0.2, 1.0, 1.15)


@dataclass(frozen=True, eq=False)
class Searched:
    """A parameter for each of whose values the templates are built anew.

    Attributes
    ----------
    setting
        The run-file key that holds it.
    axis
        The values at which the likelihood is first tried. It is sought between their ends.
    linear_span
        A range within which the templates are all but linear in it.
    prior
        The mean and sigma of a Gaussian.
    start
        Where a search along `axis` starts. If it is None, all of `axis` goes into the likelihood's map.
    bounded
        Whether the ends of `axis` are part of its prior, and not only where the search stops.
    mend
        What to do about a value at one of those ends.
    """

    name: str
    setting: str
    axis: Floats
    linear_span: float
    prior: tuple[float, float] | None = None
    start: float | None = None
    bounded: bool = False
    mend: str = "Check the noise model."

    def moves(self, diagram: int) -> bool:
        """Whether it changes the templates of that diagram."""
        return self.setting.startswith(("population.", _noise_table(diagram)))

    @property
    def step(self) -> float:
        return float(np.diff(self.axis).min())

    def place(self, value: float) -> float:
        """Where a value lies on `axis`, as an index with a fraction."""
        return float(np.interp(value, self.axis, np.arange(self.axis.size)))

    def at(self, place: float) -> float:
        """The inverse of `place`."""
        return float(np.interp(place, np.arange(self.axis.size), self.axis))

    def lattice(self, best: float) -> Floats:
        """The values at which a sampler's templates are built: close around the best, where rich data keep it."""
        nearest, next_nearest, step = self.linear_span * np.array(_LATTICE)
        low, high = self.axis[0], self.axis[-1]
        away = np.append(nearest, np.arange(next_nearest, high - low, step))
        nodes = best + np.append(-away[::-1], away)
        margin = np.where(np.abs(nodes - best) < next_nearest / 2, nearest / 2, step / 3)
        return np.concatenate([[low], nodes[(nodes > low + margin) & (nodes < high - margin)], [high]])


def diagram_name(name: str, diagram: int) -> str:
    """The name of a parameter that each diagram has: `background`, then `background_2` and so on."""
    return f"{name}_{diagram + 1}" if diagram else name


def _noise_table(diagram: int) -> str:
    return f"diagrams.{diagram - 1}.noise" if diagram else "noise"


def searched_parameters(config: RunConfig) -> list[Searched]:
    """Those that a run fits."""
    population = config.population
    names = [name for name in _POPULATION if name in population.fit]
    for key, allowed in (("priors", population.fit), ("search", names)):
        for name in getattr(population, key):
            if name not in allowed:
                raise InputError(
                    f"population.{key} names '{name}', which is not sought. Add it to population.fit, or remove it."
                )
    found = [
        Searched(
            name,
            f"population.{name}",
            _axis(population, name),
            _POPULATION[name][1],
            gaussian_prior(population.priors, "population", name),
            mend=f"Widen population.search.{name}, or fix the value.",
        )
        for name in names
    ]
    if np.prod([one.axis.size for one in found]) > MAX_MAP_POINTS:
        raise InputError(f"population.search asks for more than {MAX_MAP_POINTS} fits. Use larger steps.")
    for index, diagram in enumerate(config.all_diagrams):
        table = _noise_table(index)
        for name, (axis, span) in _NOISE.items():
            if getattr(diagram.noise, name) == "fit":
                start = type(diagram.noise).param[name].default
                found.append(
                    Searched(diagram_name(name, index), f"{table}.{name}", np.array(axis), span, start=start)
                )
        if _offset_is_sought(config, diagram):
            asked = diagram.noise.color_offset
            name, setting = diagram_name("color_offset", index), f"{table}.color_offset"
            found.append(
                Searched(
                    name,
                    setting,
                    _OFFSETS[asked],
                    _OFFSET_SPAN,
                    start=0.0,
                    bounded=asked == "auto",
                    mend="Check Av and the magnitude system.",
                )
            )
    return found if len(found) <= _MOST_UNASKED else [one for one in found if not one.bounded]


def _offset_is_sought(config: RunConfig, diagram: Diagram) -> bool:
    """Unasked, it is only for real stars under the smooth prior, and not where dust is free to shift their colours.

    Nor is it with three filters, where each trial would build the templates from nothing.
    """
    population, asked = config.population, diagram.noise.color_offset
    dusty = population.dav or {"av", "dav"} & {*population.fit}
    called_for = config.uncertainty.prior == "smooth" and not diagram.synthetic and len(diagram.filters) == 2
    return asked == "fit" or (asked == "auto" and called_for and not dusty)


def fitted_settings(config: RunConfig, parameters: Mapping[str, float]) -> dict[str, float]:
    """The changes, for `RunConfig.updated`, that put the templates at a fit's `parameters`."""
    searched = searched_parameters(config)
    return {one.setting: float(parameters[one.name]) for one in searched if one.name in parameters}


def _axis(population: PopulationSettings, name: str) -> Floats:
    low, high = PopulationSettings.param[name].bounds
    start = (
        make_imf(population.imf, population.imf_slope).slope
        if name == "imf_slope"
        else getattr(population, name)
    )
    if start is None:
        raise InputError(
            "This IMF has no slope to fit. Choose one that ends in a power law."
            if name == "imf_slope"
            else f"population.{name} is not set. Give a value to start from."
        )
    if name not in population.search:
        step = _POPULATION[name][0]
        return np.round(np.clip(start - 2 * step, low, high - 4 * step) + step * np.arange(5), 10)
    try:
        axis = grid_values(population.search[name])
    except ValueError as error:
        raise InputError(f"population.search.{name} is not valid: {error}.") from error
    if axis.size < 3 or axis[0] < low or axis[-1] > high:
        raise InputError(f"population.search.{name} needs three or more values, from {low} to {high}.")
    return axis
