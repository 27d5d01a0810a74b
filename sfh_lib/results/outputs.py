"""The files of a fit's output folder."""

import json
from pathlib import Path

from sfh_lib.results.export import to_ecsv, to_zc
from sfh_lib.results.result import Result
from sfh_lib.runtime import atomic_path


def write_outputs(result: Result, folder: str | Path) -> None:
    """Write `result.nc`, `summary.json`, `sfh.ecsv`, `sfh.zc` and `run.toml`.

    All are written aside first, so a full disk leaves an earlier fit's files as they were, and still a set.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with (
        atomic_path(folder / "summary.json") as summary,
        atomic_path(folder / "sfh.ecsv") as table,
        atomic_path(folder / "sfh.zc") as zc,
        atomic_path(folder / "run.toml") as settings,
    ):
        summary.write_text(json.dumps(result.summary, indent=2, allow_nan=False) + "\n", encoding="utf-8")
        table.write_text(to_ecsv(result), encoding="utf-8")
        zc.write_text(to_zc(result), encoding="utf-8")
        settings.write_text(result.config.to_toml(folder), encoding="utf-8")
        result.save(folder / "result.nc")
