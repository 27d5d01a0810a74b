"""Where stars are: the columns that say so, and the flat plane on which they are drawn and divided."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.io.labels import plain
from sfh_lib.io.table import Table

_ARCSEC_PER_RADIAN = math.degrees(3600)
_SKY_SUFFIX = r"(_?(j?2000|icrs|deg|degrees?))*"
_PIXEL_SUFFIX = r"(win)?(_?(image|pix|pixels?|pos|cent(er|re|roid)|fit|ref))?"
_GUESSES = (
    (True, f"(ra|alpha(win)?_j2000){_SKY_SUFFIX}", f"(dec?|decl|delta(win)?_j2000){_SKY_SUFFIX}"),
    (False, f"x{_PIXEL_SUFFIX}", f"y{_PIXEL_SUFFIX}"),
)


@dataclass(frozen=True)
class PositionColumns:
    """Two columns, by name or 1-based number: RA and Dec in degrees if `on_sky`, or else x and y."""

    keys: tuple[str | int, str | int]
    on_sky: bool

    @classmethod
    def named_in(cls, values: Mapping[str, Any], setting: str) -> Self:
        """Those that the keys `x` and `y`, or `ra` and `dec`, of the run file's `setting` name."""
        axes = [key for key in ("x", "y", "ra", "dec") if isinstance(values.get(key), str | int)]
        if axes not in (["x", "y"], ["ra", "dec"]):
            raise InputError(
                f"{setting} is not valid: name the position columns with x and y, or with ra and dec."
            )
        return cls((values[axes[0]], values[axes[1]]), axes[0] == "ra")

    def to_dict(self) -> dict[str, str | int]:
        """As a run file names them."""
        return dict(zip(("ra", "dec") if self.on_sky else ("x", "y"), self.keys, strict=True))

    @property
    def unit(self) -> str:
        """That of lengths on the plane."""
        return "arcsec" if self.on_sky else "pix"

    def read(self, table: Table, setting: str) -> Floats:
        """(row, 2): the positions in `table`, NaN where they are unknown."""
        return positions_at(table, [table.index(key, setting) for key in self.keys], self.on_sky)


def positions_at(table: Table, places: list[int], on_sky: bool) -> Floats:
    """(row, 2): the positions in the columns at `places`. An RA that is written in hours becomes degrees."""
    hours = on_sky and places[0] in table.sexagesimal
    return np.column_stack([table.values(places[0]) * (15 if hours else 1), table.values(places[1])])


def guess_position_columns(table: Table) -> list[PositionColumns]:
    """The pairs of columns whose names say that they hold positions, those on the sky first."""
    usable = [name for place, name in enumerate(table.names) if place not in table.faults]
    found = []
    for on_sky, *patterns in _GUESSES:
        first, second = ([name for name in usable if re.fullmatch(one, plain(name))] for one in patterns)
        if first and second:
            found.append(PositionColumns((first[0], second[0]), on_sky))
    return found


@dataclass(frozen=True)
class Plane:
    """Offsets from `center`: east and north in arcseconds on the tangent plane, or else in x and y."""

    center: tuple[float, float]
    on_sky: bool

    @classmethod
    def amid(cls, positions: Floats, on_sky: bool) -> Self:
        """The plane about the median of `positions`, (star, 2), of which some must be finite."""
        known = positions[np.isfinite(positions).all(axis=1)]
        known = known[:: len(known) // 100_000 + 1]
        about_one = cls((float(known[0, 0]), float(known[0, 1])), on_sky)  # a field may straddle RA = 0
        first, second = about_one.positions(np.nanmedian(about_one.offsets(known), axis=0)[None])[0]
        return cls((float(first), float(second)), on_sky)

    def offsets(self, positions: Floats) -> Floats:
        """(star, 2) from (star, 2). The far hemisphere has no place on the plane, and gets NaN."""
        if not self.on_sky:
            return positions - np.array(self.center)
        ra, dec = np.radians(positions[:, 0] - self.center[0]), np.radians(positions[:, 1])
        sin0, cos0 = math.sin(math.radians(self.center[1])), math.cos(math.radians(self.center[1]))
        with np.errstate(all="ignore"):
            sin, cos = np.sin(dec), np.cos(dec)
            along = cos * np.cos(ra)
            depth = sin * sin0 + along * cos0
            scale = np.where(depth > 0, _ARCSEC_PER_RADIAN / depth, np.nan)
            return np.column_stack([scale * cos * np.sin(ra), scale * (sin * cos0 - along * sin0)])

    def positions(self, offsets: Floats) -> Floats:
        """The inverse of `offsets`."""
        if not self.on_sky:
            return offsets + np.array(self.center)
        east, north = offsets.T / _ARCSEC_PER_RADIAN
        sin0, cos0 = math.sin(math.radians(self.center[1])), math.cos(math.radians(self.center[1]))
        along = cos0 - north * sin0
        ra = self.center[0] + np.degrees(np.arctan2(east, along))
        return np.column_stack([ra % 360, np.degrees(np.arctan2(sin0 + north * cos0, np.hypot(east, along)))])


@dataclass(frozen=True)
class Ellipses:
    """Similar ellipses about the origin of a `Plane`.

    Attributes
    ----------
    ellipticity
        1 - b/a.
    position_angle
        Of the major axis, in degrees from north through east, or from +y towards +x.
    """

    ellipticity: float = 0.0
    position_angle: float = 0.0

    @property
    def _axes(self) -> Floats:
        sin, cos = math.sin(math.radians(self.position_angle)), math.cos(math.radians(self.position_angle))
        return np.array([[sin, cos], [cos, -sin]])

    def radius(self, offsets: Floats) -> Floats:
        """(star,): the semi-major axis of the ellipse through each of `offsets`, (star, 2)."""
        with np.errstate(all="ignore"):
            major, minor = self._axes @ offsets.T
            return np.hypot(major, minor / (1 - self.ellipticity))

    def offsets(self, radius: Floats | float, phase: Floats) -> Floats:
        """(point, 2): the points at `phase`, in radians from the major axis, on the ellipses of `radius`."""
        minor = radius * np.sin(phase) * (1 - self.ellipticity)
        return np.column_stack([radius * np.cos(phase), minor]) @ self._axes
