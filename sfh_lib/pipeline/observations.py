"""What was observed in one diagram: its stars, their artificial star tests, and its bins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from sfh_lib.errors import InputError
from sfh_lib.io.records import ArtificialStars, BinnedDiagram, Catalog
from sfh_lib.notices import Notice
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.pipeline.binning import count_stars, make_hess_grid, observed_diagram
from sfh_lib.pipeline.memo import Memo
from sfh_lib.pipeline.noise import make_noise
from sfh_lib.pipeline.reading import load_asts, load_binned, load_catalog, load_field
from sfh_lib.settings.run import Diagram

_AST_REACH_MAG = 0.25


@dataclass(frozen=True, eq=False)
class Observations:
    """The data that the settings `own` name. `simulated` gives the stars of a synthetic diagram."""

    own: Diagram
    memo: Memo
    simulated: Callable[[], Catalog]

    @cached_property
    def data(self) -> Catalog | BinnedDiagram:
        """The stars, in the form in which they come."""
        photometry = self.own.photometry
        if sum(map(bool, (photometry.file, photometry.hess, self.own.synthetic))) != 1:
            raise InputError(
                "Give the stars in exactly one way: photometry.file, photometry.hess, or [simulate]."
            )
        self.own.checked_filters()
        if self.own.synthetic:
            return self.simulated()
        return self.memo(load_catalog, photometry) if photometry.file else self.memo(load_binned, photometry)

    @property
    def catalog(self) -> Catalog | None:
        return self.data if isinstance(self.data, Catalog) else None

    @property
    def stated_system(self) -> str:
        """The magnitude system that the catalogue says it is in, or ""."""
        return self.catalog.magnitude_system if self.own.photometry.file and self.catalog else ""

    @cached_property
    def asts(self) -> ArtificialStars | None:
        own = self.own
        if not own.noise.asts:
            return None
        tests = own.noise.only("asts", "columns", "cuts", "max_offset")
        return self.memo(load_asts, tests, own.photometry.without("file", "hess"), own.checked_filters())

    @cached_property
    def field(self) -> Catalog | None:
        """The stars of background.file."""
        own = self.own
        if not own.background.file:
            return None
        photometry = own.photometry.without("filters")
        photometry.filters = list(own.filters)
        return self.memo(
            load_field,
            own.background.only(*{"file", "columns", "region"} & {*own.background.keys()}),
            photometry,
        )

    @cached_property
    def noise(self) -> NoiseModel:
        """Completeness, bias and error, as they were measured or given."""
        own = self.own
        catalog = self.catalog if own.noise.completeness_limit and not own.synthetic else None
        source = own.noise.only("kernel", "curves", "completeness_limit")
        return self.memo(make_noise, source, own.checked_filters(), self.asts, catalog)

    @cached_property
    def hess(self) -> HessGrid:
        own, data = self.own, self.data
        has_noise = own.noise.asts or own.noise.curves or own.noise.completeness_limit
        noise = self.noise if has_noise and own.hess.magnitude_bins is None else None
        return self.memo(make_hess_grid, own.hess.without("include", "exclude"), own.filters, data, noise)

    @cached_property
    def observed(self) -> xr.Dataset:
        """The Hess diagram, `observed`, and which of its bins are `used`."""
        counts = self.memo(count_stars, self.hess, self.data)
        return observed_diagram(self.own.name, self.own.hess, self.hess, self.data, counts)

    def notices(self) -> Iterator[str]:
        """What to know of the data."""
        for source in (self.data, self.asts, self.noise, self.field):
            yield from source.warnings if source is not None else ()
        if self.asts is not None:
            yield from self._untested_stars(self.asts)

    def _untested_stars(self, asts: ArtificialStars) -> Iterator[Notice]:
        from scipy.spatial import KDTree

        diagram = self.observed
        counts = diagram["observed"].values * diagram["used"].values
        row, column = np.nonzero(counts)
        centres = np.column_stack([diagram["magnitude"].values[row], diagram["color"].values[column]])
        tested = KDTree(asts.inputs[:: len(asts.inputs) // 200_000 + 1] @ self.hess.projection.T)
        far = tested.query(centres)[0] > _AST_REACH_MAG
        if (share := counts[row, column][far].sum() / counts.sum()) > 0.01:
            text = (
                f"{share:.0%} of the fitted stars have no artificial star within {_AST_REACH_MAG} mag, so their "
                "completeness and errors are guesses. Add artificial stars there, or mask those bins."
            )
            yield Notice("untested_stars", "serious" if share > 0.1 else "caution", text, "hess.exclude")
