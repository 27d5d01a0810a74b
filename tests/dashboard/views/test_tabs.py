"""The further tabs, on a real fit."""

import panel as pn
import pytest
from bokeh.models import Plot

from sfh_dashboard import DiagramsView, DownloadsView, HeadlineView, HistoryView
from sfh_dashboard.state.state import State
from sfh_dashboard.text.numbers import measurement
from sfh_dashboard.views.surface import LiveText
from sfh_dashboard.views.tabs import TABS, ProfilesView, SimulatorView, SystematicsView
from sfh_lib.notices import Notice


def rendered(view):
    """A view's figures and its text, once its work is done."""
    view.job.wait()
    assert not view.job.error
    root = pn.panel(view)
    return list(root.get_root().select({"type": Plot})), "".join(
        pane.object for pane in root.select(LiveText)
    )


@pytest.mark.parametrize(
    ("title", "figures"),
    {
        "Noise": 6,
        "Templates": 2,
        "Profiles": 5,
        "Metals": 2,
        "Posterior": 10,
        "Likelihood": 0,
        "Systematics": 3,
    }.items(),
)
def test_tab_draws_and_says_what_it_shows(crater, title, figures):
    drawn, text = rendered(TABS[title](State(crater)))
    assert len([figure for figure in drawn if figure.renderers]) == figures
    assert "Crater &lt;/title&gt;" in text and "<img" not in text


def test_hidden_tab_waits_until_it_is_shown_and_then_keeps_its_figures(state):
    view = ProfilesView(state)
    [grid], pn.panel(view).visible = view.grids.values(), False
    before = grid.drawings[0].chart
    state.update({"population.av": 0.3}, fit=True)
    state.wait()
    assert grid.drawings[0].chart is before and view.body.styles["opacity"] == "0.25"
    pn.panel(view).visible = True
    assert grid.drawings[0].chart is not before and view.body.styles["opacity"] == "1"
    state.update({"population.av": 0.2})
    assert "stale" in rendered(view)[1]


def test_simulator_recovers_its_galaxy_on_the_axes_of_the_fit_and_leaves_the_fit(quick):
    # As after a fit of a binned diagram, whose axes the settings do not name.
    fit = quick.revised({}, {})
    fit.config = quick.config.updated({"hess.color": None, "hess.magnitude": None})
    state = State(fit)
    view = SimulatorView(state)
    view.run()
    assert "synthetic" in rendered(view)[1]
    assert view.recovered.summary["mass_formed"] == pytest.approx(fit.summary["mass_formed"], rel=0.2)
    assert view.recovered.diagrams[0].attrs["magnitude_label"] == "ACS_F606W"
    assert state.result is fit


def test_systematics_open_with_spreads_and_outlast_a_repeat_of_the_fit(state):
    view = SystematicsView(state)
    assert state.config.systematics.distance_modulus == {"sigma": 0.07}
    state.update({"systematics.draws": 2})
    view.run()
    assert "From 2 refits" in rendered(view)[1]
    state.fit()
    assert state.wait().systematics is not None and not state.stale


def test_the_headline_leads_with_total_errors_and_the_worst_notice(crater):
    notices = [
        Notice("a", "note", "A trifle."),
        Notice("b", "serious", "Widen isochrones.mh.", "isochrones.mh"),
    ]
    state = State(crater.revised({"notices": [one.to_dict() for one in notices]}, {}))
    text = pn.panel(HeadlineView(state)).object
    total = measurement(crater.summary["tau50_gyr"], crater.summary["total_intervals"]["tau50_gyr"])
    marks = [
        "total 68% intervals",
        total,
        "Enrichment rate",
        "Widen “[M/H] nodes”",
        "Go to [M/H] nodes",
        "A trifle.",
    ]
    assert sorted(marks, key=text.index) == marks
    assert "&lt;img src=x&gt;" in text and "<img" not in text and "alpha" not in text


def test_the_figure_follows_the_screen(state):
    diagrams, _, downloads = DiagramsView(state), HistoryView(state), DownloadsView(state)
    pn.panel(downloads).visible = False
    state.log_time = True
    pn.panel(diagrams).get_root().select_one({"name": "model"}).y_range.update(start=25.0, end=22.0)
    options = downloads.choices.options()
    assert options.log_time and options.zoom == {"magnitude": (25.0, 22.0)}
