"""Template grids in the disk cache. Most of a grid is zero, so only the rest is kept."""

import numpy as np
import xarray as xr

from sfh_lib.arrays import Floats
from sfh_lib.disk_cache import Arrays, cached_arrays
from sfh_lib.observation.hess import HessGrid
from sfh_lib.observation.noise import NoiseModel
from sfh_lib.pipeline.fingerprint import fingerprint, lasts
from sfh_lib.pipeline.memo import Memo
from sfh_lib.runtime import Monitor
from sfh_lib.templates.builder import Stars, TemplateBuilder, template_dataset

_PARTS = ("single", "binary")


def make_templates(
    stars: Stars, hess: HessGrid, noise: NoiseModel, reddening: Floats, *, memo: Memo, monitor: Monitor
) -> xr.Dataset:
    """The grid of templates: from the disk if it is there, or else built, and then stored."""

    def build() -> xr.Dataset:
        return memo(TemplateBuilder, hess, noise, reddening).build(stars, monitor)

    key = fingerprint([stars, hess, noise, reddening])
    if not (memo.disk and lasts(key)):
        return build()
    built: list[xr.Dataset] = []

    def pack() -> Arrays:
        built.append(build())
        arrays: Arrays = {}
        for part in _PARTS:
            values = built[0][part].values.reshape(-1)
            filled = values != 0
            arrays |= {f"{part}_filled": np.packbits(filled), part: values[filled]}
        return arrays

    arrays = cached_arrays(key, pack)
    if built:
        return built[0]
    images = np.zeros((2, len(stars.ages), stars.mh.size, *hess.shape), np.float32)
    for image, part in zip(images, _PARTS, strict=True):
        filled = np.unpackbits(arrays[f"{part}_filled"], count=image.size).view(bool)
        image.reshape(-1)[filled] = arrays[part]
    return template_dataset(images, stars, hess)
