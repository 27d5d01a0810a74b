"""Bokeh figures that are made once and then only given new data.

That keeps the zoom and the edit tools alive through a refit, and repaints far sooner than a new plot would.
"""

from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.models import CustomJS, Range1d, Row
from bokeh.plotting import figure

_SHRINKS = {"contain": "size"}  # or a canvas, once drawn, holds its cell open at that size
# Bokeh misses a change in a figure's size that comes from a neighbour appearing, such as a notice.
_FOLLOW_CELL = """
const view = Bokeh.index.find_one(cb_obj)
if (view != null && view.cell_observer == null) {
    view.cell_observer = new ResizeObserver(() => requestAnimationFrame(() => {
        if (view.el.offsetHeight > 0 && Math.abs(view.el.offsetHeight - view.layout.bbox.height) > 1)
            view.invalidate_layout()
    }))
    view.cell_observer.observe(view.el)
}
"""


def make_figure(name: str, title: str, **params: Any) -> Any:
    """A figure that fills its cell, with no toolbar: the view's own buttons choose the tool."""
    defaults = {
        "x_range": Range1d(),
        "y_range": Range1d(),
        "min_height": 230,
        "min_width": 180,
        "min_border_right": 12,
    }
    plot = figure(
        name=name,
        styles=_SHRINKS,
        title=title,
        tools=[],
        toolbar_location=None,
        sizing_mode="stretch_both",
        **defaults | params,
    )
    plot.title.text_font_size = "12px"
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
            axis_label_standoff=2,
            minor_tick_line_color=None,
        )
    plot.grid.grid_line_color = None
    plot.outline_line_color = "#9aa5af"
    plot.js_on_change("inner_height", CustomJS(code=_FOLLOW_CELL))
    return plot


class FigureRow(pn.pane.Bokeh):
    """Figures side by side, and a safe way to change them from any callback."""

    def __init__(self, figures: list[Any]) -> None:
        super().__init__(
            Row(children=figures, sizing_mode="stretch_both", styles=_SHRINKS),
            sizing_mode="stretch_both",
            margin=(0, 6),
            min_height=240,
        )
        self._pending: dict[Callable[[], None], None] = {}

    def redraw(self, draw: Callable[[], None]) -> None:
        """Call `draw`: on a server, once, when the document is next locked; in a notebook, now."""
        document = self.object.document
        if document is None or document.session_context is None:
            draw()
            if document is not None and pn.state.curdoc is None:
                pn.io.push_notebook(self)
            return
        if not self._pending:
            document.add_next_tick_callback(self._flush)
        self._pending[draw] = None

    def _flush(self) -> None:
        pending, self._pending = self._pending, {}
        for draw in pending:
            draw()
