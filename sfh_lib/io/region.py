"""A spatial selection: a circle, an ellipse, a ring or a polygon, on the detector or on the sky."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.path import Path

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError, suggest
from sfh_lib.io.positions import Ellipses, Plane, PositionColumns

_SIZES = ("radius", "inner_radius", "ellipticity", "position_angle")
_KEYS = ("x", "y", "ra", "dec", "center", *_SIZES, "polygon", "outside")


class Region:
    """The `photometry.region` table, checked.

    Parameters
    ----------
    values
        The table.
    setting
        Its name, for messages.

    Attributes
    ----------
    columns
        The two position columns.
    on_sky
        Positions are RA and Dec in degrees, and radii are in arcseconds.
    plane, ellipses
        Offsets from the centre, or from a polygon's first corner, and how a radius is measured among them.
    """

    def __init__(self, values: Mapping[str, Any], setting: str = "photometry.region") -> None:
        def require(holds: bool, mend: str) -> None:
            if not holds:
                raise InputError(f"{setting} is not valid: {mend}.")

        for key in values:
            if key not in _KEYS:
                raise InputError(f"Unknown key '{key}' in {setting}. {suggest(str(key), _KEYS)}")
        named = PositionColumns.named_in(values, setting)
        self.columns: list[str | int] = list(named.keys)
        self.on_sky = named.on_sky
        self._outside = values.get("outside", False)
        require(isinstance(self._outside, bool), "outside must be true or false")
        self._corners: Floats | None = None
        self.ellipses = Ellipses()
        if (polygon := values.get("polygon")) is not None:
            require(
                not {"center", *_SIZES} & set(values), "give a polygon, or a center and a radius, not both"
            )
            corners = isinstance(polygon, list) and len(polygon) >= 3 and all(map(_is_pair, polygon))
            require(corners, "polygon must be a list of three or more corners, each two numbers")
            self.plane = Plane(tuple(polygon[0]), self.on_sky)
            self._corners = self.plane.offsets(np.array(polygon, dtype=float))
            return
        require(
            _is_pair(values.get("center")) and "radius" in values,
            "give center (two numbers) and radius, or a polygon",
        )
        sizes = [values.get(key, 0.0) for key in _SIZES]
        require(all(map(_is_finite, sizes)), f"{', '.join(_SIZES)} must be numbers")
        self._radius, self._inner, ellipticity, angle = sizes
        require(0 <= self._inner < self._radius, "radius must be above 0, and above inner_radius")
        require(0 <= ellipticity < 1, "ellipticity, 1 - b/a, must be at least 0 and below 1")
        self.plane, self.ellipses = Plane(tuple(values["center"]), self.on_sky), Ellipses(ellipticity, angle)

    def contains(self, first: Floats, second: Floats) -> Bools:
        """Which positions, given by their two coordinates, are selected. An unknown position never is."""
        offsets = self.plane.offsets(np.column_stack([first, second]))
        if self._corners is not None:
            inside = in_polygon(self._corners, offsets)
        else:
            radius = self.ellipses.radius(offsets)
            inside = (self._inner <= radius) & (radius <= self._radius)
        return (inside != self._outside) & np.isfinite(first) & np.isfinite(second)

    def outlines(self) -> list[Floats]:
        """Its edges, each a closed line of positions, (point, 2)."""
        if self._corners is not None:
            lines = [np.vstack([self._corners, self._corners[:1]])]
        else:
            phase = np.linspace(0, 2 * np.pi, 181)
            lines = [self.ellipses.offsets(radius, phase) for radius in (self._radius, self._inner) if radius]
        return [self.plane.positions(line) for line in lines]


def in_polygon(corners: Floats, points: Floats) -> Bools:
    """Which `points`, (point, 2), lie within `corners`, (corner, 2)."""
    return Path(corners).contains_points(points)


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_finite, value))
