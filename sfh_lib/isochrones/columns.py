"""Which column of an isochrone file holds the filter that a user names."""

import re
from collections.abc import Sequence

from sfh_lib.errors import InputError, suggest
from sfh_lib.filters.registry import Filter, built_in, cameras_in
from sfh_lib.io.isochrones.records import IsochroneFile


def band_of(name: str) -> str:
    """A filter's name without its camera, whether or not the registry knows either."""
    band = re.split(r"[_/ -]", Filter.parse(name).band)[-1]
    return band.upper() if len(band) > 1 else band


def cameras_of(column: str, file: IsochroneFile) -> list[str]:
    """The cameras that a column may be of, by its name or else by the file's header. Empty if neither says."""
    if camera := Filter.parse(column).camera:
        return [camera]
    named = cameras_in(file.system)
    return ["HRC"] if "HRC" in named else named


def passband_of(column: str, file: IsochroneFile) -> str | None:
    """The built-in filter that a column is, if the file leaves no doubt."""
    found = [one for camera in cameras_of(column, file) if (one := built_in(column, camera))]
    return found[0].name if len(found) == 1 else None


def find_column(wanted: str, file: IsochroneFile) -> str | None:
    """The column that holds `wanted`, if any."""
    if wanted in file.filters:
        return wanted
    camera = Filter.parse(wanted).camera
    matches = [
        column
        for column in file.filters
        if band_of(column) == band_of(wanted)
        and (not camera or camera in (cameras_of(column, file) or [camera]))
    ]
    # PARSEC 2.0 gives rotating stars a magnitude at each inclination, and one, _fSB, for their mean temperature.
    matches = [column for column in matches if column.endswith("_fSB")] or matches
    if len(matches) > 1:
        raise InputError(
            f"The filter '{wanted}' is ambiguous in {file.name}. Choose one of {', '.join(matches)}."
        )
    return matches[0] if matches else None


def unknown_filter(wanted: str, choices: Sequence[str], source: str) -> InputError:
    """The error for a filter that is not among the `choices` of `source`."""
    same_band = [choice for choice in choices if band_of(choice) == band_of(wanted)]
    if same_band and not Filter.parse(wanted).camera:
        hint = f"Name the camera too, since each has its own passband: {' or '.join(same_band)}."
    else:
        hint = suggest(wanted, choices)
    return InputError(f"There is no filter '{wanted}' in {source}. {hint}")
