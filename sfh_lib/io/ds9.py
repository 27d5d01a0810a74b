"""DS9 region files, read by astropy's `regions`."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sfh_lib.arrays import Bools, Floats
from sfh_lib.errors import InputError
from sfh_lib.io.positions import Plane
from sfh_lib.io.source import decode, read_bytes


@dataclass(frozen=True)
class Shape:
    """An area of a `Plane`.

    Attributes
    ----------
    name
        Its label, or "".
    contains
        Which of some offsets, (star, 2), lie in it.
    excluded
        It is a hole in all the other shapes.
    """

    name: str
    contains: Callable[[Floats], Bools]
    excluded: bool = False


def read_ds9(path: str | Path, plane: Plane) -> list[Shape]:
    """The circles, ellipses, boxes, annuli and polygons of a DS9 file, in its order.

    Shapes in `image` or `physical` coordinates are taken to be in the catalogue's x and y, as written.
    """
    from regions import PixelRegion

    shapes = []
    for region in _parse(path):
        if isinstance(region, PixelRegion) == plane.on_sky:
            given, needed = ("pixels", "x and y") if plane.on_sky else ("sky coordinates", "ra and dec")
            raise InputError(
                f"{path}: its shapes are in {given}, and the stars' positions are not. Name the {needed} "
                "columns in regions.positions, or save the file in the other system."
            )
        flat = region.to_pixel(_wcs(plane)) if plane.on_sky else region
        if flat.area > 0:
            excluded = not flat.meta.pop("include", True)
            shapes.append(Shape(str(flat.meta.get("text", "")), partial(_contains, flat, plane), excluded))
    if all(shape.excluded for shape in shapes):
        raise InputError(
            f"{path} holds no circle, ellipse, box, annulus or polygon. Save it in DS9's own format."
        )
    return shapes


def _parse(path: str | Path) -> Any:
    from regions import Regions

    text = re.sub(r"(?im)(^|;)(\s*)physical\b", r"\1\2image", decode(read_bytes(path), str(path)))
    # The parser skips what it does not understand with a warning, and a region would be lost in silence.
    with warnings.catch_warnings(record=True) as skipped:
        warnings.simplefilter("always", UserWarning)
        try:
            regions = Regions.parse(text, format="ds9")
        except Exception as error:  # it raises many kinds
            raise InputError(
                f"{path} is not a DS9 region file that can be read: {str(error)[:200]}"
            ) from error
    for warning in skipped:
        if issubclass(warning.category, UserWarning) and "skipping" in str(warning.message).lower():
            raise InputError(f"{path}: {str(warning.message)[:200]} Remove or mend that line.")
    return regions


def _wcs(plane: Plane) -> Any:
    """Pixels of one arcsecond on `plane`, with east to the left as position angles assume."""
    from astropy.wcs import WCS

    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.radesys = ["RA---TAN", "DEC--TAN"], "ICRS"
    wcs.wcs.crval, wcs.wcs.crpix, wcs.wcs.cdelt = plane.center, [1, 1], [-1 / 3600, 1 / 3600]
    return wcs


def _contains(region: Any, plane: Plane, offsets: Floats) -> Bools:
    from regions import PixCoord

    # `regions` counts pixels from 0, and has taken 1 from the file's numbers.
    x, y = (offsets * [-1, 1] if plane.on_sky else plane.positions(offsets) - 1).T
    return np.asarray(region.contains(PixCoord(x, y)), dtype=bool)
