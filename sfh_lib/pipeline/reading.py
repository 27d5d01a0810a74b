"""From settings to the observations that they name."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sfh_lib.errors import InputError
from sfh_lib.io.asts import make_asts
from sfh_lib.io.binned import read_binned
from sfh_lib.io.columns import band, color_of, filters_in, find_columns
from sfh_lib.io.cuts import Cut
from sfh_lib.io.detect import read_table
from sfh_lib.io.photometry import make_catalog
from sfh_lib.io.records import ArtificialStars, BinnedDiagram, Catalog
from sfh_lib.io.region import Region
from sfh_lib.io.table import Table
from sfh_lib.settings.background import BackgroundSettings
from sfh_lib.settings.noise import NoiseSettings
from sfh_lib.settings.photometry import PhotometrySettings


def load_catalog(photometry: PhotometrySettings) -> Catalog:
    """The stars of `photometry.file`, after the cuts and the region."""
    return catalog_of(read_table(photometry.file), photometry)


def catalog_of(table: Table, photometry: PhotometrySettings) -> Catalog:
    """As `load_catalog`, for a table that has been read."""
    filters, selection = _checked(photometry.filters), _selection(photometry)
    return make_catalog(
        table,
        filters,
        photometry.columns,
        error_columns=photometry.error_columns,
        color_column=photometry.color_column,
        **selection,
    )


def load_asts(
    noise: NoiseSettings, photometry: PhotometrySettings, filters: Sequence[str]
) -> ArtificialStars:
    """The tests of `noise.asts`, selected as the stars are."""
    filters, selection = _checked(filters), _selection(photometry)
    table, columns = read_table(noise.asts), noise.columns
    numbers = photometry.columns
    if (
        not (columns or table.named)
        and len(table.names) == 2 * len(filters)
        and numbers == list(range(len(filters), 0, -1))
    ):
        raise InputError(
            f"{noise.asts}: photometry.columns reverses the catalogue's columns, and this file has no "
            "header to show its own order. Set noise.columns, as [1, 2, 3, 4] or [2, 1, 4, 3]."
        )
    return make_asts(table, filters, columns, sign=photometry.ast_sign, **selection)


def load_binned(photometry: PhotometrySettings) -> BinnedDiagram:
    """The diagram of `photometry.hess`."""
    if photometry.cuts or photometry.region:
        raise InputError(
            "A binned diagram has no stars to select. Remove photometry.cuts and photometry.region."
        )
    diagram = read_binned(photometry.hess)
    if not diagram.magnitude_name:
        return diagram
    by_band = {band(filter): filter for filter in photometry.filters}
    color = [band(name) for name in diagram.color_name.split("-")]
    if [name for name in by_band if name in color] != color or band(diagram.magnitude_name) not in by_band:
        raise InputError(
            f"{photometry.hess}: the diagram is {diagram.magnitude_name} against {diagram.color_name}, but "
            f"photometry.filters is {photometry.filters}. Name the same filters, in that order."
        )
    return replace(diagram, magnitude_filter=by_band[band(diagram.magnitude_name)])


def load_field(background: BackgroundSettings, photometry: PhotometrySettings) -> Catalog:
    """The stars of `background.file`, with those cuts for which it has columns.

    If it is the galaxy's own catalogue, the field is all that lies outside `photometry.region`.
    """
    if not background.file:
        raise InputError('background.model is "field", but background.file is not set. Name a catalogue.')
    table, region = read_table(background.file), None
    if own_region := getattr(background, "region", None):
        region = Region(own_region)
    elif photometry.region and Path(background.file) == Path(photometry.file):
        region = Region({**photometry.region, "outside": not photometry.region.get("outside", False)})
    cuts = [Cut(text) for text in photometry.cuts]
    usable = [cut for cut in cuts if all(table.find(name) is not None for name in cut.columns)]
    table.warnings += [
        f"The field lacks the columns for the cut '{cut.text}'." for cut in cuts if cut not in usable
    ]
    alike = not background.columns and all(table.find(key) is not None for key in photometry.columns)
    return make_catalog(
        table,
        _checked(photometry.filters),
        photometry.columns if alike else background.columns,
        color_column=photometry.color_column if alike else None,
        cuts=usable,
        region=region,
    )


def guess_photometry(path: str | Path) -> dict[str, Any]:
    """A catalogue's `all_columns`, and a guess at two `filters` with their `columns` and `error_columns`.

    Filters are named as in the file, and there are none if it does not name them.
    """
    return guess_columns(read_table(path))


def guess_columns(table: Table) -> dict[str, Any]:
    """As `guess_photometry`, for a table that has been read."""
    filters = filters_in(table)
    if len(filters) == 1:  # a magnitude and a colour
        for name in table.names:
            pair = [part.strip() for part in name.split("-")]
            if len(pair) == 2 and band(filters[0]) in map(band, pair):
                filters = pair
                break
    if len(filters) > 2:
        filters = _fullest_pair(table, filters)
    keys: list[str | int] = [*table.names] if table.named else [*range(1, len(table.names) + 1)]
    places = find_columns(table, "magnitude", filters or ["?", "?"])
    if len(filters) == 2 and not places:
        color = next(place for place, name in enumerate(table.names) if color_of(name, filters))
        places = [(find_columns(table, "magnitude", [filter]) or [color])[0] for filter in filters]
    if not filters and not places and len(keys) == 2:
        places = [0, 1]
    return {
        "all_columns": keys,
        "filters": filters,
        "columns": [keys[place] for place in places or []],
        "error_columns": [keys[place] for place in find_columns(table, "error", filters or ["?", "?"]) or []],
    }


def _fullest_pair(table: Table, filters: list[str]) -> list[str]:
    """The two filters in which most stars are well measured."""

    def measured_stars(filter: str) -> int:
        errors, magnitudes = (find_columns(table, role, [filter]) for role in ("error", "magnitude"))
        good = abs(table.columns[magnitudes[0]]) < 50 if magnitudes else False
        return int(np.sum(good & (table.columns[errors[0]] < 0.25 if errors else True)))

    best = sorted(filters, key=measured_stars, reverse=True)[:2]
    return [filter for filter in filters if filter in best]


def _checked(filters: Sequence[str]) -> Sequence[str]:
    if len(filters) < 2 or len(set(filters)) < len(filters):
        raise InputError(f"photometry.filters is {list(filters)}. Name two or three different filters.")
    return filters


def _selection(photometry: PhotometrySettings) -> dict[str, Any]:
    region = Region(photometry.region) if photometry.region else None
    return {"cuts": [Cut(text) for text in photometry.cuts], "region": region}
