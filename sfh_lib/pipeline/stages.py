"""The stages from files to templates, each remembered by the settings that it reads."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.io.records import ArtificialStars, BinnedDiagram, Catalog
from sfh_lib.isochrones.extinction import extinction_ratios
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.isochrones.library import load_isochrones
from sfh_lib.observation.background import field_density
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.pipeline.files import checksum, stamps
from sfh_lib.pipeline.mock import Mock, simulate_run
from sfh_lib.pipeline.observe import make_hess_grid, make_noise
from sfh_lib.pipeline.reading import load_asts, load_binned, load_catalog, load_field
from sfh_lib.pipeline.stored_templates import stored_templates
from sfh_lib.population.ages import AgeBins
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import make_imf
from sfh_lib.runtime import Monitor
from sfh_lib.settings.base import grid_values
from sfh_lib.settings.run import Diagram, RunConfig
from sfh_lib.templates.builder import Stars, TemplateBuilder
from sfh_lib.templates.response import Response
from sfh_lib.templates.surviving import surviving_share

T = TypeVar("T")


class Stages:
    """The stages of a run up to its templates.

    Each keeps its last answer for each diagram, and runs again only when a setting or a file that it reads
    has changed. `diagram` is an index into `config.all_diagrams`.

    Parameters
    ----------
    disk_cache
        Also keep template grids in the user's cache folder.
    """

    def __init__(self, disk_cache: bool = True) -> None:
        self._disk_cache = disk_cache
        self._memory: dict[tuple[str, Any], tuple[str, Any, Any]] = {}
        self._lock = threading.Lock()
        self._local = threading.local()

    @contextmanager
    def scratch_templates(self) -> Iterator[None]:
        """Keep the templates that this thread builds off the disk: a search makes many that nobody asks for again."""
        self._local.scratch = True
        try:
            yield
        finally:
            self._local.scratch = False

    def _remember(self, stage: str, slot: Any, reads: Any, compute: Callable[[], T]) -> T:
        # Objects are told apart by identity; `reads` is kept beside the answer so that no identity is reused.
        key = json.dumps(reads, sort_keys=True, default=id)
        with self._lock:
            known = self._memory.get((stage, slot))
            if known is not None and known[0] == key:
                return known[2]
            self._memory.pop((stage, slot), None)
        del known
        answer = compute()
        with self._lock:
            self._memory[stage, slot] = (key, reads, answer)
        return answer

    def catalog(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> Catalog | None:
        """The stars, read or simulated. None if the diagram comes already binned."""
        data = self.data(config, diagram, monitor)
        return data if isinstance(data, Catalog) else None

    def data(
        self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None
    ) -> Catalog | BinnedDiagram:
        """The observations, in the form in which they come."""
        own = config.all_diagrams[diagram]
        photometry = own.photometry
        if sum(map(bool, (photometry.file, photometry.hess, own.synthetic))) != 1:
            raise InputError(
                "Give the stars in exactly one way: photometry.file, photometry.hess, or [simulate]."
            )
        if own.synthetic:
            return self.mock(config, diagram, monitor).catalog
        _filters(own)
        reads = [photometry.to_dict(), stamps(photometry.file or photometry.hess)]
        load: Callable[..., Catalog | BinnedDiagram] = load_catalog if photometry.file else load_binned
        return self._remember("data", diagram, reads, lambda: load(photometry))

    def asts(self, config: RunConfig, diagram: int = 0) -> ArtificialStars | None:
        """The artificial star tests, if there are any."""
        own = config.all_diagrams[diagram]
        if not own.noise.asts:
            return None
        reads = [
            own.noise.asts,
            own.noise.columns,
            own.photometry.to_dict(),
            own.filters,
            stamps(own.noise.asts),
        ]
        return self._remember(
            "asts", diagram, reads, lambda: load_asts(own.noise, own.photometry, _filters(own))
        )

    def noise(self, config: RunConfig, diagram: int = 0) -> NoiseModel:
        """The model of completeness, bias and error."""
        own = config.all_diagrams[diagram]
        asts = self.asts(config, diagram)
        catalog = (
            self.catalog(config, diagram) if own.noise.completeness_limit and not own.synthetic else None
        )
        reads = [own.noise.to_dict(), own.filters, asts, catalog]
        return self._remember(
            "noise", diagram, reads, lambda: make_noise(own.noise, _filters(own), asts, catalog)
        )

    def isochrones(self, config: RunConfig, diagram: int = 0) -> IsochroneGrid:
        """The stellar models, in the diagram's filters."""
        settings, filters = config.isochrones, _filters(config.all_diagrams[diagram])
        reads = [filters, settings.library, settings.files, stamps(*settings.files)]
        grid = self._remember(
            "isochrones",
            diagram,
            reads,
            lambda: load_isochrones(filters, library=settings.library, files=settings.files),
        )
        shifts = (settings.log_teff_shift, settings.mbol_shift)
        return (
            self._remember("shifted", diagram, [grid, shifts], lambda: grid.shifted(*shifts))
            if any(shifts)
            else grid
        )

    def nodes(self, config: RunConfig) -> tuple[AgeBins, Floats]:
        """The age bins and the metallicities of the templates."""
        settings, grid = config.isochrones, self.isochrones(config)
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

    def mock(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> Mock:
        """The synthetic galaxy of [simulate]."""
        own = config.all_diagrams[diagram]
        if not own.synthetic:
            raise InputError(
                "There is nothing to simulate. Add a [simulate] table with `filters` and `mass`."
            )
        grid, (ages, mh) = self.isochrones(config, diagram), self.nodes(config)
        self._offsets(config, diagram)
        observer = self.asts(config, diagram) or self.noise(config, diagram)
        truth = config.population.to_dict() | own.simulate.population
        for fitting_only in ("fit", "priors", "search"):
            del truth[fitting_only]
        reads = [own.simulate.to_dict(), own.scale, truth, config.isochrones.to_dict(), grid, observer]
        return self._remember(
            "mock", diagram, reads, lambda: simulate_run(config, own, grid, ages, mh, observer, monitor)
        )

    def hess_grid(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> HessGrid:
        """The axes and bins."""
        own, data = config.all_diagrams[diagram], self.data(config, diagram, monitor)
        has_noise = own.noise.asts or own.noise.curves or own.noise.completeness_limit
        noise = self.noise(config, diagram) if has_noise and own.hess.magnitude_bins is None else None
        reads = [own.hess.to_dict() | {"include": None, "exclude": None}, own.filters, data, noise]
        return self._remember(
            "hess", diagram, reads, lambda: make_hess_grid(own.hess, own.filters, data, noise)
        )

    def observed(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> xr.Dataset:
        """The Hess diagram, `observed`, and which of its bins are `used`."""
        own, data = config.all_diagrams[diagram], self.data(config, diagram, monitor)
        hess = self.hess_grid(config, diagram)
        used = hess.mask(own.hess.include, own.hess.exclude)
        if isinstance(data, Catalog):
            counts = self._remember("counts", diagram, [hess, data], lambda: hess.histogram(data.magnitudes))
        else:
            counts, used = data.counts, used & data.used
        dims = ("magnitude", "color")
        labels = {"name": own.name, "color_label": " - ".join(hess.color), "magnitude_label": hess.magnitude}
        return xr.Dataset({"observed": (dims, counts), "used": (dims, used)}, hess.coords(), labels)

    def field(self, config: RunConfig, diagram: int = 0) -> Catalog | None:
        """The stars of background.file, if there is one."""
        own = config.all_diagrams[diagram]
        if not own.background.file:
            return None
        photometry = config.updated({}).all_diagrams[diagram].photometry
        photometry.filters = list(own.filters)
        reads = [own.background.to_dict(), photometry.to_dict(), stamps(own.background.file)]
        return self._remember("field", diagram, reads, lambda: load_field(own.background, photometry))

    def background(self, config: RunConfig, diagram: int = 0) -> Floats | None:
        """The background's (magnitude, color) counts at a scale of 1: for a flat one, a star in an average bin."""
        own, hess = config.all_diagrams[diagram], self.hess_grid(config, diagram)
        settings = own.background
        if bool(settings.file) != (settings.model == "field"):
            raise InputError(
                'background.file and background.model = "field" go together. Give both, or neither.'
            )
        if settings.model == "none":
            return None
        noise = self.noise(config, diagram) if settings.apply_noise else None

        field = self.field(config, diagram)

        def build() -> Floats:
            if settings.model == "flat":
                area = np.outer(np.diff(hess.magnitude_edges), np.diff(hess.color_edges))
                return area / area.mean()
            assert field is not None
            stars = field.magnitudes
            if noise is None:
                return field_density(hess, stars, settings.smoothing)
            from scipy.ndimage import gaussian_filter

            seen = Response(hess, noise).integrate(stars, np.ones((len(stars), 1)))[0]
            return gaussian_filter(seen, settings.smoothing, mode="reflect")

        reads = [settings.to_dict(), hess, noise, field]
        return self._remember("background", diagram, reads, build)

    def _offsets(self, config: RunConfig, diagram: int) -> tuple[Floats, Floats]:
        """For each filter: apparent minus absolute magnitude, and the greatest differential extinction."""
        population, grid = config.population, self.isochrones(config, diagram)
        if population.distance_modulus is None:
            raise InputError(
                "population.distance_modulus is not set. Give the galaxy's true distance modulus."
            )
        known = [name for one in config.all_diagrams for name in one.filters]
        for name in population.extinction_ratios:
            if name not in known:
                raise InputError(
                    f"population.extinction_ratios names the unused filter '{name}'. {suggest(name, known)}"
                )
        av = population.av - grid.av_applied
        filters = config.all_diagrams[diagram].filters
        ratios = extinction_ratios(filters, population.extinction_ratios, bool(av or population.dav))
        return population.distance_modulus + av * ratios, population.dav * ratios

    def stars(self, config: RunConfig, diagram: int = 0) -> Stars:
        """What the templates are made of."""
        population = config.population
        reads = [population.imf, population.imf_slope]
        imf = self._remember("imf", None, reads, lambda: make_imf(*reads))
        binaries = Binaries(population.binary_model, population.mass_ratio_slope, population.mass_ratio_min)
        offsets, _ = self._offsets(config, diagram)
        return Stars(self.isochrones(config, diagram), *self.nodes(config), offsets, imf, binaries)

    def surviving(self, config: RunConfig, binary_fraction: float) -> Floats:
        """(log_age, mh): the present mass of living stars per solar mass formed."""
        stars = self.stars(config)
        reads = [
            stars.isochrones,
            config.isochrones.to_dict(),
            stars.imf,
            repr(stars.binaries),
            binary_fraction,
        ]
        return self._remember("surviving", None, reads, lambda: surviving_share(stars, binary_fraction))

    def isochrone_track(self, config: RunConfig, log_age: float, mh: float, diagram: int = 0) -> xr.Dataset:
        """An isochrone's `color` and `magnitude` at the run's distance and extinction, with NaN at its jumps."""
        curve = self.isochrones(config, diagram).curves(np.array([log_age]), np.array([mh]))
        apparent = curve.magnitudes[0] + self._offsets(config, diagram)[0]
        place = apparent @ self.hess_grid(config, diagram).projection.T
        jumps = (np.diff(curve.initial_mass[0]) == 0) & (np.abs(np.diff(place, axis=0)).max(axis=1) > 0.3)
        place = np.insert(place, np.flatnonzero(jumps) + 1, np.nan, axis=0)
        return xr.Dataset({"magnitude": ("point", place[:, 0]), "color": ("point", place[:, 1])})

    def templates(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> xr.Dataset:
        """`single` and `binary` on (log_age, mh, magnitude, color), in expected stars per solar mass formed."""
        own, stars = config.all_diagrams[diagram], self.stars(config, diagram)
        hess, noise = self.hess_grid(config, diagram, monitor), self.noise(config, diagram)
        population = config.population
        reads = self._frame(config, diagram) | {
            "isochrones": [
                stars.isochrones.digest,
                config.isochrones.log_teff_shift,
                config.isochrones.mbol_shift,
            ],
            "nodes": [stars.ages.edges.tolist(), stars.ages.within_bin, stars.mh.tolist()],
            "stars": [stars.offsets.tolist(), population.imf, population.imf_slope, repr(stars.binaries)],
        }

        def build() -> xr.Dataset:
            afresh = partial(self._build_templates, config, diagram, monitor)
            scratch = getattr(self._local, "scratch", False)
            if scratch or not (self._disk_cache and isinstance(population.imf, str | dict)):
                return afresh()
            files = [own.noise.asts, own.photometry.file if own.noise.completeness_limit else ""]
            inputs = [reads, own.photometry.to_dict(), [checksum(path) for path in files if path]]
            return stored_templates(inputs, stars, hess, afresh)

        return self._remember("templates", diagram, [reads, noise], build)

    def _frame(self, config: RunConfig, diagram: int) -> dict[str, Any]:
        """The settings that a `TemplateBuilder` depends on."""
        hess = self.hess_grid(config, diagram)
        return {
            "axes": [hess.filters, hess.color, hess.magnitude],
            "edges": [hess.color_edges.tolist(), hess.magnitude_edges.tolist()],
            "noise": config.all_diagrams[diagram].noise.to_dict(),
            "reddening": self._offsets(config, diagram)[1].tolist(),
        }

    def _build_templates(self, config: RunConfig, diagram: int, monitor: Monitor | None) -> xr.Dataset:
        hess, noise = self.hess_grid(config, diagram), self.noise(config, diagram)
        reddening = self._offsets(config, diagram)[1]
        reads = [self._frame(config, diagram), noise]
        builder = self._remember("builder", diagram, reads, lambda: TemplateBuilder(hess, noise, reddening))
        return builder.build(self.stars(config, diagram), monitor)


def _filters(diagram: Diagram) -> tuple[str, ...]:
    filters = diagram.filters
    if len(filters) not in (2, 3) or len(set(filters)) < len(filters):
        table = "simulate" if diagram.synthetic else "photometry"
        raise InputError(
            f"{table}.filters is {list(filters)}. Name two or three different filters, bluest first."
        )
    return filters
