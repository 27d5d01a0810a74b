"""The built-in libraries, users' files, filters, extinction and shifts."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from sfh_lib.errors import InputError
from sfh_lib.isochrones.extinction import extinction_ratios
from sfh_lib.isochrones.library import LIBRARIES, library_filters, load_isochrones
from sfh_lib.isochrones.phases import FIRST_MAGNITUDE, LOG_TEFF
from sfh_lib.isochrones.transformations import TABLE

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.fixture
def folder(shared):
    return shared / "data/isochrones"


@pytest.fixture(scope="module")
def parsec():
    return load_isochrones(["B", "V", "I"])


def sun(grid):
    curves = grid.curves(9.66, 0)
    return [np.interp(1, curves.initial_mass[0], light) for light in curves.magnitudes[0].T]


def test_parsec_holds_the_sun_and_reaches_its_corners(parsec):
    assert sun(parsec) == pytest.approx([5.44, 4.81, 4.10], abs=0.15)
    assert parsec.age_range([-2, 0]) == (6.6, 10.1)
    assert np.isfinite(parsec.curves([6.6, 10.1 + 1e-12], [0, -2 - 1e-12]).magnitudes).all()
    assert not parsec.approximate and not parsec.warnings


def test_mist_holds_the_sun_and_agrees_with_its_own_acs_isochrone(folder):
    grid = load_isochrones(["V", "Gaia_G", "ACS_F606W", "ACS_F814W"], library="mist")
    assert sun(grid)[:2] == pytest.approx([4.81, 4.67], abs=0.15)
    assert (grid.mh[0], grid.mh[-1], grid.approximate) == (-4, 0.5, True)
    real = load_isochrones(["F606W", "F814W"], files=[folder / "MIST_iso_6*.cmd.gz"])
    colours = []
    for one in (grid, real):
        blue, red = one.curves(10.1245, -1.6).magnitudes[0, :, -2:].T
        rising = np.argmax(red < -3)
        colours.append(np.interp([-6, -5, 0, 2], -red[:rising], (blue - red)[:rising]))
    np.testing.assert_allclose(*colours, atol=0.05)


def test_the_cache_returns_the_same_grid_and_follows_the_file(folder, tmp_path):
    path = Path(shutil.copyfile(folder / "cmd33_acs_wfc.dat", tmp_path / "iso.dat"))
    first, again = (load_isochrones(["F606W", "F814W"], files=[path]) for _ in range(2))
    assert (first.digest, first.warnings, first.paths) == (again.digest, again.warnings, (str(path),))
    assert first.av_applied == 0.31 and "Av = 0.31" in first.warnings[0] and not first.interpolable
    path.write_text(path.read_text().replace("12.199", "12.198"))
    assert load_isochrones(["F606W", "F814W"], files=[tmp_path]).digest != first.digest


@pytest.mark.parametrize(
    ("filters", "files", "message"),
    [
        (["F606W"], [], "ACS_F606W or UVIS_F606W"),
        (["i"], [], "SDSS_i"),
        (["ACS_F815W"], [], "Did you mean 'ACS_F814W'"),
        (["UVIS_F606W"], ["cmd33_acs_wfc.dat"], "no filter 'UVIS_F606W'.*ACS"),
        (["F606W"], ["nothing*.dat"], "no such isochrone file"),
        (["F606W"], ["basti_iso.txt", "tmp1612262138.iso"], "one family"),
        (["F606W"], ["cmd33_acs_wfc.dat", "cmd37*"], "includes Av = 0.31"),
    ],
)
def test_mistakes_are_named(folder, filters, files, message):
    with pytest.raises(InputError, match=message):
        load_isochrones(filters, files=[folder / name for name in files])


def test_files_may_add_filters_but_not_disagree(tmp_path):
    def write(name, band, offset):
        rows = "".join(f"9 -1 {mass} {offset - mass}\n" for mass in (0.5, 1, 1.5))
        (tmp_path / name).write_text(f"log_age mh m_ini {band}\n{rows}")

    write("a.txt", "V", 6)
    write("b.txt", "I", 5)
    light = load_isochrones(["V", "I"], files=[tmp_path]).curves(9, -1).magnitudes
    np.testing.assert_allclose(light[..., 0] - light[..., 1], 1)
    write("c.txt", "V", 6.1)
    with pytest.raises(InputError, match="two different isochrones"):
        load_isochrones(["V", "I"], files=[tmp_path])


def test_models_without_helium_burning_say_so(folder):
    assert "before helium burning" in load_isochrones(["F814W"], files=[folder / "dsed*"]).warnings[0]


def test_the_transformations_are_what_the_script_fits(folder, capsys):
    runpy.run_path(SCRIPTS / "fit_filters.py")["main"](folder / "cv14_cv18_marcs_bc.tar.xz")
    assert capsys.readouterr().out == TABLE.read_text()


def test_transformed_filters_match_real_isochrones(folder):
    script = runpy.run_path(SCRIPTS / "check_filters.py")
    acs, nircam = (folder / name for name in script["FILES"])
    residuals, log_teff = script["acs_residuals"](acs)
    assert np.all(np.abs(residuals[log_teff > np.log10(3800)]).max(axis=0) < [0.07, 0.03, 0.03, 0.03, 0.03])
    assert np.all(np.abs(script["nircam_residuals"](nircam)).max(axis=1) < [0.05, 0.13])


def test_extinction_ratios():
    # Cardelli et al. (1989) through the ACS passbands, for a Sun-like star.
    ratios = extinction_ratios(["ACS_F475W", "ACS_WFC_F606W", "F814W", "V"], {}, True)
    assert ratios == pytest.approx([1.19, 0.92, 0.60, 1.0], abs=0.015)
    assert extinction_ratios(["F606W", "mine"], {"F606W": 0.9}, False).tolist() == [0.9, 0]
    for library in LIBRARIES:
        assert extinction_ratios(library_filters(library), {}, True).min() > 0
    for name, given in (("mine", {}), ("V", {"V": -1}), ("ACS_F606W", {"F606W": 0.9})):
        with pytest.raises(InputError, match="extinction_ratios"):
            extinction_ratios([name], given, True)


def test_a_shift_in_mbol_moves_every_filter_alike(parsec):
    before, after = (grid.curves(9.33, -0.7) for grid in (parsec, parsec.shifted(0, 0.2)))
    np.testing.assert_allclose(after.magnitudes - before.magnitudes, 0.2, atol=1e-9)
    np.testing.assert_array_equal(after.initial_mass, before.initial_mass)
    assert parsec.shifted(0, 0.2).digest != parsec.digest


def test_a_shift_in_temperature_follows_the_marcs_atmospheres(parsec, folder):
    script = runpy.run_path(SCRIPTS / "fit_filters.py")
    tables = script["read_tables"](folder / "cv14_cv18_marcs_bc.tar.xz")
    teff, log_g, iron = script["atmospheres"](tables)
    (index,) = np.flatnonzero(np.all(parsec.nodes == [-1, 9.7], axis=1))
    stars = parsec.table[index]
    change = (parsec.shifted(0.02, 0).table[index] - stars)[:, FIRST_MAGNITUDE:]
    for points, gravity, kelvin in ((np.s_[:140], 4.5, 5500), (np.s_[190:290], 2.0, 4750)):
        point = np.arange(len(stars))[points][np.argmin(np.abs(10 ** stars[points, LOG_TEFF] - kelvin))]
        models, heat = (log_g == gravity) & (iron == -1), stars[point, LOG_TEFF] + np.array([0, 0.02])
        expected = [
            np.diff(np.interp(heat, np.log10(teff[models]), script["magnitude"](tables, band)[models]))[0]
            for band in "BVI"
        ]
        # PARSEC has other atmospheres than MARCS, and they differ most in the blue.
        assert np.all(np.abs(change[point] - expected) < [0.04, 0.02, 0.02])


def test_a_shift_in_temperature_needs_temperatures(folder):
    with pytest.raises(InputError, match="needs isochrones with"):
        load_isochrones(["F090W"], files=[folder / "parsec_nircam*"]).shifted(0.01, 0)
