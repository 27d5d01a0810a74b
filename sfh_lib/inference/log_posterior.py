"""The posterior as a plain function, for anyone's sampler or optimiser."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.inference._kernels.density import log_density
from sfh_lib.inference.posterior import Posterior
from sfh_lib.inference.sampling.compression import compress

_TESTED = 4.5  # sigmas: beyond, compressed templates were not tried
_TOLERANCE = 0.03


class LogPosterior:
    """ln of the posterior's density, but for a constant, over a vector that has no bounds.

    It is the density that the run's own sampler draws from: the Poisson likelihood, all the priors, and the Jacobian.
    In these coordinates it is near to a unit Gaussian. Call it as `f(x)`. `Model.log_posterior` makes one.

    Attributes
    ----------
    start : (coordinate,)
        The mode.
    """

    def __init__(self, _posterior: Posterior, _reported: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        self._posterior, self._reported, self._full = _posterior, _reported, _posterior.target
        compress(_posterior, _TOLERANCE, smooth=True)
        self._near = _posterior.target

        def cost(x: Floats) -> tuple[float, Floats]:
            value, gradient = self.value_and_gradient(x)
            return min(-value, 1e30), -gradient

        options = {"ftol": 0, "gtol": 1e-3, "maxcor": 30}
        self.start = minimize(cost, np.zeros(_posterior.size), jac=True, method="L-BFGS-B", options=options).x

    def __call__(self, x: ArrayLike) -> float:
        return self.value_and_gradient(x)[0]

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]:
        """The value, which is -inf where a bin with stars has no model, and its gradient by `x`."""
        x = self._checked(x)
        if x.ndim != 1:
            raise InputError(f"Give one vector at a time, not an array of shape {x.shape}.")
        reach = np.abs(x).max()
        if not reach < np.inf:
            return -np.inf, np.zeros(x.size)
        return log_density(self._near if reach < _TESTED else self._full, x, True)

    def parameters(self, x: ArrayLike) -> dict[str, Any]:
        """What a vector stands for. Many, on (..., coordinate), give arrays with those leading axes.

        Returns
        -------
        dict
            `mass`, the solar masses formed on (log_age,), and `mass_by_mh`, the same on (log_age, mh). Then each
            free parameter, by its name in `Result.posterior`.
        """
        likelihood = self._posterior.likelihood
        points = self._posterior.parameters(self._checked(x))
        mass = np.apply_along_axis(likelihood.masses, -1, points)
        places = enumerate(likelihood.names, likelihood.n_masses)
        free = {name: points[..., index][()] for index, name in places if likelihood.varied[index]}
        return {"mass": mass.sum(axis=-1), "mass_by_mh": mass} | self._reported(free)

    def _checked(self, x: ArrayLike) -> Floats:
        found = np.array(x, float)
        if found.shape[-1:] != (self._posterior.size,):  # the kernels check no bounds
            raise InputError(
                f"The vector needs {self._posterior.size} values, as `start` has, not {found.shape}."
            )
        return found
