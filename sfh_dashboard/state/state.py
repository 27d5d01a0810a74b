"""Everything that one dashboard knows, with no widgets: views and notebook cells share it."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import param
import xarray as xr

from sfh_dashboard.state import bundle
from sfh_dashboard.state.fits import FROM_A_FILE, FitRecord, fitted, relabelled, with_fit
from sfh_dashboard.state.jobs import Job, Steps
from sfh_dashboard.state.saved import VIEW, Saved
from sfh_dashboard.state.workspace import Workspace
from sfh_dashboard.text.settings import stars_of
from sfh_lib.errors import InputError
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.onboarding.first_diagram import first_changes
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import Diagram, RunConfig

MAX_BESIDE = 4
MAX_UNDO = 50

Source = RunConfig | Result | Saved


class State(param.Parameterized):
    """The settings, the fits and the selections.

    Parameters
    ----------
    source
        A run (to be fitted at once), a finished fit, or the path of a run file, a result.nc or a saved
        workspace. By default, the synthetic demo.
    data_folder
        If given, no file outside it is read, except uploads.
    workspace
        Where a server keeps the uploads. By default, in a temporary folder.

    Attributes
    ----------
    config : RunConfig
        The settings. Change them with `update`.
    result : Result or None
        The fit on show, and `stale` says whether the settings have changed since.
    fits : list
        The finished fits, oldest first. Each has a `number`, its `changes` and its `result`.
    pinned : list of xarray.Dataset
        Histories to compare. The last four are drawn beside the fit's, too.
    age_range : (float, float) or None
        The selected lookback times in Gyr, young then old.
    region : (float, float, float, float) or None
        The selected box of the diagram: colour, magnitude, colour, magnitude.
    """

    config = param.ClassSelector(class_=RunConfig, doc="The settings. Change them with `update`.")
    result = param.ClassSelector(class_=Result, doc="The last good fit, or None.")
    fits = param.List(doc="The finished fits, oldest first.")
    preview = param.Parameter(doc="The observed diagrams of settings that have not been fitted yet, or None.")
    stale = param.Boolean(False, doc="The settings have changed since `result` was fitted.")
    notice = param.String(doc="What last went wrong, as plain text.")
    follow = param.Boolean(False, label="Refit on every change", doc="Otherwise only masks refit at once.")
    set_aside = param.ClassSelector(
        class_=RunConfig, doc="The last catalogue's settings, applied to a new one."
    )
    unfinished = param.Dict(
        default={}, doc="The settings whose controls are only partly filled in, and their text."
    )
    sought = param.String(doc="Set it to a setting's name to be taken to its control.")

    diagram = param.Integer(0, bounds=(0, None), doc="Which diagram of a joint fit is shown.")
    age_range = param.Range(None, doc="The selected lookback times in Gyr, young then old, or None.")
    region = param.Parameter(doc="The selected box of the diagram, (colour, magnitude, colour, magnitude).")
    log_time = param.Boolean(False, label="Log time")
    zoom = param.Dict(default={}, doc="The limits of each zoomed axis: `age_gyr`, `color` or `magnitude`.")
    reset_zoom = param.Event(doc="Trigger it to show all of every plot.")
    tracks = param.List(doc="The isochrones over the diagram: for each, a label, magnitudes and colours.")
    isochrones = param.Parameter(
        doc="The ages in Gyr and the [M/H] of the `tracks` that a view drew, or None."
    )
    pinned = param.List(doc="Histories to compare with: datasets like `Result.sfh`, each with a `name`.")

    def __init__(
        self,
        source: Source | str | Path | None = None,
        data_folder: str | Path | None = None,
        workspace: Workspace | None = None,
    ) -> None:
        super().__init__(config=RunConfig())
        self.pipeline = Pipeline()
        self.workspace = workspace or Workspace(data_folder)
        self.new_catalogue = False  # its first fit is to fill in what `sfh init` would
        self._undo: list[RunConfig] = []
        self._redo: list[RunConfig] = []
        self._record: FitRecord | None = None
        self._jobs: list[Job] = []
        self.job, self._looking = self.new_job(), self.new_job()
        self.steps = Steps(self.new_job(), self._fail)
        for job in self._jobs:
            job.param.watch(lambda event: self._fail(event.new), "error")
        self._ahead = self.new_job()  # whatever fails in it is told by the fit that needs it
        self.param.watch(self._prepare_moves, ["follow", "stale"])
        self.job.param.watch(self._prepare_moves, "running")
        self._blank = self.config
        self.open(demo_config() if source is None else source)

    def new_job(self) -> Job:
        """A job for a view's own long work. It ends when the tab is closed."""
        self._jobs.append(Job())
        return self._jobs[-1]

    def open(self, source: Source | str | Path, origin: str = "") -> None:
        """Show a finished fit or a saved workspace, or start fitting a run.

        Parameters
        ----------
        source
            As for `State`.
        origin
            What the list of fits should say of a finished one.

        Raises
        ------
        InputError
            And then nothing is changed.
        """
        if isinstance(source, str | Path):
            source = self.read(source)
        self.new_catalogue = False
        if isinstance(source, Saved):
            self._restore(source)
        elif isinstance(source, Result):
            self.workspace.forget_outside(source.config)
            self._remember()
            self._stop()
            with param.parameterized.batch_call_watchers(self):
                self.param.update(config=source.config, preview=None, **_afresh())
                region = source.config.regions.selected
                self._keep(source, origin or (f"Region {region}" if region else FROM_A_FILE))
        else:
            self.workspace.check(source)
            self._remember()
            self.param.update(config=_with_truth_held(source), result=None, **_afresh())
            self.fit()
        self.param.trigger("reset_zoom")

    def read(self, path: str | Path) -> Source:
        """Read a run file, a result.nc or a saved workspace, which may have come from anyone, for `open`."""
        return read_source(path, self.workspace)

    def saved(self) -> Saved:
        """All that a workspace keeps, as it is now."""
        shown = self._record.number if self._record and self.result else None
        view = {name: getattr(self, name) for name in VIEW}
        return Saved(
            self.config, self.fits, self.pinned, self._undo, self._redo, view, shown, self.job.running
        )

    def save(self, path: str | Path) -> None:
        """Write the settings, fits, pins and input files as one file, which `State(path)` opens again.

        Parameters
        ----------
        path
            It must end in `.sfhw`.
        """
        if Path(path).suffix.lower() != bundle.SUFFIX:
            raise InputError(f"The name of a saved workspace ends in {bundle.SUFFIX}, and {path} does not.")
        bundle.pack(self.saved(), self.workspace, Path(path))

    def update(self, changes: Mapping[str, Any], fit: bool = False) -> None:
        """Change some settings.

        Parameters
        ----------
        changes
            As `{"population.av": 0.2}`. None restores a default.
        fit
            Start a fit too.

        Raises
        ------
        InputError
            And then nothing is changed.
        """
        self.configure(self.config.updated(changes), fit)

    def configure(self, config: RunConfig, fit: bool = False, undoable: bool = True) -> None:
        """Replace all the settings, then refit or show the new diagram, as is called for.

        Parameters
        ----------
        config
            The new settings.
        fit
            Start a fit too.
        undoable
            Count this as a step that `undo` takes back.
        """
        self.workspace.check(config)
        if undoable and config.to_dict() != self.config.to_dict():
            self._remember()
        self._apply(config, fit)

    def undo(self) -> None:
        """Take back the last change of settings or masks. If those settings were fitted, that fit is shown."""
        if self._undo:
            *self._undo, config = self._undo
            self._redo = [*self._redo, self.config]
            self._return_to(config)

    def redo(self) -> None:
        """Make again the change that `undo` took back."""
        if self._redo:
            *self._redo, config = self._redo
            self._undo = [*self._undo, self.config]
            self._return_to(config)

    def go_back(self, number: int) -> None:
        """Show the one of `fits` that has this `number`, and take up its settings."""
        record = self._numbered(number)
        _ = record.result
        self._remember()
        self._return_to(record.brief.config, record)

    def fit(self) -> None:
        """Start a fit, once any file just given has been read. A preview comes first, then the errors."""
        self.steps.then(self._fit, needs_files=True)

    def wait(self) -> Result | None:
        """Block until the fit has ended.

        Returns
        -------
        Result or None

        Raises
        ------
        InputError
            If it failed.
        """
        for job in (self.steps.reading, self._looking, self.job):
            job.wait()
        if self.job.error:
            raise InputError(self.job.error)
        return self.result

    def add(self, result: Result) -> None:
        """Add a fit that was made elsewhere to `fits`, and show it if it is of the present settings."""
        if fitted(result.config) == fitted(self.config):
            self.job.cancel()
            self._keep(result)
        else:
            self.fits, _ = with_fit(self.fits, result, self._record, self._spared(), "")

    def pin(self, history: xr.Dataset | Result | int | None = None, origin: str = FROM_A_FILE) -> None:
        """Keep a history to be drawn beside later ones.

        Parameters
        ----------
        history
            A dataset like `Result.sfh` with a `name` attribute, the number of one of `fits`, or a fit from
            elsewhere, which joins them. By default, the fit on show.
        origin
            What the list of fits should say of one from elsewhere.
        """
        if history is None:
            if self.result is None:
                raise InputError("There is no fit to pin yet. Press Fit first.")
            if self._record is None or self._record.result is not self.result:
                self._keep(self.result)
            assert self._record is not None
            history = self._record.number
        if isinstance(history, Result):
            self.workspace.forget_outside(history.config)
            self.fits, added = with_fit(self.fits, history, None, [*self._spared(), self.fit_number], origin)
            if self._record is not None and self._record.number == added.number:
                self._record, self.result = added, self.result and added.result
            history = added.number
        others = self.pinned
        if isinstance(history, int):
            record = self._numbered(history)
            others = [other for other in others if other.attrs.get("fit") != record.number]
            history = record.result.sfh.assign_attrs(name=record.title, fit=record.number)
        name, taken = history.attrs["name"], {other.attrs["name"] for other in others}
        names = (name if copy == 1 else f"{name} ({copy})" for copy in range(1, len(others) + 2))
        unique = next(one for one in names if one not in taken)
        self.pinned = [*others, history.assign_attrs(name=unique)]

    @property
    def compared(self) -> list[xr.Dataset]:
        """The pinned histories to draw beside the fit on show: the last four, but for its own."""
        return [pin for pin in self.pinned if pin.attrs.get("fit") != self.fit_number][-MAX_BESIDE:]

    @property
    def fit_number(self) -> int:
        """The `number` of the fit on show, or 0 if that is not one of `fits`."""
        record = self._record
        return record.number if record and self.result and record.result is self.result else 0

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
        """The name, for `update`, of a setting such as "noise.asts" of the diagram that is shown."""
        return f"diagrams.{self.diagram - 1}.{dotted}" if self.diagram else dotted

    def close(self) -> None:
        """Stop all work, and let go of the templates, the fits and any temporary uploads."""
        with param.discard_events(self):
            self.param.update(result=None, preview=None, pinned=[], fits=[])
        for job in self._jobs:
            with param.discard_events(job):
                job.cancel()
        self.pipeline, self._record = Pipeline(), None
        self.workspace.close()

    def _remember(self) -> None:
        # New lists each time: `saved` hands the old ones to another thread.
        if self.config is not self._blank:
            self._undo, self._redo = [*self._undo, self.config][-MAX_UNDO:], []

    def _stop(self) -> None:
        self.job.cancel()
        self._looking.cancel()

    def _apply(self, config: RunConfig, fit: bool, record: FitRecord | None = None) -> None:
        before = self.config
        changes: dict[str, Any] = {
            "config": config,
            "notice": "",
            "diagram": min(self.diagram, len(config.diagrams)),
        }
        other_stars = stars_of(config)[0] != stars_of(before)[0]
        if other_stars:
            changes = _afresh() | changes | {"result": None, "preview": None}
        if record is not None:
            changes |= {"result": record.result, "preview": None}
            self._record = record
        if other_stars or record is not None:
            self._stop()
        refit = (
            self.follow
            and config.population.distance_modulus is not None
            and fitted(config) != fitted(before)
        )
        # The work gets under way while the views are redrawn.
        with param.parameterized.batch_call_watchers(self):
            self.param.update(**changes)
            self._relabel()
            if record is None and (fit or refit):
                self.fit()
            elif record is None and _binning(config) != _binning(before):
                self._look()
        if other_stars:
            self.param.trigger("reset_zoom")

    def _relabel(self) -> None:
        """Give the fit on show the present names and published values, on which it does not depend."""
        if self.result is None or (result := self._as_named(self.result)) is self.result:
            return
        if self.fit_number and (old := self._record):
            self._record = new = old.holding(result)
            self.fits = [new if one.number == old.number else one for one in self.fits]
            self.pinned = [
                pin.assign_attrs(name=new.title) if pin.attrs["name"] == old.title else pin
                for pin in self.pinned
            ]
        self.result = result

    def _as_named(self, result: Result) -> Result:
        """A stale fit keeps its name: the new one may be that of the next galaxy."""
        return relabelled(result, self.config) if fitted(result.config) == fitted(self.config) else result

    def _return_to(self, config: RunConfig, record: FitRecord | None = None) -> None:
        settings = fitted(config)
        record = record or next(
            (one for one in self.fits[::-1] if fitted(one.brief.config) == settings), None
        )
        masks, old_masks = ([own.hess.exclude for own in one.all_diagrams] for one in (config, self.config))
        refit = masks != old_masks and config.population.distance_modulus is not None
        self.unfinished = {}
        self._apply(config, refit, record)

    def _restore(self, saved: Saved) -> None:
        record = next((one for one in saved.fits if one.number == saved.shown), None)
        result = record.result if record else None
        self._stop()
        self._undo, self._redo, self._record = saved.undo, saved.redo, record
        kept = {
            "config": saved.config,
            "fits": saved.fits,
            "pinned": saved.pinned,
            "result": result,
            "preview": None,
        }
        self.param.update(**_afresh() | kept | saved.view)
        self._relabel()
        if saved.fitting:
            self.fit()
        elif result is None or _binning(result.config) != _binning(saved.config):
            self._look()

    def _look(self) -> None:
        """Bin the stars for the present settings. This has a job of its own, so that it never cancels a fit."""
        config = self.config
        self._looking.start(
            partial(self._observe, config), partial(self._preview, config), "Reading the stars"
        )

    def _fit(self) -> None:
        config = self.config
        unseen = self.result is None or _binning(self.result.config) != _binning(config)
        near = None if unseen else self.result

        def work(monitor: Monitor) -> Iterator[Callable[[], None]]:
            nonlocal config
            self.workspace.check(config)
            if self.new_catalogue and config.population.distance_modulus is not None:
                asked, config = config, config.updated(first_changes(config, self.pipeline))
                yield partial(self._fill_in, asked, config)
            if unseen:
                yield partial(self._preview, config, self._observe(config, monitor))
            if config.uncertainty.method != "none":
                first = self.pipeline.smooth_fit(config, monitor, near, search=False)
                yield partial(self._show, first)
                if any(notice.code == "not_searched" for notice in first.notices):
                    self.job.let_draw()
                    yield partial(self._show, self.pipeline.smooth_fit(config, monitor))
                monitor.report("Measuring errors", 0.0)
                self.job.let_draw()
            result = self.pipeline.run(
                config, monitor, lambda pool: self.job.post(monitor, partial(self._show, pool))
            )
            yield partial(self._keep, result)

        self._looking.cancel()
        self.param.update(notice="", set_aside=None)
        self.job.start(work, lambda show: show(), "Fitting")

    def _fill_in(self, asked: RunConfig, filled: RunConfig) -> None:
        if self.config is asked:
            self.new_catalogue, self.config = False, filled

    def _observe(self, config: RunConfig, monitor: Monitor) -> list[xr.Dataset] | None:
        if not all(own.filters for own in config.all_diagrams):
            return None
        return [self.pipeline.observed(config, index, monitor) for index in range(len(config.all_diagrams))]

    def _preview(self, config: RunConfig, diagrams: list[xr.Dataset] | None) -> None:
        if _binning(config) == _binning(self.config):
            known = self.result is not None and _binning(self.result.config) == _binning(config)
            self.preview = None if known else diagrams

    def _show(self, result: Result) -> None:
        # The stars on show may be newer than a fit that has only now finished.
        current = _binning(result.config) == _binning(self.config)
        self.param.update(result=self._as_named(result), preview=None if current else self.preview)

    def _keep(self, result: Result, origin: str = "") -> None:
        fits, self._record = with_fit(self.fits, result, self._record, self._spared(), origin)
        with param.parameterized.batch_call_watchers(self):
            self.param.update(fits=fits, result=self._record.result)
            self._relabel()
            self._show(self.result)

    def _spared(self) -> list[int]:
        return [pin.attrs.get("fit", 0) for pin in self.pinned]

    def _numbered(self, number: int) -> FitRecord:
        for record in self.fits:
            if record.number == number:
                return record
        raise InputError(f"There is no fit numbered {number}.")

    @param.depends("config", "result", watch=True)
    def _mark_stale(self) -> None:
        self.stale = self.result is not None and fitted(self.result.config) != fitted(self.config)

    def _prepare_moves(self, *_: Any) -> None:
        """While refits follow every change, use the wait for the next one."""
        config = self.config

        def work(monitor: Monitor) -> None:
            self.workspace.check(config)
            for one in self.pipeline.model(config, monitor).base.diagrams:
                one.prepare_moves()

        if self.follow and self.result is not None and not (self.stale or self.job.running):
            self._ahead.start(work, lambda _: None)
        else:
            self._ahead.cancel()

    def _fail(self, message: str) -> None:
        if message:
            self.notice = message


def read_source(path: str | Path, workspace: Workspace) -> Source:
    """A saved workspace, whose files go into `workspace`; a result.nc; or else a run file."""
    path = Path(path)
    if path.suffix.lower() == bundle.SUFFIX:
        return bundle.unpack(path, workspace)
    if path.suffix.lower() != ".nc":
        return RunConfig.load(path)
    workspace.check_result(path)
    return Result.load(path)


def _afresh() -> dict[str, Any]:
    """What belongs to one set of stars."""
    return {
        "notice": "",
        "diagram": 0,
        "age_range": None,
        "region": None,
        "set_aside": None,
        "unfinished": {},
    }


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
            config.regions.to_dict() if config.regions.selected else None,
        )
        for own in config.all_diagrams
    ]
