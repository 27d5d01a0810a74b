"""The one path from a run's settings to its result."""

import time

from sfh_lib.inference.uncertainty import Samples, sample
from sfh_lib.pipeline.assemble import assemble
from sfh_lib.pipeline.problem import build_problem
from sfh_lib.pipeline.search import Solution, derivatives, solve
from sfh_lib.pipeline.stages import Stages
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig


class Pipeline(Stages):
    """Runs fits. Keep one and call it again with other settings: only the stages that they touch are repeated."""

    def fit(self, config: RunConfig, monitor: Monitor | None = None) -> Result:
        """The best fit, without errors."""
        return self._result(config, "none", monitor or Monitor())

    def run(self, config: RunConfig, monitor: Monitor | None = None) -> Result:
        """The best fit, with the errors that [uncertainty] asks for."""
        return self._result(config, config.uncertainty.method, monitor or Monitor())

    def _result(self, config: RunConfig, method: str, monitor: Monitor) -> Result:
        config = config.updated({})  # the caller may edit theirs while this runs
        indices = range(len(config.all_diagrams))
        monitor.report("Reading", 0.0)
        data = [self.data(config, index, monitor) for index in indices]
        inputs = [
            (self.noise(config, i), self.isochrones(config, i), self.background(config, i)) for i in indices
        ]

        def fit() -> tuple[Solution, dict[str, float]]:
            start = time.perf_counter()
            if not set(config.population.fit) - {"binary_fraction"}:
                for index in indices:
                    self.templates(config, index, monitor)
            built = time.perf_counter()
            solution = solve(self, config, monitor)
            return solution, {"templates_s": built - start, "fit_s": time.perf_counter() - built}

        settings = config.to_dict() | {"name": None, "uncertainty": None, "systematics": None}
        solution, timings = self._remember("fit", None, [settings, data, inputs], fit)

        errors = config.uncertainty
        options = (errors.prior, errors.draws, errors.chains, errors.seed)

        def draw() -> tuple[Samples, float]:
            start = time.perf_counter()
            problem = build_problem(self, solution.config, monitor, derivatives(self, solution, monitor))
            drawn = sample(problem, solution.fit, method, *options, monitor)
            return drawn, time.perf_counter() - start

        samples, seconds = None, 0.0
        if method != "none" and config.metallicity.model != "single":
            samples, seconds = self._remember("samples", None, [solution, method, options], draw)
        return assemble(self, config, solution, samples, timings | {"sampling_s": seconds}, monitor)
