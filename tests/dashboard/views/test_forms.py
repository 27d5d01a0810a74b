"""Every setting has real controls, which give back what they were given."""

import re
from pathlib import Path

import panel as pn
import param
import pytest

from sfh_dashboard.views.forms import TableForm
from sfh_dashboard.views.forms.catalogue import SPECIAL, editor_for
from sfh_dashboard.views.header import start_fit
from sfh_dashboard.views.settings import SettingsView
from sfh_lib.errors import InputError
from sfh_lib.settings.base import File, Files
from sfh_lib.settings.run import RunConfig

SETTINGS = [(name, key) for name, table in RunConfig.TABLES.items() for key in table.keys()]  # noqa: SIM118
VALUES = {
    "hess.color_bins": [0.0, 0.3, 1.2],
    "hess.exclude": [[[0, 20], [1, 20], [1, 21]]],
    "isochrones.log_age": [
        {"start": 7.0, "stop": 8.0, "step": 0.5},
        {"start": 8.0, "stop": 9.0, "step": 0.1},
    ],
    "photometry.columns": ["a,b", 3],
    "photometry.cuts": ["snr >= 5", "sharp < 0.2"],
    "photometry.region": {"ra": "RA", "dec": 2, "center": [10.0, -5.0], "radius": 60.0, "outside": True},
    "background.region": {"x": "x", "y": "y", "polygon": [[0, 0], [1, 0], [1, 1]]},
    "noise.error_floor": {"ACS_F606W": 0.01, "ACS_F814W": 0.0},
    "noise.error_scale": "fit",
    "population.imf": {"family": "broken_power_law", "slopes": [1.3, 2.3], "breaks": [0.5]},
    "population.priors": {"av": [0.0, 0.02]},
    "population.search": {"av": {"start": 0.0, "stop": 0.3, "step": 0.1}},
    "metallicity.table": [[0.0, -1.0], [13.0, -2.0]],
    "simulate.sfh": {"model": "burst", "age_gyr": 5.0, "width_gyr": 0.5},
    "simulate.field": {"stars": 500, "color": [-0.5, 2.0], "magnitude": [18.0, 28.0]},
    "systematics.av": {"min": 0.0, "max": 0.2},
    "regions.polygons": {"bar": [[0, 0], [1, 0], [1, 1]]},
    "regions.grid": [3, 2],
    "uncertainty.tau": [50, 97.5],
}


def test_every_setting_has_a_control_and_no_table_of_values_is_left_to_free_text(state):
    views = [SettingsView(state), TableForm(state, "systematics"), TableForm(state, "regions")]
    page = "".join(pn.panel(view).object for view in views)
    assert [
        f"{name}-{key}" for name, key in SETTINGS if not re.search(f'class="field {name}-{key}[ "]', page)
    ] == []
    assert "Set in the run file" not in page and "<textarea" not in page
    shapeless = {
        f"{name}.{key}"
        for name, key in SETTINGS
        if type(RunConfig.TABLES[name].param[key]) in (param.Dict, param.Parameter)
    }
    assert shapeless <= set(SPECIAL)


@pytest.mark.parametrize(("setting", "value"), VALUES.items())
def test_a_value_comes_back_from_its_controls(state, setting, value):
    editor = editor_for(state, *setting.split("."), value)
    assert editor.read(editor.fill(value, "value"), "value") == value


def test_the_real_cases_can_all_be_edited(state, shared):
    for path in [*shared.glob("cases/*.toml"), Path(__file__).parents[2] / "formats/v1/run.toml"]:
        state.config = RunConfig.load(path)
        assert "Set in the run file" not in pn.panel(TableForm(state, "noise")).object
        for name, key in SETTINGS:
            value = getattr(getattr(state.config, name), key)
            if not isinstance(RunConfig.TABLES[name].param[key], File | Files):
                editor_for(state, name, key, value).fill(value, "value")


def test_a_refused_number_is_put_back_with_a_plain_reason(state):
    form = TableForm(state, "population")
    form.act("edit", "population.av", "value", "-3")
    assert state.config.population.av == 0.15 and not state.notice
    assert "Not changed. It must be a number from 0 up to 20." in pn.panel(form).object


def test_half_a_prior_holds_back_the_fit_until_it_is_whole(state):
    form = TableForm(state, "population")
    form.act("edit", "population.fit", "value/av", "on")
    form.act("edit", "population.priors", "value/av/0", "0.1")
    with pytest.raises(InputError, match="Sigma"):
        start_fit(state)
    assert state.sought == "population.priors" and not state.job.running
    form.act("edit", "population.priors", "value/av/1", "0.02")
    assert state.config.population.priors == {"av": [0.1, 0.02]} and not state.unfinished


def test_one_end_of_a_range_can_be_set_and_the_rest_stays_automatic(state):
    state.update({"hess.magnitude_bins": None})
    state.wait()
    edges, form = state.shown["magnitude_edges"].values, TableForm(state, "hess")
    assert f'placeholder="{edges[-1]:.6g}"' in pn.panel(form).object
    form.act("edit", "hess.magnitude_bins", "value/range/stop", "25")
    assert state.config.hess.magnitude_bins == pytest.approx({"start": edges[0], "stop": 25, "step": 0.1})


def test_an_open_form_shows_the_bins_that_are_chosen_later(state):
    form = TableForm(state, "hess")
    state.update({"hess.magnitude_bins": None})
    before = pn.panel(form).object
    state.wait()
    chosen = f'placeholder="{state.shown["magnitude_edges"].values[-1]:.6g}"'
    assert chosen in pn.panel(form).object and chosen not in before


def test_a_noise_curve_can_be_changed(state):
    state.config = RunConfig.load(Path(__file__).parents[2] / "formats/v1/run.toml")
    TableForm(state, "noise").act("edit", "noise.curves", "value/NIRCam_F090W/completeness/m50", "28")
    assert [one["completeness"]["m50"] for one in state.config.noise.curves.values()] == [28, 27.5]
