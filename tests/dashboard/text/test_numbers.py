import pytest

from sfh_dashboard.text.labels import axis_label, label
from sfh_dashboard.text.markup import tag
from sfh_dashboard.text.numbers import Rounded, rounded
from sfh_dashboard.text.settings import describe_changes, in_controls
from sfh_lib.settings.run import RunConfig


@pytest.mark.parametrize(
    ("value", "interval", "expected"),
    [
        (25432.0, [24190.0, 26000.0], Rounded("2.54", 4, ("+0.06", "-0.12"))),
        (9.0, [7.0, 8.8], Rounded("9.0", span=("7.0", "8.8"))),
        (2.1e-6, [1.8e-6, 2.5e-6], Rounded("2.10", -6, ("+0.40", "-0.30"))),
        (0.5, [0.499998, 0.500003], Rounded("0.5000000", 0, ("+0.0000030", "-0.0000020"))),
        (1.0, [1.0 - 1e-12, 1.0], Rounded("1")),
        (0.0, [0.0, 0.031], Rounded("0.000", 0, ("+0.031", "-0"))),
        (12.888, [12.884, 13.3], Rounded("12.888", 0, ("+0.412", "-0.004"))),
        (3.0, [None, 4.0], Rounded("3")),
    ],
)
def test_numbers_are_rounded_to_their_errors_and_no_error_reads_as_zeros(value, interval, expected):
    assert rounded(value, interval) == expected


def test_names_are_those_that_astronomers_know():
    assert label("alpha", "linear") == "Enrichment rate (dex/Gyr)"
    assert label("alpha", "log") == "Enrichment rate (Z/Gyr)"
    assert axis_label({"color_label": "ACS_F606W - ACS_F814W"}, "color") == "F606W − F814W"
    assert axis_label({"color_label": "ACS_F606W - WFC3_F606W"}, "color") == "ACS_F606W − WFC3_F606W"


def test_text_stays_text_in_content_and_in_attributes():
    assert tag("b", "<i>", title='"><i>') == '<b title="&quot;&gt;&lt;i&gt;">&lt;i&gt;</b>'


def test_notices_speak_of_controls_and_leave_file_names_alone():
    said = in_controls(
        'Widen isochrones.mh, or set background.model = "flat" in [hess]. See noise.fake and my.noise.asts.'
    )
    assert said == (
        "Widen “[M/H] nodes”, or set “Background model” to Flat in “Diagram and bins”. "
        "See noise.fake and my.noise.asts."
    )


def test_changes_are_named_with_their_values():
    old = RunConfig({"photometry": {"file": "a.dat"}})
    new = old.updated(
        {"population.av": 0.2, "hess.exclude": [[[0, 0], [1, 0], [1, 1]]], "systematics.draws": 9}
    )
    assert describe_changes(old, new) == ["Masks 0 → 1", "Av 0 → 0.2"]
    assert describe_changes(old, old.updated({"photometry.file": "b.dat"})) == ["First fit of b.dat"]
