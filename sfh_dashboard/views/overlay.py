"""Isochrones to lay over the diagrams, and the sliders that move them."""

from typing import Any

import numpy as np
import panel as pn
import param

from sfh_dashboard.state.state import State
from sfh_lib.arrays import Floats
from sfh_lib.errors import InputError
from sfh_lib.isochrones.extinction import extinction_ratios
from sfh_lib.runtime import Monitor

Track = tuple[str, Floats, Floats]
"""A label, magnitudes and colours."""


class Overlay(pn.viewable.Viewer):
    """Tracks are interpolated on a thread, and then only shifted, so that they keep up with a slider."""

    shown = param.Boolean(False, label="Isochrones")
    tracks = param.List(doc="The `Track`s to draw.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state, self._job = state, state.new_job()
        self._job.param.watch(self._report, "error")
        self._reads: Any = None
        self._base: tuple[list[Track], float, float, Floats] | None = None
        look: dict[str, object] = {"margin": (0, 10), "align": "center"}
        self._ages = pn.widgets.TextInput(label="Ages (Gyr)", value="1, 3, 10", width=130, **look)
        self._mh = pn.widgets.FloatInput(label="[M/H] (dex)", value=-1.5, step=0.1, width=90, **look)
        look |= {"step": 0.01, "sizing_mode": "stretch_width"}
        self._sliders = {
            "distance_modulus": pn.widgets.FloatSlider(
                label="Distance modulus (mag)", start=10, end=30, css_classes=["distance-slider"], **look
            ),
            "av": pn.widgets.FloatSlider(label="Av (mag)", start=0, end=2, **look),
        }
        self._row = pn.Row(
            self._ages, self._mh, *self._sliders.values(), sizing_mode="stretch_width", visible=False
        )
        for slider in self._sliders.values():
            slider.param.watch(self._shift, "value")
            slider.param.watch(self._release, "value_throttled")
        for widget in (self._ages, self._mh):
            widget.param.watch(self._follow, "value")
        self.param.watch(self._follow, "shown")
        state.param.watch(self._follow, ["config", "diagram"])

    def _follow(self, *_: Any) -> None:
        self._row.visible = self.shown
        config, diagram = self._state.config, self._state.diagram
        population, own = config.population, self._state.shown_settings
        if not self.shown or population.distance_modulus is None:
            self._job.cancel()
            self._reads = self._base = None
            self.tracks = []
            if self.shown:
                self._state.notice = "Isochrones need a distance. Give one under Distance and population."
            return
        for key, slider in self._sliders.items():
            value = getattr(population, key)
            if value != slider.value:
                slider.param.update(start=max(0.0, value - 1.5), end=value + 1.5, value=value)
        ages, mh = self._ages.value, self._mh.value
        reads = [
            ages,
            mh,
            own.filters,
            own.hess.color,
            own.hess.magnitude,
            config.isochrones.to_dict(),
            population.extinction_ratios,
        ]
        if reads == self._reads:
            return
        self._reads, pipeline = reads, self._state.pipeline

        def interpolate(_: Monitor) -> tuple[list[Track], float, float, Floats]:
            tracks = []
            for age_gyr in _ages_gyr(ages):
                track = pipeline.isochrone_track(config, 9 + float(np.log10(age_gyr)), mh or 0.0, diagram)
                tracks.append((f"{age_gyr:g} Gyr", track["magnitude"].values, track["color"].values))
            ratios = extinction_ratios(own.filters, population.extinction_ratios, True)
            reddening = pipeline.hess_grid(config, diagram).projection @ ratios
            return tracks, population.distance_modulus, population.av, reddening

        self._base, self.tracks = None, []
        self._job.start(interpolate, self._keep)

    def _keep(self, base: tuple[list[Track], float, float, Floats]) -> None:
        self._base = base
        self._shift()

    def _shift(self, *_: Any) -> None:
        if self._base is not None:
            tracks, modulus, av, reddening = self._base
            dimmer, redder = (self._sliders["av"].value - av) * reddening
            dimmer += self._sliders["distance_modulus"].value - modulus
            self.tracks = [(label, magnitude + dimmer, color + redder) for label, magnitude, color in tracks]

    def _release(self, event: Any) -> None:
        key = next(key for key, slider in self._sliders.items() if slider is event.obj)
        if abs(event.new - (getattr(self._state.config.population, key) or 0.0)) > 1e-9:
            self._state.update({f"population.{key}": round(event.new, 4)})

    def _report(self, event: Any) -> None:
        if event.new:
            self._state.notice = f"The isochrones cannot be drawn. {event.new}"

    def __panel__(self) -> pn.Row:
        return self._row


def _ages_gyr(text: str) -> list[float]:
    try:
        ages = [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        ages = []
    if not (0 < len(ages) <= 6 and all(0 < age < np.inf for age in ages)):
        raise InputError("Write one to six ages in Gyr, as: 1, 3, 10")
    return ages
