"""Which column holds what, from the names that pipelines and archives give them."""

import re
from collections.abc import Sequence

from sfh_lib.errors import InputError
from sfh_lib.io.table import Table

_SPACE_BAND = r"f\d{3,4}(?:w2?|m|n|lp|x)"
_WAVELENGTH_NM = dict(
    zip(
        ["u", "b", "g", "bp", "v", "r", "rp", "i", "z", "y", "j", "h", "k", "ks"],
        [360, 440, 480, 510, 550, 640, 780, 790, 900, 1000, 1240, 1650, 2190, 2160],
        strict=True,
    )
)
_CAMERAS = "acs|wfc|hrc|uvis|wfc3|wfpc2|ir|nircam"

# Patterns of names once `plain`, the best first. {b} stands for the band and {n} for the filter's number.
_PATTERNS = {
    "magnitude": (
        "{b}_?vega(mag)?",
        "{b}_?mag(nitude)?",
        "(mag(nitude)?_?|m_){b}",
        "phot_{b}_mean_mag",
        "inst_vega_{b}",
        "{b}",
        f"mag_?{{n}}(_({_CAMERAS}))?",
    ),
    "error": (
        "{b}_?(mag)?_?(err(or)?|unc|sig(ma)?)",
        "(e|err(or)?|sig(ma)?|mag_?err)_?{b}_?(mag)?",
        "mag_?{n}_?err|err_?{n}",
    ),
    "input": (
        "(mag_?)?{b}_?(mag)?_?(in|input)",
        "(mag_?)?(in|input)_?{b}",
        "(mag|m)_?{n}_?in|in_?{n}",
    ),
    "output": (
        "(mag_?)?{b}_?(mag)?_?(out|output|rec|diff|delta)",
        "(mag_?)?(out|output|rec|diff|delta|d)_?{b}",
        "(mag|m)_?{n}_?(out|diff)|(out|diff|d|dmag)_?{n}",
        "{b}(_?vega|_?mag)?",
    ),
}


def plain(name: str) -> str:
    """Lower case, with no unit, and with one underscore for each run of other marks."""
    name = re.sub(r"[(\[](vega)?mag[)\]]", "", name.lower())
    return re.sub(r"[^a-z0-9]+", "_", name).strip("_")


def band(filter: str) -> str:
    """A filter's name without its camera or survey: `f606w` for ACS_F606W and for MATCH's WFC606W."""
    name = plain(filter)
    if match := re.search(r"(\d{3,4}(?:w2?|m|n|lp|x))(mag)?$", name):
        return f"f{match[1]}"
    return next(
        (part for part in reversed(name.split("_")) if part.removesuffix("mag") in _WAVELENGTH_NM), name
    ).removesuffix("mag")


def wavelength_nm(filter: str) -> float | None:
    """Roughly where a filter lies: enough to tell blue from red."""
    name = band(filter)
    if match := re.fullmatch(r"f(\d+)\D\w?", name):
        # Infrared cameras number their filters in units of 10 nm.
        infrared = int(match[1]) < 170 or name in ("f200w", "f277w", "f356w", "f444w")
        return int(match[1]) * (10 if infrared or re.search("nircam|jwst|miri", filter.lower()) else 1)
    return 620 if name == "g" and "gaia" in filter.lower() else _WAVELENGTH_NM.get(name)


def find_column(table: Table, role: str, filter: str, number: int) -> int | None:
    """The column of the `magnitude`, `error`, AST `input` or AST `output` in the run's `number`th filter."""
    names = list(map(plain, table.names))
    for label in dict.fromkeys((plain(filter), band(filter))):
        for pattern in _PATTERNS[role]:
            if "{n}" in pattern and label != band(filter):
                continue
            wanted = re.compile(pattern.replace("{b}", re.escape(label)).replace("{n}", str(number)))
            places = [place for place, name in enumerate(names) if wanted.fullmatch(name)]
            if len(places) > 1:  # Johnson I and SDSS i differ only by case
                places = [place for place in places if filter.split("_")[-1] in table.names[place]] or places
            if len(places) > 1:
                listed = " or ".join(f"'{table.names[place]}' (column {place + 1})" for place in places)
                raise InputError(
                    f"{table.source}: the {role} in {filter} could be {listed}. Name the columns in the run "
                    "file."
                )
            if places:
                return places[0]
    return None


def find_columns(table: Table, role: str, filters: Sequence[str]) -> list[int] | None:
    """As `find_column` for every filter, or None unless all are found, and differ."""
    places = [find_column(table, role, filter, number) for number, filter in enumerate(filters, 1)]
    found = [place for place in places if place is not None]
    return found if len(set(found)) == len(filters) else None


def filters_in(table: Table, role: str = "magnitude") -> list[str]:
    """The filters for which a column is named, from blue to red."""
    found: dict[str, str] = {}
    bands = f"(?:(?:{_CAMERAS})_)?{_SPACE_BAND}|(?:sdss_|gaia_)?(?:{'|'.join(_WAVELENGTH_NM)})"
    patterns = [
        re.compile(one.replace("{b}", f"(?P<band>{bands})")) for one in _PATTERNS[role] if "{b}" in one
    ]
    # Beside columns called magnitudes, or named after a camera's filters, a bare r or b is a radius or a latitude.
    labelled = any(
        re.search(f"mag|vega|{_SPACE_BAND}", plain(name))
        and any(one.fullmatch(plain(name)) for one in patterns)
        for name in table.names
    )
    for name in table.names:
        match = next(filter(None, (pattern.fullmatch(plain(name)) for pattern in patterns)), None)
        # Bare y and z are positions far more often than filters.
        if (
            match
            and plain(name) not in ("y", "z", "y_in", "yin", "z_in")
            and not (labelled and len(plain(name)) == 1)
        ):
            label = match["band"]
            as_written = re.search(re.escape(label), name, re.IGNORECASE) if "_" in label else None
            lower = label in ("g", "z", "y") and label in name.replace("mag", "")
            found[label] = as_written[0] if as_written else label if lower else label.upper()
    if "g" in found.values():  # with SDSS-like g, lower-case u, r and i are its companions
        found |= {label: label for label in "uri" if label in found}
    return sorted(found.values(), key=lambda name: 620 if name == "G" else wavelength_nm(name) or 0)


def color_of(name: str, filters: Sequence[str]) -> tuple[int, int] | None:
    """The two filters, by place, whose difference a column's name says that it holds."""
    for first, one in enumerate(filters):
        for second, other in enumerate(filters):
            parts = [f"({re.escape(plain(filter))}|{re.escape(band(filter))})" for filter in (one, other)]
            if first != second and re.fullmatch(
                f"(colou?r_)?{parts[0]}_?(minus_|m)?{parts[1]}(_colou?r)?", plain(name)
            ):
                return first, second
    return (0, 1) if plain(name) in ("color", "colour") else None
