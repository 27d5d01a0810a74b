"""From a table to a catalogue of stars."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError
from sfh_lib.io.columns import color_of, filters_in, find_column, find_columns, wavelength_nm
from sfh_lib.io.cuts import Cut
from sfh_lib.io.records import Catalog
from sfh_lib.io.region import Region
from sfh_lib.io.table import Table

Keys = Sequence[str | int]


def make_catalog(
    table: Table,
    filters: Sequence[str],
    columns: Keys = (),
    *,
    error_columns: Keys = (),
    color_column: str | int | None = None,
    cuts: Sequence[Cut] = (),
    region: Region | None = None,
) -> Catalog:
    """The stars that have every magnitude, pass the cuts and lie in the region. Warnings count the others."""
    notes = list(table.warnings)
    places = given_columns(table, columns, len(filters), "photometry.columns") or _guess(
        table, filters, notes
    )
    magnitudes = _magnitudes(table, places, filters, color_column)
    kept = np.all(np.isfinite(magnitudes), axis=1)
    if not kept.all():
        notes.append(f"{np.sum(~kept):,} of {table.rows:,} rows lack a magnitude and were left out.")

    def keep(selected: Bools, what: str) -> None:
        if dropped := np.sum(kept & ~selected):
            notes.append(f"{dropped:,} stars {what} and were left out.")
        kept[~selected] = False

    for cut in cuts:
        keep(
            cut.passes(lambda name: table.values(table.index(name, "photometry.cuts"))), f"fail '{cut.text}'"
        )
    if region is not None:
        axes = [table.index(key, "photometry.region") for key in region.columns]
        keep(in_region(table, axes, region), "are not in the region")
    if not kept.any():
        raise InputError(
            f"{table.source}: no stars are left. {' '.join(notes)} Check the columns and the cuts."
        )
    magnitudes = magnitudes[kept]
    notes += swapped_filters(magnitudes, filters)
    error_places = given_columns(table, error_columns, len(filters), "photometry.error_columns")
    if not error_places:
        guessed = find_columns(table, "error", filters) or []
        error_places = [] if set(guessed) & set(table.faults) else guessed
    errors = None
    if error_places:
        errors = np.column_stack([table.values(place)[kept] for place in error_places])
        errors[~((errors >= 0) & (errors < 9.9))] = np.nan
    return Catalog(tuple(filters), magnitudes, errors, about(table, notes), rows=np.flatnonzero(kept))


def about(table: Table, notes: Sequence[str]) -> tuple[str, ...]:
    """Warnings that say which file they are about."""
    return tuple(f"{Path(table.source).name}: {note}" for note in notes)


def given_columns(table: Table, keys: Keys, count: int, setting: str) -> list[int]:
    """The places of the columns that a setting lists, or none if it is empty."""
    places = [table.index(key, setting) for key in keys]
    if places and (len(places) != count or len(set(places)) != count):
        raise InputError(f"{setting} is {list(keys)}, but these filters need {count} different columns.")
    return places


def measured(values: Floats) -> Floats:
    """NaN in place of 99.999, -9.999 and the other marks of a missing magnitude."""
    real = (np.abs(values) < 50) & (np.abs(values + 9.995) > 0.0051)
    # Zero and -1 are marks too among apparent magnitudes, though not among colours or absolute ones.
    marks = (values == 0) | (values == -1)
    if marks.any() and np.mean(values[real & ~marks] > 5 if np.any(real & ~marks) else 0) > 0.99:
        real &= ~marks
    return np.where(real, values, np.nan)


def in_region(table: Table, axes: Sequence[int], region: Region) -> Bools:
    """Which rows lie in the region, given the places of their position columns."""
    hours = region.on_sky and axes[0] in table.sexagesimal
    return region.contains(table.values(axes[0]) * (15 if hours else 1), table.values(axes[1]))


def swapped_filters(magnitudes: Floats, filters: Sequence[str]) -> list[str]:
    """A warning for each pair of filters in which most stars are bluer than Vega, as few populations are."""
    known = sorted((nm, place) for place, nm in enumerate(map(wavelength_nm, filters)) if nm and nm > 400)
    notes = []
    for (_, blue), (_, red) in zip(known, known[1:], strict=False):
        color = np.median(magnitudes[:, blue] - magnitudes[:, red])
        if color < -0.15:
            notes.append(
                f"The median {filters[blue]} - {filters[red]} is {color:.2f}, which is very blue: "
                "check that the two columns are not swapped."
            )
    return notes


def _guess(table: Table, filters: Sequence[str], notes: list[str]) -> list[int]:
    found = [find_column(table, "magnitude", filter, number) for number, filter in enumerate(filters, 1)]
    for column, name in enumerate(table.names):
        pair = color_of(name, filters) or ()
        lacking = [place for place in pair if found[place] is None]
        if len(lacking) == 1:
            found[lacking[0]] = column
    places = [place for place in found if place is not None]
    if len(set(places)) == len(filters):
        return places
    filled = [
        place
        for place, values in enumerate(table.columns)
        if place in table.faults or not np.isnan(values).all()
    ]
    if len(filled) == len(filters) and not places and not filters_in(table):
        if table.named:
            notes.append(
                f"Its columns ({', '.join(table.names)}) were taken to be {', '.join(filters)}, in that "
                "order."
            )
        return filled
    missing = [filter for filter, place in zip(filters, found, strict=True) if place is None] or filters
    has = (
        f"the columns {', '.join(table.names)}"
        if table.named
        else f"{len(table.names)} columns and no header"
    )
    raise InputError(
        f"{table.source}: no column is plainly the magnitude in {' or '.join(missing)}. The file has {has}. "
        "Set photometry.columns to a name or a 1-based number for each filter."
    )


def _magnitudes(
    table: Table, places: list[int], filters: Sequence[str], color_column: str | int | None
) -> Floats:
    magnitudes = np.column_stack([measured(table.values(place)) for place in places])
    declared = table.index(color_column, "photometry.color_column") if color_column else None
    if declared is not None and declared not in places[:2]:
        raise InputError("photometry.color_column must be one of the first two of photometry.columns.")
    pairs = [
        color_of(table.names[place], filters) or ((0, 1) if place == declared else None) for place in places
    ]
    unknown = {own: pair for own, pair in enumerate(pairs) if pair}
    while unknown:
        own = next((own for own, pair in unknown.items() if set(pair) & set(unknown) == {own}), None)
        if own is None:
            raise InputError(
                f"{table.source}: the colour columns do not lead to a magnitude in every filter. In "
                "photometry.columns, put each colour in the place of the filter that has no column."
            )
        first, second = unknown.pop(own)
        color = magnitudes[:, own]
        derived = magnitudes[:, second] + color if own == first else magnitudes[:, first] - color
        magnitudes[:, own] = np.round(derived, 9)  # so that a star on a bin edge stays on it
    whole = magnitudes[np.isfinite(magnitudes).all(axis=1)]
    if len(whole) and np.ptp(typical := np.median(whole, axis=0)) > 9:
        raise InputError(
            f"{table.source}: the medians of the chosen columns are "
            f"{', '.join(f'{one:.1f}' for one in typical)}, so they are not all magnitudes. Check "
            "photometry.columns; if one is a colour, set photometry.color_column."
        )
    return magnitudes
