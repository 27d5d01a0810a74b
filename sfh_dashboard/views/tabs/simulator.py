"""Planning observations: simulate a galaxy, fit it, and see what comes back."""

from typing import Any

from sfh_dashboard.plots.hess import hess_chart
from sfh_dashboard.plots.history import history_charts
from sfh_dashboard.state.state import State
from sfh_dashboard.text.labels import caption, label
from sfh_dashboard.text.markup import join, table, tag
from sfh_dashboard.text.numbers import measurement, quantities
from sfh_dashboard.text.settings import in_controls
from sfh_dashboard.text.tables import notice_list, quoted_as
from sfh_dashboard.views.forms.editors import Choice, Editor, Number
from sfh_dashboard.views.surface import press
from sfh_dashboard.views.tabs.base import Controls, Tab
from sfh_lib.errors import InputError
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
_INPUTS: dict[str, tuple[str, Editor]] = {
    "simulate.mass": (label("mass_formed"), Number()),
    "simulate.sfh": ("History", Choice({name: name for name in _HISTORIES})),
    "population.distance_modulus": (label("distance_modulus"), Number(step=0.1)),
    "simulate.metallicity.beta": (label("beta", "linear"), Number(step=0.1)),
    "simulate.metallicity.alpha": (label("alpha", "linear"), Number(step=0.01)),
    "simulate.seed": ("Seed", Number(whole=True)),
}


class SimulatorView(Tab):
    """A mock galaxy seen through the present fit's filters, noise and bins. That fit is left as it is.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    """

    ABOUT = (
        "Would these observations recover a galaxy of another mass, history or distance? A mock is "
        "drawn star by star with this fit's isochrones, noise and bins, and then fitted."
    )
    FOLLOWS = ("result", "log_time")

    def __init__(self, state: State) -> None:
        self.state = state
        self.recovered: Result | None = None
        self._basis: Result | None = None
        self._typed: dict[str, Any] = {}
        self._controls = Controls(state, self._inputs, self._edited, self.run)
        super().__init__(state, self._controls)

    def _values(self) -> dict[str, Any]:
        """What has been typed, over values that suit the fit."""
        fit = self.state.result
        values = {"simulate.sfh": "Constant", "simulate.metallicity.alpha": 0.02, "simulate.seed": 1}
        if fit is not None:
            values |= {
                "simulate.mass": float(f"{fit.summary['mass_formed']:.2g}"),
                "population.distance_modulus": round(fit.summary["parameters"]["distance_modulus"], 2),
                "simulate.metallicity.beta": round(float(fit.population["mh"].quantile(0.2)), 2),
            }
        return values | {key: value for key, value in self._typed.items() if value is not None}

    def _inputs(self) -> Any:
        values = self._values()
        cells = (
            tag(
                "div.grow",
                tag("span.caption", text, title=text),
                editor.html(editor.fill(values.get(key), key), key, text),
            )
            for key, (text, editor) in _INPUTS.items()
        )
        return tag(
            "div.bar.low", cells, press("Simulate and fit", "run", kind="primary"), style="max-width:1100px"
        )

    def _edited(self, name: str, text: str) -> None:
        self._typed[name] = _INPUTS[name][1].read({name: text}, name)

    def run(self) -> None:
        """Start the simulation and its fit, which ends up in `recovered`."""
        state, fit, chosen = self.state, self.state.result, self._values()
        if fit is None:
            raise InputError("There is no fit to take the observations from. Press Fit first.")
        chosen["simulate.sfh"] = _HISTORIES[chosen["simulate.sfh"]]

        def work(monitor: Monitor) -> Result:
            config = _mock_config(fit).updated(chosen)
            state.workspace.check(config)
            return Pipeline().run(config, monitor)

        def view(result: Result) -> list[Any]:
            self.recovered, self._basis = result, fit
            return self._parts(result)

        self.compute(work, view, "Simulating")

    def draw(self, result: Result) -> None:
        self._controls.refresh()
        if self.recovered is None:
            self.show("Choose a galaxy, then press “Simulate and fit”.")
        else:
            self.show(*self._parts(self.recovered))

    def _parts(self, result: Result) -> list[Any]:
        assert result.truth is not None and self._basis is not None
        known, found = result.truth.attrs, quantities(result, parameters=False)
        rows = [
            ["Truth", *(measurement(known.get(one.key)) for one in found)],
            ["Recovered", *(measurement(one.value, one.interval) for one in found)],
        ]
        earlier = (
            ""
            if self._basis is self.state.result
            else f", observed like an earlier fit of {self._basis.summary['name']}"
        )
        text = join(
            tag("b", caption(result.summary)),
            tag("small", f" {result.summary['n_stars']:,} stars{earlier} · {quoted_as(result)}"),
            table(rows, ["", *(str(one.name) for one in found)]),
        )
        charts = [hess_chart(result.diagrams[0]), *history_charts(result, log_time=self.state.log_time)]
        return [
            text,
            self.charts(charts, 4, 300),
            notice_list(
                one.reworded(in_controls(one)) for one in result.notices if one.code != "idle_setting"
            ),
        ]


def _mock_config(fit: Result) -> RunConfig:
    """The fit's first diagram with simulated stars in place of its own, and nothing searched for."""
    config, diagram = fit.config, fit.diagrams[0]
    values = config.to_dict()
    for dropped in ("diagrams", "background", "metallicity", "systematics", "regions"):
        values.pop(dropped, None)
    if config.noise.asts:  # a few artificial stars are flung far from any template
        values["background"] = {"model": "flat"}
    values["name"] = "Simulated galaxy"
    values["photometry"] |= {"file": "", "hess": ""}
    values["simulate"] = {"filters": list(config.filters), "metallicity": {"model": "linear", "sigma": 0.1}}
    values["hess"] |= {
        f"{axis}_bins": diagram[f"{axis}_edges"].values.tolist() for axis in ("color", "magnitude")
    }
    # A binned diagram brings its own axes, which the settings then do not name.
    values["hess"] |= {
        "color": diagram.attrs["color_label"].split(" - "),
        "magnitude": diagram.attrs["magnitude_label"],
    }
    fitted = {
        name: value for name, value in fit.summary["parameters"].items() if name in config.population.fit
    }
    values["population"] |= fitted | {"fit": [], "priors": {}, "search": {}}
    return RunConfig(values)
