"""The further tabs, on a real fit."""

import panel as pn
import pytest
from bokeh.models import Plot

from sfh_dashboard.state.state import State
from sfh_dashboard.views.look import LiveText
from sfh_dashboard.views.tabs import TABS, ProfilesView, SimulatorView, SystematicsView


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
    assert "approximate filters" in text and "<img" not in text


def test_hidden_tab_waits_until_it_is_shown(crater):
    state = State(crater)
    view = ProfilesView(state)
    before, pn.panel(view).visible = view.body[0], False
    state.param.trigger("result")
    assert view.body[0] is before
    pn.panel(view).visible = True
    assert view.body[0] is not before
    state.update({"population.av": 0.3})
    assert "Stale" in rendered(view)[1]


def test_simulator_recovers_its_galaxy_and_leaves_the_fit(crater):
    state = State(crater)
    view = SimulatorView(state)
    view.run()
    assert "synthetic" in rendered(view)[1]
    assert view.recovered.summary["mass_formed"] == pytest.approx(crater.summary["mass_formed"], rel=0.2)
    assert state.result is crater


def test_systematics_reach_the_state(crater):
    state = State(crater)
    view = SystematicsView(state)
    view.run()
    view.job.wait()
    assert "varies nothing" in view.job.error
    state.update({"systematics.distance_modulus": {"sigma": 0.1}, "systematics.draws": 3})
    view.run()
    assert "From 3 refits" in rendered(view)[1]
    assert state.result.systematics is not None and not state.stale
