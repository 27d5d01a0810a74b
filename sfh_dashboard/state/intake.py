"""What a new file does to the settings. Each is read in full first, so that a bad one changes nothing."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from sfh_dashboard.state.state import State
from sfh_lib.errors import InputError
from sfh_lib.io.published import read_published_sfh
from sfh_lib.isochrones.library import describe_isochrones
from sfh_lib.onboarding.inspect import inspect_file
from sfh_lib.onboarding.starter import STARTER_NODES
from sfh_lib.pipeline.reading import guess_photometry
from sfh_lib.results.result import Result
from sfh_lib.settings.run import RunConfig

Step = Callable[[], None]
"""What is left to do, on the page's event loop, once a file has been read on a thread."""


def take_file(state: State, setting: str, paths: list[str]) -> Step:
    """Read the files given for a setting such as "noise.asts"."""
    if setting == "photometry.file":
        guess = guess_photometry(paths[0])
        return lambda: _use_stars(state, {"file": paths[0]}, guess)
    if setting == "isochrones.files":
        describe_isochrones(paths)
        isochrones = state.config.isochrones
        ours = [key for key, nodes in STARTER_NODES.items() if getattr(isochrones, key) == nodes]
        return lambda: state.update({setting: paths} | {f"isochrones.{key}": None for key in ours})
    kind = inspect_file(paths[0])["kind"]
    if kind == "isochrones":
        raise InputError(f"{Path(paths[0]).name} holds isochrones. Give it under Isochrone files.")
    if setting == "photometry.hess":
        return lambda: _use_stars(state, {"hess": paths[0]}, {})
    others: dict[str, Any] = {
        "noise.asts": {"noise": {"asts": paths[0], "kernel": state.shown_settings.noise.kernel}},
        "background.file": {"background.file": paths[0], "background.model": "field"},
    }
    changes = others.get(setting, {setting: paths[0]})
    return lambda: state.update({state.key(key): value for key, value in changes.items()})


def take_run(state: State, path: str) -> Step:
    """Read a run file or a result.nc."""
    source = state.read(path)
    state.workspace.adopt(source.config if isinstance(source, Result) else source)
    return lambda: state.open(source)


def take_comparison(state: State, path: str) -> Step:
    """Read a published history, or that of a result.nc, to be pinned."""
    if Path(path).suffix.lower() == ".nc":
        state.workspace.check_result(Path(path))
        result = Result.load(path)
        history = result.sfh.assign_attrs(name=result.summary["name"] or Path(path).name)
    else:
        history = read_published_sfh(path)
    return lambda: state.pin(history)


def rename_filters(state: State, filters: list[str], columns: list[str | int]) -> None:
    """Set the filters and their columns. The diagram's axes follow a filter that changes its name."""
    own = state.shown_settings
    renamed = dict(zip(own.photometry.filters, filters, strict=False))
    color = [renamed.get(name) for name in own.hess.color]
    changes = {
        "photometry.filters": filters,
        "photometry.columns": columns,
        "hess.color": color if all(color) else None,
        "hess.magnitude": renamed.get(own.hess.magnitude),
    }
    if own.photometry.columns and columns != own.photometry.columns:
        changes["photometry.error_columns"] = None
    state.update({state.key(key): value for key, value in changes.items()})


def _use_stars(state: State, source: dict[str, str], guess: dict[str, Any]) -> None:
    own = state.shown_settings
    columns = list(guess.get("columns") or [])
    # Unnamed filters get stand-ins, so that the diagram can be drawn before they are chosen.
    stand_ins = [f"mag{number + 1}" for number in range(len(columns) or 2)]
    known = own.photometry.filters if len(own.photometry.filters) == len(stand_ins) else stand_ins
    filters = list(guess.get("filters") or known)
    photometry = source | {
        "filters": filters,
        "columns": columns,
        "error_columns": guess.get("error_columns") or [],
    }
    name = Path(*source.values()).name.split(".")[0]
    if own.synthetic and not state.config.diagrams:
        # Nothing of a mock galaxy, least of all its distance, may leak into the fit of a real one.
        files = state.config.isochrones.files
        kept = {
            "noise": {"asts": own.noise.asts},
            "isochrones": {"files": files} if files else STARTER_NODES,
            "background": {"model": "flat"},
        }
        state.configure(RunConfig({"name": name, "photometry": photometry} | kept))
        return
    changes: dict[str, Any] = {
        "photometry": photometry | {"cuts": own.photometry.cuts, "region": own.photometry.region},
        "simulate": None,
        "name": name if own.photometry.file or not own.name else own.name,
    }
    if filters != own.photometry.filters:
        changes["hess"] = None
        if own.photometry.filters:  # what was measured in other filters belongs to another catalogue
            changes |= {"noise": None, "background": {"model": "flat"}}
    state.update({state.key(key): value for key, value in changes.items()})
