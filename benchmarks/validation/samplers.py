"""Hessian, NUTS and ensemble intervals on one well-populated problem."""

import numpy as np

from sfh_lib.workflow.pipeline import Pipeline

from ._mocks import wlm_like
from ._page import table


def run():
    config = wlm_like().updated(
        {
            "isochrones.log_age": {"start": 8.7, "stop": 10.1, "step": 0.1},
            "isochrones.mh": [-1.0],
            "metallicity.model": "free",
            "uncertainty.draws": 2000,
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
    return table(["Method", "Width / NUTS width", "Shift of the centre / error"], rows)
