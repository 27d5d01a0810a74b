import numpy as np
import pytest
from scipy.stats import multivariate_normal

from sfh_lib.templates.gaussian import add_gaussian

Y_EDGES = np.linspace(-1, 1, 21)
X_EDGES = np.linspace(-1, 1, 41)


def image(sigma_y, sigma_other, sign, centre=(0.013, -0.021)):
    """The y filter is the blue one of the colour (sign 1), the red one (-1), or neither (0)."""
    gaussian = np.array([1, *centre, sigma_y**2, sign * sigma_y**2, sigma_y**2 + sigma_other**2])
    out = np.zeros((20, 40))
    add_gaussian(out, Y_EDGES, X_EDGES, gaussian, 1.0)
    return out, gaussian


@pytest.mark.parametrize("sign", [1, -1, 0])
@pytest.mark.parametrize("sigmas", [(0.02, 0.02), (0.1, 0.04), (0.03, 0.12), (0.06, 0.01)])
def test_bins_match_the_bivariate_normal(sigmas, sign):
    out, (_, y, x, yy, xy, xx) = image(*sigmas, sign)
    corners = np.stack(np.meshgrid(Y_EDGES, X_EDGES, indexing="ij"), axis=-1)
    cdf = multivariate_normal([y, x], [[yy, xy], [xy, xx]], seed=1).cdf(corners)
    assert np.abs(out - np.diff(np.diff(cdf, axis=0), axis=1)).sum() < 2e-3


@pytest.mark.parametrize("sign", [1, -1, 0])
@pytest.mark.parametrize("sigma", [0, 1e-6, 1e-3, 0.01, 0.1])
@pytest.mark.parametrize("centre", [(0.0, 0.0), (0.013, -0.021)])
def test_weight_is_conserved_at_any_width(sigma, sign, centre):
    assert image(sigma, sigma, sign, centre)[0].sum() == pytest.approx(1, abs=2e-6)  # the 5 sigma cut
