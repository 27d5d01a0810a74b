import pytest

from sfh_dashboard.views.notation import from_text, to_text
from sfh_lib.errors import InputError
from sfh_lib.settings.run import RunConfig


def parameter(setting):
    table, key = setting.split(".")
    return RunConfig.TABLES[table].param[key]


@pytest.mark.parametrize(
    ("setting", "text", "value"),
    [
        ("hess.color_bins", "-0.5 to 1.2 by 0.05", {"start": -0.5, "stop": 1.2, "step": 0.05}),
        ("isochrones.log_age", "7.0, 8.0 to 9.0 by 0.5", [7.0, {"start": 8.0, "stop": 9.0, "step": 0.5}]),
        ("photometry.columns", "f606w, 3", ["f606w", 3]),
        ("photometry.columns", '["3", "a,b"]', ["3", "a,b"]),
        ("photometry.cuts", "snr >= 5, sharp < 0.2", ["snr >= 5", "sharp < 0.2"]),
        ("uncertainty.tau", "50, 97.5", [50, 97.5]),
        ("population.imf", "salpeter1955", "salpeter1955"),
        ("population.priors", "av = [0.1, 0.02]", {"av": [0.1, 0.02]}),
        ("noise.curves", '"a.b" = { error = { a = 1.03 } }', {"a.b": {"error": {"a": 1.03}}}),
        ("hess.exclude", "[[[0, 20], [1, 20], [1, 21]]]", [[[0, 20], [1, 20], [1, 21]]]),
        ("hess.color_bins", "", None),
    ],
)
def test_text_and_value_go_both_ways(setting, text, value):
    assert from_text(parameter(setting), text) == value
    assert to_text(parameter(setting), value) == text


@pytest.mark.parametrize(
    ("setting", "text"), [("hess.color_bins", "0 to 1"), ("population.priors", "av = [")]
)
def test_bad_text_says_how_to_write_it(setting, text):
    with pytest.raises(InputError, match="Write"):
        from_text(parameter(setting), text)
