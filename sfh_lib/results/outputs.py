"""The files of a fit's output folder."""

import json
import os
import re
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from sfh_lib.errors import InputError
from sfh_lib.notices import Notice
from sfh_lib.results.export import fit_id, summary_text, to_ecsv, to_zc
from sfh_lib.results.result import Result
from sfh_lib.runtime import atomic_path

UNFINISHED = "UNFINISHED.txt"
"""A file of this name stands in the folder while one fit's files replace another's."""

_TEXTS = ("sfh.ecsv", "sfh.zc", "run.toml")
_STALE_S = 3600


def write_outputs(result: Result, folder: str | Path) -> None:
    """Write `result.nc`, `summary.json`, `sfh.ecsv`, `sfh.zc` and `run.toml`.

    All are written aside first, so a full disk leaves an earlier fit's files as they were, and still a set. A kill
    in the moment of the exchange leaves `UNFINISHED.txt` among them.

    Parameters
    ----------
    result
        The fit.
    folder
        Made if need be. An earlier `report.html` in it is removed, as are the scraps of killed writers.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    clear_scraps(folder)
    texts = {
        "summary.json": summary_text(result.summary),
        "sfh.ecsv": to_ecsv(result),
        "sfh.zc": to_zc(result),
        "run.toml": f"# The settings of fit {fit_id(result.summary)}.\n{result.config.to_toml(folder)}",
    }
    with ExitStack() as exchange:
        for name, text in texts.items():
            exchange.enter_context(atomic_path(folder / name)).write_text(
                text, encoding="utf-8", newline="\n"
            )
        result.save(exchange.enter_context(atomic_path(folder / "result.nc")))
        with atomic_path(folder / UNFINISHED) as marker:
            marker.write_text(
                "A fit was stopped while writing here, so these files may be of two fits. Run it again.\n"
            )
        (folder / "report.html").unlink(missing_ok=True)
    (folder / UNFINISHED).unlink(missing_ok=True)


def clear_scraps(folder: Path) -> None:
    """Remove the half-written files that killed processes have left in a folder."""
    for path in folder.glob(".*.*-*.part"):
        process, _, thread = path.name.split(".")[-2].partition("-")
        with suppress(OSError):
            ours = process.isdecimal() and thread.isdecimal()
            if ours and (not _is_running(int(process)) or time.time() - path.stat().st_mtime > _STALE_S):
                path.unlink()


def _is_running(process: int) -> bool:
    if os.name == "posix":  # elsewhere, signal 0 is not a mere question
        try:
            os.kill(process, 0)
        except (ProcessLookupError, OverflowError):
            return False
        except PermissionError:
            pass
    return True


def describe_outputs(folder: Path) -> dict[str, Any]:
    """The `fit` in an output folder, with `warnings` that start with a serious one if its files are not of one fit."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        key, notices = fit_id(summary), list(summary.get("notices", summary["warnings"]))
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{folder}: its summary.json is missing or damaged. Repeat the fit.") from error
    missing = [name for name in ("result.nc", *_TEXTS) if not (folder / name).is_file()]
    texts = {name: (folder / name).read_text("utf-8", "replace") for name in _TEXTS if name not in missing}
    # The first release put no mark in its files.
    others = [
        name for name, text in texts.items() if key not in text and ("estimate" in summary or _has_id(text))
    ]
    if "result.nc" not in missing and fit_id(Result.load(folder / "result.nc").summary) != key:
        others.append("result.nc")
    faults = [f"{name} is missing" for name in missing] + [
        f"{name} is not of the same fit as summary.json" for name in others
    ]
    faults += ["a fit was stopped while writing here"] * (folder / UNFINISHED).exists()
    if faults:
        notices.insert(
            0, Notice("mixed_outputs", "serious", f"In {folder}, {'; '.join(faults)}. Repeat the fit.")
        )
    return {"format": "output folder", "fit": key, "consistent": not faults, "warnings": notices}


def _has_id(text: str) -> bool:
    return bool(re.search(r"\bfit(_id:)? '?[0-9a-f]{12}\b", text))
