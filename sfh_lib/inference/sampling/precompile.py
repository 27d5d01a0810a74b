"""Run as a program, this compiles the sampler into the kernels' cache: it samples the smallest of problems."""

import gc

import numpy as np

from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.sampling.nuts import nuts
from sfh_lib.population.ages import AgeBins
from sfh_lib.runtime import Monitor

KERNELS = ("objective", "log_density", "transitions", "place_all")
"""Those that take most of its time."""


def compile_sampler() -> None:
    templates = np.eye(2, dtype=np.float32).reshape(1, 2, 1, 2)
    likelihood = Likelihood(
        Problem(np.full(2, 100.0), templates, AgeBins(np.array([9.0, 9.5, 10.0])), np.zeros(1))
    )
    posterior = Posterior(likelihood, np.full(2, 100.0), np.eye(2) / 100, "flat")
    likelihood.compiled(posterior.parameters(nuts(posterior, 1, 1, 0, Monitor())[0])[0, 0])


if __name__ == "__main__":
    gc.disable()  # compiling makes millions of objects, and little garbage
    compile_sampler()
