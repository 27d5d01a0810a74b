"""From a run's inputs to its result: the fit, then its errors."""

import time

from sfh_lib.inference.uncertainty import sample
from sfh_lib.pipeline.assemble import assemble
from sfh_lib.pipeline.inputs import RunInputs
from sfh_lib.pipeline.memo import Memo
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.search import Solution, solve
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig


def best_fit(inputs: RunInputs) -> Result:
    """The fit of greatest likelihood."""
    model, solution, timings = _solved(inputs)
    return assemble(model, solution, None, timings | {"sampling_s": 0.0})


def smooth_fit(inputs: RunInputs) -> Result:
    """The mode under the smooth prior."""
    return best_fit(inputs)


def full_fit(inputs: RunInputs) -> Result:
    """The fit with the errors that [uncertainty] asks for."""
    errors = inputs.config.uncertainty
    if errors.method == "none" or inputs.config.metallicity.model == "single":
        return best_fit(inputs)
    model, solution, timings = _solved(inputs)
    start = time.perf_counter()
    options = (errors.method, errors.prior, errors.draws, errors.chains, errors.seed)
    samples = sample(model.problem(searching=True), solution.fit, *options, inputs.monitor)
    return assemble(model, solution, samples, timings | {"sampling_s": time.perf_counter() - start})


def _solved(inputs: RunInputs) -> tuple[Model, Solution, dict[str, float]]:
    inputs.monitor.report("Reading", 0.0)
    bare = inputs.config.updated({"name": None, "uncertainty": None, "systematics": None})
    solution, timings = inputs.memo(_solve, bare, inputs.truth, memo=inputs.memo, monitor=inputs.monitor)
    return Model(inputs, solution.fit.parameters | solution.values), solution, timings


def _solve(
    config: RunConfig, truth: RunConfig | None, *, memo: Memo, monitor: Monitor
) -> tuple[Solution, dict[str, float]]:
    model = Model(RunInputs(config, memo, monitor, truth))
    for one in model.base.diagrams:
        _ = one.observations.observed, one.noise, one.stellar.stars, one.background
    start = time.perf_counter()
    if not model.searched:
        _ = [one.templates for one in model.base.diagrams]
    built = time.perf_counter()
    return solve(model), {"templates_s": built - start, "fit_s": time.perf_counter() - built}
