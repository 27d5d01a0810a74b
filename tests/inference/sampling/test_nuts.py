"""NUTS and its jumps, against closed forms and quadrature."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from sfh_lib.errors import Cancelled
from sfh_lib.inference import smooth_posterior
from sfh_lib.inference.likelihood import Likelihood
from sfh_lib.inference.optimise import fit
from sfh_lib.inference.posterior import Posterior, jacobian_mode
from sfh_lib.inference.problem import Problem
from sfh_lib.inference.sampling import nuts
from sfh_lib.inference.sampling.diagnostics import Convergence
from sfh_lib.inference.sampling.sample import sample
from sfh_lib.inference.smooth_mode import smooth_mode
from sfh_lib.inference.smooth_prior import FREEDOM
from sfh_lib.inference.summaries.history import history
from sfh_lib.population.ages import AgeBins
from sfh_lib.runtime import Monitor
from tests.inference.problems import invented, posterior_of, quenched, separate, vector


def checks(**given):
    """In place of `Checks`: those not given find nothing amiss."""
    calm = dict.fromkeys(("adapt", "mend", "stuck"), lambda _: False) | {"enough": lambda _: True}
    return SimpleNamespace(**calm | given)


def gammas():
    problem = separate([3, 20])
    likelihood = Likelihood(problem)
    mode = jacobian_mode(likelihood, likelihood.evaluate(vector(problem, likelihood)))
    return Posterior(likelihood, *mode, "flat")


def test_chains_that_run_on_are_thinned_evenly():
    posterior, answers = gammas(), iter([False] * 5 + [True])
    thinned, record = nuts.nuts(posterior, 100, 2, 0, Monitor(), checks(enough=lambda _: next(answers)))
    whole, whole_record = nuts.nuts(posterior, 800, 2, 0, Monitor())
    np.testing.assert_array_equal(thinned, whole[:, ::8])
    np.testing.assert_array_equal(record["energy"], whole_record["energy"][:, ::8])


@pytest.mark.parametrize(("prior", "shape"), [("flat", 1.0), ("sparse", 0.1)])
def test_nuts_reproduces_gamma_posteriors(prior, shape):
    counts = [0, 2, 10, 200]
    problem = separate(counts)
    best = fit(problem)
    samples = sample(problem, best, "auto", prior, draws=1000)
    assert samples.method == "nuts"
    for index, count in enumerate(counts):
        assert (
            stats.kstest(
                samples.posterior["mass"][..., index].values.ravel(), stats.gamma(count + shape).cdf
            ).statistic
            < 0.05
        )
    empty = history(best, samples).isel(log_age=0)
    assert empty["upper_limit"] and empty["mass_lo"] == 0 and empty["mass_hi"] > 1.8


def test_nuts_matches_quadrature():
    problem = separate([0, 3, 60])
    likelihood = Likelihood(problem)
    prior = smooth_mode(likelihood, vector(problem, likelihood), Monitor()).prior
    axes = [np.linspace(-14, 3, 150), np.linspace(-4, 3.5, 60), np.linspace(3.3, 4.8, 30)]
    log_mass = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    rate = log_mass - np.log(problem.ages.duration_yr)
    density = (
        problem.counts * log_mass - np.exp(log_mass) - prior.fall * np.logaddexp(0, prior.floor - rate)
    ).sum(-1)
    density += stats.t(FREEDOM, scale=np.sqrt(prior.spread / FREEDOM)).logpdf(np.diff(rate)).sum(-1)
    draws = sample(problem, fit(problem), "nuts", "smooth", draws=750).posterior["mass"].values.reshape(-1, 3)
    for index, axis in enumerate(axes):
        marginal = np.exp(density - density.max()).sum(axis=tuple({0, 1, 2} - {index}))
        below = (np.cumsum(marginal) - marginal / 2) / marginal.sum()
        assert stats.kstest(np.interp(np.log(draws[:, index]), axis, below), "uniform").statistic < 0.05


@pytest.mark.parametrize("metallicities", [1, 3])
def test_jumps_keep_the_posterior_of_ages_that_look_alike(metallicities, monkeypatch):
    """Every template is the same, so the shares of the mass follow the prior alone, which can be drawn from."""
    ages, rng = AgeBins.from_young_edges(np.linspace(9.6, 10, 5)), np.random.default_rng(6)
    parts = np.ones((1, 5, metallicities, 2), np.float32)
    problem = Problem(np.array([40.0, 60.0]), parts, ages, np.linspace(-2, -1, metallicities))
    prior = posterior_of(problem).target.prior
    steps = rng.standard_t(FREEDOM, (200_000, 4)) * np.sqrt(prior.spread / FREEDOM)
    log_mass = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1) + prior.log_duration
    log_share = log_mass - special.logsumexp(log_mass, axis=1, keepdims=True)
    rate = log_share + np.log(rng.gamma(100, 0.5, (len(steps), 1))) - prior.log_duration
    kept = rng.random(len(steps)) < np.exp(-np.logaddexp(0, prior.floor - rate) @ prior.fall)
    # Trajectories so short that only the jumps change the shares.
    monkeypatch.setattr(nuts._Chains, "tune", lambda self, *_: setattr(self, "_step", 0.0))
    mass = sample(problem, fit(problem), "nuts", "smooth", draws=1000).posterior["mass"].values.reshape(-1, 5)
    for ours, true in zip(np.log(mass.T / mass.sum(axis=1)), log_share[kept].T, strict=True):
        assert stats.ks_2samp(ours, true).statistic < 0.04


@pytest.mark.parametrize("stuck", [False, True])
def test_rich_chains_jump_once_they_are_stuck_and_then_keep_no_earlier_draw(stuck, monkeypatch):
    monkeypatch.setattr(smooth_posterior, "_FEW_STARS", 0)
    posterior, judged = posterior_of(invented()), []

    def enough(positions):
        judged.append(positions)
        return len(judged) == 2

    found = nuts.nuts(posterior, 100, 2, 0, Monitor(), checks(enough=enough, stuck=lambda _: stuck))[0]
    plain = nuts.nuts(posterior, 200, 2, 0, Monitor())[0]
    np.testing.assert_array_equal(judged[0], plain[:, :100])
    assert found.shape == judged[0].shape
    assert np.array_equal(found, plain[:, ::2]) != stuck
    assert np.isin(found, plain).any() != stuck


def test_chains_are_stuck_if_one_stays_in_a_tail_but_not_if_r_hat_alone_is_high():
    likelihood = Likelihood(separate([50, 50]))
    convergence, points = (
        Convergence(likelihood, Monitor()),
        np.random.default_rng(7).normal(50, 1, (4, 500, 2)),
    )
    wider, lingering = points.copy(), points.copy()
    wider[0] = 50 + 1.5 * (points[0] - 50)
    lingering[0, 100:300, 0] -= 10
    verdicts = [(convergence.enough(one), convergence.stuck(one)) for one in (points, wider, lingering)]
    assert verdicts == [(True, False), (False, False), (False, True)]


def test_a_relation_that_follows_the_history_has_no_jumps():
    tried = [posterior_of(invented(model)).jumps(stuck=True) for model in ("log", "mass_metallicity")]
    assert tried[0] > 0 == tried[1]


def test_the_number_of_threads_changes_no_draw(monkeypatch):
    def draws(threads):
        monkeypatch.setenv("SFH_THREADS", threads)
        return sample(invented(), fit(invented()), "nuts", "smooth", 30, 3).posterior["mass"].values

    np.testing.assert_array_equal(draws("1"), draws("3"))


def test_a_cancel_stops_chains_that_would_run_for_long():
    shares = []

    def cancel_midway(stage, share):
        shares.append(share)
        if share > 0.005:
            monitor.cancel()

    monitor = Monitor(cancel_midway)
    with pytest.raises(Cancelled):
        sample(invented(), fit(invented()), "nuts", "smooth", 100_000, monitor=monitor)
    assert shares == sorted(shares) and shares[-1] < 0.01


def test_thinning_hides_no_divergence(monkeypatch):
    posterior, answers = posterior_of(quenched("linear")), iter([False] * 3 + [True])
    monkeypatch.setattr(nuts._Chains, "tune", lambda self, *_: setattr(self, "_step", 2.5))
    thinned = nuts.nuts(posterior, 100, 2, 0, Monitor(), checks(enough=lambda _: next(answers)))[1]
    whole = nuts.nuts(posterior, 400, 2, 0, Monitor())[1]["diverging"].values
    assert thinned.attrs == {"divergences": whole.sum(), "transitions": 800}
    assert whole.sum() > whole[:, ::4].sum() > 0
    np.testing.assert_array_equal(thinned["diverging"], whole.reshape(2, 100, 4).any(axis=2))


def test_chains_that_diverge_go_on_with_a_shorter_step(monkeypatch):
    posterior = posterior_of(quenched("linear"))
    monkeypatch.setattr(nuts._Chains, "tune", lambda self, *_: setattr(self, "_step", 2.0))
    shortened = nuts.nuts(posterior, 1000, 2, 0, Monitor())[1]["diverging"].values
    monkeypatch.setattr(nuts, "_SHORTENINGS", 0)
    plain = nuts.nuts(posterior, 1000, 2, 0, Monitor())[1]["diverging"].values
    assert plain.mean() > 0.02 and shortened[:, 200:].mean() < plain.mean() / 4


@pytest.mark.parametrize("when", ["adapt", "mend"])
def test_after_the_density_changes_every_draw_is_from_the_new_one(when):
    """Its values are far lower, so a chain that remembered its last one would never move again."""
    posterior, seen = gammas(), []
    counts = posterior.likelihood.counts

    def change(positions):
        seen.append(positions)
        counts[:] = 1, 5
        return len(seen) == 1

    found = nuts.nuts(posterior, 1000, 4, 0, Monitor(), checks(**{when: change}))[0]
    assert not np.isin(found, seen[0]).any()
    for draws, count in zip(posterior.parameters(found).reshape(-1, 2).T, (1, 5), strict=True):
        assert stats.kstest(draws, stats.gamma(count + 1).cdf).statistic < 0.05


def test_a_chain_that_starts_where_there_is_no_density_moves_towards_the_mode(monkeypatch):
    posterior, density = gammas(), Posterior.__call__
    monkeypatch.setattr(
        Posterior, "__call__", lambda self, z: (-np.inf, z * np.nan) if z.any() else density(self, z)
    )
    draws = posterior.parameters(nuts.nuts(posterior, 1000, 4, 0, Monitor())[0])
    assert stats.kstest(draws[..., 1].ravel(), stats.gamma(21).cdf).statistic < 0.05
