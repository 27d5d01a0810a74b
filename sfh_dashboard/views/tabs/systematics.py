"""Refits under other assumptions."""

import panel as pn

from sfh_dashboard.report.text import numbers_table
from sfh_dashboard.state.state import State
from sfh_dashboard.views.forms import TableForm
from sfh_dashboard.views.look import button, sentence, text_pane
from sfh_dashboard.views.tabs.base import Tab, history_row
from sfh_lib.campaigns.systematics import run_systematics
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor


class SystematicsView(Tab):
    """What to vary, and the random, systematic and total bands that come of it."""

    ABOUT = (
        "Refit the same stars with other distances, extinctions, binary fractions or models. Give each "
        "spread as sigma = 0.1, or as min and max on two lines. The bands then go into the downloads too."
    )
    FOLLOWS = ("result", "log_time")

    def __init__(self, state: State) -> None:
        start = button(label="Measure systematics", color="primary", action=self.run)
        super().__init__(state, start)
        # The form is long, so it stands beside the results.
        form = pn.Column(TableForm(state, "systematics"), width=250)
        self._root[-1] = pn.Row(form, self.body, sizing_mode="stretch_width")

    def run(self) -> None:
        """Start the refits. Their result becomes the state's, unless the settings have changed by then."""
        state, config = self.state, self.state.config

        def work(monitor: Monitor) -> Result:
            state.workspace.check(config)
            return run_systematics(config, monitor=monitor)

        def done(result: Result) -> None:
            if state.config is config:
                state.job.cancel()  # the same fit, without these bands
                state.result = result
            else:
                state.notice = "The settings changed during the refits, so they were dropped. Measure again."

        self.job.start(work, done, "Refitting")

    def draw(self, result: Result) -> None:
        entry = result.summary.get("systematics")
        if entry is None:
            about = "Not measured yet: these bands hold random errors only."
        else:
            about = f"From {entry['draws']} refits, varying {', '.join(entry['varied'])}."
        warnings = "".join(sentence(warning, "warning") for warning in result.warnings if "refits" in warning)
        self.show(
            about,
            text_pane(warnings + numbers_table(result, parameters=False)),
            history_row(result, self.state.log_time),
        )
