"""Compressed templates, against the full ones."""

import numpy as np
import pytest

from sfh_lib.inference.sampling import compression
from sfh_lib.inference.sampling.compression import Compression
from sfh_lib.runtime import Monitor
from tests.inference.problems import invented, posterior_of, quenched, separate


@pytest.fixture(autouse=True)
def _always_worthwhile(monkeypatch):
    monkeypatch.setattr(compression, "_WORTHWHILE", 0)


def around_mode(posterior, reach=1):
    return posterior.parameters(reach * np.random.default_rng(2).standard_normal((1, 30, posterior.size)))


def errors(likelihood, points):
    return np.array([likelihood.compiled(x)[0] - likelihood.evaluate(x).value for x in points[0]])


def test_compressed_templates_are_mended_where_they_stray_from_the_full_ones():
    posterior = posterior_of(invented(n_mh=40))
    likelihood, near, far = posterior.likelihood, around_mode(posterior), around_mode(posterior, 40)
    with Compression(posterior, Monitor()) as compressed:
        assert likelihood.templates.onto.size and not compressed.mend(near)
        assert np.abs(errors(likelihood, near)).max() < 0.15 < errors(likelihood, far).std()
        assert compressed.mend(far) and not compressed.mend(far)
        assert errors(likelihood, far).std() < 0.15
    assert not likelihood.templates.onto.size and not likelihood.templates.least_stars


def test_templates_that_have_been_compressed_too_often_are_left_whole():
    posterior = posterior_of(invented(n_mh=40))
    with Compression(posterior, Monitor()) as compressed:
        turns = [
            (compressed.adapt(around_mode(posterior)), posterior.likelihood.templates.onto.size > 0)
            for _ in range(5)
        ]
    assert turns == [(True, True)] * 3 + [(True, False), (False, False)]


def test_templates_of_next_to_no_stars_are_skipped_unless_a_star_rests_on_them(monkeypatch):
    def least_and_error(problem, limit):
        monkeypatch.setattr(compression, "_LEAST_STARS", [limit])
        posterior = posterior_of(problem)
        with Compression(posterior, Monitor()):
            likelihood = posterior.likelihood
            return likelihood.templates.least_stars, np.abs(errors(likelihood, around_mode(posterior))).max()

    least, error = least_and_error(quenched("free"), 0.01)
    assert least == 0.01 and 0.002 < error < 0.15
    least, error = least_and_error(separate([1, 400, 500]), 3.0)
    assert least == 0 and error < 0.002


def test_a_component_is_not_skipped_as_its_amount_passes_through_zero():
    """That would leave steps in the gradient, which shorten the sampler's stride."""
    posterior = posterior_of(invented(n_mh=40))
    positions = np.random.default_rng(4).standard_normal((200, posterior.size))
    assert compression.compress(posterior, 0.003, smooth=True)
    unskipped = [posterior(z)[1] for z in positions]
    templates = posterior.likelihood.templates
    templates.least_stars = 0.03
    np.testing.assert_allclose([posterior(z)[1] for z in positions], unskipped, atol=0.003)


def test_principal_components_give_the_gradient_too_from_far_fewer_images():
    posterior = posterior_of(invented(n_mh=40))
    positions = np.random.default_rng(4).standard_normal((10, posterior.size))
    full = [posterior(z) for z in positions]
    assert compression.compress(posterior, 0.003, smooth=True)
    assert posterior.likelihood.templates.compressed.shape[2] < 20
    for z, (value, gradient) in zip(positions, full, strict=True):
        np.testing.assert_allclose(posterior(z)[0], value, atol=0.003)
        np.testing.assert_allclose(posterior(z)[1], gradient, atol=0.003)
