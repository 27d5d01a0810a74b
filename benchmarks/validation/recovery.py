"""The paper's recovery experiments, one mock each."""

import numpy as np

from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.population.ages import to_gyr

from ._mocks import horologium_like
from ._page import image, panels, quoted, table

FORMATS = {"alpha": ".4f", "beta": ".3f", "sigma": ".3f", "tau50_gyr": ".2f", "tau90_gyr": ".2f"}


def experiments():
    yield "WLM-like, 0.05 dex bins", demo_config()
    coarse = [{"start": 6.6, "stop": 9.0, "step": 0.1}, {"start": 9.0, "stop": 10.1, "step": 0.05}]
    yield "WLM-like, 0.1 dex under 1 Gyr", demo_config().updated({"isochrones.log_age": coarse})
    for mpc in (4, 10):
        changes = {"population.distance_modulus": 25 + 5 * np.log10(mpc)}
        yield f"WLM-like, {mpc} Mpc", demo_config().updated(changes)
    for prior in ("smooth", "flat"):
        yield f"Horologium-like, {prior} prior", horologium_like().updated({"uncertainty.prior": prior})


def cell(result, name):
    if name not in result.summary["intervals"]:
        return "fixed"
    form = FORMATS[name]
    return f"{quoted(result.summary, name, form)}<br>true {result.truth.attrs[name]:{form}}"


def run():
    figure, axes = panels(2, 3)
    pipeline, rows = Pipeline(), []
    for axis, (title, config) in zip(axes.flat, experiments(), strict=True):
        result = pipeline.run(config.updated({"uncertainty.method": "auto"}))
        summary, sfh = result.summary, result.sfh
        rhat = f"{summary['sampler']['max_rhat']:.3f}" + ("" if summary["converged"] else ", not converged")
        off = np.abs(sfh["sfr"] / np.maximum(result.truth["sfr"], 1e-30) - 1)[sfh["log_age"] > 8.69].max()
        steady = f"{off:.0%}" if title.startswith("WLM") else ""
        mass = summary["mass_formed"] / result.truth.attrs["mass_formed"]
        rows.append(
            [
                title,
                f"{summary['n_stars']:,}",
                rhat,
                f"{mass:.3f}",
                steady,
                *(cell(result, n) for n in FORMATS),
            ]
        )
        age = to_gyr(np.append(sfh["log_age"], sfh["log_age_old"][-1]))
        axis.fill_between(age, np.append(sfh["cum_sfh_lo"], 0), np.append(sfh["cum_sfh_hi"], 0), alpha=0.3)
        axis.plot(age, np.append(sfh["cum_sfh"], 0), label="Fit")
        axis.plot(age, np.append(result.truth["cum_sfh"], 0), "k--", label="Truth")
        axis.set(title=title, xlabel="Age (Gyr)", ylabel="Cumulative SFH", xlim=(13.7, 0))
    axes[0, 0].legend()
    header = [
        "Mock",
        "Stars",
        "R-hat",
        "Mass / true",
        "Worst SFR past 0.5 Gyr",
        *(f"`{name}`" for name in FORMATS),
    ]
    return table(header, rows) + "\n" + image(figure, "recovery", "Fitted and true cumulative histories")
