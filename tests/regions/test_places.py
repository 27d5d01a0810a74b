"""The simulator's places, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.validation._placed import RADIUS, placed_galaxy
from sfh_lib.errors import InputError
from sfh_lib.pipeline.pipeline import Pipeline

PIPELINE = Pipeline()


def radii(positions):
    sin, cos = np.sin(np.radians(40)), np.cos(np.radians(40))
    x, y = positions.T
    return np.hypot(x * sin + y * cos, (x * cos - y * sin) / 0.7)


def test_places_follow_an_exponential_disc_and_change_no_star():
    placed = PIPELINE.mock(placed_galaxy({"photometry.region": None})).stars
    plain = PIPELINE.mock(placed_galaxy({"photometry.region": None, "simulate.places": None})).stars
    assert np.array_equal(placed["magnitude"], plain["magnitude"])
    profile = stats.gamma(2, scale=RADIUS / 1.678)
    assert (
        stats.kstest(radii(placed["position"].values), lambda r: profile.cdf(r) / profile.cdf(300)).pvalue
        > 0.01
    )


def test_tau50_rises_by_the_gradient_in_the_truth_and_in_the_stars():
    config = placed_galaxy(age_gradient=1.5)
    rings = [config.photometry.region | {"inner_radius": inner, "radius": inner + 20} for inner in (40, 140)]
    mocks = [PIPELINE.mock(config.updated({"photometry.region": ring})) for ring in rings]
    assert np.diff([mock.truth.attrs["tau50_gyr"] for mock in mocks])[0] == pytest.approx(1.5, abs=0.03)
    # Stars of one age are shared between the rings as that age's mass is.
    edges = np.append(mocks[0].truth["log_age"], 11) - 1e-6
    inner, outer = (np.histogram(mock.stars["log_age"], edges)[0] for mock in mocks)
    share = (mocks[0].truth["mass"] / (mocks[0].truth["mass"] + mocks[1].truth["mass"])).values
    chi2 = np.sum((inner - share * (inner + outer)) ** 2 / ((inner + outer) * share * (1 - share)))
    assert stats.chi2.sf(chi2, share.size) > 0.01 and np.ptp(share) > 0.2


def test_crowding_loses_stars_and_artificial_stars_as_the_curves_say():
    config = placed_galaxy({"photometry.region": None}, crowding=2.0)
    mock, clear = PIPELINE.mock(config), Pipeline().noise(placed_galaxy())

    def chance(magnitudes, positions):
        return clear.completeness(magnitudes + 2.0 * np.exp(-1.678 * radii(positions) / RADIUS)[:, None])

    expected, found = chance(mock.asts.inputs, mock.ast_positions), np.isfinite(mock.asts.offsets[:, 0])
    assert abs(found.sum() - expected.sum()) < 4 * np.sqrt(expected @ (1 - expected))
    # An uncrowded galaxy's stars, thinned by the ratio of the chances, predict the crowded one's.
    plain = PIPELINE.mock(config.updated({"simulate.places.crowding": 0, "simulate.seed": 1})).stars
    true, places = plain["true_magnitude"].values, plain["position"].values
    kept = chance(true, places) / clear.completeness(true)
    for inner, outer in ((0, 50), (50, 150), (150, 300)):
        predicted = kept[(radii(places) >= inner) & (radii(places) < outer)].sum()
        drawn = np.histogram(radii(mock.stars["position"].values), [inner, outer])[0][0]
        assert abs(drawn - predicted) < 4 * np.sqrt(2 * predicted)


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ({"crowding": 1}, "needs `radius`"),
        ({"radius": 1, "crowdng": 1}, "crowding"),
        ({"radius": -1}, "radius must be a number"),
        ({"radius": 1, "age_gradient": 9}, "needs a tau50 from"),
    ],
)
def test_bad_places_are_refused(places, message):
    with pytest.raises(InputError, match=message):
        PIPELINE.mock(placed_galaxy({"simulate.places": places}))
