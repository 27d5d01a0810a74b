"""Templates against the simulator, against direct integration, and against closed forms."""

import numpy as np
import pytest

from sfh_lib.errors import Cancelled, InputError
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig
from sfh_lib.templates.builder import TemplateBuilder

POPULATIONS = {"young": (7.5, -0.3), "intermediate": (9.45, -1.0), "old": (10.1, -1.8)}
GEOMETRIES = {
    "red on y": (["V", "I"], "I"),
    "blue on y": (["V", "I"], "V"),
    "separable": (["V", "R", "I"], "R"),
}


def ssp(population="old", geometry="red on y", error=0.02, **changes):
    (log_age, mh), (filters, magnitude) = POPULATIONS[population], GEOMETRIES[geometry]
    noise = {
        name: {
            "completeness": {"amplitude": 1.0, "m50": 28.5 - 0.4 * index, "width": 0.7},
            "error": {"a": 1.03, "b": 15.0, "c": 36.0 - 0.5 * index, "d": error, "max": 20 * error},
        }
        for index, name in enumerate(filters)
    }
    values = {
        "simulate": {"filters": filters, "mass": 1e7},
        "noise": noise,
        "hess": {
            "color": ["V", "I"],
            "magnitude": magnitude,
            "color_bins": {"start": -0.6, "stop": 2.0, "step": 0.04},
            "magnitude_bins": {"start": 18.0, "stop": 28.0, "step": 0.1},
        },
        "isochrones": {"log_age": [log_age], "mh": [mh], "within_bin": "young_edge"},
        "population": {"distance_modulus": 24.0, "av": 0.1},
    }
    return RunConfig(values).updated({key.replace("__", "."): value for key, value in changes.items()})


@pytest.fixture(scope="module")
def pipeline():
    return Pipeline(disk_cache=False)


def expected(pipeline, config):
    parts = pipeline.templates(config).isel(log_age=0, mh=0)
    share = pipeline.stars(config).binaries.mass_share(config.population.binary_fraction)
    return config.simulate.mass * ((1 - share) * parts["single"].values + share * parts["binary"].values)


def check_against_simulator(pipeline, config):
    model = expected(pipeline, config).astype(float)
    rich = model >= 10
    seeds = range(max(2, 2500 // rich.sum() + 1))
    counts = np.array(
        [pipeline.observed(config.updated({"simulate.seed": seed}))["observed"] for seed in seeds]
    )
    pearson = (counts[:, rich] - model[rich]) / np.sqrt(model[rich])
    assert abs(pearson.mean()) < 0.1
    assert abs(pearson.std() - 1) < 0.1
    assert counts.sum() / len(seeds) == pytest.approx(model.sum(), rel=0.005)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("binary_fraction", [0.0, 0.7])
@pytest.mark.parametrize("population", POPULATIONS)
def test_templates_match_the_simulator(pipeline, population, binary_fraction, geometry):
    check_against_simulator(pipeline, ssp(population, geometry, population__binary_fraction=binary_fraction))


@pytest.mark.parametrize(
    "changes",
    [
        {"population__binary_model": "correlated"},
        {
            "population__binary_model": "correlated",
            "population__mass_ratio_slope": 1.5,
            "population__mass_ratio_min": 0.2,
        },
        {"population__dav": 0.6},
        {"isochrones__within_bin": "average"},
        {"population__imf": "salpeter1955"},
    ],
    ids=["correlated", "twins", "differential extinction", "averaged ages", "salpeter"],
)
def test_further_physics_matches_the_simulator(pipeline, changes):
    check_against_simulator(pipeline, ssp("intermediate", population__binary_fraction=0.7, **changes))


@pytest.mark.parametrize("error", [0.02, 0.002])
@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("population", POPULATIONS)
def test_half_size_bins_sum_to_full_size_ones(pipeline, population, geometry, error):
    config = ssp(population, geometry, error, simulate__mass=1e4)
    halved = config.updated({"hess.color_bins.step": 0.02, "hess.magnitude_bins.step": 0.05})
    full, half = expected(pipeline, config), expected(pipeline, halved)
    summed = half.reshape(full.shape[0], 2, full.shape[1], 2).sum(axis=(1, 3))
    assert np.abs(summed - full).sum() < 0.005 * full.sum()


@pytest.mark.parametrize("geometry", ["red on y", "blue on y"])
@pytest.mark.parametrize("population", POPULATIONS)
def test_the_lattice_matches_direct_integration(pipeline, population, geometry):
    config = ssp(population, geometry, simulate__mass=1e4)
    direct = TemplateBuilder(pipeline.hess_grid(config), pipeline.noise(config), direct=True)
    plain, fast = direct.build(pipeline.stars(config)), pipeline.templates(config)
    for part in ("single", "binary"):
        assert np.abs(fast[part] - plain[part]).sum() < 0.002 * plain[part].sum()


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("error", [1e-6, 1e-3, 0.01])
def test_a_diagram_that_holds_every_star_counts_the_imf(pipeline, geometry, error):
    config = ssp(
        "old",
        geometry,
        error,
        simulate__mass=100,
        population__distance_modulus=5.0,
        hess__color_bins={"start": -1.0, "stop": 9.0, "step": 0.2},
        hess__magnitude_bins={"start": -2.0, "stop": 22.0, "step": 0.4},
    ).updated({f"noise.{name}.completeness.m50": 50.0 for name in GEOMETRIES[geometry][0]})
    stars = pipeline.stars(config)
    mass = stars.isochrones.curves(stars.ages.young, stars.mh).initial_mass[0]
    alive = np.diff(stars.imf.cdf(mass[[0, -1]]))[0]
    totals = pipeline.templates(config).astype(float).sum()
    assert float(totals["single"]) == pytest.approx(alive / stars.imf.mean_mass, rel=1e-4)
    assert float(totals["binary"]) == pytest.approx(
        (1 - (1 - alive) ** 2) / (2 * stars.imf.mean_mass), rel=1e-4
    )


def test_too_many_values_are_refused_before_allocating(pipeline):
    config = ssp(
        isochrones__log_age={"start": 7, "stop": 10, "step": 0.001},
        isochrones__mh={"start": -2, "stop": 0, "step": 0.01},
    )
    builder = TemplateBuilder(pipeline.hess_grid(ssp()), pipeline.noise(config))
    with pytest.raises(InputError, match="wider bins"):
        builder.build(pipeline.stars(config))


def test_a_build_can_be_cancelled(pipeline):
    config = ssp()
    monitor = Monitor(lambda stage, fraction: monitor.cancel())
    with pytest.raises(Cancelled):
        TemplateBuilder(pipeline.hess_grid(config), pipeline.noise(config)).build(
            pipeline.stars(config), monitor
        )
