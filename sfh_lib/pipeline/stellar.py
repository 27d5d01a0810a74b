"""From [isochrones] and [population] to the stars that templates and mocks are made of."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.isochrones.extinction import extinction_ratios
from sfh_lib.isochrones.grid import IsochroneGrid, coarse_step_warning
from sfh_lib.isochrones.library import load_isochrones
from sfh_lib.notices import Notice
from sfh_lib.pipeline.memo import Memo
from sfh_lib.population.ages import LOG_T_MAX, T_MAX_GYR, AgeBins, to_gyr
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import make_imf
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.isochrones import IsochroneSettings
from sfh_lib.settings.run import RunConfig
from sfh_lib.simulate.galaxy import Galaxy
from sfh_lib.templates.builder import Stars


@dataclass(frozen=True, eq=False)
class StellarInputs:
    """The stellar models of the diagram `index` of a run.

    `stated_system` is the magnitude system that the catalogue says it is in, or "".
    """

    config: RunConfig
    index: int
    memo: Memo
    stated_system: str = ""

    @cached_property
    def isochrones(self) -> IsochroneGrid:
        settings, filters = self.config.isochrones, self.config.all_diagrams[self.index].checked_filters()
        grid = self.memo(_load, filters, settings.only("library", "files"))
        return self.memo(IsochroneGrid.shifted, grid, settings.log_teff_shift, settings.mbol_shift)

    @cached_property
    def nodes(self) -> tuple[AgeBins, Floats]:
        """The age bins and the metallicities of the templates, which all diagrams share."""
        return _nodes(self.config.isochrones, self.isochrones)

    @cached_property
    def _ratios(self) -> Floats:
        population = self.config.population
        known = [name for one in self.config.all_diagrams for name in one.filters]
        for name in population.extinction_ratios:
            if name not in known:
                raise InputError(
                    f"population.extinction_ratios names the unused filter '{name}'. {suggest(name, known)}"
                )
        dusty = population.av != self.isochrones.av_applied or population.dav > 0
        return extinction_ratios(self.isochrones.filters, population.extinction_ratios, dusty)

    @property
    def reddening(self) -> Floats:
        """(filter,): the greatest differential extinction."""
        return self.config.population.dav * self._ratios

    @cached_property
    def stars(self) -> Stars:
        population = self.config.population
        if population.distance_modulus is None:
            raise InputError(
                "population.distance_modulus is not set. Give the galaxy's true distance modulus."
            )
        offsets = population.distance_modulus + (population.av - self.isochrones.av_applied) * self._ratios
        imf = self.memo(make_imf, population.imf, population.imf_slope)
        binaries = Binaries(population.binary_model, population.mass_ratio_slope, population.mass_ratio_min)
        return Stars(self.isochrones, *self.nodes, offsets, imf, binaries)

    def galaxy(self, mass: Floats) -> Galaxy:
        """What the simulator draws from, given the mass formed on (log_age, mh)."""
        stars, fraction = self.stars, self.config.population.binary_fraction
        shared = (stars.isochrones, stars.ages, stars.mh, mass, stars.imf, stars.binaries)
        return Galaxy(*shared, fraction, offsets=stars.offsets, dust=self.reddening)

    def track(self, log_age: float, mh: float) -> tuple[Floats, Floats]:
        """One isochrone's initial masses, (point,), and apparent magnitudes, (point, filter)."""
        curve = self.isochrones.curves(np.array([log_age]), np.array([mh]))
        return curve.initial_mass[0], curve.magnitudes[0] + self.stars.offsets

    def notices(self, mass: Floats, sigma: float | None) -> Iterator[str]:
        """What to know of the models, given the fitted mass on (log_age, mh) and the spread in [M/H]."""
        grid, (ages, mh), asked = self.isochrones, self.nodes, self.config.isochrones.log_age
        yield from grid.warnings
        if sigma is not None and (coarse := coarse_step_warning(mh, sigma)):
            yield Notice("coarse_mh_step", "caution", coarse, "isochrones.mh")
        if (grid.log_age if asked is None else grid_values(asked))[-1] >= LOG_T_MAX - 1e-6:
            text = f"Isochrones of {T_MAX_GYR} Gyr and older were left out."
            yield Notice("ages_left_out", "note", text, "isochrones.log_age")
        oldest = grid.age_range(mh)[1]
        if ages.within_bin == "average" and ages.edges[-1] > oldest + 1e-6 and mass[-1].any():
            text = (
                f"The isochrones end at {to_gyr(oldest):.1f} Gyr, so stars from then to "
                f"{to_gyr(ages.edges[-1]):.1f} Gyr are modelled with the oldest one."
            )
            yield Notice("isochrones_end", "note", text, "isochrones.library")


def _load(filters: tuple[str, ...], settings: IsochroneSettings) -> IsochroneGrid:
    return load_isochrones(filters, library=settings.library, files=settings.files)


def _nodes(settings: IsochroneSettings, grid: IsochroneGrid) -> tuple[AgeBins, Floats]:
    mh = np.array(grid.mh) if settings.mh is None else grid_values(settings.mh)
    if settings.log_age is None:
        youngest, oldest = grid.age_range(mh)
        log_age = grid.log_age[(grid.log_age > youngest - 1e-6) & (grid.log_age < oldest + 1e-6)]
        if not log_age.size:
            raise InputError(
                "No age is held at all the isochrones' metallicities. Choose some with isochrones.mh."
            )
    else:
        log_age = grid_values(settings.log_age)
    within_bin = settings.within_bin
    if within_bin == "auto":
        within_bin = "average" if grid.interpolable else "young_edge"
    elif within_bin == "average" and not grid.interpolable:
        raise InputError(
            'These isochrones cannot be interpolated in age. Set isochrones.within_bin = "young_edge".'
        )
    return AgeBins.from_young_edges(log_age, within_bin), mh
