import pytest

from sfh_lib.errors import InputError
from sfh_lib.filters.registry import built_in
from sfh_lib.filters.zero_points import offset


def test_against_the_table_of_the_mist_team(shared):
    checked = 0
    for line in (shared / "reference/filters/mist_zeropoints.txt").read_text().strip().splitlines()[1:]:
        name, _, st, ab = line.split()
        filter = built_in(name)
        # The other curves have been revised since, and WFPC2 and Johnson do not put Vega at 0.
        if (
            filter
            and filter.camera in ("ACS", "WFC3", "NIRCam", "SDSS", "PS1", "2MASS")
            and "F070W" not in name
        ):
            checked += 1
            # Their spectrum of Vega is an older one: equal to ours at 0.6 microns, and 3% brighter at 4.
            tolerance = 0.015 if 400 < filter.wavelength_nm < 1000 and "M" not in filter.band else 0.04
            assert offset(name, "vega", "ab") == pytest.approx(float(ab), abs=tolerance), name
            assert offset(name, "ab", "st") == pytest.approx(float(st) - float(ab), abs=0.02), name
    assert checked > 70


def test_a_bare_name_serves_only_where_the_cameras_agree():
    assert offset("F150W", "ab", "vega") == pytest.approx(offset("NIRCam_F150W", "ab", "vega"), abs=0.01)
    assert offset("mine", "ab", "ab") == 0
    with pytest.raises(InputError, match="Name its camera"):
        offset("F606W", "ab", "st")
    with pytest.raises(InputError, match="isochrones.magnitude_system"):
        offset("mine", "vega", "ab")
