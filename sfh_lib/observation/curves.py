"""Noise given as functions of each filter's magnitude."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.observation.noise import NoiseModel, Scatter

Curve = Callable[[Floats], Floats]


class CurveNoise(NoiseModel):
    """Gaussian errors, independent between filters, and completeness curves that multiply."""

    def __init__(
        self,
        filters: Sequence[str],
        completeness: Sequence[Curve],
        error: Sequence[Curve],
        bias: Sequence[Curve],
    ) -> None:
        self.filters = tuple(filters)
        self._completeness, self._error, self._bias = completeness, error, bias

    @staticmethod
    def _each(curves: Sequence[Curve], magnitudes: Floats) -> Floats:
        return np.array([curve(column) for curve, column in zip(curves, magnitudes.T, strict=True)]).T

    def completeness(self, magnitudes: Floats) -> Floats:
        return self._each(self._completeness, magnitudes).prod(axis=1)

    def scatter(self, magnitudes: Floats) -> Scatter:
        variance = self._each(self._error, magnitudes).T ** 2
        covariance = (np.eye(len(self.filters))[:, :, None, None] * variance[:, None]).T
        return Scatter(np.ones((len(magnitudes), 1)), self._each(self._bias, magnitudes)[:, None], covariance)


def logistic(m50: float, width: float, amplitude: float = 1.0) -> Curve:
    """amplitude / (1 + exp((m - m50) / width))."""
    if not (0 < amplitude <= 1 and width > 0):
        raise ValueError("amplitude must be above 0 and at most 1, and width above 0")
    return lambda m: amplitude * expit((m50 - m) / width)


def exponential(a: float, b: float, c: float, d: float, max: float = 1.0) -> Curve:
    """min(a ** (b (m - c)) + d, max)."""
    if a <= 0:
        raise ValueError("a must be above 0")
    return lambda m: np.minimum(np.exp(np.minimum(np.log(a) * b * (m - c), 50)) + d, max)


def noise_from_curves(filters: Sequence[str], tables: Mapping[str, Mapping[str, Any]]) -> CurveNoise:
    """The model of the run file's [noise.FILTER] tables."""
    forms: dict[str, Callable[..., Curve]] = {
        "completeness": logistic,
        "error": exponential,
        "bias": exponential,
    }
    usage = "completeness = { amplitude, m50, width }, and error and bias = { a, b, c, d, max }"
    curves: dict[str, list[Curve]] = {kind: [] for kind in forms}
    for name in filters:
        if name not in tables:
            raise InputError(f"There is no [noise.{name}] table. Give each filter one, with {usage}.")
        for key in tables[name]:
            if key not in forms:
                raise InputError(f"Unknown key '{key}' in [noise.{name}]. {suggest(key, forms)}")
        for kind, form in forms.items():
            try:
                curve = (
                    np.zeros_like
                    if kind == "bias" and kind not in tables[name]
                    else form(**tables[name][kind])
                )
                values = curve(np.linspace(0, 40, 41))
                if not np.isfinite(values).all() or (kind == "error" and values.min() < 0):
                    raise ValueError("it must be finite, and an error cannot be negative")
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"noise.{name}.{kind} is missing or not valid ({error}). Write {usage}."
                ) from error
            curves[kind].append(curve)
    return CurveNoise(filters, **curves)
