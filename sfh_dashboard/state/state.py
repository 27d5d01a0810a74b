"""Everything that one dashboard knows, with no widgets: views and notebook cells share it."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import param
import xarray as xr

from sfh_dashboard.state.jobs import Job
from sfh_dashboard.state.workspace import Workspace
from sfh_lib.errors import InputError
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import Diagram, RunConfig

MAX_PINNED = 4


class State(param.Parameterized):
    """The settings, the last good fit and the selections.

    Parameters
    ----------
    source
        A run (to be fitted at once), a finished fit, or the path of either. By default, the synthetic demo.
    data_folder
        If given, no file outside it is read, except uploads.
    """

    config = param.ClassSelector(class_=RunConfig, doc="The settings. Change them with `update`.")
    result = param.ClassSelector(class_=Result, doc="The last good fit, or None.")
    preview = param.Parameter(doc="The observed diagrams of settings that have not been fitted yet, or None.")
    stale = param.Boolean(False, doc="The settings have changed since `result` was fitted.")
    notice = param.String(doc="What last went wrong, as plain text.")
    follow = param.Boolean(False, label="Refit on every change", doc="Otherwise only masks refit at once.")

    diagram = param.Integer(0, bounds=(0, None), doc="Which diagram of a joint fit is shown.")
    age_range = param.Range(None, doc="The selected lookback times in Gyr, young then old, or None.")
    region = param.Parameter(doc="The selected box of the diagram, (colour, magnitude, colour, magnitude).")
    log_time = param.Boolean(False, label="Log time")
    reset_zoom = param.Event(doc="Trigger it to show all of every plot.")
    pinned = param.List(doc="Histories to compare with: datasets like `Result.sfh`, each with a `name`.")

    def __init__(
        self, source: RunConfig | Result | str | Path | None = None, data_folder: str | Path | None = None
    ) -> None:
        super().__init__(config=RunConfig())
        self.pipeline = Pipeline()
        self.workspace = Workspace(data_folder)
        self._jobs: list[Job] = []
        self.job = self.new_job()
        self.job.param.watch(self._report_failure, "error")
        self.open(demo_config() if source is None else source)

    def new_job(self) -> Job:
        """A job for a view's own long work. It ends when the tab is closed."""
        self._jobs.append(Job())
        return self._jobs[-1]

    def open(self, source: RunConfig | Result | str | Path) -> None:
        """Show a finished fit, or start fitting a run. Raises `InputError`, and then changes nothing."""
        if isinstance(source, str | Path):
            source = self.read(source)
        if isinstance(source, Result):
            self.job.cancel()
            self.workspace.forget_outside(source.config)
            self.param.update(config=source.config, result=source, preview=None, **_AFRESH)
        else:
            self.workspace.check(source)
            self.param.update(config=_with_truth_held(source), **_AFRESH)
            self.fit()

    def read(self, path: str | Path) -> RunConfig | Result:
        """A run file or a result.nc, which may have come from anyone."""
        self.workspace.check_result(Path(path))
        return read_source(path)

    def update(self, changes: Mapping[str, Any], fit: bool = False) -> None:
        """Change settings, as `{"population.av": 0.2}`. Raises `InputError`, and then changes nothing."""
        self.configure(self.config.updated(changes), fit)

    def configure(self, config: RunConfig, fit: bool = False) -> None:
        """Replace all the settings, then refit or show the new diagram, as is called for."""
        self.workspace.check(config)
        rebinned = _binning(config) != _binning(self.config)
        self.param.update(config=config, notice="", diagram=min(self.diagram, len(config.diagrams)))
        if fit or (self.follow and config.population.distance_modulus is not None):
            self.fit()
        elif rebinned:
            self.job.start(lambda monitor: self._observe(config, monitor), self._show, "Reading the stars")

    def fit(self) -> None:
        """Start a fit. The best fit is shown as soon as it is known, and its errors follow."""
        config = self.config
        unseen = self.result is None or _binning(self.result.config) != _binning(config)

        def work(monitor: Monitor) -> Iterator[Result | list[xr.Dataset] | None]:
            self.workspace.check(config)
            if unseen:
                yield self._observe(config, monitor)
            yield self.pipeline.fit(config, monitor)
            if config.uncertainty.method != "none":
                monitor.report("Measuring errors", 0.0)
                yield self.pipeline.run(config, monitor)

        self.notice = ""
        self.job.start(work, self._show, "Fitting")

    def wait(self) -> Result | None:
        """Block until the fit has ended, and return it. Raises `InputError` if it failed."""
        self.job.wait()
        if self.job.error:
            raise InputError(self.job.error)
        return self.result

    def pin(self, history: xr.Dataset | None = None) -> None:
        """Keep a history, by default that of the present fit, to be drawn beside later ones."""
        if history is None:
            if self.result is None:
                raise InputError("There is no fit to pin yet. Press Fit first.")
            history = self.result.sfh.assign_attrs(name=self.result.summary["name"] or "Fit")
        name, taken = history.attrs["name"], {other.attrs["name"] for other in self.pinned}
        names = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, MAX_PINNED + 2))
        unique = next(one for one in names if one not in taken)
        self.pinned = [*self.pinned, history.assign_attrs(name=unique)][-MAX_PINNED:]

    @property
    def shown(self) -> xr.Dataset | None:
        """The diagram to draw: that of the fit, unless newer stars or bins are waiting for one."""
        diagrams = self.preview or (self.result.diagrams if self.result else None)
        return diagrams[min(self.diagram, len(diagrams) - 1)] if diagrams else None

    @property
    def shown_settings(self) -> Diagram:
        """The settings of the diagram that is shown."""
        return self.config.all_diagrams[self.diagram]

    def key(self, dotted: str) -> str:
        """The name, for `update`, of a setting of the diagram that is shown."""
        return f"diagrams.{self.diagram - 1}.{dotted}" if self.diagram else dotted

    def close(self) -> None:
        """Stop all work, and let go of the templates, the fit and the uploads."""
        with param.discard_events(self):
            self.param.update(result=None, preview=None, pinned=[])
        for job in self._jobs:
            with param.discard_events(job):
                job.cancel()
        self.pipeline = Pipeline()
        self.workspace.close()

    def _observe(self, config: RunConfig, monitor: Monitor) -> list[xr.Dataset] | None:
        if not all(own.filters for own in config.all_diagrams):
            return None
        diagrams = [
            self.pipeline.observed(config, index, monitor) for index in range(len(config.all_diagrams))
        ]
        fitted = self.result
        return None if fitted is not None and _binning(fitted.config) == _binning(config) else diagrams

    def _show(self, answer: Result | list[xr.Dataset] | None) -> None:
        if isinstance(answer, Result):
            # The stars on show may be newer than a fit that has only now finished.
            current = _binning(answer.config) == _binning(self.config)
            self.param.update(result=answer, preview=None if current else self.preview)
        else:
            self.preview = answer

    @param.depends("config", "result", watch=True)
    def _mark_stale(self) -> None:
        self.stale = self.result is not None and _fitted(self.result.config) != _fitted(self.config)

    def _report_failure(self, event: param.parameterized.Event) -> None:
        if event.new:
            self.notice = event.new


def read_source(path: str | Path) -> RunConfig | Result:
    """A result.nc, or else a run file."""
    return Result.load(path) if Path(path).suffix.lower() == ".nc" else RunConfig.load(path)


_AFRESH = {"notice": "", "diagram": 0, "age_range": None, "region": None}


def _with_truth_held(config: RunConfig) -> RunConfig:
    """A mock takes its truth from [population], and would move with every trial of another distance."""
    if not config.synthetic or config.population.distance_modulus is None:
        return config
    truth = {
        key: getattr(config.population, key) for key in ("distance_modulus", "av", "dav", "binary_fraction")
    }
    return config.updated(
        {
            f"diagrams.{index - 1}." * bool(index) + "simulate.population": truth | own.simulate.population
            for index, own in enumerate(config.all_diagrams)
            if own.synthetic
        }
    )


def _binning(config: RunConfig) -> list[Any]:
    """The settings that decide which stars fall in which bins."""
    return [
        (
            own.photometry.to_dict(),
            own.simulate.to_dict(),
            own.hess.to_dict() | {"include": None, "exclude": None},
            own.noise.to_dict() if own.hess.magnitude_bins is None else None,
        )
        for own in config.all_diagrams
    ]


def _fitted(config: RunConfig) -> dict[str, Any]:
    """The settings that a fit depends on."""
    return config.to_dict() | {"systematics": None}
