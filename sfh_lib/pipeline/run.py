"""From a run's inputs to its result: the fit, then its errors."""

import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.inference import smooth_mode
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.log_posterior import LogPosterior
from sfh_lib.inference.optimise import Fit, refit
from sfh_lib.inference.sampling.nuts import LONGEST
from sfh_lib.inference.sampling.sample import check_size, posterior_of, sample
from sfh_lib.inference.sampling.single_population import sample_cluster
from sfh_lib.isochrones.library import NAMES
from sfh_lib.notices import Notice
from sfh_lib.pipeline.cache.memo import Memo
from sfh_lib.pipeline.components import components_of
from sfh_lib.pipeline.inputs.run_inputs import RunInputs
from sfh_lib.pipeline.libraries import with_each_library, with_library
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.parameters import Searched
from sfh_lib.pipeline.preview import before_search, preview, same_models
from sfh_lib.pipeline.search import Solution, solve
from sfh_lib.pipeline.summary.assemble import Errors, assemble
from sfh_lib.pipeline.summary.estimate import (
    Estimate,
    as_reported,
    mapped_cluster,
    point_estimate,
    sampled_cluster,
    sampled_estimate,
)
from sfh_lib.pipeline.summary.stragglers import samples_without
from sfh_lib.pipeline.summary.total_errors import error_budgets, with_refits
from sfh_lib.results.pool import pooled
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor, serial_algebra
from sfh_lib.settings.run import RunConfig

_POOLED_LENGTHS = 8  # the libraries differ by far more than longer chains would change
_QUICK_AMPLITUDES = 1000  # with more, the smooth mode takes seconds


@serial_algebra
def best_fit(inputs: RunInputs) -> Result:
    """The fit of greatest likelihood."""
    return with_each_library(inputs, _best_fit)


@serial_algebra
def full_fit(inputs: RunInputs, on_library: Callable[[Result], None] | None = None) -> Result:
    """The fit with the errors that [uncertainty] asks for."""
    return with_each_library(
        inputs, _best_fit if inputs.config.uncertainty.method == "none" else _full_fit, on_library
    )


def _best_fit(inputs: RunInputs) -> Result:
    model, solution, timings = _solved(inputs)
    if inputs.config.metallicity.model == "single":
        assert solution.likelihood_map is not None
        found = mapped_cluster(model, solution.fit, solution.likelihood_map)
    else:
        found = point_estimate(model, solution.fit, "best fit")
    return assemble(model, solution, found, Errors(), timings)


@serial_algebra
def smooth_fit(inputs: RunInputs, near: Result | None = None, search: bool = True) -> Result:
    """A quick likeness of `full_fit`: the smooth mode if that will quote medians, or else the best fit.

    Of several libraries it takes the first, or the one that `near` shows.
    """
    if len(libraries := inputs.config.isochrones.libraries) < 2:
        return _smooth_fit(inputs, near, search)
    name = libraries[0]
    if near is not None and near.summary.get("library") in libraries:
        name = near.summary["library"]
        near = near.library(name)
    fits = {name: _smooth_fit(with_library(inputs, name), near, search)}
    text = f"This preview is of {NAMES[name]} alone. A full fit pools all the libraries."
    return pooled(inputs.config, fits, [name], [Notice("one_library", "note", text)])


def _smooth_fit(inputs: RunInputs, near: Result | None, search: bool) -> Result:
    if inputs.config.metallicity.model == "single":
        return _best_fit(inputs)
    model, solution, timings = _solved(inputs, near, search)
    start = solution.fit
    if near is not None and solution.preview and same_models(inputs.config, near.config):
        start = replace(start, mass=near.population["mass"].values)  # which is nearer than the best fit's
    return assemble(model, solution, _mode(model, solution.fit, start, solution.preview), Errors(), timings)


def _mode(model: Model, best: Fit, start: Fit, likelihood: Likelihood | None = None) -> Estimate:
    """The smooth mode from `start`, if a full fit would quote medians and it is quick to find; or else the best fit."""
    asked, many = model.base.config.uncertainty, _free_amplitudes(model.base) > _QUICK_AMPLITUDES
    if asked.prior != "smooth" or asked.method == "none" or many or best.deviance_grid is not None:
        return point_estimate(model, best, "best fit")
    likelihood = likelihood or Likelihood(model.pooled_problem())
    return point_estimate(model, smooth_mode.smooth_fit(likelihood, start, model.base.monitor), "smooth mode")


def _full_fit(inputs: RunInputs) -> Result:
    check_size(_free_amplitudes(inputs))
    model, solution, timings = _solved(inputs)
    settings = inputs.config.updated({"name": None, "systematics": None})
    found, errors = inputs.memo(_measure, settings, _truth(inputs), memo=inputs.memo, monitor=inputs.monitor)
    inputs.monitor.check()
    return assemble(model, solution, found, errors, timings)


@serial_algebra
def log_posterior(inputs: RunInputs) -> LogPosterior:
    """The density that `full_fit` samples."""
    if inputs.config.metallicity.model == "single":
        raise InputError(
            'With metallicity.model = "single" the age and [M/H] are nodes of a grid, so there is no smooth posterior. '
            "Result.likelihood_map holds the likelihood at each node."
        )
    check_size(_free_amplitudes(inputs))
    model, solution, _ = _solved(inputs)
    likelihood = Likelihood(model.weighted_problem(None)[0])
    best = likelihood.evaluate(likelihood.vector(solution.fit.mass, solution.fit.parameters))
    posterior = posterior_of(likelihood, best, inputs.config.uncertainty.prior, inputs.monitor)[0]
    return LogPosterior(posterior, partial(as_reported, model))


def _free_amplitudes(inputs: RunInputs) -> int:
    if inputs.config.metallicity.model != "free":
        return 0
    ages, mh = inputs.diagrams[0].stellar.nodes
    return len(ages) * mh.size


def _measure(
    config: RunConfig, truth: RunConfig | None, *, memo: Memo, monitor: Monitor
) -> tuple[Estimate, Errors]:
    model, solution, _ = _solved(RunInputs(config, memo, monitor, truth))
    start, asked, best = time.perf_counter(), config.uncertainty, solution.fit
    problem, weightings = model.weighted_problem(model.weightings(asked.seed) if asked.model_error else None)
    if problem.single:
        samples = sample_cluster(problem, best, asked.prior, asked.seed, monitor, weightings)
        monitor.check()
        found = sampled_cluster(model, best, samples)
    else:
        samples = sample(
            problem,
            best,
            asked.method,
            asked.prior,
            asked.draws,
            asked.chains,
            asked.seed,
            monitor,
            weightings,
            _POOLED_LENGTHS if isinstance(config.isochrones.library, list) else LONGEST,
        )
        samples = samples_without(model, best, samples)
        found = sampled_estimate(model, best, samples)
    monitor.check()
    if samples.refits is None:
        return found, Errors(samples, seconds=time.perf_counter() - start)
    numbers, curves = error_budgets(model, found, samples.refits, solution.stars_per_mass)
    if held := [one for one in model.searched if one.doubt]:
        pairs = defaultdict(list)
        for one in held:
            source = "mass_loss" if one.name == "reimers_eta" else "noise"
            pairs[source].append((_moved(model, best, one, -1), _moved(model, best, one, 1)))
        numbers, curves = with_refits(numbers, curves, _moved(model, best, held[0], 0), pairs)
    return found, Errors(samples, numbers, curves, time.perf_counter() - start)


def _moved(model: Model, best: Fit, held: Searched, side: int) -> Estimate:
    """A refit with a value that the sampler held moved by its doubt."""
    model.base.monitor.report("Varying " + held.name.replace("_", " "), 0.0)
    moved = model.at({held.name: np.clip(model.values[held.name] + side * held.doubt, *held.axis[[0, -1]])})
    problem = moved.pooled_problem(passing=True)
    found = refit(problem, best, model.base.monitor.silent(), afresh=False)
    return _mode(moved, found, found, Likelihood(problem))


def _solved(
    inputs: RunInputs, near: Result | None = None, search: bool = True
) -> tuple[Model, Solution, dict[str, float]]:
    inputs.monitor.report("Reading", 0.0)
    start = time.perf_counter()
    with suppress(InputError):  # which may be the fault of `near`, or of the values that a search starts from
        solution = None if near is None else preview(Model(inputs), near)
        if solution := solution or (None if search else before_search(Model(inputs))):
            return (
                _model_at(inputs, solution),
                solution,
                {"templates_s": 0.0, "fit_s": time.perf_counter() - start},
            )
    bare = inputs.config.for_best_fit()
    solution, timings = inputs.memo(_solve, bare, _truth(inputs), memo=inputs.memo, monitor=inputs.monitor)
    return _model_at(inputs, solution), solution, timings


def _truth(inputs: RunInputs) -> RunConfig | None:
    return inputs.truth and inputs.truth.for_best_fit()


def _model_at(inputs: RunInputs, solution: Solution) -> Model:
    model = Model(inputs, solution.fit.parameters | solution.values)
    diagrams = enumerate(model.inputs.diagrams)
    background = sum(
        model.background(index)[one.observations.observed["used"].values].sum() for index, one in diagrams
    )
    # Among many background stars, the templates will take one or two by chance.
    if solution.fit.model.sum() - background < np.clip(0.02 * background, 0.5, 3):
        raise InputError(
            "No mass was fitted: the background takes all the stars, so the isochrones do not pass through them. Check "
            f"population.distance_modulus ({model.inputs.config.population.distance_modulus:g}) and "
            "population.av, the names and "
            "order of the filters, and whether the magnitudes are Vega, AB or ST (photometry.magnitude_system)."
            + model.inputs.diagrams[0].system_hint()
        )
    return model


def _solve(
    config: RunConfig, truth: RunConfig | None, *, memo: Memo, monitor: Monitor
) -> tuple[Solution, dict[str, float]]:
    model = Model(RunInputs(config, memo, monitor, truth))
    for one in model.base.diagrams:
        _ = one.observations.observed, one.noise, one.stellar.stars, components_of(one)
    start = time.perf_counter()
    solution = solve(model)
    return solution, {
        "templates_s": solution.templates_s,
        "fit_s": time.perf_counter() - start - solution.templates_s,
    }
