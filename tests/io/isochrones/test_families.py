"""Every real isochrone file is read correctly, or refused for the right reason."""

import pytest

from sfh_lib.errors import InputError
from sfh_lib.io.isochrones.detect import is_isochrone_file, read_isochrones
from sfh_lib.io.source import read_bytes
from sfh_lib.isochrones.library import describe_isochrones

# format, rows, isochrones, filters; then of the first isochrone: log age, [M/H], first mass, a filter, its
# first magnitude. The values are those printed in the files.
# fmt: off
READ = {
    "10500z0009900y248P00O0D0E0.isc_acs": ("basti", 2100, 1, 7, 10.0212, -1.2, 0.1, "F814W", 11.6337),
    "MIST_iso_601176d8da858.iso.cmd.gz": ("mist", 1457, 1, 13, 10.1245, -1.75, 0.1071, "ACS_WFC_F435W", 14.523565),
    "MIST_iso_60c8b28fe9a2d.iso.cmd.gz": ("mist", 1457, 1, 13, 10.1245, -1.5, 0.1043, "ACS_WFC_F475W", 14.040651),
    "basti_iso.txt": ("basti", 2000, 1, 7, 10.1245, -1.79, 0.5, "F606W", 7.581),
    "cmd27_ps1.dat": ("parsec", 197, 1, 6, 10.0969, -1.89, 0.09, "wP1", 13.641),
    "cmd28_ubvrijhk.dat.gz": ("parsec", 3778, 28, 8, 6.6, 0.0, 0.15, "K", 8.424),
    "cmd31_decam_a13.5_z0.00010.dat": ("parsec", 188, 1, 6, 10.1303, -2.192, 0.1, "DES-g", 13.847),
    "cmd33_acs_wfc.dat": ("parsec", 207, 1, 12, 10.114, -1.75, 0.09, "F850LP", 11.724),
    "cmd37_acs_wfc_age9.dat.gz": ("parsec", 4302, 10, 7, 9.0, -2.0, 0.0936, "F435W", 15.906),
    "cmd3_acs_wfc_resaved.csv": ("parsec", 631, 3, 7, 10.0, -2.5, 0.1, "F814W", 10.934),
    "dsed_acs_multiage.txt.gz": ("dartmouth", 10035, 37, 8, 9.0, -1.5, 0.1126, "F435W", 14.964),
    "isocz403y252P00O1D0E0_acs.tar.gz": ("basti", 31500, 15, 7, 8.1761, -0.601, 0.1, "F435W", 14.6694),
    "parsec_nircam_12.6gyr_mh-2.8.txt": ("table", 209, 1, 3, 10.1004, -2.8, 0.1, "F277W", 9.375),
    "parsec_wfpc2_grid.dat.gz": ("parsec", 507378, 1546, 4, 10.0, -0.1, 0.09, "F606W", 17.238),
    "tmp1612262138.iso": ("dartmouth", 266, 1, 12, 10.1245, -1.75, 0.116, "F850LP", 10.4485),
}
# fmt: on
THEORETICAL = "MIST_iso_64582378a945d100.iso.gz"
REFUSED = {
    "Z0.00581867_Y0.2577_M2.0.dat.gz": "stellar track",
    "cv14_cv18_marcs_bc.tar.xz": "holds no isochrones",
}


def test_the_tables_cover_the_folder(shared):
    assert {path.name for path in (shared / "data/isochrones").iterdir()} == {*READ, *REFUSED, THEORETICAL}


@pytest.mark.parametrize("name", READ)
def test_counts_and_values(shared, name):
    kind, rows, count, filters, log_age, mh, mass, band, magnitude = READ[name]
    files = read_isochrones(shared / "data/isochrones" / name)
    first = files[0].isochrones[0]
    assert {file.format for file in files} == {kind}
    assert sum(file.rows for file in files) == rows
    assert sum(len(file.isochrones) for file in files) == count
    assert len(files[0].filters) == filters
    assert (first.log_age, first.mh, first.initial_mass[0]) == pytest.approx((log_age, mh, mass), abs=6e-4)
    assert first.magnitudes[band][0] == magnitude
    assert files[0].av == (0.31 if name == "cmd33_acs_wfc.dat" else 0)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(shared, name):
    path = shared / "data/isochrones" / name
    assert is_isochrone_file(read_bytes(path))
    with pytest.raises(InputError, match=REFUSED[name]):
        read_isochrones(path)


def test_no_other_data_is_taken_for_isochrones(shared):
    others = [p for p in (shared / "data").glob("*/**/*") if p.is_file() and "isochrones" not in p.parts[-2:]]
    assert others
    assert [path.name for path in others if is_isochrone_file(read_bytes(path))] == []


def test_isochrones_below_the_lowest_parsec_model_are_told_apart_and_flagged(shared):
    found = describe_isochrones([shared / "data/isochrones/cmd3_acs_wfc_resaved.csv"])
    assert found["mh"] == [-2.5, -2.0, -1.5]
    assert any("no models" in warning for warning in found["warnings"])


def test_dartmouth_alpha_enhancement_raises_the_metallicity(shared, tmp_path):
    text = (shared / "data/isochrones/tmp1612262138.iso").read_text()
    (tmp_path / "alpha.iso").write_text(text.replace("-1.75   0.00", "-1.75   0.40"))
    assert describe_isochrones(tmp_path)["mh"] == pytest.approx([-1.457], abs=1e-3)
