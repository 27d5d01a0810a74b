"""Templates made from stars that were gathered for another distance, extinction or noise."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from sfh_lib.errors import Cancelled
from sfh_lib.isochrones.horizontal_branch import with_mass_loss
from sfh_lib.isochrones.library import load_isochrones
from sfh_lib.observation.curves import CurveNoise, exponential, logistic
from sfh_lib.observation.hess import HessGrid
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.population.ages import AgeBins
from sfh_lib.population.binaries import Binaries
from sfh_lib.population.imf import make_imf
from sfh_lib.runtime import Monitor
from sfh_lib.templates import cloud
from sfh_lib.templates.builder import Stars, TemplateBuilder
from sfh_lib.templates.cloud import Cloud
from sfh_lib.templates.dust import Dust

HESS = HessGrid(("V", "I"), ("V", "I"), "I", np.linspace(-0.6, 2.0, 66), np.linspace(20, 27.5, 76))
RATIOS = np.array([1.0, 0.6])


def noise(scale=1.0, floor=0.02):
    errors = [exponential(1.03, 15.0, c, floor, 0.4) for c in (36.0, 35.5)]
    scaled = [lambda m, error=error: scale * error(m) for error in errors]
    return CurveNoise(HESS.filters, [logistic(28.5, 0.7), logistic(28.1, 0.7)], scaled, [np.zeros_like] * 2)


NOISE = noise()


@dataclass(frozen=True)
class BluerIsDimmer:
    def __call__(self, curves):
        color = np.clip(curves.magnitudes[..., :1] - curves.magnitudes[..., 1:], -0.3, 2.5)
        return RATIOS * (1.04 - np.array([0.05, 0.02]) * color)


@pytest.fixture(scope="module")
def stars():
    ages = AgeBins(np.array([9.45, 9.5]), "young_edge")
    grid = load_isochrones(HESS.filters, library="parsec")
    return Stars(grid, ages, np.array([-1.0]), np.full(2, 24.0), make_imf("kroupa2001", None))


@pytest.fixture
def gathers(monkeypatch):
    calls, gather = [], Cloud.gather
    monkeypatch.setattr(Cloud, "gather", lambda *arguments: calls.append(1) or gather(*arguments))
    return calls


def at(stars, distance=24.0, av=0.0, **dust):
    return replace(stars, offsets=distance + av * RATIOS, dust=Dust(RATIOS, av, **dust))


def images(builder, stars, near=None):
    return builder.build(stars, near=near).to_dataarray().values.astype(float)


def misplaced(found, exact):
    """The greater, over the two parts, of the share of the stars that differs."""
    return (np.abs(found - exact).sum(axis=(1, 2, 3, 4)) / exact.sum(axis=(1, 2, 3, 4))).max()


def plain(stars, model=NOISE, reddening=None):
    return images(TemplateBuilder(HESS, model, reddening, direct=True), stars)


@pytest.mark.parametrize(
    ("distance", "av", "limit"), [(23.1, 0, 0.002), (24.7, 0.25, 0.002), (24, 0.5, 0.003)]
)
def test_moved_stars_match_direct_integration(stars, gathers, distance, av, limit):
    builder, start = TemplateBuilder(HESS, NOISE), at(stars, by_star=BluerIsDimmer())
    builder.build(start)
    moved = at(stars, distance, av, by_star=BluerIsDimmer())
    exact = plain(moved)
    assert misplaced(images(builder, moved, start), exact) < limit
    assert len(gathers) == 1
    if av:
        assert misplaced(images(builder, at(stars, distance, av), start), exact) > 5 * limit


def test_averaged_ages_match_direct_integration(stars):
    averaged = replace(stars, ages=AgeBins(np.array([9.45, 9.48])))
    assert misplaced(images(TemplateBuilder(HESS, NOISE), averaged), plain(averaged)) < 0.002


@pytest.mark.parametrize("changes", [{"scale": 1.8}, {"floor": 0.05}])
def test_other_noise_reuses_the_stars(stars, gathers, changes):
    builder, other = TemplateBuilder(HESS, NOISE), noise(**changes)
    builder.build(stars)
    assert misplaced(images(builder.varied(other), stars), plain(stars, other)) < 0.002
    assert len(gathers) == 1


def test_much_smaller_errors_get_their_own_lattice(stars):
    builder, sharp = TemplateBuilder(HESS, NOISE), noise(scale=0.4)
    builder.build(stars)
    np.testing.assert_array_equal(
        images(builder.varied(sharp), stars), images(TemplateBuilder(HESS, sharp), stars)
    )


def test_what_was_built_before_changes_nothing(stars, monkeypatch):
    grid = replace(stars, ages=AgeBins(np.array([8.0, 8.03, 8.06])), mh=np.array([-1.0, -0.5]))
    runs = [
        at(grid, 24.2),
        at(grid, 24.3, 0.1),
        at(grid, 26.0, 0.6, by_star=BluerIsDimmer()),
        at(grid, 26.0, 0.6),
        replace(at(grid, 26.0, 0.6), imf=make_imf("salpeter1955", None)),
        replace(at(grid, 26.0, 0.6), binaries=Binaries("correlated")),
        replace(at(grid, 26.0, 0.6), binaries=Binaries("correlated"), mh=np.array([-1.0, -0.6])),
    ]
    used = TemplateBuilder(HESS, NOISE)
    monkeypatch.setenv("SFH_THREADS", "3")
    found = [images(used, one) for one in runs]
    monkeypatch.setenv("SFH_THREADS", "1")
    for one, image in zip(runs, found, strict=True):
        np.testing.assert_array_equal(image, images(TemplateBuilder(HESS, NOISE), one))


def test_the_likelihood_is_smooth_in_distance_across_a_rounding(stars, gathers):
    builder, start = TemplateBuilder(HESS, NOISE), at(stars, 24.4)
    distances = np.linspace(24.49, 24.51, 21)
    models = np.array([images(builder, at(stars, one), start).sum(axis=0).ravel() for one in distances])
    models = models * (1e5 / models[10].sum()) + 0.01
    counts = np.random.default_rng(1).poisson(models[10])
    deviance = 2 * (models - counts * np.log(models)).sum(axis=1)
    assert np.ptp(deviance) > 10
    # Rounding to float32 alone moves the deviance of this many stars by 0.01.
    assert np.abs(deviance - np.polynomial.Polynomial.fit(distances, deviance, 4)(distances)).max() < 0.03
    assert len(gathers) == 1


@pytest.mark.parametrize("dav", [0.0, 0.2])
def test_young_dust_is_a_uniform_mix_of_extinctions(stars, dav):
    young = replace(stars, ages=AgeBins(np.array([7.5, 8.5, 8.55]), "young_edge"))
    builder, dust = TemplateBuilder(HESS, NOISE), {"by_star": BluerIsDimmer()}
    found = images(
        TemplateBuilder(HESS, NOISE, dav * RATIOS), at(young, dav_young=np.array([0.3, 0.0]), **dust)
    )
    steps = (np.arange(20) + 0.5) / 100
    own = np.append(steps, 0.2 + steps[:10])
    for age, avs in enumerate([np.add.outer(own, steps if dav else 0), steps if dav else np.zeros(1)]):
        values, weights = np.unique(avs.round(6), return_counts=True)
        mixed = np.average([images(builder, at(young, av=av, **dust), young) for av in values], 0, weights)
        assert misplaced(found[:, [age]], mixed[:, [age]]) < 0.003


def test_a_cancelled_build_leaves_the_builder_sound(stars):
    builder = TemplateBuilder(HESS, NOISE)
    monitor = Monitor(lambda stage, fraction: monitor.cancel() if fraction > 0.5 else None)
    with pytest.raises(Cancelled):
        builder.build(stars, monitor)
    np.testing.assert_array_equal(images(builder, stars), images(TemplateBuilder(HESS, NOISE), stars))


@pytest.mark.parametrize(
    ("colors", "magnitudes"),
    [
        (np.array([0.3, 0.55, 0.6, 0.9]), np.array([22.0, 23.0, 25.5, 25.6, 26.3, 27.0])),
        (np.linspace(0.2, 1.1, 19), np.array([25.0, 26.0])),
        (np.array([0.2, 1.1]), np.linspace(25, 26, 4)),
    ],
    ids=["uneven", "one row", "three bins"],
)
def test_odd_diagrams_match_direct_integration(stars, colors, magnitudes):
    hess = replace(HESS, color_edges=colors, magnitude_edges=magnitudes)
    exact = images(TemplateBuilder(hess, NOISE, direct=True), stars)
    assert misplaced(images(TemplateBuilder(hess, NOISE), stars), exact) < 0.002


def test_each_of_many_metallicities_is_painted_as_it_is_alone(stars):
    grid = replace(stars, mh=np.linspace(-2, -0.2, 19))
    together = images(TemplateBuilder(HESS, NOISE), grid)
    for node in range(grid.mh.size):
        alone = images(TemplateBuilder(HESS, NOISE), replace(grid, mh=grid.mh[[node]]))
        np.testing.assert_array_equal(together[:, :, [node]], alone)


def test_painting_in_rounds_changes_nothing(stars, monkeypatch):
    grid, rounds, joined = replace(stars, mh=np.array([-1.0, -0.5])), [], cloud.joined
    at_once = images(TemplateBuilder(HESS, NOISE), grid)
    monkeypatch.setattr(cloud, "_MOST_ENTRIES", 0)
    monkeypatch.setattr(cloud, "_GAUSSIANS_PER_TASK", 64)
    monkeypatch.setattr(cloud, "joined", lambda parts: rounds.append(1) or joined(parts))
    np.testing.assert_array_equal(images(TemplateBuilder(HESS, NOISE), grid), at_once)
    assert len(rounds) > 2


def test_stars_far_from_the_diagram_leave_it_empty(stars):
    assert not images(TemplateBuilder(HESS, NOISE), at(stars, 45.0)).any()


def test_a_pipeline_gathers_once_for_a_search_and_for_nearby_runs(gathers):
    few = {"isochrones.log_age": [9.9], "isochrones.mh": [-1.5], "simulate.mass": 1e4}
    config = demo_config().updated(few | {"population.distance_modulus": 24.45, "population.av": 0.1})
    pipeline = Pipeline(disk_cache=False)
    for changes in ({"population.distance_modulus": 24.3}, {"noise.error_floor": 0.03}, {}):
        pipeline.templates(config.updated(changes))
    model = pipeline.model(config.updated({"population.fit": ["distance_modulus", "av", "dav"]}))
    for values in ({"distance_modulus": 24.65}, {"av": 0.3}, {"dav": 0.2}):
        assert model.at(values).inputs.diagrams[0].templates["single"].any()
    assert len(gathers) == 1


def test_another_mass_loss_gathers_only_the_old_ages_again(stars, monkeypatch):
    stars = at(replace(stars, ages=AgeBins(np.array([8.5, 10.0, 10.1]), "young_edge")))
    other, builder = (
        replace(stars, isochrones=with_mass_loss(stars.isochrones, 0.5)),
        TemplateBuilder(HESS, NOISE),
    )
    first, afresh = images(builder, stars), images(TemplateBuilder(HESS, NOISE), other)
    calls, spread = [], cloud.spread_systems
    monkeypatch.setattr(cloud, "spread_systems", lambda *arguments: calls.append(1) or spread(*arguments))
    assert np.array_equal(images(builder, other), afresh) and not np.array_equal(afresh, first)
    assert len(calls) == 1
