"""One contract for every metallicity relation, and the spread about its mean."""

import numpy as np
import pytest

from sfh_lib.errors import InputError
from sfh_lib.population.metallicity import RELATIONS, make_relation, node_weights

AGE_GYR = np.array([0.01, 0.5, 2.0, 5.0, 9.0, 13.0])
MASS = np.array([1.0, 3.0, 0.0, 5.0, 2.0, 4.0])
TABLE = [[10.0, -2.0], [0.0, -1.0]]


def differences(function, x, steps):
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in np.diag(steps)]).T


@pytest.mark.parametrize("monotonic", [True, False])
@pytest.mark.parametrize("model", RELATIONS)
def test_contract(model, monotonic):
    relation = make_relation(model, table=TABLE, monotonic=monotonic)
    for values in relation.starts(-2.0, 0.0):
        assert np.all((relation.lower <= values) & (values <= relation.upper))
        mu, by_values, by_mass = relation.mean(values, AGE_GYR, MASS)
        assert np.all((mu >= -2) & (mu <= 0.01))
        assert np.all(np.diff(mu) <= 1e-12)
        numeric = differences(lambda x: relation.mean(x, AGE_GYR, MASS)[0], values, relation.step * 1e-6)
        np.testing.assert_allclose(by_values, numeric.reshape(by_values.shape), rtol=1e-5, atol=1e-7)
        numeric = differences(lambda x, v=values: relation.mean(v, AGE_GYR, x)[0], MASS, np.full(6, 1e-6))
        np.testing.assert_allclose(0 if by_mass is None else by_mass, numeric, atol=1e-7)
    for corner in (relation.lower, relation.upper):
        assert np.isfinite(relation.mean(corner, AGE_GYR, 0 * MASS)[0]).all()


@pytest.mark.parametrize(
    ("model", "values", "expected"),
    [
        ("linear", [0.1, -1.87], -1.0),
        ("log", [0.001, 0.0065], np.log10(0.0152 / (1 - 0.0152 - 0.2485 - 1.78 * 0.0152) / 0.0207)),
        ("table", [], -1.5),
        ("freeform", [-2.0, 0.8], -1.6),
        ("mass_metallicity", [0.5, -1.0], -1 + 0.5 * np.log10(8.5 / 15 + 0.01)),
    ],
)
def test_the_mean_at_5_gyr(model, values, expected):
    relation = make_relation(model, table=TABLE, knots_gyr=[0, 10])
    assert relation.mean(np.array(values), AGE_GYR, MASS)[0][3] == pytest.approx(expected)


def test_weights_on_uneven_nodes_keep_the_gaussian():
    nodes = np.append(np.arange(-3, -1, 0.02), np.arange(-1, 1, 0.08))
    weight = node_weights(nodes, np.array([-1.0]), 0.3)[0][0]
    assert weight @ nodes == pytest.approx(-1, abs=0.003)
    assert np.sqrt(weight @ (nodes + 1) ** 2) == pytest.approx(0.3, rel=0.005)


def test_weight_gradients_on_and_far_off_the_grid():
    nodes, mu, h = np.array([-2.0, -1.7, -1.5, -0.9]), np.array([-1.6, -2.2, 40.0]), 1e-6
    weight, by_mu, by_sigma = node_weights(nodes, mu, 0.2)
    np.testing.assert_allclose(weight[2], [0, 0, 0, 1], atol=1e-12)
    for analytic, (a, b) in ((by_mu, (h, 0)), (by_sigma, (0, h))):
        change = node_weights(nodes, mu + a, 0.2 + b)[0] - node_weights(nodes, mu - a, 0.2 - b)[0]
        np.testing.assert_allclose(analytic, change / (2 * h), atol=1e-6)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("linaer", {}, "Did you mean 'linear'"),
        ("table", {}, "rows of"),
        ("table", {"table": [[1, -1], [1, -2]]}, "each age once"),
        ("freeform", {"knots_gyr": [3.0]}, "two or more"),
    ],
)
def test_mistakes_are_named(model, options, message):
    with pytest.raises(InputError, match=message):
        make_relation(model, **options)
