import gc
import weakref

import panel as pn
import pytest

from sfh_dashboard.state.intake import take_file, take_run
from sfh_dashboard.state.state import State
from sfh_dashboard.views.downloads import FILES
from sfh_dashboard.views.forms import Field
from sfh_dashboard.views.headline import HeadlineView, measurement
from sfh_dashboard.views.settings import SettingsView
from sfh_dashboard.views.tabs import SystematicsView
from sfh_lib.errors import InputError
from sfh_lib.onboarding.demo import demo_config
from sfh_lib.pipeline.pipeline import Pipeline
from sfh_lib.settings.run import RunConfig


@pytest.fixture(scope="module")
def crater(shared):
    config = RunConfig.load(shared / "cases/crater.toml")
    return config.updated({"metallicity.model": "linear", "uncertainty.method": "hessian"})


@pytest.fixture(scope="module")
def fitted(crater):
    return Pipeline().run(crater)


@pytest.fixture
def state(fitted):
    state = State(fitted)
    yield state
    state.close()


def test_stars_then_best_fit_then_errors(crater):
    state, seen = State(crater), []
    state.param.watch(lambda event: seen.append("stars" if event.new else None), "preview")
    state.param.watch(lambda event: seen.append(bool(event.new.summary["intervals"])), "result")
    state.wait()
    assert [step for step in seen if step is not None] == ["stars", False, True]
    assert not state.stale


def test_a_change_marks_the_fit_stale_until_it_is_undone(state):
    state.update({"population.av": 0.3})
    assert state.stale
    state.update({"population.av": 0.15})
    assert not state.stale


def test_a_failed_fit_keeps_the_last_one(state, fitted):
    state.update({"hess.color_bins": {"start": 8, "stop": 9, "step": 0.1}}, fit=True)
    with pytest.raises(InputError):
        state.wait()
    assert state.result is fitted
    assert state.stale
    assert state.notice == state.job.error


def test_a_bad_file_changes_nothing(state):
    path = state.workspace.store("junk.dat", b"\x00\x01\x02 not a table")
    with pytest.raises(InputError, match="junk.dat"):
        take_file(state, "photometry.file", [str(path)])()
    assert not state.stale


def test_the_downloaded_files_give_the_same_fit(state, fitted):
    run_file = FILES["run.toml"][1](fitted, state.workspace)
    assert Pipeline().fit(RunConfig.from_toml(run_file)).summary["deviance"] == pytest.approx(
        fitted.summary["deviance"]
    )
    saved = state.workspace.store("result.nc", FILES["result.nc"][1](fitted, state.workspace))
    take_run(state, str(saved))()
    assert state.result is not fitted
    assert state.result.summary == fitted.summary
    assert state.config.photometry.file == fitted.config.photometry.file


def test_a_confined_state_refuses_outside_paths_from_every_door(fitted, crater, tmp_path):
    fitted.save(tmp_path / "result.nc")
    state = State(tmp_path / "result.nc", data_folder=tmp_path)
    assert state.workspace.allows(state.result.config.photometry.file)
    with pytest.raises(InputError, match="outside"):
        state.update({"noise.asts": crater.noise.asts})
    with pytest.raises(InputError, match="outside"):
        take_run(state, str(state.workspace.store("run.toml", crater.to_toml())))()
    state.config = crater
    state.fit()
    with pytest.raises(InputError, match="outside"):
        state.wait()


def test_pins_have_names_of_their_own(state):
    state.pin()
    state.pin()
    assert [history.attrs["name"] for history in state.pinned] == ["Crater", "Crater (2)"]


def test_closing_frees_the_templates(crater):
    state = State(crater.updated({"uncertainty.method": "none"}))
    held = [weakref.ref(state.wait()), weakref.ref(state.pipeline)]
    state.close()
    gc.collect()
    assert [one() for one in held] == [None, None]


def test_every_setting_has_a_widget(state):
    view = pn.Column(SettingsView(state), SystematicsView(state))
    for _ in range(2):
        for card in view.select(pn.Card):
            card.collapsed = False
    classes = {name for item in view.select() for name in item.css_classes}
    assert {f"{name}-{key}" for name, table in RunConfig.TABLES.items() for key in table.keys()} <= classes  # noqa: SIM118
    assert not state.stale


def test_a_field_follows_the_state_both_ways_and_puts_back_a_bad_value(state):
    widget = Field(state, "population", "av").widget
    widget.value = 0.4
    assert state.config.population.av == 0.4
    state.update({"population.av": 0.2})
    assert widget.value == 0.2
    widget.value = -3
    assert widget.value == state.config.population.av == 0.2


def test_names_stay_text(state, crater):
    state.open(crater.updated({"name": "<img src=x>", "uncertainty.method": "none"}))
    state.wait()
    text = pn.panel(HeadlineView(state)).object
    assert "&lt;img src=x&gt;" in text
    assert "<img" not in text


def test_numbers_are_rounded_to_their_errors():
    text = measurement(25432.0, [24190.0, 26000.0])
    assert text.startswith("2.54<")
    assert "+0.06<br>−0.12</span>&nbsp;×&nbsp;10<sup" in text
    assert measurement(9.0, [7.0, 8.8]) == "9.0 <small>(7.0 to 8.8)</small>"
    assert text.endswith(">4</sup>")


def test_a_mock_stays_where_it_is_when_another_distance_is_tried():
    small = {"simulate.mass": 1e5, "isochrones.log_age": [9.0, 9.5, 10.0], "uncertainty.method": "none"}
    state = State(demo_config().updated(small))
    before = state.wait()
    state.update({"population.distance_modulus": 25.3}, fit=True)
    after = state.wait()
    assert after.diagrams[0]["observed"].equals(before.diagrams[0]["observed"])
    assert after.summary["deviance"] > before.summary["deviance"] + 10


def test_a_catalogue_in_other_filters_does_not_inherit_the_artificial_stars(state, tmp_path):
    for name, header in (("first", "V I"), ("same", "V I"), ("other", "B V")):
        (tmp_path / name).write_text(f"{header}\n22.1 21.0\n23.4 22.6\n24.0 23.3\n")
    take_file(state, "photometry.file", [str(tmp_path / "first")])()
    assert state.config.background.model == "flat" and state.config.isochrones.mh["step"] == 0.1
    state.update({"noise.asts": str(tmp_path / "first.fake")})
    take_file(state, "photometry.file", [str(tmp_path / "same")])()
    assert state.config.noise.asts
    take_file(state, "photometry.file", [str(tmp_path / "other")])()
    assert not state.config.noise.asts
