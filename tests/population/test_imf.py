"""One contract for every IMF, judged by quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from sfh_lib.errors import InputError
from sfh_lib.population.imf import NAMED_IMFS, make_imf

SPECS = [
    *NAMED_IMFS,
    {"family": "power_law", "slope": 1.0},
    {"family": "power_law", "slope": 2.0, "mass_range": [0.5, 20]},
    {"family": "kroupa2001", "mass_range": [0.01, 0.4]},
    {"family": "broken_power_law", "slopes": [-1, 1, 3], "breaks": [0.3, 2]},
    {"family": "chabrier2003", "mass_range": [2, 50]},
    lambda mass: mass**-2.3 * np.exp(-0.3 / mass),
]


def integral(function, low, high):
    breaks = [mass for mass in (0.08, 0.3, 0.5, 1, 2, 10) if low < mass < high]
    return integrate.quad(function, low, high, points=breaks or None)[0]


@pytest.mark.parametrize("spec", SPECS)
def test_contract(spec):
    imf = make_imf(spec)
    low, high = imf.mass_range
    masses = np.geomspace(low, high, 7)[1:-1]
    assert integral(imf.pdf, low, high) == pytest.approx(1, rel=1e-6)
    assert integral(lambda mass: mass * imf.pdf(mass), low, high) == pytest.approx(imf.mean_mass, rel=1e-6)
    np.testing.assert_allclose(imf.cdf(masses), [integral(imf.pdf, low, m) for m in masses], rtol=1e-5)
    np.testing.assert_allclose(imf.ppf(imf.cdf(masses)), masses, rtol=1e-7)
    np.testing.assert_allclose(imf.cdf([0, low, high, 2 * high]), [0, 0, 1, 1], atol=1e-12)
    assert not imf.pdf([low / 2, high * 2]).any()
    assert stats.kstest(imf.sample(np.random.default_rng(0), 20_000), imf.cdf).pvalue > 0.01
    assert repr(imf) == repr(make_imf(spec))
    for joint in (0.3, 0.5, 1.0):
        if low < joint < high:
            assert imf.pdf(joint - 1e-9) == pytest.approx(imf.pdf(joint + 1e-9), rel=1e-6)


def test_kroupa_has_its_known_mean_mass():
    assert make_imf("kroupa2001").mean_mass == pytest.approx(0.5738648, abs=1e-7)


@pytest.mark.parametrize("name", ["kroupa2001", "salpeter1955", "chabrier2003"])
def test_a_slope_replaces_the_top_part(name):
    imf = make_imf(name, slope=1.7)
    assert imf.slope == 1.7
    assert np.log10(imf.pdf(2.0) / imf.pdf(20.0)) == pytest.approx(1.7)


@pytest.mark.parametrize(
    ("spec", "slope", "message"),
    [
        ("kroupa", None, "kroupa2001"),
        ({"family": "power_law"}, None, "slope"),
        ({"family": "power_law", "slop": 2}, None, "Did you mean 'slope'"),
        ({"family": "power_law", "slope": float("nan")}, None, "not a number"),
        ({"family": "kroupa2001", "mass_range": [5, 1]}, None, "mass_range"),
        ({"family": "broken_power_law", "slopes": [1, 2], "breaks": []}, None, "one more slope"),
        ("chabrier2001_lognormal", 2.0, "power law"),
        (lambda mass: 1 - mass, None, "negative"),
    ],
)
def test_mistakes_are_named(spec, slope, message):
    with pytest.raises(InputError, match=message):
        make_imf(spec, slope)
