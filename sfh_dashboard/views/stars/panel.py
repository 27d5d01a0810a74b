"""One plot of stars, which is painted again on the server whenever it is moved."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh import events, models

from sfh_dashboard.plots.chart import Limits
from sfh_dashboard.plots.stars import Coloring, paint
from sfh_dashboard.plots.style import BLACK, literal
from sfh_dashboard.views.live import make_figure
from sfh_lib.arrays import Bools, Floats, Ints

Point = tuple[float, float]

_SCREEN_PIXELS = 1.5  # across each pixel of an image
# The shape under the pointer is drawn in the browser, and reaches the server only when the button is let go.
_SKETCH = """
const [shape, flat, hole] = sketch.tags, {x, y} = cb_obj, view = Bokeh.index.find_one(cb_obj.origin)
if (cb_obj.event_name == "panstart") view.dragged_from = [x, y]
const [x0, y0] = view.dragged_from ?? [x, y], xs = [], ys = []
if (cb_obj.event_name != "panend") {
    if (shape == "box") { xs.push([x0, x, x, x0, x0]); ys.push([y0, y0, y, y, y0]) }
    if (shape == "level") { xs.push([cb_obj.origin.x_range.start, cb_obj.origin.x_range.end]); ys.push([y, y]) }
    if (shape == "ellipse") for (const size of hole ? [1, hole] : [1]) {
        const turns = Array.from({length: 91}, (_, step) => step * Math.PI / 45)
            .map(angle => [Math.cos(angle), flat * Math.sin(angle)])
        xs.push(turns.map(([along, across]) => x0 + size * (along * (x - x0) - across * (y - y0))))
        ys.push(turns.map(([along, across]) => y0 + size * (along * (y - y0) + across * (x - x0))))
    }
}
Object.assign(sketch.data, {xs, ys})
sketch.change.emit()
"""


class StarPanel:
    """A figure of stars, with lines over them. Change it only from within `redraw`.

    Parameters
    ----------
    redraw
        Calls a function when it is safe to change the figure.
    dragged, tapped
        Called with the ends of a drag while `use` has set a shape, and with the place of a click.
    square
        Keep a unit as long on one axis as on the other.
    """

    def __init__(
        self,
        name: str,
        redraw: Callable[[Callable[[], None]], None],
        dragged: Callable[["StarPanel", Point, Point], None],
        tapped: Callable[[Point, bool], None] = lambda point, twice: None,
        square: bool = False,
    ) -> None:
        self.x = self.y = np.empty(0, np.float32)
        self._kinds: Ints = np.empty(0, np.int8)
        self._rows: Ints = np.empty(0, int)
        self._coloring: Coloring | None = None
        self._home: tuple[Limits, Limits] = ((0, 1), (0, 1))
        self._title, self._square = "", square
        self._framed: Any = None
        self._size, self._start = (360, 360), (0.0, 0.0)
        self._redraw, self._dragged = redraw, dragged

        self.figure = plot = make_figure(name, "")
        self._image = _source("image", "x", "y", "dw", "dh", name=f"{name}_image")
        self._dots = _source("x", "y", "color", "row", name=f"{name}_dots")
        self._lines, self._sketch = _source("xs", "ys", "color"), _source("xs", "ys", tags=["", 1, 0])
        plot.image_rgba("image", "x", "y", "dw", "dh", source=self._image)
        self._markers = plot.scatter("x", "y", source=self._dots, color="color", line_color=None, size=2)
        plot.multi_line("xs", "ys", source=self._lines, line_color="color", line_width=2)
        plot.multi_line("xs", "ys", source=self._sketch, line_color=BLACK, line_dash="dashed")
        self._corners = _source("x", "y")
        plot.line("x", "y", source=self._corners, line_color=BLACK, line_dash="dashed")
        plot.scatter("x", "y", source=self._corners, color=BLACK, size=7)
        self._pan, wheel = models.PanTool(), models.WheelZoomTool(zoom_on_axis=not square)
        # Bokeh reports a drag only while some tool would take it.
        self._idle = models.BoxSelectTool(renderers=[])
        self._idle.overlay.update(fill_alpha=0, line_alpha=0)
        self._hover = models.HoverTool(renderers=[self._markers], tooltips=None)
        plot.add_tools(self._pan, self._idle, wheel, self._hover)
        plot.toolbar.update(active_drag=self._pan, active_scroll=wheel)

        sketch = models.CustomJS(args={"sketch": self._sketch}, code=_SKETCH)
        for event in (events.PanStart, events.Pan, events.PanEnd):
            plot.js_on_event(event, sketch)
        plot.on_event(events.PanStart, self._pressed)
        plot.on_event(events.PanEnd, self._released)
        plot.on_event(events.RangesUpdate, lambda event: redraw(self.repaint))
        plot.on_event(events.Tap, lambda event: tapped((event.x, event.y), False))
        plot.on_event(events.DoubleTap, lambda event: tapped((event.x, event.y), True))
        for side in ("inner_width", "inner_height"):
            plot.on_change(side, self._was_resized)

    @property
    def view(self) -> tuple[Limits, Limits]:
        """The limits of each axis, from left to right and from bottom to top."""
        x, y = self.figure.x_range, self.figure.y_range
        return (x.start, x.end), (y.start, y.end)

    def near(self, one: Point, other: Point) -> bool:
        """Whether two places are within a click of each other on the screen."""
        return bool(np.hypot(*(np.subtract(one, other) / np.ptp(self.view, axis=1) * self._size)) < 8)

    def within(self, one: Point, other: Point) -> Bools:
        """Which stars lie in the box with these opposite corners."""
        (left, right), (bottom, top) = np.sort([one, other], axis=0).T.tolist()
        return (self.x >= left) & (self.x <= right) & (self.y >= bottom) & (self.y <= top)

    def place(
        self, title: str, labels: Sequence[str], x: Floats, y: Floats, home: tuple[Limits, Limits]
    ) -> None:
        """Take new coordinates, (star,), and show `home`."""
        self._title, self._home = title, home
        self.x, self.y = (np.ascontiguousarray(one, np.float32) for one in (x, y))
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = map(literal, labels)
        self._frame(self._home)

    def color(self, rows: Ints, kinds: Ints, coloring: Coloring | None) -> None:
        """Paint the stars by these arrays, (star,). `rows` are their places in the file."""
        self._rows, self._kinds, self._coloring = rows, kinds, coloring
        self.repaint()

    def outline(self, lines: Sequence[tuple[Floats, str]], corners: Sequence[Point] = ()) -> None:
        """Draw these lines, each (point, 2), in these colours, and join some marked `corners`."""
        self._corners.data = {"x": [x for x, _ in corners], "y": [y for _, y in corners]}
        xs, ys = ([points[:, axis] for points, _ in lines] for axis in (0, 1))
        self._lines.data = {"xs": xs, "ys": ys, "color": [color for _, color in lines]}

    def use(self, shape: str, axis_ratio: float = 1.0, hole: float = 0.0) -> None:
        """What a drag sketches: a "box", a "level" or an "ellipse" with a hole. With "" it pans."""
        self._sketch.tags = [shape, axis_ratio, hole]
        self.figure.toolbar.active_drag = self._idle if shape else self._pan

    def reset(self) -> None:
        """Take in all the stars, from the next painting on."""
        self._frame(self._home)

    def repaint(self) -> None:
        """Paint what is in view."""
        if self.x.size != self._kinds.size:
            return
        view, shape = self.view, tuple(max(round(side / _SCREEN_PIXELS), 8) for side in self._size[::-1])
        picture = paint(self.x, self.y, self._kinds, self._coloring, view, shape)  # type: ignore[arg-type]
        stars = picture.stars
        rows = (self._rows[stars] + 1).astype(np.int32)
        self._dots.data = {"x": self.x[stars], "y": self.y[stars], "color": picture.colors, "row": rows}
        (left, right), (bottom, top) = map(sorted, view)
        image = {"image": picture.image, "x": left, "y": bottom, "dw": right - left, "dh": top - bottom}
        self._image.data = {key: [] if picture.image is None else [value] for key, value in image.items()}
        self._markers.glyph.size = 5 if picture.count < 500 else 3 if picture.count < 5000 else 2
        self._hover.tooltips = [("Row", "@row"), ("At", "@x, @y")] if picture.count < 500 else None
        self.figure.title.text = f"{self._title}: {picture.count:,} in view"

    def _frame(self, wanted: tuple[Limits, Limits]) -> None:
        view = np.array(wanted, dtype=float)
        if self._square:
            middle, spans, size = view.mean(axis=1), view[:, 1] - view[:, 0], np.array(self._size)
            half = np.sign(spans) * size * np.max(np.abs(spans) / size) / 2
            view = np.column_stack([middle - half, middle + half])
        for axis, (start, end) in zip((self.figure.x_range, self.figure.y_range), view.tolist(), strict=True):
            axis.update(start=start, end=end)
        self._framed = self.view if wanted is self._home else None

    def _refit(self) -> None:
        # Judged by the limits: a zoom changes the ticks, and so the size, before it is itself reported.
        self._frame(self._home if self.view == self._framed else self.view)
        self.repaint()

    def _was_resized(self, attribute: str, old: Any, new: Any) -> None:
        size = (new, self._size[1]) if attribute == "inner_width" else (self._size[0], new)
        if new and new > 20 and size != self._size:
            self._size = size
            self._redraw(self._refit)

    def _pressed(self, event: Any) -> None:
        self._start = (event.x, event.y)

    def _released(self, event: Any) -> None:
        if self._sketch.tags[0] and None not in (*self._start, event.x, event.y):
            self._dragged(self, self._start, (event.x, event.y))


def _source(*columns: str, **params: Any) -> Any:
    return models.ColumnDataSource({column: [] for column in columns}, **params)
