"""Real and synthetic galaxies, run unchanged, against the answers known for them."""

import numpy as np
import pytest

from benchmarks.validation.cases import ngc1644
from benchmarks.validation.match import SINGLE
from sfh_lib.onboarding.starter import starter_run_file
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.settings.run import RunConfig

pytestmark = pytest.mark.slow


def run(shared, case, changes=None):
    """With short chains: docs/validation.md has these runs in full."""
    config = RunConfig.load(shared / "cases" / f"{case}.toml")
    if config.metallicity.model != "single":
        config = config.updated({"uncertainty.draws": 150, "uncertainty.chains": 2})
    result = Pipeline(disk_cache=False).run(config.updated(changes or {}))
    summary = result.summary
    assert summary["converged"]
    for name, (low, high) in summary["intervals"].items():
        total = summary["total_intervals"][name]
        assert total[0] - 1e-9 <= low <= (summary | summary["parameters"])[name] <= high <= total[1] + 1e-9
    return result


def half_widths_from(summary, published_gyr):
    return abs(summary["tau50_gyr"] - published_gyr) / (np.ptp(summary["total_intervals"]["tau50_gyr"]) / 2)


def cumulative(result, log_age):
    return result.sfh["cum_sfh"].sel(log_age=log_age, method="nearest", tolerance=1e-3).values


def test_crater(shared):
    summary = run(shared, "crater").summary
    assert summary["n_stars"] == pytest.approx(1732, abs=15)
    assert 6.5 < summary["tau50_gyr"] < 8.3
    assert -1.85 < summary["mean_mh"] < -1.45
    assert summary["deviance"] < 1100
    assert not summary["approximate_filters"]
    assert half_widths_from(summary, 7.5) < 2 and 5.6 < summary["tau90_gyr"] < 6.6


def test_ngc1978(shared):
    result = run(shared, "ngc1978")
    assert 2.1 < result.summary["tau50_gyr"] < 3.2
    assert -0.75 < result.summary["mean_mh"] < -0.3
    assert half_widths_from(result.summary, 2.5) < 1
    assert any("sign" in warning and "reversed" in warning for warning in result.warnings)


def test_aquarius_wfpc2(shared):
    result = run(shared, "aquarius_wfpc2")
    assert 1.5e6 < result.summary["mass_formed"] < 3.3e6
    assert -1.8 < result.summary["mean_mh"] < -1.2
    assert 0.90 < cumulative(result, 9.0) < 0.99
    assert not result.summary["approximate_filters"]


def test_aquarius_acs(shared):
    result = run(shared, "aquarius_acs", {"uncertainty.method": "hessian"})
    assert "youngest_bin" in [notice.code for notice in result.notices]
    assert result.summary["n_stars"] == 29559
    ours = cumulative(result, [9.0, 9.3, 9.6, 9.8, 10.0])
    assert np.all(ours > np.array([0.96, 0.92, 0.79, 0.48, 0.18]) - 0.08)
    assert np.all(ours < np.array([0.97, 0.93, 0.85, 0.66, 0.35]) + 0.08)


def test_wlm_like(shared):
    result = run(shared, "wlm_like")
    summary = result.summary
    assert np.abs(result.sfh["sfr"] / result.truth["sfr"] - 1).sel(log_age=slice(8.69, None)).max() < 0.25
    assert summary["synthetic"]
    assert summary["n_templates"] == 2059
    assert summary["mass_formed"] == pytest.approx(1e7, rel=0.02)
    assert summary["parameters"]["alpha"] == pytest.approx(0.1, abs=0.004)
    assert summary["parameters"]["beta"] == pytest.approx(-1.87, abs=0.04)
    assert summary["parameters"]["sigma"] == pytest.approx(0.1, abs=0.008)


def test_m30(shared):
    summary = run(shared, "m30").summary
    assert summary["n_stars"] == 5718
    assert 12.0 < summary["tau50_gyr"] < 13.7 and half_widths_from(summary, 13.06) < 2
    assert 0.004 < summary["parameters"]["error_floor"] < 0.015
    plain = Pipeline().fit(RunConfig.load(shared / "cases" / "m30.toml").updated({"noise.error_floor": None}))
    assert summary["deviance"] < plain.summary["deviance"] / 2
    assert summary["deviance"] < 1800


def test_eridanus2(shared):
    summary = run(shared, "eridanus2").summary
    assert summary["n_stars"] == pytest.approx(6052, abs=15)
    assert summary["tau50_gyr"] > 11.5
    assert 1.5e5 < summary["mass_formed"] < 3e5
    assert 1.3 < summary["parameters"]["error_scale"] < 2.3


def test_horologium1(shared):
    summary = run(shared, "horologium1", {"uncertainty": {}}).summary
    low, high = summary["intervals"]["tau90_gyr"]
    assert summary["n_stars"] == 566 and low < 12.0 and high > 10.4
    assert 12.5 < summary["tau50_gyr"] < 13.6 and -2.3 < summary["mean_mh"] < -1.75
    assert summary["sampler"]["max_rhat"] < 1.01


def test_ngc1644_by_default_has_no_young_stars_made_of_outliers(shared):
    result = Pipeline(disk_cache=False).run(ngc1644({"uncertainty.draws": 150, "uncertainty.chains": 2}))
    assert 9.05 < result.sfh["sfr"].idxmax() < 9.35 and half_widths_from(result.summary, 1.8) < 2
    assert result.summary["parameters"]["beta"] > -2.5
    young = Pipeline().smooth_fit(ngc1644({"isochrones.log_age.0.start": 6.6}))
    assert [[one.code for one in fit.notices].count("phantom_ages") for fit in (result, young)] == [0, 1]


def test_crater_converges_from_its_starter_file(shared, tmp_path):
    files = (shared / "data/crater" / name for name in ("crater.phot.dat", "crater.fake.dat"))
    text = starter_run_file(*files, tmp_path, ["ACS_F606W", "ACS_F814W"], distance_modulus=20.85, av=0.15)
    config, pipeline = RunConfig.from_toml(text, tmp_path), Pipeline()
    for prior in ("smooth", "flat"):
        assert pipeline.fit(config.updated({"uncertainty.prior": prior})).summary["converged"]


def test_a_clusters_search_finds_an_optimum_between_the_points_of_its_map(shared):
    binned = {"photometry.file": None, "photometry.hess": str(shared / "data/crater/crater_out.cmd")}
    binned |= {"hess.color_bins": None, "hess.magnitude_bins": None, "noise.kernel": "empirical"}
    config, pipeline = RunConfig.load(shared / "cases/crater.toml").updated(SINGLE | binned), Pipeline()
    between = {"population.distance_modulus": 20.83, "population.av": 0.07}
    held = config.updated(
        between | {"population.fit": [], "population.search": None, "noise.color_offset": 0}
    )
    assert pipeline.fit(config).summary["deviance"] < pipeline.fit(held).summary["deviance"] + 0.1
