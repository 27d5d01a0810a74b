"""Cuts, regions and the sign of artificial star tests."""

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord

from sfh_lib.errors import InputError
from sfh_lib.io.asts import make_asts
from sfh_lib.io.cuts import Cut
from sfh_lib.io.detect import read_table
from sfh_lib.io.region import Region
from sfh_lib.io.table import Table, numbered

COLUMNS = {"a": np.array([-2.0, 0.0, 3.0, np.nan]), "E(b)": np.array([1.0, 1.0, 2.0, 2.0])}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a >= 0", [0, 1, 1, 0]),
        ("a != 0", [1, 0, 1, 0]),
        ("-1 < a < 3", [0, 1, 0, 0]),
        ("abs(a + `E(b)`) <= 1", [1, 1, 0, 0]),
        ("a^2 + 1 > 5", [0, 0, 1, 0]),
        ("a in [-2, 3]", [1, 0, 1, 0]),
        ("a not in [0]", [1, 0, 1, 0]),
        ("a < 0 or a > 1 and `E(b)` == 2", [1, 0, 1, 0]),
        ("a & 2 == 0", [0, 1, 0, 0]),
        ("a & (1 << 0) != 0", [0, 0, 1, 0]),
        ("a | `E(b)` == 3", [0, 0, 1, 0]),
        ("(a < 1) & (`E(b)` == 1) | (a == 3)", [1, 1, 1, 0]),
        ("a < 9**9**9**9", [1, 1, 1, 0]),
    ],
)
def test_cuts(text, expected):
    np.testing.assert_array_equal(Cut(text).passes(COLUMNS.__getitem__), expected)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a",
        "a = 1",
        "1 < 2",
        "a.real > 0",
        "open(a) > 0",
        "a[0] > 1",
        "a > 'x'",
        "a is a",
        "a > 1 & b < 2",
        "a & 0.5 == 0",
    ],
)
def test_what_is_not_a_condition_is_refused(text):
    with pytest.raises(InputError, match="photometry.cuts"):
        Cut(text)


def test_a_ring_on_the_sky_agrees_with_astropy_across_ra_zero():
    rng = np.random.default_rng(0)
    ra, dec = rng.uniform(-0.1, 0.1, 2000) % 360, rng.uniform(-70.03, -69.97, 2000)
    ring = Region({"ra": "ra", "dec": "dec", "center": [0.01, -70], "radius": 80, "inner_radius": 30})
    arcsec = SkyCoord(ra, dec, unit="deg").separation(SkyCoord(0.01, -70, unit="deg")).arcsec
    np.testing.assert_array_equal(ring.contains(ra, dec), (arcsec > 30) & (arcsec < 80))


def test_an_ellipse_points_from_north_through_east():
    shape = {"center": [10, 40], "radius": 60, "ellipticity": 0.8, "position_angle": 30}
    points = SkyCoord(10, 40, unit="deg").directional_offset_by(
        [30, 210, -30, 120] * units.deg, 50 * units.arcsec
    )
    inside = Region({"ra": 1, "dec": 2} | shape).contains(points.ra.deg, points.dec.deg)
    assert inside.tolist() == [True, True, False, False]


def test_outside_a_polygon_leaves_out_unknown_positions():
    region = Region({"x": 1, "y": 2, "polygon": [[0, 0], [4, 0], [0, 4]], "outside": True})
    assert region.contains(np.array([1, 3, np.nan]), np.array([1, 3, 9])).tolist() == [False, True, False]


@pytest.mark.parametrize(
    "values", [{"radious": 1}, {"x": 1, "dec": 2}, {"x": 1, "y": 2, "center": [0, 0], "radius": "1"}]
)
def test_bad_regions(values):
    with pytest.raises(InputError, match="photometry.region"):
        Region(values)


@pytest.mark.parametrize("name", ["crater/crater.fake.dat", "ngc1644/9891_NGC1644_F555W-F814W.gst.matchfake"])
def test_real_tests_give_the_same_offsets_in_every_convention(shared, name):
    inputs, differences = np.hsplit(np.loadtxt(shared / "data" / name), 2)
    lost = differences > 9.98
    outputs = np.where(lost, 99.999, inputs + differences)
    conventions = [
        (differences, False),
        (outputs, False),
        (outputs - inputs, False),
        (inputs - outputs, True),
        (-differences, True),
        (np.where(lost, 99.999, -differences), True),
    ]
    for results, backward in conventions:
        table = Table("fake", "text", numbered(4), [*inputs.T, *results.T])
        asts = make_asts(table, ["V", "I"])
        np.testing.assert_allclose(
            asts.offsets, np.where(lost, np.nan, differences)[inputs.max(axis=1) < 50], atol=1e-9
        )
        assert any("sign was reversed" in note for note in asts.warnings) == backward
    overruled = make_asts(table, ["V", "I"], sign="output-input")
    np.testing.assert_array_equal(overruled.offsets, -asts.offsets)


def test_a_cut_loses_tests_and_a_region_removes_them(shared):
    from astropy.io import fits

    path = shared / "data/formats/fake_stars_b15_27_opt.fits"
    raw = fits.getdata(path)
    region = Region({"x": "X", "y": "Y", "polygon": [[0, 0], [2000, 0], [2000, 9000], [0, 9000]]})
    cuts = [Cut("F814W_SNR > 20"), Cut("F814W_GST == 1")]
    asts = make_asts(read_table(path), ["ACS_F475W", "ACS_F814W"], cuts=cuts, region=region)
    inside = raw[raw["XIN"] < 2000]
    assert 0 < len(asts.inputs) == len(inside) < len(raw)
    found = (inside["SNR2"] > 20) & (inside["MAG1OUT"] < 50) & (inside["MAG2OUT"] < 50)
    np.testing.assert_array_equal(np.isfinite(asts.offsets).all(axis=1), found)
    assert "lack the columns for the cut 'F814W_GST == 1'" in asts.warnings[0]


@pytest.mark.parametrize(
    "header",
    ["Vin Iin dV dI", "V I dV dI", "mag1 mag2 dmag1 dmag2", "V_in I_in V_diff I_diff", "in1 in2 d1 d2"],
)
def test_headers_of_artificial_stars(tmp_path, header):
    (tmp_path / "fake").write_text(f"{header}\n24 23 -0.01 0.02\n25 24 0.03 -0.04\n28 27 99.999 0.1\n")
    asts = make_asts(read_table(tmp_path / "fake"), ["V", "I"])
    np.testing.assert_array_equal(asts.offsets, [[-0.01, 0.02], [0.03, -0.04], [np.nan, 0.1]])


def test_a_catalogue_with_errors_is_not_taken_for_artificial_stars(tmp_path):
    (tmp_path / "stars").write_text("24 23 0.01 0.02\n25 24 0.03 0.04\n")
    with pytest.raises(InputError, match="does not look like artificial star tests"):
        make_asts(read_table(tmp_path / "stars"), ["V", "I"])
