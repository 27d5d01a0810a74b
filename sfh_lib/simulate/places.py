"""Where the stars of a mock are: an exponential disc, with a gradient in age and a crowded centre."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from sfh_lib.arrays import Bools, Floats, Ints
from sfh_lib.errors import InputError
from sfh_lib.io.positions import Ellipses
from sfh_lib.io.records import ArtificialStars
from sfh_lib.observation.noise import NoiseModel, Scatter
from sfh_lib.population.ages import AgeBins, to_gyr
from sfh_lib.runtime import Monitor
from sfh_lib.simulate.galaxy import Galaxy
from sfh_lib.simulate.observers import AstObserver, CeilingTooLow, ModelObserver

_ZONES = 400
_SCALES_PER_RADIUS = 1.678  # an exponential disc holds half its mass within this many scale lengths

Observer = ModelObserver | AstObserver


@dataclass(frozen=True, eq=False)
class Disc:
    """A galaxy about x = y = 0, in thin elliptical zones.

    Attributes
    ----------
    ages, shares
        The age bins, and the share of the mass in each at `radius`.
    radius
        The semi-major axis that would hold half the mass of an endless disc.
    edge
        The semi-major axis at which the field ends.
    age_gradient
        The Gyr by which tau50 rises with each `radius` outwards.
    crowding
        A star at the centre is found and measured as one this many magnitudes fainter would be elsewhere.
        The loss falls with the surface density.
    """

    ages: AgeBins
    shares: Floats
    radius: float
    edge: float
    ellipses: Ellipses
    age_gradient: float = 0.0
    crowding: float = 0.0

    @cached_property
    def _edges(self) -> Floats:
        return np.linspace(0, self.edge, _ZONES + 1)

    @cached_property
    def _middles(self) -> Floats:
        return (self._edges[1:] + self._edges[:-1]) / 2

    def _density(self, radius: Floats) -> Floats:
        return np.exp(-_SCALES_PER_RADIUS * radius / self.radius)

    @cached_property
    def mass(self) -> Floats:
        """(zone, age): shares of the galaxy's mass."""
        zones = self._middles * self._density(self._middles)
        return zones[:, None] / zones.sum() * self._histories()

    def _histories(self) -> Floats:
        """Each zone's history is the given one times exp(tilt * age), with the tilt that gives its tau50."""
        if not self.age_gradient:
            return self.shares[None]
        edges = to_gyr(self.ages.edges)

        def tilted(tilts: Floats) -> Floats:
            exponent = np.where(self.shares > 0, tilts[:, None] * (edges[1:] + edges[:-1]) / 2, -np.inf)
            mass = self.shares * np.exp(exponent - exponent.max(axis=1, keepdims=True))
            return mass / mass.sum(axis=1, keepdims=True)

        tilts = 0.1 * np.sinh(np.linspace(-7, 7, 1401))
        medians = np.array([np.interp(0.5, np.append(0, np.cumsum(one)), edges) for one in tilted(tilts)])
        wanted = medians[tilts.size // 2] + self.age_gradient * (self._middles / self.radius - 1)
        if wanted.min() < medians[0] or wanted.max() > medians[-1]:
            raise InputError(
                f"simulate.places.age_gradient needs a tau50 from {wanted.min():.1f} to {wanted.max():.1f} Gyr, "
                f"and simulate.sfh allows {medians[0]:.1f} to {medians[-1]:.1f}. Lower the gradient or the edge, "
                "or form stars over a longer time."
            )
        return tilted(np.interp(wanted, medians, tilts))

    def mesh(self) -> Floats:
        """(zone, phase, 2): points that each stand for an equal part of their zone."""
        phases = np.linspace(0, 2 * np.pi, 360, endpoint=False) + 0.004
        radius, phase = np.meshgrid(self._middles, phases, indexing="ij")
        return self.ellipses.offsets(radius.ravel(), phase.ravel()).reshape(*radius.shape, 2)

    def evenly(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, 2): positions that are even over the field."""
        return self.ellipses.offsets(self.edge * np.sqrt(rng.random(count)), 2 * np.pi * rng.random(count))

    def _within(self, zone: Ints, rng: np.random.Generator) -> Floats:
        radius = np.sqrt(rng.uniform(self._edges[zone] ** 2, self._edges[zone + 1] ** 2))
        return self.ellipses.offsets(radius, 2 * np.pi * rng.random(zone.size))

    def _place(self, log_age: Floats, rng: np.random.Generator) -> Floats:
        age = np.clip(np.searchsorted(self.ages.edges, log_age, "right") - 1, 0, len(self.ages) - 1)
        zone = np.zeros(age.size, int)
        for one in np.unique(age):
            chances = self.mass[:, one] / self.mass[:, one].sum()
            zone[age == one] = rng.choice(_ZONES, np.sum(age == one), p=chances)
        return self._within(zone, rng)

    def observe(
        self,
        galaxy: Galaxy,
        noise: NoiseModel | ArtificialStars,
        rng: np.random.Generator,
        monitor: Monitor | None = None,
    ) -> xr.Dataset:
        """As `Galaxy.observe`, with `position` on (star, axis). `noise` is that of an empty field."""
        if not self.crowding:
            stars = galaxy.observe(noise, rng, monitor)
            return stars.assign(position=(("star", "axis"), self._place(stars["log_age"].values, rng)))
        observer = _observer(noise, galaxy.offsets)
        while True:
            # A star's fate depends on its place, and its place on its age: so first draw all that might be seen.
            stars = galaxy.observe(_Candidates(observer), rng, monitor)
            true, positions = stars["true_magnitude"].values, self._place(stars["log_age"].values, rng)
            try:
                found, measured = self._crowded(observer, true, positions, observer.ceiling(true), rng)
            except CeilingTooLow:
                observer.margin *= 4  # type: ignore[union-attr]
                continue
            seen = {
                "magnitude": (("star", "filter"), measured),
                "position": (("star", "axis"), positions[found]),
            }
            return stars.isel(star=found).assign(seen)

    def _crowded(
        self, observer: Observer, true: Floats, positions: Floats, ceiling: Floats, rng: np.random.Generator
    ) -> tuple[Bools, Floats]:
        loss = self.crowding * self._density(self.ellipses.radius(positions))[:, None]
        found, measured = observer.observe(true + loss, ceiling, rng)
        return found, measured - loss[found]

    def test(
        self, stars: xr.Dataset, noise: NoiseModel | ArtificialStars, count: int, rng: np.random.Generator
    ) -> tuple[ArtificialStars, Floats]:
        """`count` artificial stars about the magnitudes of `stars`, and their positions, which follow the mass."""
        true = stars["true_magnitude"].values
        true = true[np.argsort(true[:, -1])]
        # Most are faint, where the noise changes, and they reach past the faintest star that was found.
        bright, faint = true[0, -1] - 0.5, true[-1, -1] + 0.5
        height = faint - (faint - bright) * rng.random(count) ** 1.5
        like = np.searchsorted(true[:, -1], height) + rng.integers(-50, 50, count)
        like = true[np.clip(like, 0, len(true) - 1)]
        inputs = like + (height - like[:, -1])[:, None] + rng.normal(0, 0.1, like.shape)
        positions = self._within(rng.choice(_ZONES, count, p=self.mass.sum(axis=1)), rng)
        observer = _observer(noise, true[0])
        found, measured = self._crowded(observer, inputs, positions, np.ones(count), rng)
        offsets = np.full(inputs.shape, np.nan)
        offsets[found] = measured - inputs[found]
        return ArtificialStars(tuple(stars["filter"].values.tolist()), inputs, offsets), positions


def _observer(noise: NoiseModel | ArtificialStars, offsets: Floats) -> Observer:
    return AstObserver(noise) if isinstance(noise, ArtificialStars) else ModelObserver(noise, offsets)


class _Candidates(NoiseModel):
    """Finds each star with the greatest chance that any crowding leaves it, and measures it exactly."""

    def __init__(self, observer: Observer) -> None:
        self._observer = observer

    def completeness(self, magnitudes: Floats) -> Floats:
        return self._observer.ceiling(magnitudes)

    def scatter(self, magnitudes: Floats) -> Scatter:
        stars, filters = magnitudes.shape
        return Scatter(
            np.ones((stars, 1)), np.zeros((stars, 1, filters)), np.zeros((stars, 1, filters, filters))
        )
