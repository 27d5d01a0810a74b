"""A spatial selection: a circle, an ellipse, a ring or a polygon, on the detector or on the sky."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError, suggest

_SIZES = ("radius", "inner_radius", "ellipticity", "position_angle")
_KEYS = ("x", "y", "ra", "dec", "center", *_SIZES, "polygon", "outside")


class Region:
    """The `photometry.region` table, checked.

    Attributes
    ----------
    columns
        The two position columns.
    on_sky
        Positions are RA and Dec in degrees, and radii are in arcseconds.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        for key in values:
            if key not in _KEYS:
                raise InputError(f"Unknown key '{key}' in photometry.region. {suggest(str(key), _KEYS)}")
        axes = [key for key in _KEYS[:4] if isinstance(values.get(key), str | int)]
        _require(
            axes in (["x", "y"], ["ra", "dec"]), "name the position columns with x and y, or with ra and dec"
        )
        self.columns: list[str | int] = [values[key] for key in axes]
        self.on_sky = axes[0] == "ra"
        self._outside = values.get("outside", False)
        _require(isinstance(self._outside, bool), "outside must be true or false")
        self._polygon = values.get("polygon")
        if self._polygon is not None:
            _require(
                not {"center", *_SIZES} & set(values), "give a polygon, or a center and a radius, not both"
            )
            corners = (
                isinstance(self._polygon, list)
                and len(self._polygon) >= 3
                and all(map(_is_pair, self._polygon))
            )
            _require(corners, "polygon must be a list of three or more corners, each two numbers")
            self._center = self._polygon[0]
            return
        self._center = values.get("center")
        _require(
            _is_pair(self._center) and "radius" in values,
            "give center (two numbers) and radius, or a polygon",
        )
        sizes = [values.get(key, 0.0) for key in _SIZES]
        _require(all(map(_is_finite, sizes)), f"{', '.join(_SIZES)} must be numbers")
        self._radius, self._inner, self._ellipticity, self._angle = sizes
        _require(0 <= self._inner < self._radius, "radius must be above 0, and above inner_radius")
        _require(0 <= self._ellipticity < 1, "ellipticity, 1 - b/a, must be at least 0 and below 1")

    def contains(self, first: Floats, second: Floats) -> Bools:
        """Which positions are selected. An unknown position never is."""
        with np.errstate(all="ignore"):
            x, y = self._offsets(first, second)
            if self._polygon is not None:
                from matplotlib.path import Path

                corners = np.column_stack(self._offsets(*np.array(self._polygon, dtype=float).T))
                inside = Path(corners).contains_points(np.column_stack([x, y]))
            else:
                # The angle runs from north through east, or from +y towards +x.
                sin, cos = math.sin(math.radians(self._angle)), math.cos(math.radians(self._angle))
                radius = np.hypot(x * sin + y * cos, (x * cos - y * sin) / (1 - self._ellipticity))
                inside = (self._inner <= radius) & (radius <= self._radius)
        return (inside != self._outside) & np.isfinite(first) & np.isfinite(second)

    def _offsets(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        if not self.on_sky:
            return first - self._center[0], second - self._center[1]
        # The tangent plane, east and north. The far hemisphere has no place on it.
        ra, dec, dec0 = np.radians(first - self._center[0]), np.radians(second), math.radians(self._center[1])
        depth = np.sin(dec) * math.sin(dec0) + np.cos(dec) * math.cos(dec0) * np.cos(ra)
        scale = np.where(depth > 0, math.degrees(3600) / depth, np.nan)
        north = np.sin(dec) * math.cos(dec0) - np.cos(dec) * math.sin(dec0) * np.cos(ra)
        return scale * np.cos(dec) * np.sin(ra), scale * north


def _require(holds: bool, mend: str) -> None:
    if not holds:
        raise InputError(f"photometry.region is not valid: {mend}.")


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_finite, value))
