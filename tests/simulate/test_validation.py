"""Quick, seeded versions of the experiments in docs/validation.md."""

import numpy as np

from benchmarks.validation import coverage, sparse, templates
from benchmarks.validation._mocks import bias, held
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline


def test_the_papers_isochrone_matches_monte_carlo(shared):
    model, counts = templates.compare(Pipeline(disk_cache=False), templates.config_for("F150W", 0.7), 8)
    rich = model.values >= 10
    pearson = (counts[:, rich] - model.values[rich]) / np.sqrt(model.values[rich])
    assert abs(pearson.mean()) < 0.1
    assert abs(pearson.std() - 1) < 0.1


def test_hessian_intervals_hold_the_truth():
    coarse = {
        "simulate.mass": 3e6,
        "isochrones.log_age": {"start": 8.0, "stop": 10.0, "step": 0.25},
        "isochrones.mh": {"start": -2.0, "stop": -0.1, "step": 0.1},
    }
    found = coverage.measure(demo_config().updated(coarse), 25)
    estimates = np.stack([found[name] for name in coverage.NAMES], axis=1)
    assert found["converged"].all()
    assert 0.55 < held(estimates) < 0.81
    assert np.abs(bias(estimates)).max() < 0.7
    assert abs(found["z"].mean()) < 0.7


def test_the_sparse_prior_leaves_young_bins_emptier():
    found = sparse.measure(1)
    assert found["sparse"]["median"] > found["flat"]["median"]
