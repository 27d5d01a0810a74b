"""The template browser."""

from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
import xarray as xr

from sfh_dashboard.plots.hess import hess_image
from sfh_dashboard.views.tabs.base import Tab, plot_rows
from sfh_lib.pipeline.parameters import fitted_settings
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor

_MASS = 1e6


class TemplatesView(Tab):
    """One age and metallicity at a time, as it would be observed."""

    ABOUT = (
        "The stars expected in each bin from a million solar masses formed, after errors and incompleteness."
    )
    FOLLOWS = ("result", "diagram")

    def draw(self, result: Result) -> None:
        state, index = self.state, self.diagram_of(result)
        fitted = fitted_settings(result.config, result.summary["parameters"])

        def work(monitor: Monitor) -> xr.Dataset:
            state.workspace.check(result.config)
            config = result.config.updated(fitted)
            return state.pipeline.templates(config, index, monitor)

        self.compute(work, lambda templates: _browser(templates, result, index), "Building templates")


def _browser(templates: xr.Dataset, result: Result, index: int) -> list[Any]:
    mass = result.population["mass"].values
    sliders = [
        pn.widgets.DiscreteSlider(
            label=title,
            options={f"{node:.3f}": place for place, node in enumerate(templates[axis].values)},
            value=int(start),
        )
        for title, axis, start in zip(
            ("log age (yr)", "[M/H] (dex)"),
            ("log_age", "mh"),
            np.unravel_index(mass.argmax(), mass.shape),
            strict=True,
        )
    ]
    top = max(_MASS * float(templates["single"].max()), 1.0)

    def live(part: str, title: str) -> hv.DynamicMap:
        def image(age: int, node: int) -> hv.Overlay:
            stars = _MASS * templates[part].values[age, node]
            plot = hess_image(
                result.diagrams[index], stars, "stars", f"{title}: {stars.sum():,.0f} seen", (top / 1e5, top)
            )
            return plot.opts(height=620)

        return hv.DynamicMap(pn.bind(image, age=sliders[0], node=sliders[1]))

    return [
        pn.Row(*sliders),
        plot_rows([live("single", "All single"), live("binary", "All in binaries")], 2, 620),
    ]
