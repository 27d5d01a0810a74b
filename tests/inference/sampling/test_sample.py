"""The samplers, against each other."""

from dataclasses import replace

import numpy as np
import pytest

from sfh_lib.errors import Cancelled
from sfh_lib.inference.optimise import fit
from sfh_lib.inference.sampling import sample as sampling
from sfh_lib.inference.sampling.sample import sample
from sfh_lib.inference.smooth_mode import smooth_mode
from sfh_lib.inference.smooth_posterior import SmoothPosterior
from sfh_lib.runtime import Monitor
from tests.inference.problems import invented, separate


def test_three_methods_agree_on_a_rich_problem():
    problem = invented(n_ages=8)
    best = fit(problem)
    found = [sample(problem, best, method, draws=400) for method in ("auto", "nuts", "ensemble")]
    assert found[0].method == "hessian"
    for name in ("mass", "alpha", "beta", "sigma"):
        hessian, *others = (
            one.posterior[name].quantile([0.16, 0.84], ("chain", "draw")).values for one in found
        )
        assert np.abs((others - hessian) / (hessian[1] - hessian[0])).max() < 0.13


@pytest.mark.parametrize("method", ["hessian", "nuts", "ensemble"])
def test_seeded_runs_repeat(method):
    problem = separate([30, 50])
    first, again, other = (
        sample(problem, fit(problem), method, draws=20, seed=seed).posterior for seed in (1, 1, 2)
    )
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("method", ["nuts", "ensemble"])
def test_sampling_can_be_cancelled(method):
    problem = separate([30, 50])
    monitor = Monitor(lambda stage, fraction: monitor.cancel() if fraction else None)
    with pytest.raises(Cancelled):
        sample(problem, fit(problem), method, draws=100_000, monitor=monitor)


def test_three_methods_agree_on_a_rich_problem_under_the_smooth_prior():
    problem = invented(n_ages=5)
    best = fit(problem)
    found = [sample(problem, best, method, "smooth", draws=250) for method in ("nuts", "hessian", "ensemble")]
    for name in ("mass", "alpha", "beta", "sigma"):
        nuts, *others = (
            one.posterior[name].quantile([0.16, 0.84], ("chain", "draw")).values for one in found
        )
        assert np.abs((others - nuts) / (nuts[1] - nuts[0])).max() < 0.17


def test_chains_that_settle_far_from_the_mode_start_again_from_there(monkeypatch):
    problem = invented()
    best, starts, honest = fit(problem), [], sampling.posterior_of
    plain = sample(problem, best, "nuts", "smooth", draws=400).posterior["beta"]

    def misled(likelihood, point, prior, monitor):
        """The first mode is put 15 sigmas off in beta."""
        starts.append(point.x[(place := likelihood.n_masses + likelihood.names.index("beta"))])
        if len(starts) > 1:
            return honest(likelihood, point, prior, monitor)
        mode = smooth_mode(likelihood, point.x, monitor)
        x = mode.point.x + 15 * float(plain.std()) * (np.arange(point.x.size) == place)
        return SmoothPosterior(likelihood, replace(mode, point=likelihood.evaluate(x))), x, mode.precision

    monkeypatch.setattr(sampling, "posterior_of", misled)
    monkeypatch.setattr(sampling.Convergence, "enough", lambda *_: len(starts) > 1)
    found = sample(problem, best, "nuts", "smooth", draws=400).posterior["beta"]
    assert len(starts) == 2 and abs(starts[1] - plain.median()) < plain.std()
    assert abs(found.mean() - plain.mean()) < 0.2 * plain.std() and abs(found.std() / plain.std() - 1) < 0.15
