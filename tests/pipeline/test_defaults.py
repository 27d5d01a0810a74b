"""What a new catalogue is given: its background, its guessed noise, and the checks of its fit."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.validation import objects
from sfh_lib import Pipeline, RunConfig
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.linear_algebra import cholesky
from sfh_lib.inference.optimise import fit
from sfh_lib.onboarding.starter import starter_run_file
from tests.pipeline.test_effects import MOCK

INPUTS = Path(__file__).parents[1] / "inputs"
QUICK = {"uncertainty.chains": 2, "uncertainty.draws": 100}


@pytest.fixture(scope="module")
def pipeline():
    return Pipeline(disk_cache=False)


def codes(result):
    return {notice.code: notice.severity for notice in result.notices}


def test_the_background_finds_a_field_and_a_large_share_is_serious(pipeline):
    edges = pipeline.hess_grid(MOCK)
    field = {"stars": 3000, "color": edges.color_edges[[0, -1]].tolist(), "magnitude": [18, 24]}
    config = MOCK.updated({"background.model": "off_sequence", "simulate.mass": 2e5})
    clean, mixed = pipeline.fit(config), pipeline.fit(config.updated({"simulate.field": field}))
    share = 1 - clean.summary["n_stars"] / mixed.summary["n_stars"]
    assert clean.summary["components"]["background"] < 0.01 and "much_background" not in codes(clean)
    assert share > 0.15 and codes(mixed)["much_background"] == "serious"
    assert mixed.summary["components"]["background"] == pytest.approx(share, rel=0.2)


def test_a_clump_is_not_taken_for_the_limit(tmp_path):
    text = starter_run_file(INPUTS / "clump.csv", None, tmp_path, distance_modulus=24.6, av=0)
    config = RunConfig.from_toml(text, tmp_path)
    assert config.noise.completeness_limit["I"] == pytest.approx(27.0, abs=0.2)
    assert config.hess.magnitude_bins["stop"] == pytest.approx(26, abs=0.2)
    assert config.isochrones.libraries == ["parsec", "mist", "basti"]
    assert config.population.distance_error > 0 < config.population.av_error


@pytest.mark.parametrize(("distance", "fitted"), [(21.0, []), (24.6, ["reimers_eta"]), (27.0, [])])
def test_the_mass_loss_is_fitted_where_old_ages_rest_on_the_horizontal_branch(tmp_path, distance, fitted):
    text = starter_run_file(INPUTS / "clump.csv", None, tmp_path, distance_modulus=distance, av=0)
    assert RunConfig.from_toml(text, tmp_path).population.fit == fitted


@pytest.mark.parametrize(("young", "start"), [(0, 7.5), (0.01, 6.6)])
def test_the_youngest_ages_need_hot_stars(pipeline, tmp_path, young, start):
    changes = {"population.distance_modulus": 20.0, "simulate.mass": 1e5, "simulate.sfh": [young, 0, 1]}
    pipeline.mock(MOCK.updated(changes | {"isochrones.log_age": [7.0, 7.2, 10.0]})).write(
        tmp_path / "stars.ecsv"
    )
    text = starter_run_file(
        tmp_path / "stars.ecsv", None, tmp_path, MOCK.filters, distance_modulus=20.0, av=0
    )
    assert RunConfig.from_toml(text, tmp_path).isochrones.log_age[0]["start"] == start


def test_a_wrong_limit_and_errors_are_fitted_from_magnitudes_alone(pipeline, tmp_path):
    curves = {
        "completeness": {"m50": 26.5, "width": 0.25},
        "error": {"a": 10, "b": 0.4, "c": 28.4, "d": 0.01},
    }
    truth = MOCK.updated(
        {f"noise.{name}": curves for name in MOCK.filters} | {"hess.magnitude_bins.stop": 26.0}
    )
    np.savetxt(tmp_path / "stars.txt", pipeline.catalog(truth).magnitudes)
    guess = {"completeness_limit": dict.fromkeys(MOCK.filters, 26.9), "color_offset": 0.0}
    stars = {"file": str(tmp_path / "stars.txt"), "filters": list(MOCK.filters)}
    config = truth.updated({"simulate": None, "photometry": stars, "noise": guess})
    held, fitted = pipeline.run(config), pipeline.run(config.updated({"noise.limit_error": 0.3}))
    values, mass = fitted.summary["parameters"], truth.simulate.mass
    assert values["limit_shift"] == pytest.approx(-0.4, abs=0.15) and values["error_scale"] > 1.5
    assert abs(fitted.summary["mass_formed"] - mass) < abs(held.summary["mass_formed"] - mass) / 2
    assert min(fitted.summary["error_budget"]["mass_formed"]["noise"]) > 0 and "approximate_noise" in codes(
        fitted
    )


def test_the_giants_metallicity_is_that_of_the_mocks_giants(pipeline):
    relation = {"model": "linear", "alpha": 0.13, "beta": -1.95, "sigma": 0.1}
    config = MOCK.updated({"simulate.metallicity": relation, "population.binary_fraction": 0})
    stars, summary = pipeline.mock(config).stars, pipeline.fit(config).summary
    grid, giants = pipeline.isochrones(config), []
    for log_age, mh in np.unique(np.column_stack([stars["log_age"], stars["mh"]]), axis=0):
        curve = grid.curves(log_age, mh)
        mass, light = curve.initial_mass[0, 190:290], curve.magnitudes[0, 190:290, -1]
        own = (stars["log_age"] == log_age) & (stars["mh"] == mh)
        low = mass[np.argmax(light < light.min() + 3.5)]
        giants += [mh] * int((own & (stars["primary_mass"] > low) & (stars["primary_mass"] < mass[-1])).sum())
    assert len(giants) > 1000 and summary["giants_mh"] == pytest.approx(np.mean(giants), abs=0.03)


@pytest.mark.parametrize(("distance", "short"), [(21.0, False), (26.0, True)])
def test_a_diagram_short_of_the_oldest_turn_off_says_so(pipeline, distance, short):
    result = pipeline.fit(MOCK.updated({"population.distance_modulus": distance, "simulate.mass": 2e5}))
    assert ("no_oldest_turn_off" in codes(result)) == ("turn-off is not reached" in repr(result)) == short


def test_a_reddened_starburst_is_not_called_outliers(pipeline):
    burst = {
        "isochrones.log_age": [8.4, 8.6, 8.8, 9.4, 10.0],
        "simulate.sfh": [3, 3, 1, 5, 5],
        "simulate.mass": 2e7,
        "population.distance_modulus": 28.0,
        "simulate.population": {"av": 0.6},
        "background.model": "flat",
    }
    result = pipeline.fit(MOCK.updated(burst))
    assert result.sfh["mass"][:2].sum() > 1e6 and "phantom_ages" not in codes(result)


def test_a_curvature_that_rounding_made_indefinite_is_factored():
    matrix = np.array([[1, 1 + 1e-4], [1 + 1e-4, 1]])
    np.testing.assert_allclose(cholesky(matrix) @ cholesky(matrix).T, matrix, atol=1e-3)


@pytest.mark.slow
def test_hercules_ends_well(shared, monkeypatch):
    monkeypatch.setenv("SFH_THREADS", "1")
    config = RunConfig.load(shared / "reference/hercules/traceback.toml").updated({"noise.color_offset": 0})
    assert Pipeline(disk_cache=False).fit(config).summary["tau50_gyr"] > 10


@pytest.mark.slow
def test_horologium_on_defaults_holds_its_published_values(shared):
    summary = Pipeline().run(objects.on_defaults("Horologium I").updated(QUICK)).summary
    assert max(objects.misses(summary, objects.OBJECTS["Horologium I"].published).values()) < 2
    assert (
        np.ptp(summary["total_intervals"]["tau50_gyr"]) < 0.4 * summary["tau50_gyr"]
        and not summary["at_limit"]
    )


@pytest.mark.slow
def test_the_samplers_templates_do_not_draw_a_sharp_horizontal_branch_to_between_their_nodes(shared):
    """Along the shift in magnitude, its likelihood follows that of templates which are built at each value."""
    config = objects.on_defaults("Andromeda XXI").updated({"isochrones.library": ["mist"]})
    near = {"color_shift": 0.066, "magnitude_shift": 0.15, "reimers_eta": 0.4, "error_scale": 1.8}
    model = (model := Pipeline().model(config)).at(model.start | near)
    best, sampled = fit(model.pooled_problem(passing=True)), Likelihood(model.weighted_problem(None)[0])
    errors = []
    for shift in np.linspace(0.11, 0.19, 5):  # two sigmas to each side
        moved = {"magnitude_shift": shift}
        exact = Likelihood(model.at(moved).pooled_problem(passing=True))
        points = [one.evaluate(one.vector(best.mass, best.parameters | moved)) for one in (sampled, exact)]
        values = [point.model[-1] - exact.counts @ np.log(point.model[:-1]) for point in points]
        errors.append(values[0] - values[1])
    assert np.ptp(errors) < 1.5
