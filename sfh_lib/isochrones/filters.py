"""Filter names: which column of an isochrone file a user means."""

import re
from collections.abc import Sequence

from sfh_lib.errors import InputError, suggest

_CAMERAS = {
    "HRC": "hrc",
    "ACS": "acs",
    "WFPC2": "wfpc2",
    "WFC3": "wfc3|uvis|^ir_",
    "NIRCam": "nircam",
    "NIRISS": "niriss",
    "SDSS": "sdss|sloan",
    "PS1": "pan-?starrs|^ps1?_",
    "DECam": "decam|^des-",
    "2MASS": "2mass",
}


def camera_of(text: str) -> str:
    """The camera or survey that a filter's name or a file's header mentions, or ""."""
    return next((camera for camera, pattern in _CAMERAS.items() if re.search(pattern, text.lower())), "")


def band_of(name: str) -> str:
    """A filter's name without its camera. Single letters keep their case: r is not R."""
    band = re.split(r"[_/ -]", name.removesuffix("mag"))[-1]
    return band.upper() if len(band) > 1 else band


def match_filter(wanted: str, columns: Sequence[str], system: str, source: str) -> str | None:
    """The column that holds `wanted`, if any. `system` is what the header of `source` says of the camera."""
    if wanted in columns:
        return wanted
    same_band = [column for column in columns if band_of(column) == band_of(wanted)]
    cameras = {column: camera_of(column) or camera_of(system) for column in same_band}
    matches = [c for c in same_band if not camera_of(wanted) or cameras[c] in ("", camera_of(wanted))]
    if len(matches) > 1:
        raise InputError(
            f"The filter '{wanted}' is ambiguous in {source}. Choose one of {', '.join(matches)}."
        )
    return matches[0] if matches else None


def unknown_filter(wanted: str, choices: Sequence[str], source: str) -> InputError:
    same_band = [choice for choice in choices if band_of(choice) == band_of(wanted)]
    if same_band and not camera_of(wanted):
        hint = f"Name the camera too, since each has its own passband: {' or '.join(same_band)}."
    else:
        hint = suggest(wanted, choices)
    return InputError(f"There is no filter '{wanted}' in {source}. {hint}")
