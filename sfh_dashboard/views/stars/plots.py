"""The three linked plots of the Stars tab."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import panel as pn

from sfh_dashboard.plots.backends.region_map import sky_labels
from sfh_dashboard.plots.stars import COLORS, CONTROL, KEPT, PICKED, REJECTED, bulk
from sfh_dashboard.plots.style import RED, SERIES
from sfh_dashboard.text.labels import band_name
from sfh_dashboard.views.live import FigureRow
from sfh_dashboard.views.stars.controls import LEVELS, Chosen
from sfh_dashboard.views.stars.edits import thresholds
from sfh_dashboard.views.stars.loaded import Loaded
from sfh_dashboard.views.stars.panel import Point, StarPanel
from sfh_lib.errors import InputError
from sfh_lib.io.positions import Plane, PositionColumns
from sfh_lib.io.region import Region
from sfh_lib.settings.run import Diagram, RunConfig


class StarPlots:
    """The sky, the diagram, and a quality column against magnitude, with one colour for a star in all three.

    Attributes
    ----------
    plane
        What the sky is drawn on, or None if there are no positions.
    """

    def __init__(
        self,
        chosen: Chosen,
        dragged: Callable[[StarPanel, Point, Point], None],
        tapped: Callable[[Point, bool], None],
    ) -> None:
        self.sky = StarPanel("sky", self.redraw, dragged, tapped, square=True)
        self.cmd, self.quality = (StarPanel(name, self.redraw, dragged) for name in ("cmd", "quality"))
        self.panels = (self.sky, self.cmd, self.quality)
        self.row = FigureRow([panel.figure for panel in self.panels])
        # A notebook's cell has no height of its own to fill.
        self.layout = pn.Column(self.row, sizing_mode="stretch_width", height=480, styles={"flex": "none"})
        self._chosen = chosen
        self.plane: Plane | None = None
        self._placed: dict[StarPanel, Any] = {}

    def redraw(self, draw: Callable[[], None]) -> None:
        """As `FigureRow.redraw`."""
        self.row.redraw(draw)

    def paint(self, own: Diagram) -> None:
        """Show the stars as is chosen, on the axes of a diagram's settings."""
        if (loaded := self._chosen.loaded) is not None:
            self._place(loaded, own, self._chosen.columns, self._chosen.quality)
            self._color(loaded, self._chosen.coloring)

    def reset(self) -> None:
        """Zoom out."""
        for panel in self.panels:
            panel.reset()

    def arm(self) -> None:
        """Make a drag do what the chosen tool does."""
        tool, (ellipticity, hole) = self._chosen.tool, self._chosen.shape
        box = "box" * (tool == "Highlight")
        self.sky.use("ellipse" if tool in ("Circle", "Ellipse", "Ring") else box, 1 - ellipticity, hole)
        self.cmd.use(box)
        self.quality.use("level" if tool in LEVELS else box)
        self.sky.figure.tags = [tool]

    def _place(self, loaded: Loaded, own: Diagram, columns: PositionColumns | None, quality: str) -> None:
        """Give each plot its coordinates. One whose axes are as they were keeps its zoom."""
        stars = loaded.stars
        names = (*(own.hess.color or own.filters[:2]), own.hess.magnitude or own.filters[-1])
        if len(names) != 3 or not set(names) <= set(stars.filters):
            names = (*stars.filters[:2], stars.filters[-1])
        blue, red, height = (stars.magnitudes[:, stars.filters.index(name)] for name in names)
        labels = [band_name(name) for name in names]

        def changed(panel: StarPanel, *axes: Any) -> bool:
            last, self._placed[panel] = self._placed.get(panel), (loaded.key, *axes)
            return last != self._placed[panel]

        if changed(self.cmd, names):
            color = blue - red
            home = (bulk(color), bulk(height, 0)[::-1])
            self.cmd.place("Diagram", (f"{labels[0]} − {labels[1]}", labels[2]), color, height, home)
        if changed(self.quality, names[2], quality) and quality:
            values = stars.column(quality)
            self.quality.place(
                "Quality", (labels[2], quality), height, values, (bulk(height, 0), bulk(values, 0.005))
            )
        if changed(self.sky, columns):
            positions = np.empty((0, 2)) if columns is None else stars.positions(columns)
            self.plane = None
            if columns is not None and np.isfinite(positions).all(axis=1).any():
                self.plane = Plane.amid(positions, True) if columns.on_sky else Plane((0.0, 0.0), False)
                east, north = self.plane.offsets(positions).T
                across = bulk(east, 1e-4)
                home = (across[::-1] if columns.on_sky else across, bulk(north, 1e-4))
                self.sky.place("Sky", sky_labels(columns, self.plane), east, north, home)
        self.sky.figure.visible, self.quality.figure.visible = self.plane is not None, bool(quality)

    def _color(self, loaded: Loaded, origin: str) -> None:
        """Paint every plot, by one of the `origins` if the fit gives it, and else by the selection."""
        selection = loaded.selection
        kinds = np.full(selection.kept.size, REJECTED, np.int8)
        kinds[selection.control], kinds[selection.kept] = CONTROL, KEPT
        if self._chosen.picked is not None:
            kinds[self._chosen.picked] = PICKED
        for panel in self.panels:
            if panel.figure.visible:
                panel.color(loaded.stars.rows, kinds, loaded.colorings.get(origin))

    def outline(self, own: Diagram, corners: list[Point]) -> None:
        """Draw the regions, the `corners` of an unfinished polygon, and the thresholds on the quality column."""
        lines, shown, quality = [], self._chosen.columns, self._chosen.quality
        if self.plane is not None and shown is not None:
            shapes = [(own.photometry.region, RED), (own.background.region, COLORS[CONTROL])]
            if isinstance(own, RunConfig) and isinstance(polygons := own.regions.polygons, list | dict):
                columns = own.regions.positions or shown.to_dict()
                listed = polygons.values() if isinstance(polygons, dict) else polygons
                shapes += [(columns | {"polygon": one}, SERIES[0]) for one in listed]
            for values, color in shapes:
                if values and shown.to_dict().items() <= values.items():
                    with suppress(InputError):  # which the fit reports
                        lines += [(self.plane.offsets(line), color) for line in Region(values).outlines()]
        self.sky.outline(lines, corners)
        levels = thresholds(own.photometry.cuts, quality).values() if quality else ()
        self.quality.outline([(np.array([[-50, level], [50, level]]), RED) for _, level in levels])
