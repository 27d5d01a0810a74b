"""Fitting the values that change the templates: distance, extinction and the IMF's slope.

The likelihood, maximised over everything else, is mapped on a grid and then refined from the map's best point.
For errors, the templates are taken as linear in these values around the optimum.
"""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.inference.optimise import Fit, fit
from sfh_lib.inference.problem import Extra
from sfh_lib.pipeline.problem import Linearised, build_problem, gaussian_prior, mixed_templates
from sfh_lib.pipeline.stages import Stages
from sfh_lib.runtime import Monitor
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.population import PopulationSettings
from sfh_lib.settings.run import RunConfig


class _Steps(NamedTuple):
    map: float
    derivative: float


SEARCHED = {
    "distance_modulus": _Steps(0.1, 0.02),
    "av": _Steps(0.05, 0.02),
    "dav": _Steps(0.2, 0.04),
    "imf_slope": _Steps(0.3, 0.05),
}
MAX_MAP_POINTS = 5000


@dataclass(frozen=True, eq=False)
class Solution:
    """The best fit. `config` holds the fitted values of `axes`, which are the grids of the map."""

    config: RunConfig
    fit: Fit
    axes: dict[str, Floats]
    likelihood_map: xr.Dataset | None
    converged: bool
    warnings: list[str]

    @property
    def values(self) -> dict[str, float]:
        return {name: getattr(self.config.population, name) for name in self.axes}


def solve(stages: Stages, config: RunConfig, monitor: Monitor) -> Solution:
    """Fit everything that the config leaves free."""
    axes = _axes(stages, config)
    single = config.metallicity.model == "single"
    if not axes:
        best = fit(build_problem(stages, config, monitor), monitor=monitor)
        grid = _map(stages, config, {}, best.deviance_grid) if single else None
        return Solution(config, best, axes, grid, best.converged, [])

    tried: list[tuple[float, Floats, Fit]] = []

    def evaluate(values: Floats) -> tuple[float, Fit]:
        problem = build_problem(stages, _at(config, dict(zip(axes, values, strict=True))), monitor.silent())
        found = fit(problem, monitor=monitor.silent())
        priors = zip(values, (gaussian_prior(config, name) for name in axes), strict=True)
        cost = (
            found.deviance
            + found.penalty
            + sum(((x - prior[0]) / prior[1]) ** 2 for x, prior in priors if prior)
        )
        if not tried or cost < tried[0][0]:
            tried[:] = [(cost, np.array(values), found)]
        return cost, found

    points = np.array(list(itertools.product(*axes.values())))
    low, step = points.min(axis=0), np.array([np.diff(axis).min() for axis in axes.values()])
    high = points.max(axis=0)
    counter = itertools.count()

    def refine(scaled: Floats) -> float:
        monitor.report("Refining " + ", ".join(axes), min(next(counter) / (15 * len(axes)), 0.95))
        return evaluate(np.clip(low + step * scaled, low, high))[0]

    from scipy.optimize import Bounds, minimize

    with stages.scratch_templates():
        costs: list[Any] = []
        for index, point in enumerate(points):
            monitor.report("Mapping " + ", ".join(axes), index / len(points))
            cost, found = evaluate(point)
            costs.append(cost if found.deviance_grid is None else found.deviance_grid + cost - found.deviance)
        options = {"initial_tr_radius": 0.5, "final_tr_radius": 0.01, "maxfev": 60 * len(axes)}
        limits = Bounds(np.zeros(len(axes)), (high - low) / step)
        refined = minimize(
            refine, (tried[0][1] - low) / step, method="COBYQA", bounds=limits, options=options
        )
    _, values, best = tried[0]

    warnings = (
        [] if refined.success else [f"The search for {', '.join(axes)} did not converge. Fit fewer of them."]
    )
    for name, value, first, last, size in zip(axes, values, low, high, step, strict=True):
        if min(value - first, last - value) < 0.02 * size:
            warnings.append(
                f"The fitted {name}, {value:.3f}, is at the edge of its search range ({first:g} to {last:g}), so its "
                f"interval is not reliable. Widen population.search.{name}, or fix the value."
            )
    shape = [axis.size for axis in axes.values()]
    grid = _map(stages, config, axes, np.reshape(costs, (*shape, *np.shape(costs[0]))))
    fitted = _at(config, dict(zip(axes, values, strict=True)))
    return Solution(fitted, best, axes, grid, best.converged and bool(refined.success), warnings)


def derivatives(stages: Stages, solution: Solution, monitor: Monitor) -> list[Linearised]:
    """The templates' derivative by each searched value, by central differences."""
    config = solution.config
    share = stages.stars(config).binaries.mass_share(config.population.binary_fraction)
    found = []
    for name, value in solution.values.items():
        step = SEARCHED[name].derivative
        ends = np.clip([value - step, value + step], *PopulationSettings.param[name].bounds)
        with stages.scratch_templates():
            below, above = (
                mixed_templates(stages, _at(config, {name: end}), (1 - share, share), monitor) for end in ends
            )
        axis = solution.axes[name]
        extra = Extra(name, value, axis[0], axis[-1], SEARCHED[name].map, gaussian_prior(config, name), False)
        found.append(Linearised(extra, (above - below) / np.float32(ends[1] - ends[0]), step))
    return found


def _at(config: RunConfig, values: dict[str, float]) -> RunConfig:
    changes: dict[str, object] = {f"population.{name}": float(value) for name, value in values.items()}
    # A synthetic galaxy takes its truth from [population], and must not move with the search.
    for index, diagram in enumerate(config.all_diagrams):
        if diagram.synthetic:
            truth = {name: getattr(config.population, name) for name in values} | diagram.simulate.population
            changes[f"diagrams.{index - 1}.simulate.population" if index else "simulate.population"] = truth
    return config.updated(changes)


def _axes(stages: Stages, config: RunConfig) -> dict[str, Floats]:
    population = config.population
    names = [name for name in SEARCHED if name in population.fit]
    for key, allowed in (("priors", population.fit), ("search", names)):
        for name in getattr(population, key):
            if name not in allowed:
                raise InputError(
                    f"population.{key} names '{name}', which is not sought. Add it to population.fit, or remove it."
                )
    imf = stages.stars(config).imf
    axes = {}
    for name in names:
        low, high = PopulationSettings.param[name].bounds
        start = imf.slope if name == "imf_slope" else getattr(population, name)
        if start is None:
            raise InputError("This IMF has no slope to fit. Choose one that ends in a power law.")
        if name not in population.search:
            step = SEARCHED[name].map
            axes[name] = np.round(np.clip(start - 2 * step, low, high - 4 * step) + step * np.arange(5), 10)
            continue
        try:
            axes[name] = grid_values(population.search[name])
        except ValueError as error:
            raise InputError(f"population.search.{name} is not valid: {error}.") from error
        if axes[name].size < 3 or axes[name][0] < low or axes[name][-1] > high:
            raise InputError(f"population.search.{name} needs three or more values, from {low} to {high}.")
    if np.prod([axis.size for axis in axes.values()]) > MAX_MAP_POINTS:
        raise InputError(f"population.search asks for more than {MAX_MAP_POINTS} fits. Use larger steps.")
    return axes


def _map(stages: Stages, config: RunConfig, axes: dict[str, Floats], deviance: Floats | None) -> xr.Dataset:
    assert deviance is not None
    if config.metallicity.model == "single":
        ages, mh = stages.nodes(config)
        axes = axes | {"log_age": np.log10(ages.age_gyr) + 9, "mh": mh}
    grid = xr.Dataset({"deviance": (list(axes), deviance)}, axes)
    chance = grid["deviance"].copy(data=np.exp((deviance.min() - deviance) / 2))
    for name, axis in axes.items():
        chance = chance * xr.DataArray(np.diff(cell_edges(axis)) if axis.size > 1 else [1.0], dims=name)
    for name in axes:
        grid[f"marginal_{name}"] = chance.sum([other for other in axes if other != name]) / chance.sum()
    return grid


def cell_edges(nodes: Floats) -> Floats:
    """The edges of the cells that the nodes of a map stand for."""
    middles = (nodes[1:] + nodes[:-1]) / 2
    if not middles.size:
        return np.repeat(nodes, 2)
    return np.concatenate([[2 * nodes[0] - middles[0]], middles, [2 * nodes[-1] - middles[-1]]])
