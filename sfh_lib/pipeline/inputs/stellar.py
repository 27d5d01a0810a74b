"""From [isochrones] and [population] to the stars that templates and mocks are made of."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.filters.registry import Filter, built_in
from sfh_lib.filters.zero_points import LABELS
from sfh_lib.isochrones.coverage import COVERAGE_CODES, coarse_step_notice, coverage_notices, with_younger
from sfh_lib.isochrones.curves import Curves
from sfh_lib.isochrones.extinction import Extinction, young_dust_share
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.isochrones.horizontal_branch import with_mass_loss
from sfh_lib.isochrones.library import load_isochrones
from sfh_lib.notices import Notice
from sfh_lib.pipeline.cache.memo import Memo
from sfh_lib.population.ages import T_MAX_GYR, AgeBins, to_gyr
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.disc_dust import DiscDust
from sfh_lib.population.imf import make_imf
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.isochrones import IsochroneSettings
from sfh_lib.settings.run import RunConfig
from sfh_lib.simulate.galaxy import Galaxy
from sfh_lib.templates.builder import Stars
from sfh_lib.templates.dust import Dust

_BUILT_IN_AGE_STEP = 0.05
_MATTERS_DEX, _MATTERS_SHARE = 0.01, 0.05


@dataclass(frozen=True, eq=False)
class StellarInputs:
    """The stellar models of the diagram `index` of a run.

    Of several libraries, they are the first's.
    `stated_system` is the magnitude system that the catalogue says it is in, or "".
    """

    config: RunConfig
    index: int
    memo: Memo
    stated_system: str = ""

    @property
    def system(self) -> str:
        """The catalogue's magnitude system, or "" if nothing says: it is then taken to be that of the models."""
        asked = self.config.all_diagrams[self.index].photometry.magnitude_system
        return self.stated_system if asked == "auto" else asked

    @cached_property
    def _as_loaded(self) -> IsochroneGrid:
        settings, filters = self.config.isochrones, self.config.all_diagrams[self.index].checked_filters()
        if settings.files:
            return self.memo(_load, filters, settings.only("files", "magnitude_system", "computed_filters"))
        grid = self._library(settings.libraries[0], filters)
        if (
            self._pooled
            and settings.log_age is not None
            and grid_values(settings.log_age)[0] < grid.log_age[0] - 1e-3
        ):
            # BaSTI starts at 20 Myr. Without younger stars, it would make them out of older ones.
            return self.memo(with_younger, grid, self._library("parsec", filters))
        return grid

    def _library(self, name: str, filters: tuple[str, ...]) -> IsochroneGrid:
        """One copy serves all the fits of a pool."""
        as_named = filters == self.config.all_diagrams[self.index].checked_filters()
        shared = replace(self.memo, slot=(self.index, name, as_named))
        return shared(_load, filters, IsochroneSettings(library=name))

    @property
    def _pooled(self) -> bool:
        return isinstance(self.config.isochrones.library, list)

    @cached_property
    def isochrones(self) -> IsochroneGrid:
        """The models, shifted as asked, in the catalogue's magnitude system."""
        settings = self.config.isochrones
        grid = self._as_loaded
        if (eta := self.config.population.reimers_eta) is not None:
            grid = self.memo(with_mass_loss, grid, eta, self._built_in("basti"))
        return self.memo(_adjusted, grid, settings.log_teff_shift, settings.mbol_shift, self.system)

    def _built_in(self, library: str) -> IsochroneGrid | None:
        """A library in the filters of the run's models, if it has them."""
        passbands = tuple(band.passband for band in self._as_loaded.bands)
        return self._library(library, passbands) if all(map(built_in, passbands)) else None

    @property
    def for_foreground(self) -> IsochroneGrid:
        """PARSEC, whose cool dwarfs are tuned to real ones; or the run's own models, if only they have its filters."""
        if (grid := self._built_in("parsec")) is None:
            return self.isochrones
        systems = tuple(self.system or band.system for band in self._as_loaded.bands)
        return self.memo(IsochroneGrid.in_system, grid, systems[0]) if len(set(systems)) == 1 else grid

    @cached_property
    def nodes(self) -> tuple[AgeBins, Floats]:
        """The age bins and the metallicities of the templates, which all diagrams share."""
        return _nodes(self.config.isochrones, self.isochrones, self._pooled)

    @cached_property
    def _extinction(self) -> Extinction:
        population, grid = self.config.population, self._as_loaded
        known = [name for one in self.config.all_diagrams for name in one.filters]
        for name in population.extinction_ratios:
            if name not in known:
                raise InputError(
                    f"population.extinction_ratios names the unused filter '{name}'. {suggest(name, known)}"
                )
        own = {name: ratio for name, ratio in population.extinction_ratios.items() if name in grid.filters}
        passbands = [band.passband for band in grid.bands]
        return Extinction(grid.filters, passbands, own, population.extinction_law, population.rv)

    @cached_property
    def dust(self) -> Dust:
        """How the run's extinction acts on each star."""
        population, grid = self.config.population, self.isochrones
        av = population.av - grid.av_applied
        young = population.dav_young * young_dust_share(self.nodes[0])
        ratios = self._extinction.ratios(
            needed=bool(av or population.dav or population.disc_av or young.any())
        )
        by_star = self._extinction.by_star() if grid.has_temperatures else None
        dust = Dust(ratios, av, young if young.any() else None, by_star)
        if not population.disc_av:
            return dust
        disc = DiscDust(
            population.disc_av, population.disc_width, population.disc_behind, population.disc_leaving_gyr
        )
        # Each share costs a response of its own.
        return replace(dust, disc=disc, in_disc=np.round(2 * disc.within(self.nodes[0].age_gyr)) / 2)

    @property
    def extinction_ratios(self) -> Floats:
        """(filter,): A(filter) / Av."""
        return self._extinction.ratios(needed=True)

    @property
    def reddening(self) -> Floats:
        """(filter,): the greatest differential extinction."""
        return self.config.population.dav * self.dust.ratios

    @cached_property
    def stars(self) -> Stars:
        """What the templates are made of."""
        population, grid, dust = self.config.population, self.isochrones, self.dust
        if population.distance_modulus is None:
            raise InputError(
                "population.distance_modulus is not set. Give the galaxy's true distance modulus."
            )
        dimming = self._extinction.total(population.av) - self._extinction.total(grid.av_applied)
        imf = self.memo(make_imf, population.imf, population.imf_slope)
        binaries = Binaries(population.binary_model, population.mass_ratio_slope, population.mass_ratio_min)
        offsets, settings = population.distance_modulus + dimming, self.config.isochrones
        across_mh = settings.across_mh and self.config.metallicity.model != "single"
        return Stars(grid, *self.nodes, offsets, imf, binaries, dust, across_mh, settings.coarse)

    def galaxy(self, mass: Floats) -> Galaxy:
        """What the simulator draws from, given the mass formed on (log_age, mh)."""
        stars, population, dust = self.stars, self.config.population, self.dust
        shared = (stars.isochrones, stars.ages, stars.mh, mass, stars.imf, stars.binaries)
        dimming = (stars.offsets, dust.ratios, dust.av, population.dav, dust.dav_young, dust.by_star)
        return Galaxy(*shared, population.binary_fraction, *dimming, dust.disc, stars.across_mh)

    def apparent(self, log_age: Floats, mh: Floats) -> Curves:
        """An isochrone for each pair of `log_age` and `mh`, both (n,), at the run's distance and Av."""
        curves = self.isochrones.curves(log_age, mh)
        light = curves.magnitudes + self.stars.offsets + self.dust.av * self.dust.excess(curves)
        return replace(curves, magnitudes=light)

    def track(self, log_age: float, mh: float) -> tuple[Floats, Floats]:
        """One isochrone's initial masses, (point,), and apparent magnitudes, (point, filter)."""
        curve = self.apparent(np.array([log_age]), np.array([mh]))
        return curve.initial_mass[0], curve.magnitudes[0]

    def notices(self, mass: Floats, sigma: float | None) -> Iterator[str]:
        """What to know of the models, given the fitted mass on (log_age, mh) and the spread in [M/H]."""
        grid, (ages, mh) = self.isochrones, self.nodes
        yield from (one for one in grid.warnings if Notice.of(one).code not in COVERAGE_CODES)
        # A stray cell of a few stars is no reason to doubt a fit.
        formed = np.nonzero(mass > 1e-4 * mass.sum())
        if formed[0].size:
            reach = ages.edges if ages.within_bin == "young_edge" else ages.old
            span = ages.young[formed[0].min()], reach[formed[0].max()]
            yield from coverage_notices(grid, grid.around(span, mh[formed[1]]))
        if sigma is not None and (coarse := coarse_step_notice(mh[_holding(mass)], sigma)):
            yield coarse
        yield from self._age_notices(mass)
        yield from self._system_notices()

    def _age_notices(self, mass: Floats) -> Iterator[Notice]:
        settings, (ages, mh) = self.config.isochrones, self.nodes
        if settings.log_age is not None and grid_values(settings.log_age).size > len(ages):
            text = f"Ages of {settings.max_age_gyr:g} Gyr and older were left out."
            yield Notice("ages_left_out", "note", text, "isochrones.max_age_gyr")
        oldest, end = self.isochrones.age_range(mh)[1], ages.edges[-1]
        if settings.max_age_gyr != T_MAX_GYR and not np.isclose(to_gyr(end), settings.max_age_gyr):
            text = f"isochrones.max_age_gyr has no effect, as the ages stop at {to_gyr(end):.3g} Gyr."
            yield Notice("idle_setting", "caution", text, "isochrones.max_age_gyr")
        if self.config.population.dav_young and self.dust.dav_young is None:
            text = "population.dav_young has no effect without ages under 100 Myr."
            yield Notice("idle_setting", "caution", text, "population.dav_young")
        share = mass[ages.old > oldest + _MATTERS_DEX].sum() / max(mass.sum(), 1e-300)
        if ages.within_bin == "average" and share > _MATTERS_SHARE:
            text = (
                f"The isochrones end at {to_gyr(oldest):.1f} Gyr, so stars from then to {to_gyr(end):.1f} Gyr are "
                f"modelled with the oldest one. Up to {share:.0%} of the mass is that old."
            )
            yield Notice("isochrones_end", "caution", text, "isochrones.max_age_gyr")

    def _system_notices(self) -> Iterator[Notice]:
        bands, system = self._as_loaded.bands, self.system
        if system and (
            guessed := [band for band in bands if not band.stated_system and band.system != system]
        ):
            text = (
                f"The isochrone files name no magnitude system. They were taken to be in {LABELS[guessed[0].system]} "
                f"magnitudes, and converted to the catalogue's {LABELS[system]}."
            )
            yield Notice("isochrone_system_assumed", "caution", text, "isochrones.magnitude_system")
        unusual = [band for band in bands if band.system != Filter.parse(band.passband).system]
        if not system and unusual:
            text = (
                f"The isochrones are in {LABELS[unusual[0].system]} magnitudes, and the catalogue names no system: "
                "it was taken to be in the same."
            )
            yield Notice("catalogue_system_assumed", "caution", text, "photometry.magnitude_system")
        cameras = {
            Filter.parse(band.passband).camera for band in self.isochrones.bands if band.system == "vega"
        }
        if cameras & {"NIRCam", "NIRISS"} and not self.config.all_diagrams[self.index].synthetic:
            text = (
                "JWST has two Vega scales. Built-in filters are on that of the star Vega. On that of Sirius, which "
                "recent DOLPHOT uses, F090W is 0.02 to 0.04 mag fainter, and F090W - F150W is 0.02 redder. AB "
                "magnitudes have no such doubt."
            )
            yield Notice("jwst_vega_scale", "note", text, "photometry.magnitude_system")


def _holding(mass: Floats) -> slice:
    """The metallicities that hold the middle 90% of a mass on (log_age, mh), and one more to each side."""
    first, last = np.searchsorted(np.cumsum(mass.sum(axis=0)), np.array([0.05, 0.95]) * mass.sum())
    return slice(max(first - 1, 0), last + 2)


def _load(filters: tuple[str, ...], settings: IsochroneSettings) -> IsochroneGrid:
    return load_isochrones(
        filters,
        library=settings.library,
        files=settings.files,
        files_system=settings.magnitude_system,
        computed_filters=settings.computed_filters,
    )


def _adjusted(grid: IsochroneGrid, log_teff: float, mbol: float, system: str) -> IsochroneGrid:
    grid = grid.shifted(log_teff, mbol)
    return grid.in_system(system) if system else grid


def _nodes(settings: IsochroneSettings, grid: IsochroneGrid, pooled: bool) -> tuple[AgeBins, Floats]:
    mh = grid.default_mh if settings.mh is None else grid_values(settings.mh)
    if pooled and (held := (mh > grid.mh[0] - 1e-6) & (mh < grid.mh[-1] + 1e-6)).any():
        mh = mh[held]
    if settings.log_age is None:
        youngest, oldest = grid.age_range(mh)
        log_age = grid.log_age if settings.files else np.round(np.arange(6, 11, _BUILT_IN_AGE_STEP), 4)
        log_age = log_age[(log_age > youngest - 1e-6) & (log_age < oldest + 1e-6)]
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
    return AgeBins.from_young_edges(log_age, within_bin, settings.max_age_gyr), mh
