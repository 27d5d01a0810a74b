"""The public way from a run's settings to its result, and to each stage between."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.io.records import ArtificialStars, BinnedDiagram, Catalog
from sfh_lib.isochrones.grid import IsochroneGrid
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.pipeline.cache.memo import Memo
from sfh_lib.pipeline.components import components_of
from sfh_lib.pipeline.inputs.mock import Mock
from sfh_lib.pipeline.inputs.run_inputs import RunInputs
from sfh_lib.pipeline.model import Model
from sfh_lib.pipeline.run import best_fit, full_fit, smooth_fit
from sfh_lib.population.ages import AgeBins
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig
from sfh_lib.templates.builder import Stars


class Pipeline:
    """Runs fits. Keep one and call it again with other settings: only the stages that they touch are repeated.

    Parameters
    ----------
    disk_cache
        Also keep template grids in the user's cache folder.

    Notes
    -----
    The methods share their arguments. `config` is a `RunConfig`. `diagram` is an index into
    `config.all_diagrams`, which matters only in a joint fit. `monitor` is a `Monitor`, for progress and cancel.
    """

    def __init__(self, disk_cache: bool = True) -> None:
        self._memo = Memo(disk_cache)
        self._local = threading.local()

    def _inputs(self, config: RunConfig, monitor: Monitor | None = None) -> RunInputs:
        memo = replace(self._memo, disk=False) if getattr(self._local, "scratch", False) else self._memo
        return RunInputs(
            config.updated({}), memo, monitor or Monitor()
        )  # the caller may edit theirs meanwhile

    def run(
        self,
        config: RunConfig,
        monitor: Monitor | None = None,
        on_library: Callable[[Result], None] | None = None,
    ) -> Result:
        """Fit the history, with the errors that [uncertainty] asks for.

        Parameters
        ----------
        on_library
            With several libraries, it is called as each but the last is done, perhaps from a worker thread. It gets
            the pool of those so far, with a notice that says so.

        Returns
        -------
        Result
            Under the smooth prior its values are posterior medians; under the others, the best fit's.
        """
        return full_fit(self._inputs(config, monitor), on_library)

    def fit(self, config: RunConfig, monitor: Monitor | None = None) -> Result:
        """The history of greatest likelihood, which is jagged.

        Returns
        -------
        Result
            Without errors.
        """
        return best_fit(self._inputs(config, monitor))

    def smooth_fit(
        self,
        config: RunConfig,
        monitor: Monitor | None = None,
        near: Result | None = None,
        search: bool = True,
    ) -> Result:
        """The most probable history under the smooth prior: a quick likeness of what `run` will give.

        Parameters
        ----------
        near
            An earlier fit of the same stars. If it has the same ages and metallicities, and searched for the same
            values, the fit starts from it alone and keeps those values. That is quicker, but is only a preview, and
            has a notice that says so.
        search
            If false, the distance, Av and other values that need a long search stay where it would start. The
            result then has the notice `not_searched`.

        Returns
        -------
        Result
            Without errors. It is that of `fit` under another prior, with `uncertainty.method = "none"`, for a single
            population, and for over 1,000 free amplitudes: `summary["estimate"]` says which.
        """
        return smooth_fit(self._inputs(config, monitor), near, search)

    def model(self, config: RunConfig, monitor: Monitor | None = None) -> Model:
        """What is fitted.

        Returns
        -------
        Model
            Give it parameters with `at`, and ask it for `expected` counts and their derivatives.
        """
        return Model(self._inputs(config, monitor))

    @contextmanager
    def scratch_templates(self) -> Iterator[None]:
        """Within this block, keep the templates that this thread builds off the disk."""
        self._local.scratch = True
        try:
            yield
        finally:
            self._local.scratch = False

    def catalog(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> Catalog | None:
        """The stars, read or simulated.

        Returns
        -------
        Catalog or None
            None if the diagram comes already binned.
        """
        return self._inputs(config, monitor).diagrams[diagram].observations.catalog

    def data(
        self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None
    ) -> Catalog | BinnedDiagram:
        """The observations, in the form in which they come.

        Returns
        -------
        Catalog or BinnedDiagram
        """
        return self._inputs(config, monitor).diagrams[diagram].observations.data

    def asts(self, config: RunConfig, diagram: int = 0) -> ArtificialStars | None:
        """The artificial star tests, if there are any.

        Returns
        -------
        ArtificialStars or None
        """
        return self._inputs(config).diagrams[diagram].observations.asts

    def field(self, config: RunConfig, diagram: int = 0) -> Catalog | None:
        """The stars of `background.file`, if there is one.

        Returns
        -------
        Catalog or None
        """
        return self._inputs(config).diagrams[diagram].observations.fields.get("background")

    def mock(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> Mock:
        """The synthetic galaxy of [simulate].

        Returns
        -------
        Mock
            Its `stars`, `catalog` and `truth`; `write(path)` saves the stars.
        """
        return self._inputs(config, monitor).diagrams[diagram].mock

    def noise(self, config: RunConfig, diagram: int = 0) -> NoiseModel:
        """The model of completeness, bias and error.

        Returns
        -------
        NoiseModel
        """
        return self._inputs(config).diagrams[diagram].noise

    def hess_grid(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> HessGrid:
        """The axes and bins.

        Returns
        -------
        HessGrid
        """
        return self._inputs(config, monitor).diagrams[diagram].observations.hess

    def observed(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> xr.Dataset:
        """The Hess diagram.

        Returns
        -------
        xarray.Dataset
            The stars `observed`, and which bins are `used`, on (magnitude, color).
        """
        return self._inputs(config, monitor).diagrams[diagram].observations.observed

    def background(self, config: RunConfig, diagram: int = 0) -> Floats | None:
        """The background's counts at a scale of 1.

        Returns
        -------
        ndarray, (magnitude, color), or None
            A flat background puts one star in an average bin, as does the mean of a smooth one's pieces.
        """
        found = components_of(self._inputs(config).diagrams[diagram])
        return next((one.images.mean(axis=0) for one in found if one.name == "background"), None)

    def isochrones(self, config: RunConfig, diagram: int = 0) -> IsochroneGrid:
        """The stellar models, in the diagram's filters.

        Returns
        -------
        IsochroneGrid
        """
        return self._inputs(config).diagrams[diagram].stellar.isochrones

    def stars(self, config: RunConfig, diagram: int = 0) -> Stars:
        """What the templates are made of.

        Returns
        -------
        Stars
        """
        return self._inputs(config).diagrams[diagram].stellar.stars

    def templates(self, config: RunConfig, diagram: int = 0, monitor: Monitor | None = None) -> xr.Dataset:
        """The grid of templates.

        Returns
        -------
        xarray.Dataset
            `single` and `binary` on (log_age, mh, magnitude, color), in expected stars per solar mass formed.
        """
        return self._inputs(config, monitor).diagrams[diagram].templates

    def nodes(self, config: RunConfig) -> tuple[AgeBins, Floats]:
        """Where the templates are built.

        Returns
        -------
        ages : AgeBins
        mh : ndarray, (mh,)
            [M/H] in dex.
        """
        return self._inputs(config).diagrams[0].stellar.nodes

    def surviving(self, config: RunConfig, binary_fraction: float) -> Floats:
        """The present mass of living stars per solar mass formed, if this share of systems is binary.

        Returns
        -------
        ndarray, (log_age, mh)
        """
        return self._inputs(config).surviving(binary_fraction)

    def isochrone_track(self, config: RunConfig, log_age: float, mh: float, diagram: int = 0) -> xr.Dataset:
        """The isochrone of log10(age / yr) `log_age` and [M/H] `mh`, at the run's distance and extinction.

        Returns
        -------
        xarray.Dataset
            `color` and `magnitude` on (point,), with NaN where the isochrone jumps.
        """
        inputs = self._inputs(config).diagrams[diagram]
        mass, apparent = inputs.stellar.track(log_age, mh)
        place = apparent @ inputs.observations.hess.projection.T
        jumps = (np.diff(mass) == 0) & (np.abs(np.diff(place, axis=0)).max(axis=1) > 0.3)
        place = np.insert(place, np.flatnonzero(jumps) + 1, np.nan, axis=0)
        return xr.Dataset({"magnitude": ("point", place[:, 0]), "color": ("point", place[:, 1])})
