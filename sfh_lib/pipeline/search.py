"""The best fit. Values that change the templates are mapped on a grid, and refined from the map's best point."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats, cell_widths
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.optimise import Fit, fit, refit
from sfh_lib.inference.problem import Problem
from sfh_lib.notices import Notice
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.parameters import Searched
from sfh_lib.runtime import Monitor, thread_map

_CHEAP = 1_000_000  # values in a trial's templates: diagrams so sparse often have several optima
_LINES_AT_ONCE = 4  # each has the free cores for its templates, but not for its fits
_SETTLED, _OTHER_OPTIMUM, _ROUGHLY, _TELLING = 0.02, 0.1, 1.0, 4.0  # in deviance


@dataclass(frozen=True, eq=False)
class Solution:
    """The best fit of a pooled problem, and the `values` of the searched parameters at which it was found.

    Attributes
    ----------
    stars_per_mass : (log_age,)
        In the fitted bins. The problem itself is not kept, so that the next one can have its memory.
    templates_s
        The time that the first templates took.
    preview
        If it is only a preview, its own likelihood.
    earlier
        The codes of the notices of the fit that it follows on from, and of any that the change since could bring.
    """

    stars_per_mass: Floats
    fit: Fit
    values: dict[str, float]
    likelihood_map: xr.Dataset | None
    converged: bool
    notices: list[Notice]
    templates_s: float
    preview: Likelihood | None = None
    earlier: frozenset[str] = frozenset()

    def checks(self, code: str) -> bool:
        """Whether to make the slow check behind a notice. A preview repeats only those in `earlier`."""
        return self.preview is None or code in self.earlier


def stars_per_mass(problem: Problem) -> Floats:
    """(log_age,): in the fitted bins, at an average metallicity."""
    return problem.parts[0].sum(axis=-1).mean(axis=1)


def solve(model: Model) -> Solution:
    """Fit everything that the run leaves free."""
    searched, monitor = model.searched, model.base.monitor
    start = model.start
    began = time.perf_counter()
    problem = model.at(start).pooled_problem(passing=True)
    templates_s, best = time.perf_counter() - began, fit(problem, monitor)
    if not searched:
        grid = None if best.deviance_grid is None else _map(model, {}, best.deviance_grid)
        return Solution(stars_per_mass(problem), best, {}, grid, best.converged, [], templates_s)

    quiet, first = Model(replace(model.base, monitor=monitor.silent())), best
    rugged = problem.single or problem.parts[0].size < _CHEAP
    for afresh in (False, True):
        trials = _Trials(quiet, afresh or rugged, start, first)
        axes, costs, settled = _search(trials, searched, monitor)
        monitor.report("Fitting", 0.0)
        _, values, tried, _ = trials.best
        problem = trials.problem(values)
        best = refit(problem, tried, monitor, afresh=True)
        # Otherwise the trials, each starting from a neighbour, have followed a false optimum.
        if rugged or tried.deviance + tried.penalty < best.deviance + best.penalty + _OTHER_OPTIMUM:
            break

    notices = list(_edge_notices(searched, trials))
    if not settled:
        text = f"The search for {', '.join(values)} did not converge. Fit fewer of them."
        notices.append(Notice("search_not_converged", "serious", text, "population.fit"))
    deviance = costs if axes else best.deviance_grid
    grid = None if deviance is None else _map(model, axes, deviance)
    return Solution(
        stars_per_mass(problem), best, values, grid, best.converged and settled, notices, templates_s
    )


def _search(
    trials: "_Trials", searched: list[Searched], monitor: Monitor
) -> tuple[dict[str, Floats], Floats, bool]:
    """The map's axes, the costs on them, and whether the optimum was reached."""
    point = dict(trials.best.values)
    # Noise that is guessed too low can draw the shifts to a false optimum, so it goes first, and again after them.
    guessed = [one for one in searched if one.doubt and one.setting.endswith(("limit_shift", "error_scale"))]
    for one in [*guessed[::-1], *searched]:
        if one.start is not None:
            monitor.report("Seeking " + one.name.replace("_", " "), 0.0)
            point[one.name] = _walk(trials, point, one)
    for one in searched:
        if one.doubt:  # it need only be known to a part of that
            point[one.name] = _between_steps(trials, point, one)

    axes = {one.name: one.axis for one in searched if one.start is None}
    shape = [axis.size for axis in axes.values()]
    points = [point | dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    stage, done, length = "Mapping " + ", ".join(axes), itertools.count(), shape[-1] if shape else 1
    if axes:
        monitor.report(stage, 0.0)
    centre = trials.at(point)

    def map_line(start: int) -> list[Floats | float]:
        """Along the last axis, each trial from the one before it, so that the threads change nothing."""
        line = [centre]
        for values in points[start : start + length]:
            if axes:
                monitor.report(stage, next(done) / len(points))
            line.append(trials.at(values, line[-1]))
        return [one.by_template for one in line[1:]]

    costs = np.array(thread_map(map_line, range(0, len(points), length), _LINES_AT_ONCE))
    return (
        axes,
        costs.reshape((*shape, *costs.shape[2:])),
        _refine(trials, [one for one in searched if not one.doubt], monitor),
    )


class _Trial(NamedTuple):
    """`cost` is the deviance with -2 ln of the priors, as is `by_template`, for each one of a single population."""

    cost: float
    values: dict[str, float]
    fit: Fit
    by_template: Floats | float


class _Trials:
    """Fits at values of the searched parameters.

    Each starts from an earlier one. Those of a `rugged` likelihood, which may have several optima, are tried from all
    the usual starts too.
    """

    def __init__(self, model: Model, rugged: bool, start: dict[str, float], first: Fit) -> None:
        self._model, self.rugged = model, rugged
        self._known = {self._key(start): self._trial(start, first)}
        self._kept: dict[tuple[float, ...], Problem] = {}

    def _key(self, values: dict[str, float]) -> tuple[float, ...]:
        return tuple(round(float(values[one.name]), 10) for one in self._model.searched)

    def _trial(self, values: dict[str, float], found: Fit) -> _Trial:
        searched, grid = self._model.searched, found.deviance_grid
        misses = [(values[one.name] - one.prior[0]) / one.prior[1] for one in searched if one.prior]
        cost = found.deviance + found.penalty + float(np.square(misses).sum())
        rounded = {one.name: value for one, value in zip(searched, self._key(values), strict=True)}
        return _Trial(cost, rounded, found, cost if grid is None else grid - grid.min() + cost)

    @property
    def best(self) -> _Trial:
        return self._known[min(self._known, key=lambda key: (self._known[key].cost, key))]

    def cost(self, values: dict[str, float]) -> float:
        return self.at(values).cost

    def problem(self, values: dict[str, float]) -> Problem:
        return self._kept.get(self._key(values)) or self._model.at(values).pooled_problem(passing=True)

    def at(self, values: dict[str, float], near: _Trial | None = None) -> _Trial:
        """The trial of some values. A new one starts from `near`, or else from the best."""
        if (key := self._key(values)) not in self._known:
            problem = self.problem(values)
            found = refit(problem, (near or self.best).fit, self._model.base.monitor, self.rugged)
            self._known[key] = self._trial(values, found)
            if near is None and self.best is self._known[key]:  # the map's threads must not look for the best
                self._kept = {key: problem}
        return self._known[key]


def _walk(trials: _Trials, point: dict[str, float], one: Searched) -> float:
    """The value reached by going downhill along a parameter's axis."""
    index = int(np.abs(one.axis - point[one.name]).argmin())

    def cost(place: int) -> float:
        return trials.cost(point | {one.name: one.axis[place]}) if 0 <= place < one.axis.size else np.inf

    for side in (1, -1):
        while cost(index + side) < cost(index):
            index += side
    return float(one.axis[index])


def _between_steps(trials: _Trials, point: dict[str, float], one: Searched) -> float:
    """The least cost within a step of where `_walk` ended."""
    first = int(np.clip(round(one.place(point[one.name])) - 1, 0, one.axis.size - 3))
    _by_parabolas(lambda place: trials.cost(point | {one.name: one.at(first + place)}), _ROUGHLY)
    return trials.best.values[one.name]


def _refine(trials: _Trials, searched: list[Searched], monitor: Monitor) -> bool:
    """Go on from the best trial to the optimum, in units of each axis's own steps. Returns whether it was reached."""
    from scipy.optimize import Bounds, minimize

    counter, names = itertools.count(), [one.name for one in searched]

    def cost(places: Floats) -> float:
        monitor.report("Refining " + ", ".join(names), min(next(counter) / (15 * len(names)), 0.95))
        return trials.cost(
            best | {one.name: one.at(place) for one, place in zip(searched, places, strict=True)}
        )

    best = trials.best.values
    if not (start := [one.place(best[one.name]) for one in searched]):
        return True
    if len(start) == 1 and searched[0].bounded and _by_parabolas(lambda place: cost(np.array([place]))):
        return True
    limits = Bounds(np.zeros(len(names)), [one.axis.size - 1 for one in searched])
    # Whole steps start from trials that are made already. Half ones look between those, where a cluster or a sparse
    # diagram may have a deeper optimum.
    first_step = 0.5 if trials.rugged else 1.0
    # A sparse diagram knows its shifts only to a tenth of their priors. A cluster's templates compete more finely.
    sparse = trials.rugged and trials.best.fit.deviance_grid is None
    last_step = (0.1 if sparse else 0.03) if all(one.shift for one in searched) else 0.01
    options = {"initial_tr_radius": first_step, "final_tr_radius": last_step, "maxfev": 60 * len(names)}
    return bool(minimize(cost, start, method="COBYQA", bounds=limits, options=options).success)


def _by_parabolas(cost: Callable[[float], float], settled: float = _SETTLED) -> bool:
    """Whether the least cost from 0 to 2 was found. Over so short a range it takes half the trials of COBYQA."""
    known = {place: cost(place) for place in (0.0, 1.0, 2.0)}
    for _ in range(5):
        best = min(known, key=known.__getitem__)
        near = sorted(known, key=lambda place: abs(place - best))[:3]
        curve = np.polyfit(near, [known[place] for place in near], 2)
        place = float(np.clip(-curve[1] / (2 * curve[0]), 0, 2)) if curve[0] > 0 else best
        if np.polyval(curve, place) > known[best] - settled:
            return True
        known[place] = cost(place)
    return False


def _edge_notices(searched: list[Searched], trials: _Trials) -> Iterator[Notice]:
    cost, values, *_ = trials.best
    for one in searched:
        if one.shift:  # whose values have notices of their own
            continue
        value, (first, last) = values[one.name], one.axis[[0, -1]]
        place = one.place(value)
        # Nothing lies below no extinction, or no floor.
        at_edge = (place < 0.02 and first != 0) or place > one.axis.size - 1.02
        if at_edge and one.bounded and trials.cost(values | {one.name: 0.0}) > cost + _TELLING:
            text = (
                f"The stars are {last:g} mag or more {'redder' if value > 0 else 'bluer'} than the models. The fit "
                "allows no more than that, and takes the rest for age and metallicity. To weigh it against the "
                "distance and the dust, give population.distance_error and population.av_error."
            )
            yield Notice("color_offset_at_limit", "note", text, "population.av_error")
        elif at_edge and not one.bounded:
            setting = "population.search" if one.start is None else one.setting
            text = (
                f"The fitted {one.name}, {value:.3f}, is at the edge of its search range ({first:g} "
                f"to {last:g}), so its "
                f"interval is not reliable. {one.mend}"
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
        chance = chance * xr.DataArray(cell_widths(axis), dims=name)
    for name in axes:
        grid[f"marginal_{name}"] = chance.sum([other for other in axes if other != name]) / chance.sum()
    return grid
