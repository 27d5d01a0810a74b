import json

import numpy as np
import pytest
import xarray as xr

from sfh_lib.errors import InputError
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.outputs import write_outputs
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor

SMALL = demo_config().updated(
    {
        "simulate.mass": 2e6,
        "isochrones.log_age": {"start": 8.5, "stop": 10.1, "step": 0.2},
        "isochrones.mh": {"start": -2.0, "stop": -0.2, "step": 0.1},
        "hess.color_bins.step": 0.06,
    }
)


@pytest.fixture(scope="module")
def pipeline():
    return Pipeline(disk_cache=False)


@pytest.fixture(scope="module")
def result(pipeline):
    return pipeline.run(SMALL)


def stages_run(pipeline, config):
    seen = set()
    pipeline.fit(config, Monitor(lambda stage, fraction: seen.add(stage)))
    return seen


def test_only_the_stages_that_a_change_touches_run_again(pipeline):
    pipeline.fit(SMALL)
    for change in (
        {"hess.exclude": [[[0, 24], [1, 24], [1, 25]]]},
        {"metallicity.model": "log"},
        {"population.binary_fraction": 0.6},
    ):
        assert "Building templates" not in stages_run(pipeline, SMALL.updated(change))
    assert "Building templates" in stages_run(pipeline, SMALL.updated({"population.av": 0.1}))


def test_the_disk_cache_gives_the_same_templates_and_notices_changes():
    first = Pipeline().templates(SMALL)
    assert "Building templates" not in stages_run(Pipeline(), SMALL)
    xr.testing.assert_identical(Pipeline().templates(SMALL), first)
    for change in (
        {"noise.NIRCam_F090W.error.d": 0.03},
        {"population.imf_slope": 2.7},
        {"isochrones.mbol_shift": 0.1},
    ):
        assert not Pipeline().templates(SMALL.updated(change))["single"].equals(first["single"])


def test_an_edited_catalogue_is_read_again(pipeline, tmp_path):
    path = tmp_path / "stars.txt"
    config = SMALL.updated(
        {"simulate": None, "photometry": {"file": str(path), "filters": list(SMALL.filters)}}
    )
    for rows in (30, 40):
        path.write_text("25.5 24.8\n" * rows)
        assert pipeline.observed(config)["observed"].sum() == rows


def test_the_diagram_adds_up(result):
    diagram = result.diagrams[0]
    assert float((diagram["significance"] ** 2).sum()) == pytest.approx(result.summary["deviance"], rel=1e-4)
    np.testing.assert_allclose(result.model_by_age().sum("log_age"), diagram["model"], rtol=1e-5, atol=1e-9)
    bright = (diagram["model"] * 0 + diagram["magnitude"]) < 25
    assert float(result.supply(bright).sum()) == pytest.approx(
        float(diagram["model"].where(bright).sum()), rel=1e-4
    )


def test_surviving_mass_matches_a_direct_sum(pipeline):
    stars = pipeline.stars(SMALL)
    curve = stars.isochrones.curves(stars.ages.young[-1:], stars.mh[:1])
    born = stars.imf.sample(np.random.default_rng(1), 4_000_000)
    now = born * np.interp(
        born, curve.initial_mass[0], curve.current_mass[0] / curve.initial_mass[0], left=1, right=0
    )
    assert pipeline.surviving(SMALL, 0.3)[-1, 0] == pytest.approx(now.mean() / stars.imf.mean_mass, rel=0.003)


def test_a_saved_result_reopens_whole(result, tmp_path):
    write_outputs(result, tmp_path)
    again = Result.load(tmp_path / "result.nc")
    assert again.summary == result.summary == json.loads((tmp_path / "summary.json").read_text())
    assert again.config.to_dict() == result.config.to_dict()
    for name in ("sfh", "population", "posterior", "truth"):
        xr.testing.assert_equal(getattr(again, name), getattr(result, name))
    xr.testing.assert_identical(again.diagrams[0], result.diagrams[0])
    assert "tau50_gyr" in again.to_arviz().posterior


def test_a_failed_write_leaves_the_earlier_files(result, tmp_path, monkeypatch):
    write_outputs(result, tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    with pytest.raises(OSError, match="No space"):
        write_outputs(result.with_systematics(result.sfh, {"draws": 2}), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_newer_and_damaged_results_are_refused(result, tmp_path, monkeypatch):
    path = tmp_path / "result.nc"
    with monkeypatch.context() as patch:
        patch.setattr("sfh_lib.results.result.RESULT_FORMAT_VERSION", 99)
        result.save(path)
    with pytest.raises(InputError, match="version 99.*Upgrade"):
        Result.load(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        Result.load(path)


def test_names_stay_text_in_a_notebook(pipeline):
    assert "<img" not in pipeline.fit(SMALL.updated({"name": "<img src=x>"}))._repr_html_()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hess.magnitude_bins": {"start": 5, "stop": 8, "step": 0.1}}, "no stars in the diagram.*Most lie"),
        ({"hess.include": [[[9, 9], [10, 9], [10, 10]]]}, "masks leave no stars"),
        (
            {"simulate.population": {"distance_modulus": 25.0}, "population.distance_modulus": 40},
            "isochrones miss",
        ),
        ({"population.distance_modulus": None}, "distance_modulus is not set"),
        ({"metallicity.model": "liner"}, "Did you mean 'linear'"),
        ({"metallicity.fixed": ["sigma"]}, "Set metallicity.sigma"),
        ({"population.priors": {"av": [0.1, 0.1]}}, "population.fit"),
        ({"photometry.file": "stars.csv"}, "exactly one way"),
        ({"simulate.filters": ["F606W", "F814W"]}, "F606W"),
    ],
)
def test_mistakes_are_named(pipeline, change, message):
    with pytest.raises(InputError, match=message):
        pipeline.fit(SMALL.updated(change))
