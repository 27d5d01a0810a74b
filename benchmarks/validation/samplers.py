"""Hessian, NUTS and ensemble intervals on one well-populated problem."""

import numpy as np
from scipy import stats

from sfh_lib import AgeBins, Problem, fit, sample
from sfh_lib.inference.posterior import PRIOR_POWERS
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline

from ._page import table


def _closed_form():
    """Amplitudes that each fill a bin of their own, so that each has a gamma posterior."""
    counts = np.array([0.0, 2, 10, 200])
    ages = AgeBins.from_young_edges(np.linspace(9, 10, counts.size))
    problem = Problem(counts, np.eye(counts.size)[None, :, None], ages, np.array([-1.0]))
    rows = []
    for prior, power in PRIOR_POWERS.items():
        mass = sample(problem, fit(problem), "nuts", prior, draws=5000).posterior["mass"].values
        ranks = stats.gamma(counts + power).cdf(mass).reshape(-1, counts.size)
        rows.append([f"`{prior}`", *(f"{stats.kstest(rank, 'uniform').statistic:.3f}" for rank in ranks.T)])
    return table(["Prior", *(f"{count:.0f} stars" for count in counts)], rows)


def run():
    config = demo_config().updated(
        {
            "isochrones.log_age": {"start": 8.7, "stop": 10.1, "step": 0.1},
            "isochrones.mh": [-1.0],
            "metallicity.model": "free",
            "uncertainty.draws": 2000,
            "uncertainty.model_error": False,
        }
    )
    pipeline = Pipeline()
    results = {
        m: pipeline.run(config.updated({"uncertainty.method": m})) for m in ("nuts", "hessian", "ensemble")
    }
    ends = {
        method: result.sfh[["mass_lo", "mass_hi"]].to_array().values for method, result in results.items()
    }
    error = np.diff(ends["nuts"], axis=0) / 2
    rows = []
    for method in ("hessian", "ensemble"):
        ratio = np.diff(ends[method], axis=0) / 2 / error
        shift = np.abs((ends[method] - ends["nuts"]).mean(axis=0) / error).max()
        rows.append([f"`{method}`", f"{ratio.min():.2f} to {ratio.max():.2f}", f"{shift:.2f}"])
    return (
        table(["Method", "Width / NUTS width", "Shift of the centre / error"], rows) + "\n" + _closed_form()
    )
