"""A noise model beside the artificial stars that it describes."""

import numpy as np
import xarray as xr

from sfh_lib.io.records import ArtificialStars
from sfh_lib.observation.asts import binned_statistics
from sfh_lib.observation.noise import NoiseModel


def noise_diagnostics(
    noise: NoiseModel, asts: ArtificialStars | None, magnitude_range: tuple[float, float]
) -> xr.Dataset:
    """A noise model's completeness, bias and scatter, beside those of the artificial stars.

    Parameters
    ----------
    noise
        The model. It is averaged over the ASTs of each bin, or without any is taken at zero colour.
    asts
        The tests, in the same filters, or None.
    magnitude_range
        The first and last centres of the 0.25 mag bins.

    Returns
    -------
    xarray.Dataset
        `completeness` (0 to 1), `bias` and `scatter` (mag) of the ASTs on (filter, magnitude), and the same with
        `_model`.
    """
    centres = np.arange(magnitude_range[0], magnitude_range[1] + 0.25, 0.25)
    count = len(noise.filters)
    values = np.full((6, count, centres.size), np.nan)
    for band, index in np.ndindex(count, centres.size):
        stars = np.full((1, count), centres[index])
        if asts is not None:
            near = np.abs(asts.inputs[:, band] - centres[index]) <= 0.125
            stars, offsets = asts.inputs[near][:5000], asts.offsets[near][:5000]
            found = np.isfinite(offsets).all(axis=1)
            if not near.any():
                continue
            values[0, band, index] = found.mean()
            if found.sum() >= 10:
                values[1:3, band, index] = binned_statistics(np.zeros(found.sum()), offsets[found, band])[
                    1:, 0
                ]
        weight, mean, covariance = noise.scatter(stars)
        sigma = np.sqrt(covariance[..., band, band])
        values[3:, band, index] = (
            noise.completeness(stars).mean(),
            *((weight * one).sum(1).mean() for one in (mean[..., band], sigma)),
        )
    names = [name + suffix for suffix in ("", "_model") for name in ("completeness", "bias", "scatter")]
    variables = {name: (("filter", "magnitude"), value) for name, value in zip(names, values, strict=True)}
    return xr.Dataset(variables, {"filter": list(noise.filters), "magnitude": centres})
