"""Template grids in the disk cache. Most of a grid is zero, so only the rest is kept."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from sfh_lib.disk_cache import Arrays, cached_arrays
from sfh_lib.observation.hess import HessGrid
from sfh_lib.templates.builder import Stars, template_dataset

_PARTS = ("single", "binary")


def stored_templates(
    inputs: Any, stars: Stars, hess: HessGrid, build: Callable[[], xr.Dataset]
) -> xr.Dataset:
    """The grid that was stored for `inputs`, or else `build()`, which is then stored."""
    built: list[xr.Dataset] = []

    def pack() -> Arrays:
        built.append(build())
        arrays: Arrays = {}
        for part in _PARTS:
            values = built[0][part].values.reshape(-1)
            filled = values != 0
            arrays |= {f"{part}_filled": np.packbits(filled), part: values[filled]}
        return arrays

    arrays = cached_arrays(inputs, pack)
    if built:
        return built[0]
    images = np.zeros((2, len(stars.ages), stars.mh.size, *hess.shape), np.float32)
    for image, part in zip(images, _PARTS, strict=True):
        filled = np.unpackbits(arrays[f"{part}_filled"], count=image.size).view(bool)
        image.reshape(-1)[filled] = arrays[part]
    return template_dataset(images, stars, hess)
