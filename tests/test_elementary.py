"""The kernels' own logarithm and exponential, against numpy's."""

import numpy as np

from sfh_lib.elementary import exp, log


def test_both_match_numpy_over_their_whole_range():
    powers = np.concatenate(
        [np.random.default_rng(1).uniform(-reach, reach, 2000) for reach in (0.01, 2, 700)]
    )
    np.testing.assert_allclose([exp(one) for one in powers], np.exp(powers), rtol=2e-13)
    np.testing.assert_allclose(
        [log(one) for one in np.exp(powers)], np.log(np.exp(powers)), rtol=5e-16, atol=1e-15
    )
