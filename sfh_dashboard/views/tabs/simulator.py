"""Planning observations: simulate a galaxy, fit it, and see what comes back."""

from typing import Any

import panel as pn

from sfh_dashboard.plots.hess import hess
from sfh_dashboard.report.text import caption, numbers_table, text_table
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import button, sentence, text_pane
from sfh_dashboard.views.tabs.base import Tab, history_row, plot_rows
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig

_HISTORIES = {
    "Constant": "constant",
    "Declining (τ = 3 Gyr)": {"model": "exponential", "tau_gyr": 3.0},
    "Rising (τ = 5 Gyr)": {"model": "exponential", "tau_gyr": -5.0},
    "Delayed (τ = 3 Gyr)": {"model": "delayed", "tau_gyr": 3.0},
    "Quenched 10 Gyr ago": {"model": "constant", "end_gyr": 10.0},
    "Burst 5 Gyr ago": {"model": "burst", "age_gyr": 5.0, "width_gyr": 0.5},
}


class SimulatorView(Tab):
    """A mock galaxy seen through the present fit's filters, noise and bins. That fit is left as it is."""

    ABOUT = (
        "Would these observations recover a galaxy of another mass, history or distance? A mock is "
        "drawn star by star with this fit's isochrones, noise and bins, and then fitted."
    )
    FOLLOWS = ("result", "log_time")

    def __init__(self, state: State) -> None:
        self.recovered: Result | None = None
        number = pn.widgets.FloatInput
        self._inputs = {
            "simulate.mass": number(label="Mass formed (M☉)", value=1e6, start=1, step=1e5, width=130),
            "simulate.sfh": pn.widgets.Select(label="History", options=_HISTORIES, width=190),
            "population.distance_modulus": number(label="Distance modulus", step=0.1, width=120),
            "simulate.metallicity.beta": number(label="First [M/H] (dex)", step=0.1, width=120),
            "simulate.metallicity.alpha": number(label="Rise (dex/Gyr)", value=0.02, step=0.01, width=110),
            "simulate.seed": pn.widgets.IntInput(label="Seed", value=1, start=0, width=70),
        }
        start = button(label="Simulate and fit", color="primary", align="end", action=self.run)
        super().__init__(state, pn.Row(*self._inputs.values(), start))

    def run(self) -> None:
        """Start the simulation and its fit, which ends up in `recovered`."""
        state, fit = self.state, self.state.result
        if fit is None:
            return
        chosen = {key: widget.value for key, widget in self._inputs.items()}

        def work(monitor: Monitor) -> Result:
            config = _mock_config(fit).updated(chosen)
            state.workspace.check(config)
            return Pipeline().run(config, monitor)

        def view(result: Result) -> list[Any]:
            self.recovered = result
            return self._parts(result)

        self.compute(work, view, "Simulating")

    def draw(self, result: Result) -> None:
        if self.recovered is None and not self.job.running:
            summary = result.summary
            self._inputs["simulate.mass"].value = float(f"{summary['mass_formed']:.2g}")
            self._inputs["population.distance_modulus"].value = round(
                summary["parameters"]["distance_modulus"], 2
            )
            self._inputs["simulate.metallicity.beta"].value = round(
                float(result.population["mh"].quantile(0.2)), 2
            )
            self.show("Choose a galaxy, then press “Simulate and fit”.")
        elif self.recovered is not None:
            self.show(*self._parts(self.recovered))

    def _parts(self, result: Result) -> list[Any]:
        assert result.truth is not None
        known = result.truth.attrs
        truth = "Truth: {mass_formed:.3g} M☉, τ50 {tau50_gyr:.2f} Gyr, τ90 {tau90_gyr:.2f} Gyr".format(
            **known
        )
        text = (
            text_table([[f"{caption(result.summary)} · {result.summary['n_stars']:,} stars"], [truth]])
            + numbers_table(result, parameters=False)
            + "".join(sentence(warning, "warning") for warning in result.warnings)
        )
        seen = plot_rows([hess(result.diagrams[0])], 1, 340).clone(width=380, sizing_mode="fixed", height=350)
        return [
            history_row(result, self.state.log_time),
            pn.Row(seen, text_pane(text), sizing_mode="stretch_width"),
        ]


def _mock_config(fit: Result) -> RunConfig:
    """The fit's first diagram with simulated stars in place of its own, and nothing searched for."""
    config, diagram = fit.config, fit.diagrams[0]
    values = config.to_dict()
    for dropped in ("diagrams", "background", "metallicity", "systematics"):
        values.pop(dropped, None)
    if config.noise.asts:  # a few artificial stars are flung far from any template
        values["background"] = {"model": "flat"}
    values["name"] = "Simulated galaxy"
    values["photometry"] |= {"file": "", "hess": ""}
    values["simulate"] = {"filters": list(config.filters), "metallicity": {"model": "linear", "sigma": 0.1}}
    values["hess"] |= {
        f"{axis}_bins": diagram[f"{axis}_edges"].values.tolist() for axis in ("color", "magnitude")
    }
    fitted = {
        name: value for name, value in fit.summary["parameters"].items() if name in config.population.fit
    }
    values["population"] |= fitted | {"fit": [], "priors": {}, "search": {}}
    return RunConfig(values)
