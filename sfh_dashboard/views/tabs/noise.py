"""The noise model beside the artificial stars."""

from typing import Any

import xarray as xr

from sfh_dashboard.plots.noise import QUANTITIES, noise_chart
from sfh_dashboard.views.tabs.base import Tab
from sfh_lib.observation.diagnostics import noise_diagnostics
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor


class NoiseView(Tab):
    """Completeness, bias and scatter in each filter.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    *controls
        Panel objects to put above the plots.
    """

    ABOUT = "The noise model that the fit used (lines), over the artificial stars if there are any (points)."
    FOLLOWS = ("result", "diagram")

    def draw(self, result: Result) -> None:
        state, config, index = self.state, result.config, self.diagram_of(result)
        edges = result.diagrams[index]["magnitude_edges"].values

        def work(_: Monitor) -> xr.Dataset:
            state.workspace.check(config)
            noise, asts = state.pipeline.noise(config, index), state.pipeline.asts(config, index)
            return noise_diagnostics(noise, asts, (edges[0] - 1, edges[-1] + 1.5))

        def view(found: xr.Dataset) -> list[Any]:
            names = found["filter"].values.tolist()
            charts = [noise_chart(found, quantity, name) for name in names for quantity in QUANTITIES]
            return [self.charts(charts, 3, 270)]

        self.compute(work, view, "Reading the noise")
