"""The noise in and around a diagram, from which the ranges and the steps of sampling are chosen."""

from dataclasses import dataclass

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.templates.gaussian import REACH
from sfh_lib.templates.response import Response
from sfh_lib.templates.systems import Spacing

ZONE_MAG = 0.5

WIDEST_STEP = 0.04
"""Completeness and bias are taken as smooth on this scale, in magnitudes."""

_MARGIN_MAG = 3.0  # no star is followed from further outside the diagram


@dataclass(frozen=True, eq=False)
class Survey:
    """The zones of true magnitude, each `ZONE_MAG` deep, from which stars can reach the diagram.

    Attributes
    ----------
    top
        Where the first zone starts.
    narrowest, thinnest : (zone, 2)
        The least error in magnitude and in colour; and the same, narrowed by the two's correlation.
    margins : (zone,)
        How far outside the diagram's colours a star can lie and still scatter in.
    counted : (zone,)
        Roughly, the share of a zone's stars that the diagram holds.
    spacing
        How densely isochrones must be sampled for direct integration to be smooth.
    """

    top: float
    narrowest: Floats
    thinnest: Floats
    margins: Floats
    counted: Floats
    spacing: Spacing

    @classmethod
    def of(cls, response: Response) -> "Survey":
        """Probe a response."""
        (top, bottom), streak = response.y_edges[[0, -1]], response.streak
        starts = np.arange(top - _MARGIN_MAG - streak[0], bottom + _MARGIN_MAG, ZONE_MAG)
        heights = starts[:, None] + np.linspace(0, ZONE_MAG, 6)
        y, x = np.broadcast_arrays(
            heights[..., None], np.linspace(response.x_edges[0], response.x_edges[-1], 7)
        )
        probes = response.mixtures(response.true_magnitudes(y.ravel(), x.ravel())).reshape(*y.shape, -1, 6)
        sigma = np.sqrt(np.maximum(probes[..., [3, 5]], 0))
        correlation = np.minimum(np.abs(probes[..., 4]) / np.maximum(sigma.prod(axis=-1), 1e-30), 1)
        within = (1, 2, 3)

        reach = REACH * sigma[..., 0] + 0.1
        seen = (probes[..., 1] + reach > top) & (probes[..., 1] - reach < bottom)
        inside = (starts + ZONE_MAG > top - streak[0]) & (starts < bottom)
        first, last = np.flatnonzero(seen.any(axis=within) | inside)[[0, -1]]
        zones = slice(first, last + 1)

        narrowest = sigma.min(axis=within)[zones]
        thinnest = (sigma * np.sqrt(1 - correlation)[..., None]).min(axis=within)[zones]
        margins = (np.abs(probes[..., 2] - x[..., None]) + REACH * sigma[..., 1]).max(axis=within)[zones]
        margins = np.minimum(margins + 0.05, _MARGIN_MAG + abs(streak[1]))
        counted = (probes[..., 0].sum(axis=-1) * ((y >= top) & (y < bottom))).mean(axis=(1, 2))[zones]
        fine = np.minimum(np.maximum(0.7 * narrowest, response.bins / 16), WIDEST_STEP)
        coarse = np.minimum(np.maximum(narrowest, response.bins / 4), 1.5 * WIDEST_STEP)
        if (
            len(response.hess.filters) == 2
        ):  # only the lattice's check is integrated directly, and must be the better
            fine, coarse = fine / 2, coarse / 2.5
        spacing = Spacing(starts[first], starts[last] + ZONE_MAG, 1 / ZONE_MAG, fine, coarse, response.axes)
        return cls(starts[first], narrowest, thinnest, margins, counted, spacing)
