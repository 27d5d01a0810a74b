"""Noise models against artificial stars drawn from a known truth."""

import numpy as np
import pytest
from scipy.special import expit

from sfh_lib.errors import InputError
from sfh_lib.io.records import ArtificialStars
from sfh_lib.observation.asts import GaussianASTNoise
from sfh_lib.observation.curves import noise_from_curves
from sfh_lib.observation.empirical import EmpiricalASTNoise
from sfh_lib.observation.hess import HessGrid
from sfh_lib.templates.response import Response

GRID = HessGrid(("V", "I"), ("V", "I"), "I", np.linspace(0, 2, 41), np.linspace(22, 27, 51))


def completeness(stars):
    return expit((26.5 - stars[:, 0]) / 0.3) * expit((stars[:, 1] - 19) / 0.3)  # bright stars saturate


def offsets(rng, stars, blends=0.0):
    sigma = 0.01 + 0.05 * 10 ** (0.3 * (stars - 26))
    blend = (rng.random((len(stars), 1)) < blends) * rng.exponential(4 * sigma[:, :1])
    drawn = 0.01 + sigma * rng.standard_normal(stars.shape) - blend
    return np.where(rng.random((len(stars), 1)) < completeness(stars)[:, None], drawn, np.nan)


def artificial_stars(blends=0.0):
    rng = np.random.default_rng(1)
    red = rng.uniform(18, 27, 100_000)
    stars = np.column_stack([red + rng.uniform(0, 2, red.size), red])
    return ArtificialStars(("V", "I"), stars, offsets(rng, stars, blends))


def test_the_gaussian_model_recovers_the_truth():
    noise = GaussianASTNoise(artificial_stars())
    stars = np.array([[m + color, m] for m in (19.0, 22.0, 25.0, 25.6) for color in (0.5, 1.2)])
    _, mean, covariance = noise.scatter(stars)
    np.testing.assert_allclose(noise.completeness(stars), completeness(stars), atol=0.04)
    # The median of the faintest bin's 500 stars is good to 0.055 sigma.
    assert np.all(np.abs(mean[:, 0] - 0.01) < 0.17 * np.sqrt(covariance[:, 0, [0, 1], [0, 1]]))
    np.testing.assert_allclose(
        np.sqrt(covariance[:, 0, [0, 1], [0, 1]]), 0.01 + 0.05 * 10 ** (0.3 * (stars - 26)), rtol=0.1
    )
    assert noise.completeness(np.array([[30.0, 29.0]])) == 0


def test_only_the_empirical_kernel_follows_blends():
    asts, stars = artificial_stars(blends=0.25), np.tile([25.53, 24.52], (200_000, 1))
    seen = stars + offsets(np.random.default_rng(2), stars, blends=0.25)
    truth = GRID.histogram(seen[np.isfinite(seen[:, 0])]) / len(stars)
    gaussian, empirical = (
        np.abs(Response(GRID, model(asts)).integrate(stars[:1], np.ones((1, 1)))[0] - truth).sum()
        for model in (GaussianASTNoise, EmpiricalASTNoise)
    )
    assert empirical < 0.12 < gaussian


def test_curves_multiply_and_mistakes_are_named():
    table = {"completeness": {"m50": 25, "width": 0.5}, "error": {"a": 10, "b": 0.4, "c": 27.5, "d": 0.02}}
    noise = noise_from_curves(("V", "I"), {"V": table, "I": table})
    assert noise.completeness(np.full((1, 2), 25.0)) == pytest.approx(0.25)
    np.testing.assert_allclose(noise.scatter(np.full((1, 2), 25.0)).covariance[0, 0], 0.12**2 * np.eye(2))
    with pytest.raises(InputError, match=r"no \[noise.I\]"):
        noise_from_curves(("V", "I"), {"V": table})
    with pytest.raises(InputError, match="noise.V.completeness"):
        noise_from_curves(("V",), {"V": table | {"completeness": {"m50": 25, "width": 0}}})


def test_masks_go_by_bin_centres():
    box = [[0.5, 23], [1, 23], [1, 24], [0.5, 24]]
    assert GRID.mask([box]).sum() == 100 == (~GRID.mask([], [box])).sum()
