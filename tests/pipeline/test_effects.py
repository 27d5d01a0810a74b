"""With each effect in a mock, the plain fit is biased and the one that models the effect recovers the truth."""

import numpy as np
import pytest

from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline

MOCK = demo_config().updated(
    {
        "simulate.mass": 4e6,
        "isochrones.log_age": {"start": 9.0, "stop": 10.0, "step": 0.2},
        "isochrones.mh": {"start": -2.0, "stop": -0.2, "step": 0.15},
        "hess.color_bins.step": 0.06,
        "population.distance_modulus": 24.0,
    }
)


@pytest.fixture(scope="module")
def pipeline():
    return Pipeline(disk_cache=False)


def misfit(result):
    return result.summary["goodness_of_fit"]["z"]


def pull(result, name, truth):
    value = (result.summary | result.summary["parameters"])[name]
    low, high = result.summary["intervals"][name]
    return abs(value - truth) / ((high - low) / 2)


def from_file(pipeline, config, path):
    pipeline.mock(config).write(path)
    return config.updated(
        {"simulate": None, "photometry": {"file": str(path), "filters": list(config.filters)}}
    )


@pytest.mark.parametrize(
    ("name", "truth"),
    [("distance_modulus", 24.13), ("av", 0.12), ("dav", 0.3), ("imf_slope", 2.7), ("binary_fraction", 0.8)],
)
def test_a_fitted_population_value(pipeline, name, truth):
    config = MOCK.updated({"simulate.population": {name: truth}})
    plain, fitted = pipeline.run(config), pipeline.run(config.updated({"population.fit": [name]}))
    assert plain.summary["deviance"] - fitted.summary["deviance"] > 25
    truths = {"mass_formed": 4e6, "alpha": 0.1, "beta": -1.87}
    worst = [max(pull(result, *pair) for pair in truths.items()) for result in (fitted, plain)]
    assert worst[0] < 3.5 < worst[1]
    assert pull(fitted, name, truth) < 3.5


def test_a_fitted_distance_is_sampled_though_stars_lie_in_the_far_tails(pipeline, tmp_path):
    stars = pipeline.mock(MOCK.updated({"simulate.mass": 1e5})).catalog.magnitudes
    strays = np.random.default_rng(4).uniform([0, 19], [1.5, 25], (300, 2)) @ [[1, 0], [1, 1]]
    np.savetxt(tmp_path / "stars.txt", np.vstack([stars, strays]), fmt="%.4f")
    changes = {
        "simulate": None,
        "photometry": {"file": str(tmp_path / "stars.txt"), "filters": list(MOCK.filters)},
        "population.fit": ["distance_modulus"],
        "uncertainty": {"method": "nuts", "draws": 100, "chains": 2},
    }
    result = pipeline.run(MOCK.updated(changes))
    assert result.summary["sampler"]["divergences"] < 10
    assert any("Add a background" in warning for warning in result.warnings)
    mended = pipeline.run(MOCK.updated(changes | {"background.model": "flat"}))
    assert pull(mended, "distance_modulus", 24.0) < 3.5


def test_a_prior_and_the_data_combine_as_gaussians(pipeline):
    def distance(config):
        summary = pipeline.run(config).summary
        return summary["parameters"]["distance_modulus"], np.diff(summary["intervals"]["distance_modulus"])[
            0
        ] / 2

    config = MOCK.updated({"simulate.mass": 1e5, "population.fit": ["distance_modulus"]})
    value, error = distance(config)
    prior = {"distance_modulus": [float(value + 2 * error), float(error)]}
    both, narrower = distance(config.updated({"population.priors": prior}))
    assert both == pytest.approx(value + error, abs=0.35 * error)
    assert narrower == pytest.approx(error / np.sqrt(2), rel=0.15)


def test_averaging_over_age_bins(pipeline, tmp_path):
    config = MOCK.updated({"isochrones.within_bin": "average"})
    truth, stars = (
        pipeline.mock(config).truth.attrs["tau50_gyr"],
        from_file(pipeline, config, tmp_path / "stars.ecsv"),
    )
    averaged, edges = (
        pipeline.run(stars),
        pipeline.run(stars.updated({"isochrones.within_bin": "young_edge"})),
    )
    assert pull(averaged, "tau50_gyr", truth) < 3.5 < pull(edges, "tau50_gyr", truth)
    assert abs(misfit(averaged)) < 3.5


@pytest.mark.parametrize("model", ["freeform", "mass_metallicity"])
def test_curved_metallicity_relations(pipeline, model):
    truths = {
        "freeform": {
            "model": "table",
            "table": [[0, -0.6], [4, -0.7], [8, -1.6], [13.7, -1.7]],
            "sigma": 0.1,
        },
        "mass_metallicity": {"model": model, "alpha": 1.4, "beta": -0.6, "sigma": 0.1},
    }
    config = MOCK.updated({"simulate.metallicity": truths[model], "metallicity.knots_gyr": [0, 4, 8, 13.7]})
    plain, curved = pipeline.fit(config), pipeline.fit(config.updated({"metallicity.model": model}))
    errors = [float(np.abs(result.sfh["mh"] - result.truth["mh"]).max()) for result in (curved, plain)]
    assert errors[0] < 0.05 < errors[1]


def test_a_control_field(pipeline, tmp_path):
    rng = np.random.default_rng(1)

    def field(count):
        red = rng.normal(25.5, 0.7, count)
        return np.column_stack([red + rng.normal(0.55, 0.15, count), red])

    np.savetxt(
        tmp_path / "stars.txt", np.vstack([pipeline.mock(MOCK).catalog.magnitudes, field(10_000)]), fmt="%.4f"
    )
    np.savetxt(tmp_path / "field.txt", field(100_000), fmt="%.4f")
    config = MOCK.updated(
        {"simulate": None, "photometry": {"file": str(tmp_path / "stars.txt"), "filters": list(MOCK.filters)}}
    )
    flat = pipeline.run(config.updated({"background.model": "flat"}))
    fitted = pipeline.run(
        config.updated(
            {"background": {"model": "field", "file": str(tmp_path / "field.txt"), "smoothing": 0.5}}
        )
    )
    assert pull(fitted, "mass_formed", 4e6) < 3.5 < pull(flat, "mass_formed", 4e6)
    assert pull(fitted, "background", 0.1) < 3.5


def blended(true, rng):
    """Offsets, or 99.999 for lost stars. Half are blends, which come out brighter, and more so in the red."""
    sigma = 0.015 + 0.04 * 10 ** (0.25 * (true[:, 1:] - 26))
    blend = (rng.random(sigma.shape) < 0.5) * rng.exponential(3 * sigma) * [0.5, 1]
    offsets = sigma * rng.standard_normal(true.shape) - blend
    return np.where(rng.random(sigma.shape) < 1 / (1 + np.exp((true[:, 1:] - 26.8) / 0.3)), offsets, 99.999)


def artificial_stars(path, reddest=1.8):
    rng = np.random.default_rng(2)
    red = rng.uniform(17, 29.5, 300_000)
    inputs = np.column_stack([red + rng.uniform(-0.6, reddest, red.size), red])
    np.savetxt(path, np.hstack([inputs, blended(inputs, rng)]), fmt="%.3f")
    return {"noise": {"asts": str(path)}, "background.model": "flat"}


def test_the_empirical_kernel(pipeline, tmp_path):
    deep = {f"noise.{name}.completeness": {"m50": 30.5, "width": 0.01} for name in MOCK.filters}
    true = pipeline.mock(MOCK.updated(deep | {"simulate.mass": 1e6})).stars["true_magnitude"].values
    np.savetxt(tmp_path / "stars.txt", true + blended(true, np.random.default_rng(3)), fmt="%.4f")
    stars = {
        "simulate": None,
        "photometry": {"file": str(tmp_path / "stars.txt"), "filters": list(MOCK.filters)},
    }
    config = MOCK.updated(stars | artificial_stars(tmp_path / "stars.fake"))
    gaussian, empirical = (
        pipeline.run(config.updated({"noise.kernel": k})) for k in ("gaussian", "empirical")
    )
    truths = {"mass_formed": 1e6, "alpha": 0.1, "beta": -1.87, "sigma": 0.1}
    worst = [max(pull(result, *pair) for pair in truths.items()) for result in (empirical, gaussian)]
    assert worst[0] < 3.5 < worst[1]
    assert misfit(empirical) < 3.5 < misfit(gaussian)
    assert not any("no artificial star" in warning for warning in empirical.warnings)


def test_stars_beyond_the_artificial_ones_are_warned_of(pipeline, tmp_path):
    stars = from_file(pipeline, MOCK.updated({"simulate.mass": 2e5}), tmp_path / "stars.ecsv")
    result = pipeline.fit(stars.updated(artificial_stars(tmp_path / "stars.fake", reddest=0.3)))
    assert any("no artificial star" in warning for warning in result.warnings)


def test_a_single_population(pipeline):
    config = MOCK.updated(
        {
            "simulate.mass": 2e5,
            "simulate.sfh": {"model": "single", "log_age": 9.4},
            "simulate.metallicity": {"model": "single", "mh": -1.1},
            "simulate.population": {"distance_modulus": 24.07},
            "metallicity.model": "single",
            "population.fit": ["distance_modulus"],
        }
    )
    result = pipeline.run(config)
    found = result.summary["parameters"]
    assert (found["log_age"], found["mh"]) == pytest.approx((9.4, -1.1))
    assert found["distance_modulus"] == pytest.approx(24.07, abs=0.02)
    assert float(result.likelihood_map["marginal_log_age"].sum()) == pytest.approx(1)
    # With an amplitude for every template, the prior spreads the cluster over ages that it does not have.
    free = {"metallicity.model": "free", "population.fit": [], "population.distance_modulus": 24.07}
    plain = pipeline.run(
        config.updated(free | {"uncertainty": {"method": "nuts", "prior": "flat", "draws": 100}})
    )
    truth = result.truth.attrs["tau50_gyr"]
    assert result.summary["intervals"]["tau50_gyr"][0] < truth < result.summary["intervals"]["tau50_gyr"][1]
    assert (
        plain.summary["intervals"]["tau50_gyr"][0] > truth
        and plain.summary["intervals"]["mass_formed"][0] > 2e5
    )
    assert result.summary["mass_formed"] == pytest.approx(2e5, rel=0.03)
    assert any("away from the best fit" in warning for warning in plain.warnings)


def test_two_diagrams_share_one_history(pipeline):
    first = MOCK.to_dict()
    second = {key: first[key] for key in ("noise", "hess")} | {
        "simulate": first["simulate"] | {"seed": 2, "mass": 2e6}
    }
    plain, scaled = (
        pipeline.run(MOCK.updated({"diagrams": [second | {"scale": scale}]})) for scale in (1.0, "fit")
    )
    assert pull(scaled, "mass_formed", 4e6) < 3.5 < pull(plain, "mass_formed", 4e6)
    assert pull(scaled, "scale_2", 0.5) < 3.5
    assert float(scaled.diagrams[1]["model"].sum()) == pytest.approx(
        float(scaled.diagrams[1]["observed"].sum()), rel=0.005
    )
