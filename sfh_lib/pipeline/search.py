"""The best fit. Values that change the templates are mapped on a grid, and refined from the map's best point."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.inference.optimise import Fit, fit
from sfh_lib.notices import Notice
from sfh_lib.pipeline.model import Model


@dataclass(frozen=True, eq=False)
class Solution:
    """The best fit, and the `values` of the searched parameters at which it was found."""

    fit: Fit
    values: dict[str, float]
    likelihood_map: xr.Dataset | None
    converged: bool
    notices: list[Notice]


def solve(model: Model) -> Solution:
    """Fit everything that the run leaves free."""
    searched, monitor = model.searched, model.base.monitor
    if not searched:
        best = fit(model.problem(), monitor=monitor)
        grid = None if best.deviance_grid is None else _map(model, {}, best.deviance_grid)
        return Solution(best, {}, grid, best.converged, [])

    axes = {one.name: one.axis for one in searched}
    quiet = Model(replace(model.base, monitor=monitor.silent()))
    tried: list[tuple[float, Floats, Fit]] = []

    def evaluate(values: Floats) -> tuple[float, Fit]:
        found = fit(quiet.at(dict(zip(axes, values, strict=True))).problem(), monitor=monitor.silent())
        priors = [(x, *one.prior) for x, one in zip(values, searched, strict=True) if one.prior]
        cost = found.deviance + found.penalty + sum(((x - mean) / sigma) ** 2 for x, mean, sigma in priors)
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

    costs: list[Any] = []
    for index, point in enumerate(points):
        monitor.report("Mapping " + ", ".join(axes), index / len(points))
        cost, found = evaluate(point)
        costs.append(cost if found.deviance_grid is None else found.deviance_grid + cost - found.deviance)
    options = {"initial_tr_radius": 0.5, "final_tr_radius": 0.01, "maxfev": 60 * len(axes)}
    limits = Bounds(np.zeros(len(axes)), (high - low) / step)
    refined = minimize(refine, (tried[0][1] - low) / step, method="COBYQA", bounds=limits, options=options)
    _, values, best = tried[0]

    notices = []
    if not refined.success:
        text = f"The search for {', '.join(axes)} did not converge. Fit fewer of them."
        notices.append(Notice("search_not_converged", "serious", text, "population.fit"))
    for name, value, first, last, size in zip(axes, values, low, high, step, strict=True):
        if min(value - first, last - value) < 0.02 * size:
            text = (
                f"The fitted {name}, {value:.3f}, is at the edge of its search range ({first:g} to {last:g}), so its "
                f"interval is not reliable. Widen population.search.{name}, or fix the value."
            )
            notices.append(Notice("search_edge", "serious", text, "population.search"))
    shape = [axis.size for axis in axes.values()]
    grid = _map(model, axes, np.reshape(costs, (*shape, *np.shape(costs[0]))))
    fitted = dict(zip(axes, values.tolist(), strict=True))
    return Solution(best, fitted, grid, best.converged and bool(refined.success), notices)


def _map(model: Model, axes: dict[str, Floats], deviance: Floats | None) -> xr.Dataset:
    assert deviance is not None
    if model.base.config.metallicity.model == "single":
        ages, mh = model.base.diagrams[0].stellar.nodes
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
