"""Every real file that is not an isochrone is read correctly, or refused for the right reason."""

import numpy as np
import pytest

from sfh_lib.errors import InputError
from sfh_lib.io.binned import read_binned
from sfh_lib.io.detect import read_table
from sfh_lib.io.match_param import read_match_param
from sfh_lib.io.photometry import make_catalog
from sfh_lib.io.published import read_published_sfh
from sfh_lib.onboarding.inspect import inspect_file

NGC1978, NGC1644 = "ngc1978/9891_NGC1978_F555W_F814W.gst", "ngc1644/9891_NGC1644_F555W-F814W"
VI, WIDE = ["V", "I"], ["ACS_F475W", "ACS_F814W"]

# File: rows, filters, and the first star that has both magnitudes.
CATALOGS = {
    "aquarius_wfpc2/ddo210_u67203.out": (12243, ["F606W", "F814W"], [20.754, 18.686]),
    "crater/crater.phot.dat": (3770, VI, [18.276, 17.307]),
    "formats/14675_LMC-13361nw-11112.gst_samp.fits": (500, WIDE, [21.89, 20.685]),
    "formats/HI22.phot2": (1556, VI, [23.488, 21.451]),
    "formats/gaia_edr3_vizier_asu.tsv": (1596, ["Gaia_BP", "Gaia_RP"], [21.138313, 19.024916]),
    "m31_ap142/ap142_phot.dat": (316, WIDE, [25.778, 20.473]),
    "m31_ap142/ap142_phot.fits": (316, WIDE, [25.778, 20.473]),
    "m31_ap142/bg.dat": (2828, WIDE, [27.031, 20.951]),
    f"{NGC1644}_gst.fits": (15292, ["ACS_F555W", "ACS_F814W"], [18.2, 17.002]),
    f"{NGC1978}.match": (99816, VI, [18.173, 16.938]),
    "tucana/Tucana.csv": (15744, VI, [22.167, 20.433]),
}
# File: rows, and the tests recovered in both filters.
ASTS = {
    "aquarius_wfpc2/ddo210.fake.gz": (134601, 54162),
    "crater/crater.fake.dat": (33180, 30774),
    "formats/fake_stars_b15_27_opt.fits": (175, 92),
    f"{NGC1644}.gst.matchfake": (96000, 73741),
    f"{NGC1978}.matchfake": (95029, 64864),
}
# File: shape, stars, bins in use, and the first colour and magnitude edges.
DIAGRAMS = {
    "aquarius_acs/results_obshess.txt": ((149, 74), 29559, 11026, -0.75, 20.5),
    "aquarius_acs/results_modelhess_PARSEC_YBC.txt": ((149, 74), 30399.66, 11026, -0.75, 20.5),
    "crater/crater_out.cmd": ((76, 24), 1684, 1616, 0.0, 18.5),
    "m31_ap142/ap142_out.cmd": ((120, 30), 198, 3600, -0.5, 15.0),
}
# File: rows, a row's place, and its young edge, SFR, [M/H] and cumulative fraction.
HISTORIES = {
    "aquarius_acs/results.txt": (71, 0, [6.6, 1.1585097e-02, -1.1806825, 1.0]),
    "formats/4290.best.zcb": (42, 6, [6.9, 1.1362e-04, -0.4, 0.9997]),
    "formats/zcombine_test.out": (51, -1, [10.1, 2.6158e-02, -2.212, 0.1]),
    "tucana/tucana.sfh": (23, 1, [9.05, 0.0, np.nan, 0.9997]),
}
# File: IMF, CMDs, age bins, and the backgrounds' scales and files.
PARAMS = {
    "formats/match.param": (1.35, 1, 20, [(-1, "bg.dat")]),
    "formats/zinc_wback.param": (None, 2, 49, [(0.001466, "background_1.txt")]),
    "m31_ap142/param.sfh": (-1, 1, 47, [(-1, "ap142/bg.dat"), (-1, "")]),
    f"{NGC1978}.param": (None, 1, 8, []),
}
REFUSED = {
    "aquarius_acs/results_mass.txt": "no two columns that could be magnitudes",
    "crater/crater.parsec.a0.ssp.gz": "grid of single-population fits",
    "formats/j9ec41afq_flc_dolphot.columns": "DOLPHOT's list of columns",
} | dict.fromkeys(PARAMS, "import-match")


@pytest.fixture
def data(shared):
    return shared / "data"


def test_no_file_is_left_out(data):
    files = {
        path.relative_to(data).as_posix() for path in data.glob("*/*") if path.parent.name != "isochrones"
    }
    assert files == {*CATALOGS, *ASTS, *DIAGRAMS, *HISTORIES, *REFUSED}


@pytest.mark.parametrize("name", CATALOGS)
def test_catalogs(data, name):
    rows, filters, first = CATALOGS[name]
    found = inspect_file(data / name)
    assert (found["kind"], found["rows"]) == ("photometry", rows)
    np.testing.assert_allclose(make_catalog(read_table(data / name), filters).magnitudes[0], first, atol=1e-5)


def test_the_same_stars_from_fits_and_from_text(data):
    text, fits = (
        make_catalog(read_table(data / f"m31_ap142/ap142_phot.{end}"), WIDE) for end in ("dat", "fits")
    )
    np.testing.assert_allclose(text.magnitudes, fits.magnitudes, atol=1e-5)


@pytest.mark.parametrize("name", ASTS)
def test_asts(data, name):
    found = inspect_file(data / name)
    assert (found["kind"], found["rows"], found["recovered"]) == ("asts", *ASTS[name])
    assert any("reversed" in note for note in found["warnings"]) == name.startswith("ngc1978")


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagrams(data, name):
    shape, stars, used, color, magnitude = DIAGRAMS[name]
    diagram = read_binned(data / name)
    assert inspect_file(data / name)["kind"] == "hess"
    assert diagram.counts.shape == shape == (diagram.magnitude_edges.size - 1, diagram.color_edges.size - 1)
    assert diagram.counts.sum() == pytest.approx(stars, abs=0.01)
    assert (diagram.used.sum(), diagram.color_edges[0], diagram.magnitude_edges[0]) == (
        used,
        color,
        magnitude,
    )
    assert bool(diagram.warnings) == ("model" in name)


def test_a_match_diagram_lines_up_with_its_catalogue(data):
    diagram = read_binned(data / "m31_ap142/ap142_out.cmd")
    blue, red = np.loadtxt(data / "m31_ap142/ap142_phot.dat").T
    counts = np.histogram2d(blue, blue - red, [diagram.magnitude_edges, diagram.color_edges])[0]
    assert np.minimum(counts, diagram.counts).sum() > 0.95 * diagram.counts.sum()


@pytest.mark.parametrize("name", HISTORIES)
def test_histories(data, name):
    rows, place, values = HISTORIES[name]
    found, row = inspect_file(data / name), read_published_sfh(data / name).isel(log_age=place)
    assert (found["kind"], found["rows"]) == ("sfh", rows)
    np.testing.assert_allclose([row[key] for key in ("log_age", "sfr", "mh", "cum_sfh")], values)


def test_masses_agree_with_the_files_own_totals(data):
    assert inspect_file(data / "tucana/tucana.sfh")["mass_formed"] == pytest.approx(3.268e6, rel=1e-3)
    assert "totalSF is 1.010e+06" in inspect_file(data / "formats/zcombine_test.out")["warnings"][0]
    assert "older stars formed" in inspect_file(data / "formats/4290.best.zcb")["warnings"][0]
    assert read_published_sfh(data / "aquarius_acs/results.txt", "MIST_YBC")["sfr"][0] == 0.0147510


@pytest.mark.parametrize("name", PARAMS)
def test_parameter_files(data, name):
    match = read_match_param(data / name)
    backgrounds = [(one.scale, one.file) for one in match.backgrounds]
    assert (match.imf, len(match.diagrams), len(match.ages), backgrounds) == PARAMS[name]


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(data, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        inspect_file(data / name)
