"""Where a star of given true magnitudes is counted in the Hess diagram."""

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.templates.gaussian import REACH, add_mixtures
from sfh_lib.templates.systems import Spacing

_ZONE_MAG = 0.5
_MARGIN_MAG = 3.0  # no star is followed from further outside the diagram
_WIDEST_STEP = 0.04  # completeness and bias are taken as smooth on this scale


class Response:
    """The noise model, as seen on the axes and bins of one diagram.

    Parameters
    ----------
    reddening
        (filter,): each star is dimmed by a uniform share of these magnitudes (differential extinction).

    Attributes
    ----------
    spacing
        How densely isochrones must be sampled for their templates to be smooth.
    node_steps, color_margins
        For each zone of `spacing`: the (magnitude, colour) steps of a lattice that resolves the errors,
        and how far outside the diagram's colours a star can lie and still scatter in.
    """

    def __init__(self, hess: HessGrid, noise: NoiseModel, reddening: Floats | None = None) -> None:
        self.hess, self.noise = hess, noise
        self.y_edges = np.array(hess.magnitude_edges, dtype=float)
        self.x_edges = np.array(hess.color_edges, dtype=float)
        self._projection = np.asarray(hess.projection, dtype=float)
        self._axes = np.array([hess.filters.index(name) for name in (hess.magnitude, *hess.color)])
        self._reddening = np.zeros(len(hess.filters)) if reddening is None else reddening
        bins = np.array([np.diff(self.y_edges).min(), np.diff(self.x_edges).min()])
        self._streak = self._projection @ self._reddening
        self._shifts = min(int(np.max(np.abs(self._streak) / (bins / 3))) + 1, 48)
        self._survey(bins)

    def true_magnitudes(self, magnitude: Floats, color: Floats) -> Floats:
        """(star, filter) at places in the diagram. With three filters this is one choice among many."""
        y, blue, red = self._axes
        magnitudes = np.repeat(magnitude[:, None], len(self.hess.filters), axis=1)
        if y == blue:
            magnitudes[:, red] -= color
        else:
            magnitudes[:, blue] += color
        return magnitudes

    def mixtures(self, magnitudes: Floats) -> Floats:
        """For (star, filter), the Gaussians (star, component, 6) of `gaussian.py`, weighted by completeness."""
        y, blue, red = self._axes
        # Each shift stands for a short stretch of the reddening vector, whose variance it carries.
        along_y, along_x = self._streak / self._shifts / np.sqrt(12)
        parts = []
        for share in (np.arange(self._shifts) + 0.5) / self._shifts:
            dimmed = magnitudes + share * self._reddening
            weight, offset, cov = self.noise.scatter(dimmed)
            mean = dimmed[:, None] + offset
            columns = (
                weight * (self.noise.completeness(dimmed) / self._shifts)[:, None],
                mean[..., y],
                mean[..., blue] - mean[..., red],
                cov[..., y, y] + along_y**2,
                cov[..., y, blue] - cov[..., y, red] + along_y * along_x,
                cov[..., blue, blue] + cov[..., red, red] - 2 * cov[..., blue, red] + along_x**2,
            )
            parts.append(np.stack(columns, axis=-1))
        return np.concatenate(parts, axis=1)

    def integrate(self, magnitudes: Floats, weights: Floats) -> Floats:
        """Integrate each star directly, in float64. `weights` is (star, image); returns (image, magnitude, color)."""
        images = np.zeros((weights.shape[1], *self.hess.shape))
        for start in range(0, len(weights), 20_000):
            part = slice(start, start + 20_000)
            mixtures = self.mixtures(magnitudes[part])
            add_mixtures(images, self.y_edges, self.x_edges, mixtures, np.ascontiguousarray(weights[part]))
        return images

    def _survey(self, bins: Floats) -> None:
        """Probe the noise in and around the diagram, to choose the ranges and the steps."""
        top, bottom = self.y_edges[[0, -1]]
        starts = np.arange(top - _MARGIN_MAG - self._streak[0], bottom + _MARGIN_MAG, _ZONE_MAG)
        heights = starts[:, None] + np.linspace(0, _ZONE_MAG, 6)
        y, x = np.broadcast_arrays(heights[..., None], np.linspace(self.x_edges[0], self.x_edges[-1], 7))
        probes = self.mixtures(self.true_magnitudes(y.ravel(), x.ravel())).reshape(*y.shape, -1, 6)
        sigma = np.sqrt(np.maximum(probes[..., [3, 5]], 0))
        within = (1, 2, 3)

        reach = REACH * sigma[..., 0] + 0.1
        seen = (probes[..., 1] + reach > top) & (probes[..., 1] - reach < bottom)
        inside = (starts + _ZONE_MAG > top - self._streak[0]) & (starts < bottom)
        first, last = np.flatnonzero(seen.any(axis=within) | inside)[[0, -1]]
        zones = slice(first, last + 1)

        narrowest = sigma.min(axis=within)[zones]
        self.node_steps = np.minimum(np.maximum(0.55 * narrowest, bins / 16), _WIDEST_STEP)
        margins = np.abs(probes[..., 2] - x[..., None]) + REACH * sigma[..., 1]
        self.color_margins = np.minimum(
            margins.max(axis=within)[zones] + 0.05, _MARGIN_MAG + abs(self._streak[1])
        )
        fine = np.minimum(np.maximum(0.7 * narrowest, bins / 16), _WIDEST_STEP)
        coarse = np.minimum(np.maximum(narrowest, bins / 4), 1.5 * _WIDEST_STEP)
        self.spacing = Spacing(
            starts[first], starts[last] + _ZONE_MAG, 1 / _ZONE_MAG, fine, coarse, self._axes
        )
