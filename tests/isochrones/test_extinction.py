import numpy as np
import pytest
from astropy import units
from dust_extinction.parameter_averages import F99

from sfh_lib.errors import InputError
from sfh_lib.filters.reddening import LAWS, MEAN_CURVES
from sfh_lib.filters.registry import FILTERS
from sfh_lib.isochrones.curves import Curves
from sfh_lib.isochrones.extinction import Extinction, extinction_ratios, young_dust_share
from sfh_lib.population.ages import AgeBins


def test_ratios_of_a_star_like_the_sun():
    # Cardelli et al. (1989) through the ACS passbands, as the PARSEC web form lists them.
    ratios = extinction_ratios(["ACS_F475W", "ACS_WFC_F606W", "F814W", "V"], {}, True)
    assert ratios == pytest.approx([1.19, 0.92, 0.60, 1.0], abs=0.015)
    assert extinction_ratios(["F606W", "mine"], {"F606W": 0.9}, False).tolist() == [0.9, 0]
    for name, given in (("mine", {}), ("V", {"V": -1})):
        with pytest.raises(InputError, match="extinction_ratios"):
            extinction_ratios([name], given, True)


@pytest.mark.parametrize("law", [*LAWS, *MEAN_CURVES])
def test_every_law_reaches_every_filter(law):
    ratios = dict(zip(FILTERS, extinction_ratios(list(FILTERS), {}, True, law), strict=True))
    assert min(ratios.values()) > 0 and ratios["V"] == pytest.approx(1, abs=0.04)


def test_a_narrow_filter_takes_the_law_at_its_wavelength():
    ratios = extinction_ratios(["UVIS_F410M", "ACS_F658N"], {}, True, "f99", 5.0)
    assert ratios == pytest.approx(F99(Rv=5.0)([411, 658] * units.nm), abs=0.005)


def test_ratios_follow_temperature_unless_they_are_given():
    names = ["ACS_F606W", "ACS_F814W"]
    stars = Curves(*[np.empty(0)] * 3, np.log10([[3500.0, 30_000]]))
    cool, hot = Extinction(names, names, {"ACS_F814W": 0.5}).by_star()(stars)[0]
    assert (cool[0], hot[0]) == pytest.approx((0.88, 0.96), abs=0.015)
    assert cool[1] == hot[1] == 0.5
    assert Extinction(names, names, dict.fromkeys(names, 1)).by_star() is None


def test_much_dust_moves_a_wide_filter_to_the_red():
    # To second order, A = Av <a> - 0.46 Av^2 var(a), and the law a spreads by about 0.12 across F606W.
    law = Extinction(["ACS_F606W"], ["ACS_F606W"], {})
    assert (3 * law.ratios() - law.total(3))[0] == pytest.approx(0.46 * 9 * 0.12**2, abs=0.015)


def test_young_dust_clears_between_40_and_100_myr():
    edges = np.log10([1e7, 4e7, 7e7, 1e8, 1e9])
    assert young_dust_share(AgeBins(edges)) == pytest.approx([1, 0.75, 0.25, 0])
    assert young_dust_share(AgeBins(edges, "young_edge")) == pytest.approx([1, 1, 0.5, 0])
