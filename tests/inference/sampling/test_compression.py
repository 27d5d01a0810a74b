"""Compressed templates, against the full ones."""

import numpy as np

from sfh_lib.inference.sampling import compression
from tests.inference.problems import invented, posterior_of, quenched, separate


def test_compressed_templates_stand_for_the_full_ones_or_are_dropped(monkeypatch):
    monkeypatch.setattr(compression, "_WORTHWHILE", 0)
    posterior = posterior_of(invented(n_mh=40))
    likelihood, z = posterior.likelihood, np.random.default_rng(2).standard_normal((1, 30, posterior.size))
    for reach, runs in ((1, 1), (40, 2)):
        points, compressed = posterior.parameters(reach * z), []

        def draw(strays, points=points, compressed=compressed):
            compressed.append(likelihood.templates.onto.size > 0)
            return points, [likelihood.compiled(x)[0] for x in points[0]]

        values = compression.with_compression(posterior, draw)[1]
        assert compressed[0] and len(compressed) == runs
        np.testing.assert_allclose(
            values, [likelihood.evaluate(x).value for x in points[0]], rtol=1e-5, atol=0.15
        )


def test_templates_of_next_to_no_stars_are_skipped_unless_a_star_rests_on_them(monkeypatch):
    monkeypatch.setattr(compression, "_WORTHWHILE", 0)
    monkeypatch.setattr(compression, "_LEAST_STARS", [0.01])
    problem = quenched("free")

    def least_and_errors(problem):
        posterior = posterior_of(problem)
        likelihood, z = (
            posterior.likelihood,
            np.random.default_rng(2).standard_normal((1, 30, posterior.size)),
        )
        points = posterior.parameters(z)

        def draw(strays):
            errors = [likelihood.compiled(x)[0] - likelihood.evaluate(x).value for x in points[0]]
            return points, (likelihood.templates.least_stars, np.abs(errors).max())

        return compression.with_compression(posterior, draw)[1]

    least, error = least_and_errors(problem)
    assert least == 0.01 and 0.002 < error < 0.15
    monkeypatch.setattr(compression, "_LEAST_STARS", [3.0])
    least, error = least_and_errors(separate([1, 400, 500]))
    assert least == 0 and error < 0.002


def test_principal_components_give_the_gradient_too_from_far_fewer_images(monkeypatch):
    monkeypatch.setattr(compression, "_WORTHWHILE", 0)
    posterior = posterior_of(invented(n_mh=40))
    positions = np.random.default_rng(4).standard_normal((10, posterior.size))
    full = [posterior(z) for z in positions]
    assert compression.compress(posterior, 0.003, smooth=True)
    assert posterior.likelihood.templates.compressed.shape[2] < 20
    for z, (value, gradient) in zip(positions, full, strict=True):
        np.testing.assert_allclose(posterior(z)[0], value, atol=0.003)
        np.testing.assert_allclose(posterior(z)[1], gradient, atol=0.003)
