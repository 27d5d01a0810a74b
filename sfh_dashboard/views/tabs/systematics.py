"""Refits under other assumptions."""

from typing import Any

import panel as pn

from sfh_dashboard.plots.history import USUAL_BANDS, history_charts
from sfh_dashboard.state.state import State
from sfh_dashboard.text.markup import join
from sfh_dashboard.text.settings import choice_label, in_controls
from sfh_dashboard.text.tables import notice_list, numbers_table
from sfh_dashboard.views.forms.form import TableForm, require_finished
from sfh_dashboard.views.surface import press
from sfh_dashboard.views.tabs.base import Controls, Tab
from sfh_lib.campaigns.systematics import run_systematics
from sfh_lib.errors import InputError
from sfh_lib.results.result import Result
from sfh_lib.runtime import Monitor
from sfh_lib.settings.run import RunConfig


def usual_spreads(config: RunConfig) -> dict[str, Any]:
    """Spreads to start from, for whatever the fit does not measure: those of a typical distance and dust map."""
    population = config.population
    sigmas = {
        "distance_modulus": 0.07,
        "av": round(max(0.02, 0.15 * population.av), 3),
        "binary_fraction": 0.1,
    }
    return {
        f"systematics.{name}": {"sigma": sigma}
        for name, sigma in sigmas.items()
        if name not in population.fit
    }


def _varies(config: RunConfig) -> bool:
    return any(value for key, value in config.systematics.to_dict().items() if key not in ("draws", "seed"))


class SystematicsView(Tab):
    """What to vary, and the random, systematic and total bands that come of it.

    Parameters
    ----------
    state
        The `State` whose fit is shown.
    """

    ABOUT = (
        "Refit the same stars with other distances, extinctions, binary fractions or models. The spreads start at "
        "typical values: replace them with your own errors. The result joins the total, here and in the downloads."
    )
    FOLLOWS = ("result", "log_time")

    def __init__(self, state: State) -> None:
        super().__init__(state)
        start = Controls(state, lambda: press("Measure systematics", "run", kind="primary"), run=self.run)
        # The form is long, so it stands beside the results.
        form = pn.Column(start, TableForm(state, "systematics"), width=250, styles={"flex": "none"})
        self.put_beside(form)

    def run(self) -> None:
        """Start the refits. Their result joins the state's fits."""
        state, config = self.state, self.state.config
        require_finished(state, list(RunConfig.TABLES))
        if not _varies(config):
            raise InputError("Nothing is varied. Give a spread to something, or tick another library.")

        def work(monitor: Monitor) -> Result:
            state.workspace.check(config)
            # With a checkpoint, refits that a reload cuts short are not repeated.
            return run_systematics(config, checkpoint=state.workspace.folder / "refits", monitor=monitor)

        self.job.start(work, state.add, "Refitting")

    def draw(self, result: Result) -> None:
        state, entry = self.state, result.summary.get("systematics")
        if not _varies(state.config):
            state.configure(state.config.updated(usual_spreads(state.config)), undoable=False)
        about = "Not measured yet."
        if entry is not None:
            about = f"From {entry['draws']} refits. Varied: {', '.join(map(choice_label, entry['varied']))}."
        notices = [one.reworded(in_controls(one)) for one in result.notices if one.code.startswith("refit_")]
        charts = history_charts(result, log_time=state.log_time, bands=(*USUAL_BANDS, "systematic"))
        self.show(
            about,
            join(notice_list(notices), numbers_table(result, parameters=False)),
            self.charts(charts, 3, 280),
        )
