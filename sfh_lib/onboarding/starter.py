"""A first run file for a catalogue."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from sfh_lib.errors import InputError
from sfh_lib.io.columns import find_columns
from sfh_lib.filters.registry import Filter
from sfh_lib.io.detect import read_table
from sfh_lib.io.photometry import make_catalog
from sfh_lib.io.records import Catalog
from sfh_lib.pipeline.binning import make_hess_grid
from sfh_lib.pipeline.noise import make_noise
from sfh_lib.pipeline.reading import guess_columns, load_asts
from sfh_lib.settings.run import RunConfig


def starter_run_file(
    phot: str | Path,
    asts: str | Path | None = None,
    folder: str | Path = ".",
    filters: Sequence[str] | None = None,
) -> str:
    """The text of a commented run file to be saved in `folder`. Lines marked TODO need the user."""
    table = read_table(phot)
    guess = guess_columns(table) if not filters else {}
    in_name = list(dict.fromkeys(re.findall(r"F\d{3}[WMN]", Path(phot).name.upper())))
    names = list(filters or guess["filters"] or (in_name if len(in_name) == 2 else ["BLUE", "RED"]))
    if len(names) < 2:
        raise InputError(f"{phot}: a fit needs two filters, and only {names[0]} is named. Give the filters.")
    catalog = make_catalog(table, names, guess.get("columns", ()))
    values = {"photometry": {"file": str(phot), "filters": names}, "noise": {"asts": str(asts or "")}}
    config = RunConfig(values)
    relative = tomlkit.parse(config.to_toml(folder)).unwrap()
    tests = load_asts(config.noise, config.photometry, names) if asts else None
    noise = make_noise(config.noise, tuple(names), tests, catalog) if tests else None
    grid = make_hess_grid(config.hess, tuple(names), catalog, noise)
    turnover = dict(zip(names, _turnover(catalog), strict=True))
    faint = grid.magnitude_edges[-1] if tests else min(grid.magnitude_edges[-1], turnover[names[-1]])

    lines = [
        f"# Note: {' '.join(note.split())}" for note in catalog.warnings + (tests.warnings if tests else ())
    ]
    lines += [_key("name", Path(phot).name.split(".")[0]), "", "[photometry]"]
    lines.append(_key("file", relative["photometry"]["file"]))
    if not filters and any(
        "_" not in name and name[1:4].isdigit() or not Filter.parse(name).wavelength_nm for name in names
    ):
        lines.append(
            '# TODO: name the filters as the isochrones do. The built-in ones need the camera: "ACS_F814W".'
        )
    lines.append(_key("filters", names))
    places = find_columns(table, "magnitude", names)
    if table.named and (
        columns := [table.names[place] for place in places] if places else guess.get("columns")
    ):
        lines.append(_key("columns", columns))
    lines += [
        '# cuts = ["snr >= 5", "abs(sharp) < 0.2"]  # on any columns; applied to the ASTs too',
        "",
        "[noise]",
    ]
    if asts:
        lines.append(_key("asts", relative["noise"]["asts"]))
    else:
        lines += [
            "# TODO: give artificial star tests, or else each filter's 50% completeness limit, to be used "
            "with the",
            "# catalogue's error columns. The values below are only where the star counts peak.",
            '# asts = "stars.fake"',
            f"# {_key('completeness_limit', turnover)}",
        ]
    lines += [
        "",
        "[hess]",
        f"# {_key('color', names[:2])}",
        f"# {_key('magnitude', names[-1])}",
        _key("color_bins", _range(grid.color_edges, grid.color_edges[-1])),
        f"# The faint limit is {'at 50% completeness' if tests else 'where the star counts peak'}.",
        _key("magnitude_bins", _range(grid.magnitude_edges, faint)),
        _REST.format_map({key: _key(key, value).partition(" = ")[2] for key, value in STARTER_NODES.items()}),
    ]
    return "\n".join(lines)


STARTER_NODES = {
    "log_age": {"start": 6.6, "stop": 10.1, "step": 0.1},
    "mh": {"start": -2.0, "stop": 0.0, "step": 0.1},
}
"""Templates for a first fit with the built-in PARSEC models, whose own metallicities are too far apart."""

_REST = """# exclude = [[[1.5, 18.0], [3.0, 18.0], [3.0, 24.0], [1.5, 24.0]]]  # [color, magnitude] corners

[isochrones]
library = "parsec"
# files = ["isochrones/*.dat"]  # a grid in your own filters, in place of the library
log_age = {log_age}  # the young edges of the age bins
mh = {mh}

[population]
# TODO: give the true distance modulus, and the foreground extinction.
# distance_modulus = 25.0
av = 0.0
imf = "kroupa2001"
binary_fraction = 0.35
# fit = ["distance_modulus", "av"]

[metallicity]
model = "linear"  # [M/H] is linear in time; "free" gives each age and metallicity its own amplitude

[background]
model = "flat"  # takes up the stars that no isochrone reaches

[uncertainty]
method = "auto"
"""


def _key(name: str, value: Any) -> str:
    if isinstance(value, dict):
        inline = tomlkit.inline_table()
        inline.update(value)
        value = inline
    return tomlkit.dumps({name: value}).strip()


def _range(edges: np.ndarray, stop: float) -> dict[str, float]:
    last = edges[max(1, int(np.searchsorted(edges, stop + 1e-6)) - 1)]
    return {
        key: round(float(value), 4)
        for key, value in (("start", edges[0]), ("stop", last), ("step", edges[1] - edges[0]))
    }


def _turnover(catalog: Catalog) -> list[float]:
    """Where the counts peak in each filter: past it, losses outrun the luminosity function."""
    edges = np.arange(-50, 50, 0.2)
    return [
        round(float(edges[np.histogram(one, edges)[0].argmax()] + 0.1), 1) for one in catalog.magnitudes.T
    ]
