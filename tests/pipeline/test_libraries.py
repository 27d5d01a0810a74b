"""Several libraries, pooled: against the fit with each alone."""

import threading
import time

import numpy as np
import pytest
import xarray as xr

from sfh_dashboard.state.state import State
from sfh_lib import InputError, Pipeline, Result, RunConfig, run_regions, run_systematics
from sfh_lib.campaigns.batch import run_batch
from sfh_lib.pipeline.libraries import with_each_library
from tests.pipeline.test_effects import MOCK

ALL = ["parsec", "mist", "basti"]
POOLED = MOCK.updated(
    {
        "simulate.mass": 1e6,
        "isochrones.library": ALL,
        "isochrones.mh": {"start": -2.6, "stop": -0.2, "step": 0.2},
        "isochrones.within_bin": "young_edge",
        "background.model": "off_sequence",
        "uncertainty": {"method": "hessian", "draws": 100},
    }
)


@pytest.fixture(scope="module")
def pipeline():
    return Pipeline(disk_cache=False)


@pytest.fixture(scope="module")
def result(pipeline):
    return pipeline.run(POOLED)


def test_the_pool_is_the_median_and_its_total_holds_every_library(result):
    summary, each = result.summary, [result.library(name) for name in ALL]
    assert [float(one.population["mh"][0]) for one in each] == [-2.2, -2.6, -2.4]
    for name in result.headline:
        values, (low, high) = [one.summary[name] for one in each], summary["total_intervals"][name]
        assert values == [summary["by_library"][library][name] for library in ALL]
        assert summary[name] == np.median(values) and low < min(values) < max(values) < high
        alone = np.sqrt(
            np.mean(np.square([one.summary["error_budget"][name]["stellar_models"] for one in each]), 0)
        )
        np.testing.assert_allclose(summary["error_budget"][name]["stellar_models"], alone / np.sqrt(2))
    for one in each:
        assert (result.sfh["cum_sfh_total_lo"] <= one.sfh["cum_sfh"] + 1e-9).all()
        assert (result.sfh["cum_sfh_total_hi"] >= one.sfh["cum_sfh"] - 1e-9).all()
    assert summary["library"] == "parsec" and summary["deviance"] == min(
        one.summary["deviance"] for one in each
    )
    assert result.posterior["library"].values.tolist() == np.repeat(ALL, 4).tolist()
    assert all(name in summary["credit"] for name in ("PARSEC", "MIST", "BaSTI"))


def test_the_background_takes_no_stars_though_the_library_is_wrong(result):
    assert all(own["components"]["background"] < 0.01 for own in result.summary["by_library"].values())


def test_a_pool_is_saved_whole(result, tmp_path):
    result.save(tmp_path / "result.nc")
    again, used = Result.load(tmp_path / "result.nc"), result.diagrams[0]["used"]
    assert again.summary == result.summary and again.library("mist").config.isochrones.libraries == ["mist"]
    xr.testing.assert_equal(again.library("mist").diagrams[0], result.library("mist").diagrams[0])
    own = result.library("parsec").supply(used)
    np.testing.assert_allclose(again.supply(used).sel(mh=own["mh"]), own)
    assert "library" in again.to_arviz().posterior.coords
    with pytest.raises(InputError, match="pools parsec, mist, basti"):
        again.library("dartmouth")


def test_a_preview_is_of_the_library_that_is_shown(pipeline, result):
    shown = result.revised({"library": "mist"}, {})
    preview = pipeline.smooth_fit(POOLED, near=shown)
    assert list(preview.summary["by_library"]) == ["mist"] and preview.config.isochrones.library == ALL
    assert {"one_library", "sketch"} <= {notice.code for notice in preview.notices}


def test_a_library_that_cannot_reach_the_metallicity_is_left_out(pipeline):
    poor = {"model": "linear", "alpha": 0.0, "beta": -2.45, "sigma": 0.1}
    found = pipeline.fit(
        POOLED.updated({"isochrones.library": ["mist", "parsec"], "simulate.metallicity": poor})
    )
    assert [own["pooled"] for own in found.summary["by_library"].values()] == [True, False]
    assert found.summary["mean_mh"] == pytest.approx(-2.45, abs=0.05)
    assert "library_out_of_range" in [notice.code for notice in found.notices]


def test_basti_has_the_youngest_stars_in_a_pool(pipeline):
    young = {"isochrones.log_age": [6.8, 7.0, 7.4, 9.0, 10.0], "simulate.sfh": [1, 1, 1, 50, 50]}
    found = pipeline.fit(
        POOLED.updated(young | {"isochrones.library": ["parsec", "basti"], "simulate.mass": 4e6})
    )
    mass, true = found.library("basti").sfh["mass"].values, found.truth["mass"].values
    assert (mass[0], mass[:3].sum()) == pytest.approx((true[0], true[:3].sum()), rel=0.2)


def test_a_cluster_and_a_joint_fit_are_pooled(pipeline):
    two = POOLED.updated({"isochrones.library": ["parsec", "mist"], "simulate.mass": 2e5})
    one_age = {"simulate.sfh": [0, 0, 1, 0, 0, 0], "metallicity": {"model": "single"}, "uncertainty": {}}
    cluster = pipeline.run(two.updated(one_age | {"population.distance_error": 0.05}))
    for name, truth in (("tau50_gyr", cluster.truth.attrs["tau50_gyr"]), ("distance_modulus", 24)):
        low, high = cluster.summary["total_intervals"][name]
        assert abs(cluster.summary["parameters"].get(name, cluster.summary.get(name)) - truth) < high - low
    second = {key: two.to_dict()[key] for key in ("simulate", "noise", "hess", "background")}
    errors = {"population.distance_error": 0.05, "population.av_error": 0.03, "population.av": 0.1}
    joint = pipeline.fit(two.updated(errors | {"diagrams": [second], "diagrams.0.simulate.seed": 5}))
    assert len(joint.library("mist").diagrams) == 2
    assert joint.library("parsec").summary["parameters"]["distance_modulus"] == pytest.approx(24, abs=0.05)


def test_regions_systematics_and_batches_are_pooled(tmp_path):
    config = POOLED.updated({"isochrones.library": ["parsec", "mist"], "population.distance_error": 0.05})
    rings = {"simulate.places": {"radius": 10.0}, "regions.rings": [0, 10, 500]}
    rings["photometry.region"] = {"x": "x", "y": "y", "center": [0, 0], "radius": 500}
    fits = run_regions(config.updated(rings), tmp_path / "regions")
    for name, whole in fits.whole.summary["by_library"].items():
        distances = [
            one.summary["by_library"][name]["parameters"]["distance_modulus"] for one in fits.regions
        ]
        assert distances == [whole["parameters"]["distance_modulus"]] * 2
    assert "regions_disagree" not in [notice.code for notice in fits.notices]
    fits.whole.summary["tau90_gyr"] *= 2
    assert "tau90_gyr is" in next(notice for notice in fits.notices if notice.code == "regions_disagree")

    spread = {"systematics": {"draws": 3, "binary_fraction": {"min": 0, "max": 0.7}}}
    budget = run_systematics(config.updated(spread)).summary["error_budget"]["mass_formed"]
    assert list(budget)[-2:] == ["libraries", "systematics"] and max(budget["systematics"]) > 0
    with pytest.raises(InputError, match="population.distance_error"):
        run_systematics(config.updated({"systematics.distance_modulus": {"sigma": 0.1}}))
    (tmp_path / "run.toml").write_text(config.updated({"uncertainty.method": "none"}).to_toml())
    assert list(run_batch([tmp_path / "run.toml"], tmp_path)[0].summary["by_library"]) == ["parsec", "mist"]


@pytest.mark.parametrize("library", [[], ["mist", "mist"], ["padova"], 3])
def test_a_bad_list_is_refused(library):
    with pytest.raises(InputError, match="isochrones.library"):
        RunConfig({"isochrones": {"library": library}})


def test_libraries_arrive_one_by_one_and_end_as_they_do_side_by_side(result, monkeypatch):
    monkeypatch.setenv("SFH_THREADS", "1")
    early = []
    assert Pipeline(disk_cache=False).run(POOLED, on_library=early.append).sfh.equals(result.sfh)
    assert [list(one.summary["by_library"]) for one in early] == [ALL[:1], ALL[:2]]
    lacking = [
        [str(own) for own in one.notices if own.code == "libraries_unfinished"] for one in (*early, result)
    ]
    assert "MIST and BaSTI" in lacking[0][0] and "lacks BaSTI" in lacking[1][0] and not lacking[2]
    assert early[0].summary["tau50_gyr"] == result.summary["by_library"]["parsec"]["tau50_gyr"]


@pytest.mark.parametrize("faulty", ["parsec", "mist"])
def test_a_fault_in_one_library_stops_the_others_and_is_the_one_raised(pipeline, monkeypatch, faulty):
    monkeypatch.setenv("SFH_THREADS", "2")
    begun, finished = threading.Barrier(3, timeout=60), []

    def fit(inputs):
        begun.wait()
        if inputs.config.isochrones.libraries == [faulty]:
            raise KeyboardInterrupt
        for _ in range(1000):
            inputs.monitor.report("Sampling", 0.0)
            time.sleep(0.01)
        finished.append(1)

    with pytest.raises(KeyboardInterrupt):
        with_each_library(pipeline.model(POOLED).base, fit)
    assert not finished


def test_the_dashboard_draws_before_the_search_then_after_it_then_as_libraries_end(monkeypatch):
    monkeypatch.setenv("SFH_THREADS", "1")
    off = {"population.distance_modulus": (true := POOLED.population.distance_modulus) + 0.15}
    off |= {"simulate.population": {"distance_modulus": true}, "population.distance_error": 0.1}
    state, seen = State(POOLED.updated(off | {"isochrones.library": ALL[:2]})), []
    state.param.watch(lambda event: seen.append(event.new), "result")
    state.wait()
    codes = [
        {one.code for one in fit.notices} & {"not_searched", "one_library", "libraries_unfinished"}
        for fit in seen
    ]
    assert codes == [{"not_searched", "one_library"}, {"one_library"}, {"libraries_unfinished"}, set()]
    first, second = (fit.summary["parameters"]["distance_modulus"] - true for fit in seen[:2])
    assert first == pytest.approx(0.15) and abs(second) < 0.07 and len(state.fits) == 1
