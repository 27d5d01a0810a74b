"""The best fit. Values that change the templates are mapped on a grid, and refined from the map's best point."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats, cell_edges
from sfh_lib.inference.optimise import Fit, fit, refit
from sfh_lib.notices import Notice
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.parameters import Searched
from sfh_lib.runtime import Monitor

_CHEAP = 1_000_000  # values in a trial's templates
_OTHER_OPTIMUM = 0.1  # in deviance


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

    quiet = Model(replace(model.base, monitor=monitor.silent()))
    for afresh in (False, True):
        trials = _Trials(quiet, afresh)
        axes, costs, settled = _search(trials, searched, monitor)
        monitor.report("Fitting", 0.0)
        best = refit(quiet.at(trials.values).problem(), trials.best, monitor, afresh=True)
        # Otherwise the trials, each starting from a neighbour, have followed a false optimum.
        if trials.best.deviance + trials.best.penalty < best.deviance + best.penalty + _OTHER_OPTIMUM:
            break

    notices = list(_edge_notices(searched, trials.values))
    if not settled:
        text = f"The search for {', '.join(trials.values)} did not converge. Fit fewer of them."
        notices.append(Notice("search_not_converged", "serious", text, "population.fit"))
    deviance = costs if axes else best.deviance_grid
    grid = None if deviance is None else _map(model, axes, deviance)
    return Solution(best, trials.values, grid, best.converged and settled, notices)


def _search(
    trials: "_Trials", searched: list[Searched], monitor: Monitor
) -> tuple[dict[str, Floats], Floats, bool]:
    """The map's axes, the costs on them, and whether the optimum was reached."""
    point = {one.name: one.axis[one.axis.size // 2] if one.start is None else one.start for one in searched}
    for one in searched:
        if one.start is not None:
            monitor.report(f"Seeking {one.name}", 0.0)
            point[one.name] = _walk(trials, point, one)

    axes = {one.name: one.axis for one in searched if one.start is None}
    shape, costs = [axis.size for axis in axes.values()], []
    for index, values in enumerate(itertools.product(*axes.values())):
        monitor.report("Mapping " + ", ".join(axes), index / math.prod(shape))
        costs.append(trials.by_template(point | dict(zip(axes, values, strict=True))))
    return (
        axes,
        np.reshape(np.array(costs), (*shape, *np.shape(costs[0]))),
        _refine(trials, searched, monitor),
    )


class _Trials:
    """Fits at values of the searched parameters. It keeps the `best`, and its `values`.

    Each starts from the nearest before it. Sparse diagrams have several optima, and are cheap: those are tried from
    all the usual starts too, as is any with `afresh`.
    """

    best: Fit
    values: dict[str, float]

    def __init__(self, model: Model, afresh: bool) -> None:
        self._model, self._afresh, self._least = model, afresh, np.inf
        self._fits: list[tuple[Floats, Fit]] = []
        self._known: dict[tuple[float, ...], tuple[float, Floats | float]] = {}

    def cost(self, values: dict[str, float]) -> float:
        """The deviance, with -2 ln of the priors."""
        return self._try(values)[0]

    def by_template(self, values: dict[str, float]) -> Floats | float:
        """The same, but for a single population that of each template."""
        return self._try(values)[1]

    def _try(self, values: dict[str, float]) -> tuple[float, Floats | float]:
        values = {one.name: round(float(values[one.name]), 10) for one in self._model.searched}
        key = tuple(values.values())
        if key not in self._known:
            found = self._fit(values)
            priors = [(values[one.name], *one.prior) for one in self._model.searched if one.prior]
            cost = (
                found.deviance + found.penalty + sum(((x - mean) / sigma) ** 2 for x, mean, sigma in priors)
            )
            grid = found.deviance_grid
            self._known[key] = cost, cost if grid is None else grid - grid.min() + cost
            if cost < self._least:
                self._least, self.best, self.values = cost, found, values
        return self._known[key]

    def _fit(self, values: dict[str, float]) -> Fit:
        model, place = self._model, np.array([one.place(values[one.name]) for one in self._model.searched])
        problem, monitor = model.at(values).trial(), model.base.monitor
        if self._fits:
            near = min(self._fits, key=lambda known: np.linalg.norm(known[0] - place))[1]
            found = refit(problem, near, monitor, self._afresh or problem.parts[0].size < _CHEAP)
        else:
            found = fit(problem, monitor)
        self._fits.append((place, found))
        return found


def _walk(trials: _Trials, point: dict[str, float], one: Searched) -> float:
    """The value reached by going downhill along a parameter's axis."""
    index = int(np.abs(one.axis - point[one.name]).argmin())

    def cost(place: int) -> float:
        return trials.cost(point | {one.name: one.axis[place]}) if 0 <= place < one.axis.size else np.inf

    for side in (1, -1):
        while cost(index + side) < cost(index):
            index += side
    return float(one.axis[index])


def _refine(trials: _Trials, searched: list[Searched], monitor: Monitor) -> bool:
    """Go on from the best trial to the optimum, in units of each axis's own steps. Returns whether it was reached."""
    from scipy.optimize import Bounds, minimize

    counter, names = itertools.count(), [one.name for one in searched]

    def cost(places: Floats) -> float:
        monitor.report("Refining " + ", ".join(names), min(next(counter) / (15 * len(names)), 0.95))
        return trials.cost({one.name: one.at(place) for one, place in zip(searched, places, strict=True)})

    start = [one.place(trials.values[one.name]) for one in searched]
    if len(start) == 1 and searched[0].bounded and start[0] != 1:
        # It is at an end of three even steps. Nothing lies within if their parabola still falls there.
        at_end, middle, far = (cost(np.array([abs(start[0] - step)])) for step in range(3))
        if 3 * at_end - 4 * middle + far < 0:
            return True
    limits = Bounds(np.zeros(len(names)), [one.axis.size - 1 for one in searched])
    options = {"initial_tr_radius": 0.5, "final_tr_radius": 0.01, "maxfev": 60 * len(names)}
    return bool(minimize(cost, start, method="COBYQA", bounds=limits, options=options).success)


def _edge_notices(searched: list[Searched], values: dict[str, float]) -> Iterator[Notice]:
    for one in searched:
        value, (first, last) = values[one.name], one.axis[[0, -1]]
        place = one.place(value)
        # Nothing lies below no extinction, or no floor.
        at_edge = (place < 0.02 and first != 0) or place > one.axis.size - 1.02
        if at_edge and one.bounded:
            text = (
                f"The stars are {last:g} mag or more {'redder' if value > 0 else 'bluer'} than the models. The fit "
                f"allows that much, as an error of the zero points. To allow more, fit Av, or set {one.setting} = "
                '"fit".'
            )
            yield Notice("color_offset_at_limit", "note", text, one.setting)
        elif at_edge:
            setting = "population.search" if one.start is None else one.setting
            mend = (
                f"Widen population.search.{one.name}, or fix the value."
                if one.start is None
                else "Check Av and the magnitude system."
                if "color" in one.name
                else "Check the noise model."
            )
            text = (
                f"The fitted {one.name}, {value:.3f}, is at the edge of its search range ({first:g} "
                f"to {last:g}), so its "
                f"interval is not reliable. {mend}"
            )
            yield Notice("search_edge", "serious", text, setting)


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
