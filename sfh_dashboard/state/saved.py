"""A workspace's folder: `workspace.json`, a result in `fits/` for each fit, and `uploads/`. It is a stored format."""

import copy
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfh_dashboard.state.fits import FitRecord
from sfh_dashboard.state.workspace import Workspace, move_paths
from sfh_lib.errors import InputError
from sfh_lib.results.result import Result
from sfh_lib.runtime import atomic_path
from sfh_lib.settings.run import RunConfig
from sfh_lib.version import __version__

WORKSPACE_FORMAT_VERSION = 1
INDEX = "workspace.json"
VIEW = ("diagram", "log_time", "follow", "age_range", "region")
"""The parameters of a `State` that are kept as they are."""

_FORMAT_NAME = "resolved-sfh workspace"


@dataclass(frozen=True)
class Saved:
    """All of a `State` that is kept.

    Attributes
    ----------
    shown
        The number of the fit on show.
    fitting
        A fit was under way, and should be started again.
    """

    config: RunConfig
    fits: list[FitRecord] = field(default_factory=list)
    pinned: list[xr.Dataset] = field(default_factory=list)
    undo: list[RunConfig] = field(default_factory=list)
    redo: list[RunConfig] = field(default_factory=list)
    view: dict[str, Any] = field(default_factory=dict)
    shown: int | None = None
    fitting: bool = False


def index_of(saved: Saved, stored_path: Callable[[str], str]) -> str:
    """The text of `workspace.json`. `stored_path` gives what to write for each input's path."""

    def settings(config: RunConfig) -> Any:
        named = (getattr(table, key) for table, key in config.path_settings())
        paths = {path for value in named for path in (value if isinstance(value, list) else [value])}
        return _swapped(config.to_dict(), {path: stored_path(path) for path in paths})

    fits = [
        {
            "number": fit.number,
            "changes": fit.changes,
            "file": fit.file,
            "settings": settings(fit.brief.config),
            "summary": fit.brief.summary,
        }
        for fit in saved.fits
    ]
    index = {
        "format": _FORMAT_NAME,
        "format_version": WORKSPACE_FORMAT_VERSION,
        "version": __version__,
        "settings": settings(saved.config),
        "fits": fits,
        "pins": [_pin_entry(pin) for pin in saved.pinned],
        "undo": [settings(one) for one in saved.undo],
        "redo": [settings(one) for one in saved.redo],
        "view": saved.view,
        "shown": saved.shown,
        "fitting": saved.fitting,
    }
    # As in a run file, a user's own object is written as a name that no run will accept in silence.
    return json.dumps(index, default=lambda value: f"python object {type(value).__name__}")


def write_result(result: Result, path: Path) -> None:
    """Save a fit with its inputs named without their folders, which are private."""
    bare = copy.copy(result)
    bare.config = result.config.updated({})
    move_paths(bare.config, lambda one: str(path.parent / Path(one).name))
    path.parent.mkdir(parents=True, exist_ok=True)
    bare.save(path)


def write_saved(saved: Saved, workspace: Workspace) -> None:
    """Bring the folder up to date. If a fit cannot be written, the settings still are."""
    folder = workspace.folder
    folder.mkdir(parents=True, exist_ok=True)

    def stored_path(path: str) -> str:
        return Path(path).relative_to(folder).as_posix() if Path(path).is_relative_to(folder) else path

    try:
        for fit in saved.fits:
            if not (folder / "fits" / fit.file).exists():
                workspace.make_room(0)
                write_result(fit.result, folder / "fits" / fit.file)
    finally:
        with atomic_path(folder / INDEX) as scratch:
            scratch.write_text(index_of(saved, stored_path), encoding="utf-8")
    for path in (folder / "fits").glob("*.nc"):
        if path.name not in {fit.file for fit in saved.fits}:
            path.unlink()


def read_saved(text: str | bytes, workspace: Workspace, name: str, foreign: bool = False) -> Saved:
    """What an index says, of files that are in `workspace`. A `foreign` one may name no file but its uploads."""

    def settings(values: Mapping[str, Any]) -> RunConfig:
        config = RunConfig(values, workspace.folder)
        if foreign:
            move_paths(
                config, lambda p: p if Path(p).is_relative_to(workspace.uploads) else workspace.absent(p)
            )
        workspace.forget_outside(config)
        return config

    def record(entry: Mapping[str, Any]) -> FitRecord:
        if not re.fullmatch(r"\w+\.nc", entry["file"]):
            raise ValueError("a fit's file has a bad name")
        config = settings(entry["settings"])
        load = partial(_load, workspace, entry["file"], config)
        changes = [str(change) for change in entry["changes"]] or ["Opened from a file"]
        return FitRecord(
            int(entry["number"]), changes, Result(config, entry["summary"], {}), load, entry["file"]
        )

    try:
        index = json.loads(text)
        if index["format"] != _FORMAT_NAME:
            raise ValueError("it is of another format")
        if index["format_version"] > WORKSPACE_FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {index['format_version']}, and this release reads up to "
                f"{WORKSPACE_FORMAT_VERSION}. Upgrade resolved-sfh."
            )
        config, view = settings(index["settings"]), index["view"]
        fits = [record(entry) for entry in index["fits"]]
        return Saved(
            config,
            [fit for fit in fits if foreign or (workspace.folder / "fits" / fit.file).exists()],
            [_pin(entry) for entry in index["pins"]],
            [settings(one) for one in index["undo"]],
            [settings(one) for one in index["redo"]],
            {
                "diagram": min(max(int(view["diagram"]), 0), len(config.diagrams)),
                "log_time": bool(view["log_time"]),
                "follow": bool(view["follow"]),
                "age_range": _numbers(view["age_range"], 2),
                "region": _numbers(view["region"], 4),
            },
            index["shown"],
            bool(index["fitting"]),
        )
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} is damaged, or is not a saved workspace. Save or copy it again.") from error


def _load(workspace: Workspace, file: str, config: RunConfig) -> Result:
    workspace.check_result(workspace.folder / "fits" / file)
    result = Result.load(workspace.folder / "fits" / file)
    result.config = config
    return result


def _numbers(values: Any, count: int) -> tuple[float, ...] | None:
    return None if values is None else tuple(float(values[place]) for place in range(count))


def _swapped(value: Any, swaps: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _swapped(item, swaps) for key, item in value.items()}
    if isinstance(value, list):
        return [_swapped(item, swaps) for item in value]
    return swaps.get(value, value) if isinstance(value, str) else value


def _pin_entry(pin: xr.Dataset) -> dict[str, Any]:
    columns = {
        str(name): [float(one) if np.isfinite(one) else None for one in variable.values]
        for name, variable in pin.variables.items()
        if variable.dims == ("log_age",)
    }
    return {"name": pin.attrs["name"], "fit": pin.attrs.get("fit"), "columns": columns}


def _pin(entry: Mapping[str, Any]) -> xr.Dataset:
    columns = {name: ("log_age", np.array(values, float)) for name, values in entry["columns"].items()}
    attrs = {"name": str(entry["name"])} | ({} if entry["fit"] is None else {"fit": int(entry["fit"])})
    pin = xr.Dataset(columns, attrs=attrs).set_coords("log_age_old")
    if not (pin["log_age"].size and {"sfr", "cum_sfh", "mh", "mass"} <= set(pin)):
        raise ValueError("a pinned history is incomplete")
    return pin
