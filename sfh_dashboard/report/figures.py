"""A figure for a paper."""

import io
import textwrap
from typing import Any

from matplotlib.figure import Figure

from sfh_dashboard.plots import hess, history
from sfh_dashboard.plots.backends.matplotlib import draw, legend_handles
from sfh_dashboard.plots.chart import Chart
from sfh_dashboard.report.options import FORMATS, FigureOptions
from sfh_dashboard.text.labels import caption, flags
from sfh_lib.errors import InputError
from sfh_lib.results.result import Result

_FONT_SIZE = 8  # points, at the printed width
_NARROWEST_IN = {"diagram": 1.6, "history": 2.2}


def publication_figure(result: Result, format: str = "pdf", options: FigureOptions | None = None) -> bytes:
    """The Hess diagrams over the histories, at the width at which a journal prints them.

    Parameters
    ----------
    result
        The fit. If it is synthetic, uses approximate filters or did not converge, the figure says so.
    format
        "pdf", "svg" or "png".
    options
        The panels, width, ranges and overlays. By default, every panel, across a page.

    Returns
    -------
    bytes
        The content of the file.
    """
    if format not in FORMATS:
        raise InputError(f"'{format}' is not a figure format. Choose one of {', '.join(FORMATS)}.")
    return written(lay_out(result, options or FigureOptions()), format, dpi=300)


def written(figure: Figure, format: str, dpi: float) -> bytes:
    """A figure as the content of a file."""
    content = io.BytesIO()
    figure.savefig(content, format=format, dpi=dpi)
    return content.getvalue()


def lay_out(result: Result, options: FigureOptions) -> Figure:
    """The figure, not yet written."""
    width, blocks = options.width_in, _blocks(result, options)
    shapes = []
    for kind, charts in blocks:
        most = max(int(width / _NARROWEST_IN[kind]), 1)
        rows = -(-len(charts) // most)
        columns = -(-len(charts) // rows)
        height = (
            min(1.25 * width / columns, 3.4)
            if kind == "diagram"
            else min(0.55 * width / columns, 2.4) * (1.45 if columns > 1 else 0.8)
        )
        shapes.append((rows, columns, rows * height + 0.3))
    handles, labels = legend_handles(chart for _, charts in blocks for chart in charts)
    key_columns = max(int(width / (0.55 + 0.05 * max(map(len, labels), default=0))), 1)
    heading = caption(result.summary) if options.title else ", ".join(flags(result.summary))
    heading = textwrap.fill(heading, int(14 * width))
    heights = [height for *_, height in shapes]
    key_height = 0.16 * -(-len(labels) // key_columns) + 0.08
    figure = Figure(
        figsize=(width, sum(heights) + key_height + 0.18 * len(heading.splitlines())), layout="constrained"
    )
    if heading:
        figure.suptitle(heading, fontsize=_FONT_SIZE, parse_math=False)
    *parts, key = figure.subfigures(len(blocks) + 1, squeeze=False, height_ratios=[*heights, key_height])[
        :, 0
    ]
    for part, (kind, charts), (rows, columns, _) in zip(parts, blocks, shapes, strict=True):
        _draw_block(part, kind, charts, rows, columns)
    if handles:
        legend = key.legend(
            handles,
            labels,
            loc="center",
            ncols=key_columns,
            frameon=False,
            fontsize=_FONT_SIZE - 1,
            columnspacing=1.2,
            handlelength=1.6,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure


def _blocks(result: Result, options: FigureOptions) -> list[tuple[str, list[Chart]]]:
    blocks = []
    for index, diagram in enumerate(result.diagrams):
        own = index == options.diagram
        charts = [hess.hess_chart(diagram, kind, options.tracks if own else ()) for kind in hess.TITLES]
        zoom = options.zoom if own else {}
        blocks.append(
            ("diagram", [chart.zoomed(zoom.get("color"), zoom.get("magnitude")) for chart in charts])
        )
    ages = options.zoom.get("age_gyr")
    charts = history.history_charts(
        result, compare=options.compare, log_time=options.log_time, bands=options.bands, ages=ages
    )
    blocks.append(("history", [chart.zoomed(ages) for chart in charts]))
    chosen = [(kind, [chart for chart in charts if chart.name in options.panels]) for kind, charts in blocks]
    return [(kind, charts) for kind, charts in chosen if charts]


def _draw_block(part: Any, kind: str, charts: list[Chart], rows: int, columns: int) -> None:
    for place, axes in enumerate(part.subplots(rows, columns, squeeze=False).flat):
        if place >= len(charts):
            axes.remove()
            continue
        draw(axes, charts[place], _FONT_SIZE)
        if kind == "history":  # the vertical axis says what it is
            axes.set_title("")
        elif place % columns:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if place + columns < len(charts):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
