"""How often the Hessian intervals of WLM-like mocks hold the truth, and their goodness of fit."""

from functools import partial

import numpy as np

from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline

from ._mocks import bias, columns, cumulative, estimate, held, spread_over_cores
from ._page import image, panels, table

NAMES = ("alpha", "beta", "sigma", "tau50_gyr", "tau90_gyr", "mass_formed")


def _fit_mocks(config, seeds):
    pipeline, rows = Pipeline(), []
    for seed in seeds:
        result = pipeline.run(config.updated({"simulate.seed": seed, "uncertainty.seed": seed}))
        rows.append(
            {name: estimate(result, name) for name in NAMES}
            | {"cum_sfh": cumulative(result), "z": result.summary["goodness_of_fit"]["z"]}
            | {"converged": result.summary["converged"]}
        )
    return rows


def measure(config, mocks):
    """Each mock's estimates by name, its `cum_sfh`, its goodness of fit `z` and whether it `converged`."""
    return columns(spread_over_cores(partial(_fit_mocks, config), range(mocks)))


def run(mocks=800):
    found, log_age = measure(demo_config(), mocks), Pipeline().nodes(demo_config())[0].young[1:]
    rows = [[f"`{name}`", f"{held(found[name]):.1%}", f"{bias(found[name]):+.2f}"] for name in NAMES]
    by_age = bias(found["cum_sfh"])
    rows.append(
        ["`cum_sfh`, all ages", f"{held(found['cum_sfh']):.1%}", f"{min(by_age):+.2f} to {max(by_age):+.2f}"]
    )
    figure, (left, right) = panels(1, 2)
    left.axhspan(0.61, 0.75, color="0.9")
    left.plot(log_age, [held(one) for one in found["cum_sfh"].swapaxes(0, 1)], ".")
    left.set(xlabel="log age (yr)", ylabel="Coverage of the cumulative SFH", ylim=(0, 1))
    z, x = found["z"], np.linspace(-4, 4, 100)
    right.hist(z, bins=20, density=True, color="0.7")
    right.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), "k")
    right.set(xlabel="(Deviance - expected) / spread", ylabel="Density")
    return "\n".join(
        [
            f"{found['converged'].sum()} of {mocks} fits converged. A coverage from this many is uncertain "
            f"by {100 * np.sqrt(0.68 * 0.32 / mocks):.1f} points.\n",
            table(["Quantity", "Coverage", "Bias / error"], rows),
            f"The goodness of fit has mean {z.mean():+.2f} and standard deviation {z.std():.2f}.\n",
            image(figure, "coverage", "Coverage by age, and the goodness of fit beside a unit normal"),
        ]
    )
