"""The posterior draws, and whether to trust them."""

import panel as pn

from sfh_dashboard.plots.posterior import corner, correlation_matrix, scalar_names, trace
from sfh_dashboard.report.text import diagnostics_table
from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import text_pane
from sfh_dashboard.views.tabs.base import Tab, plot_rows
from sfh_lib.results.result import Result


class PosteriorView(Tab):
    """Traces, a corner plot, correlations and diagnostics."""

    ABOUT = (
        "Random errors only. Chains should overlap, with R-hat near 1; neighbouring ages usually trade mass."
    )

    def __init__(self, state: State) -> None:
        self._names = pn.widgets.MultiChoice(
            max_items=4, placeholder="Up to four quantities", sizing_mode="stretch_width"
        )
        self._chosen = pn.Row(sizing_mode="stretch_width")
        self._names.param.watch(self._draw_chosen, "value")
        super().__init__(state)

    def draw(self, result: Result) -> None:
        table, posterior = text_pane(diagnostics_table(result), margin=10), result.posterior
        if posterior is None:
            self.show(
                "This fit has no draws: they are still to come, or its method of errors makes none.", table
            )
            return
        names = scalar_names(posterior)
        kept = [
            name for name in self._names.value or ("mass_formed", "tau50_gyr", "mean_mh") if name in names
        ]
        unchanged = kept == self._names.value
        self._names.param.update(options=names, value=kept)
        if unchanged:
            self._draw_chosen()
        matrix = plot_rows([correlation_matrix(posterior)], 1, 560)
        self.show(self._names, self._chosen, pn.Row(matrix, table, sizing_mode="stretch_width"))

    def _draw_chosen(self, *_: object) -> None:
        result, names = self.state.result, self._names.value
        if not names or result is None or result.posterior is None:
            self._chosen.clear()
            return
        traces = plot_rows(
            [trace(result.posterior, name).opts(title="", toolbar=None) for name in names],
            1,
            540 // len(names),
        )
        # A pane each: Bokeh leaves a grid of plots blank when it is added to a live page.
        size, plots = len(names), list(corner(result.posterior, names, 450 // len(names)))
        rows = (plots[row * size : row * size + row + 1] for row in range(size))
        pairs = pn.Column(
            *(
                pn.Row(
                    *(pn.pane.HoloViews(one.opts(toolbar=None), linked_axes=False, margin=0) for one in row)
                )
                for row in rows
            )
        )
        self._chosen.objects = [traces, pairs]
