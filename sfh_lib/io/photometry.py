"""From a table to a catalogue of stars."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError
from sfh_lib.filters.registry import Filter
from sfh_lib.filters.zero_points import LABELS, offset
from sfh_lib.io.columns import color_of, column_notices, filters_in, find_column, find_columns, wavelengths_nm
from sfh_lib.io.cuts import Cut
from sfh_lib.io.daophot import frame_columns
from sfh_lib.io.labels import labels, plain
from sfh_lib.io.records import Catalog
from sfh_lib.io.region import Region
from sfh_lib.io.table import Table
from sfh_lib.notices import Notice, ranked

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
    system: str = "",
) -> Catalog:
    """The stars that have every magnitude, pass the cuts and lie in the region. Notices count the others.

    Parameters
    ----------
    columns, error_columns
        A name or a 1-based number for each filter. Guessed if empty.
    color_column
        The one of `columns` that holds the first filter minus the second, if its name does not say so.
    system
        The magnitude system that the user gives, or "".
    """
    notes = list(table.warnings)
    places = given_columns(table, columns, len(filters), "photometry.columns")
    places = places or _guess(table, filters, system, notes)
    notes += column_notices(table, places, filters, "photometry.columns")
    stated = stated_system(table, places, filters)
    magnitudes = _magnitudes(table, places, filters, color_column)
    kept = np.all(np.isfinite(magnitudes), axis=1)
    if not kept.all():
        text = f"{np.sum(~kept):,} of {table.rows:,} rows lack a magnitude and were left out."
        notes.append(Notice("missing_magnitudes", "note", text))

    def keep(selected: Bools, what: str, setting: str) -> None:
        if dropped := np.sum(kept & ~selected):
            notes.append(
                Notice("stars_left_out", "note", f"{dropped:,} stars {what} and were left out.", setting)
            )
        kept[~selected] = False

    for cut in cuts:
        keep(cut.passes(lambda name: _cut_column(table, name)), f"fail '{cut.text}'", cut.setting)
    if region is not None:
        axes = [table.index(key, "photometry.region") for key in region.columns]
        keep(in_region(table, axes, region), "are not in the region", "photometry.region")
    if not kept.any():
        raise InputError(
            f"{table.source}: no stars are left. {' '.join(notes)} Check the columns and the cuts."
        )
    magnitudes, rows = magnitudes[kept], np.flatnonzero(kept)
    notes += swapped_filters(magnitudes, filters, system or stated)
    error_places = given_columns(table, error_columns, len(filters), "photometry.error_columns")
    errors = None
    if error_places := error_places or guess_errors(table, places, filters):
        errors = np.column_stack([table.values(place)[kept] for place in error_places])
        errors[~((errors >= 0) & (errors < 9.9))] = np.nan
    return Catalog(tuple(filters), magnitudes, errors, about(table, notes), stated, rows)


def _cut_column(table: Table, name: str) -> Floats:
    try:
        place = table.index(name, "photometry.cuts")
    except InputError as error:
        raise InputError(f"{error} A cut on the artificial stars alone belongs in noise.cuts.") from error
    return table.values(place)


def about(table: Table, notes: Sequence[str]) -> tuple[Notice, ...]:
    """Notices that say which file they are about, the worst first."""
    return tuple(note.reworded(f"{Path(table.source).name}: {note}") for note in ranked(notes))


def stated_system(table: Table, places: Sequence[int], filters: Sequence[str]) -> str:
    """The magnitude system that the file gives for the columns at `places`, one for each of `filters`.

    It is "" if the file gives none, or if the filters differ in it just as is their custom.
    """
    known = labels(table)
    stated = [known[place].system for place in places]
    customs = [Filter.parse(filter).system for filter in filters]
    if len(set(customs)) > 1 and all(
        one in ("", custom) for one, custom in zip(stated, customs, strict=True)
    ):
        return ""
    if len(systems := set(stated) - {""}) > 1:
        listed = ", ".join(
            f"'{table.names[place]}' is {LABELS[one]}"
            for place, one in zip(places, stated, strict=True)
            if one
        )
        raise InputError(
            f"{table.source}: the magnitude systems differ: {listed}. Choose columns of one system."
        )
    return systems.pop() if systems else ""


def guess_errors(table: Table, places: Sequence[int], filters: Sequence[str]) -> list[int]:
    """The error columns of the magnitudes at `places`, or none unless each has one."""
    following = [place + 1 for place in places]
    names = [plain(table.names[place]) if place < len(table.names) else "" for place in following]
    found = None
    for keys in (filters, [table.names[place] for place in places]):
        with suppress(InputError):  # errors are seldom needed, so a doubt about them stops nothing
            found = found or find_columns(table, "error", keys)
    if set(names) <= {"err", "error", "merr", "sigma", "e"} or set(places) <= set(frame_columns(table)):
        found = found or following
    return found if found and not set(found) & set(table.faults) else []


def one_filter(table: Table) -> str:
    """A sentence if the table plainly has magnitudes in only one filter, or else ""."""
    names = list(map(plain, table.names))
    if (
        table.format == "DAOPHOT"
        and not filters_in(table)
        and sum(name.startswith("mag") for name in names) == 1
    ):
        return "It holds one filter only. Match it with the list of a second filter, as DAOMASTER does."
    return ""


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


def swapped_filters(magnitudes: Floats, filters: Sequence[str], system: str = "") -> list[Notice]:
    """A notice for each pair of filters in which most stars are bluer than Vega, as few populations are.

    `magnitudes`, (star, filter), are in `system`, or if that is "" in each filter's customary one.
    """
    known = sorted((nm, place) for place, nm in enumerate(wavelengths_nm(filters)) if nm and nm > 400)
    notes = []
    for (_, blue), (_, red) in zip(known, known[1:], strict=False):
        color = np.median(magnitudes[:, blue] - magnitudes[:, red])
        with suppress(InputError):  # Vega's colour is not known in these filters
            if color - vega_color(filters[blue], filters[red], system) < -0.15:
                text = (
                    f"The median {filters[blue]} - {filters[red]} is {color:.2f}, which is very blue: check that "
                    "the two columns are not swapped, and that photometry.magnitude_system is right."
                )
                notes.append(Notice("very_blue", "caution", text, "photometry.columns"))
    return notes


def vega_color(blue: str, red: str, system: str = "") -> float:
    """The colour of Vega in `system`, or if that is "" in each filter's customary one."""
    systems = {name: system or Filter.parse(name).system for name in (blue, red)}
    first, second = (
        0.0 if systems[name] == "vega" else offset(name, "vega", systems[name]) for name in (blue, red)
    )
    return first - second


def _guess(table: Table, filters: Sequence[str], system: str, notes: list[str]) -> list[int]:
    found = [
        find_column(table, "magnitude", filter, number, system) for number, filter in enumerate(filters, 1)
    ]
    for column, name in enumerate(table.names):
        pair = color_of(name, filters) or ()
        lacking = [place for place in pair if found[place] is None]
        if len(lacking) == 1:
            found[lacking[0]] = column
    places = [place for place in found if place is not None]
    if len(set(places)) == len(filters):
        return places
    filled = frame_columns(table) or list(islice(_filled(table), len(filters) + 1))
    if len(filled) == len(filters) and not places and not filters_in(table):
        if table.named or table.format == "DAOPHOT":
            names = ", ".join(table.names[place] for place in filled)
            text = f"Its columns ({names}) were taken to be {', '.join(filters)}, in that order."
            notes.append(Notice("columns_by_order", "caution", text, "photometry.columns"))
        return filled
    missing = [filter for filter, place in zip(filters, found, strict=True) if place is None] or filters
    mend = one_filter(table) or "Set photometry.columns to a name or a 1-based number for each filter."
    raise InputError(
        f"{table.source}: no column is plainly the magnitude in {' or '.join(missing)}. The file has "
        f"{table.layout}. {mend}"
    )


def _filled(table: Table) -> Iterator[int]:
    """The columns that are not empty, without the row numbers that pandas adds."""
    for place, name in enumerate(table.names):
        if name not in ("index", "__index_level_0__") and (
            place in table.faults or not np.isnan(table.columns[place]).all()
        ):
            yield place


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
