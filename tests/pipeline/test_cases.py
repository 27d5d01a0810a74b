"""Real and synthetic galaxies, run unchanged, against the answers known for them."""

import numpy as np
import pytest

from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.settings.run import RunConfig

pytestmark = pytest.mark.slow


def run(shared, case):
    result = Pipeline(disk_cache=False).run(RunConfig.load(shared / "cases" / f"{case}.toml"))
    assert result.summary["converged"]
    low, high = result.summary["intervals"]["tau50_gyr"]
    assert low < high
    return result


def cumulative(result, log_age):
    return result.sfh["cum_sfh"].sel(log_age=log_age, method="nearest", tolerance=1e-3).values


def test_crater(shared):
    summary = run(shared, "crater").summary
    assert summary["n_stars"] == pytest.approx(1732, abs=15)
    assert 6.5 < summary["tau50_gyr"] < 8.3
    assert -1.85 < summary["mean_mh"] < -1.45
    assert summary["deviance"] < 1100
    assert summary["approximate_filters"]


def test_ngc1978(shared):
    result = run(shared, "ngc1978")
    assert 2.1 < result.summary["tau50_gyr"] < 3.2
    assert -0.75 < result.summary["mean_mh"] < -0.3
    assert any("sign" in warning and "reversed" in warning for warning in result.warnings)


def test_aquarius_wfpc2(shared):
    result = run(shared, "aquarius_wfpc2")
    assert 1.5e6 < result.summary["mass_formed"] < 3.3e6
    assert -1.8 < result.summary["mean_mh"] < -1.2
    assert 0.90 < cumulative(result, 9.0) < 0.99
    assert not result.summary["approximate_filters"]


def test_aquarius_acs(shared):
    result = run(shared, "aquarius_acs")
    assert result.summary["n_stars"] == 29559
    ours = cumulative(result, [9.0, 9.3, 9.6, 9.8, 10.0])
    assert np.all(ours > np.array([0.96, 0.92, 0.79, 0.48, 0.18]) - 0.08)
    assert np.all(ours < np.array([0.97, 0.93, 0.85, 0.66, 0.35]) + 0.08)


def test_wlm_like(shared):
    summary = run(shared, "wlm_like").summary
    assert summary["synthetic"]
    assert summary["n_templates"] == 2059
    assert summary["mass_formed"] == pytest.approx(1e7, rel=0.02)
    assert summary["parameters"]["alpha"] == pytest.approx(0.1, abs=0.004)
    assert summary["parameters"]["beta"] == pytest.approx(-1.87, abs=0.04)
    assert summary["parameters"]["sigma"] == pytest.approx(0.1, abs=0.008)
