"""The skewed, correlated errors of artificial stars, as a mixture of Gaussians that varies over the diagram."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from sfh_lib.arrays import Floats
from sfh_lib.io.records import ArtificialStars
from sfh_lib.observation.asts import GaussianASTNoise
from sfh_lib.observation.noise import Scatter

_NEIGHBOURS = 600
_PRIOR_STARS = 10  # each component is drawn towards the fit to all the ASTs by this many stars' weight
_ANCHOR_STEP = 0.4
_LEAST_SIGMA = 0.002
_WILDEST = 15  # in sigma; residuals are held within this, so that a few mismatches cannot take a component


class EmpiricalASTNoise(GaussianASTNoise):
    """Residuals from the Gaussian model, in its sigmas, fitted by a core, a shoulder and a tail.

    The fit is made to the ASTs nearest each anchor of a grid in magnitude and colour, and interpolated between.
    """

    def __init__(self, asts: ArtificialStars) -> None:
        super().__init__(asts)
        found = np.flatnonzero(np.isfinite(asts.offsets).all(axis=1))
        found = found[:: found.size // 200_000 + 1]
        bias, sigma = self._gaussian(asts.inputs[found])
        residuals = np.clip((asts.offsets[found] - bias) / sigma, -_WILDEST, _WILDEST)
        count = len(asts.filters)
        widths = np.array([0.7, 1.5, 4.0])[:, None, None]
        overall = Scatter(np.array([0.5, 0.4, 0.1]), np.zeros((3, count)), widths**2 * np.eye(count))
        overall = _fit_mixture(residuals[:: found.size // 20_000 + 1], overall, 30)

        places = _place(asts.inputs[found])
        self._ends = np.percentile(places, [0.1, 99.9], axis=0) + [[-0.01], [0.01]]
        axes = [np.linspace(low, high, int((high - low) / _ANCHOR_STEP) + 2) for low, high in self._ends.T]
        anchors = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        nearest = KDTree(places).query(anchors.reshape(-1, 2), min(_NEIGHBOURS, found.size))[1]
        fits = [
            np.concatenate([part.ravel() for part in _fit_mixture(residuals[near], overall, 12)])
            for near in nearest
        ]
        self._mixture = RegularGridInterpolator(axes, np.reshape(fits, (*anchors.shape[:2], -1)))

    def _gaussian(self, magnitudes: Floats) -> tuple[Floats, Floats]:
        return self._each(self._bias, magnitudes), np.maximum(
            self._each(self._error, magnitudes), _LEAST_SIGMA
        )

    def scatter(self, magnitudes: Floats) -> Scatter:
        stars, count = magnitudes.shape
        weight, mean, covariance = np.split(
            self._mixture(np.clip(_place(magnitudes), *self._ends)), [3, 3 + 3 * count], axis=1
        )
        bias, sigma = (values[:, None] for values in self._gaussian(magnitudes))
        covariance = covariance.reshape(stars, 3, count, count) * sigma[..., None] * sigma[..., None, :]
        return Scatter(weight, bias + sigma * mean.reshape(stars, 3, count), covariance)


def _place(magnitudes: Floats) -> Floats:
    return np.column_stack([magnitudes[:, -1], magnitudes[:, 0] - magnitudes[:, -1]])


def _fit_mixture(points: Floats, prior: Scatter, steps: int) -> Scatter:
    """Expectation-maximisation from `prior`, which is one mixture, without the star axis."""
    weight, mean, covariance = prior
    for _ in range(steps):
        away = points - mean[:, None]
        distance = (away @ np.linalg.inv(covariance) * away).sum(axis=-1)
        log_chance = np.log(weight / np.sqrt(np.linalg.det(covariance)))[:, None] - distance / 2
        member = np.exp(log_chance - log_chance.max(axis=0))
        member /= member.sum(axis=0)
        stars = member.sum(axis=1)
        weight = (stars + _PRIOR_STARS * prior.weight) / (len(points) + _PRIOR_STARS)
        mean = (member @ points + _PRIOR_STARS * prior.mean) / (stars + _PRIOR_STARS)[:, None]
        away = points - mean[:, None]
        spread = (member[..., None] * away).swapaxes(1, 2) @ away
        covariance = (spread + _PRIOR_STARS * prior.covariance) / (stars + _PRIOR_STARS)[:, None, None]
        covariance += 1e-3 * np.eye(
            points.shape[1]
        )  # offsets rounded to 0.01 mag would otherwise collapse a component
    return Scatter(weight, mean, covariance)
